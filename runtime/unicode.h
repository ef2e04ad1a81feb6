/* Case in Unicode, the same in every locale. */
#ifndef MULT_UNICODE_H
#define MULT_UNICODE_H

#include "runtime/object.h"

enum case_conversion { CASE_UP, CASE_DOWN, CASE_FOLD };

/* The simple mapping, from one character to one. */
uint32_t char_convert_case(uint32_t code, enum case_conversion conversion);

/* The full mapping, which may change the length and depends on the context. */
value string_convert_case(value string, enum case_conversion conversion);

#endif
