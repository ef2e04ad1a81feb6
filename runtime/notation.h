/* What the reader and the printer must agree on: how characters and symbols are spelled. */
#ifndef MULT_NOTATION_H
#define MULT_NOTATION_H

#include "runtime/object.h"

enum byte_class {
  BYTE_PLAIN, /* may be part of any symbol or number */
  BYTE_SPACE, /* this and the next end a symbol or number */
  BYTE_DELIMITER,
  BYTE_SUSPECT, /* the character that it starts has to pass char_complaint */
};

extern const uint8_t byte_classes[256];

/* NULL if the character may stand in a symbol without bars; otherwise what to tell whoever typed
 * it, such as "a curly quote". Delimiters are not its concern. */
const char *char_complaint(uint32_t code);

const char *char_name(uint32_t code);                /* "space" for #\space; or NULL */
int32_t char_named(const char *name, size_t length); /* or -1 */
char escape_letter(uint32_t code);                   /* 'n' for a line feed; or 0 */
int32_t char_escaped_by(uint8_t letter);             /* or -1 */

/* Whether a token that starts with this byte has to be tried as a number. */
static inline bool may_start_number(uint8_t byte) {
  return (byte >= '0' && byte <= '9') || byte == '+' || byte == '-' || byte == '.';
}

bool symbol_needs_bars(const char *text, size_t length);

#endif
