/* Between strings and UTF-8. */
#ifndef MULT_TEXT_H
#define MULT_TEXT_H

#include "runtime/object.h"

/* Bytes that are not UTF-8 become U+FFFD. */
value string_from_utf8(const char *bytes, size_t length);
value string_from_c(const char *text);

/* The text with a final NUL, in the heap: it lasts as long as a C local points into it. `length`
 * may be NULL. */
const char *string_to_utf8(value string, size_t *length);

#endif
