/* Between strings and UTF-8. A long conversion may be interrupted (runtime/stretch.h). */
#ifndef MULT_TEXT_H
#define MULT_TEXT_H

#include "runtime/object.h"

enum { ASCII_END = 0x80, UTF8_MAX = 4, REPLACEMENT_CHAR = 0xFFFD, BYTE_ORDER_MARK = 0xFEFF };

/* Bytes that are not UTF-8 become U+FFFD. */
value string_from_utf8(const char *bytes, size_t length);
value string_from_c(const char *text);
value string_from_chars(const uint32_t *chars, size_t count);

/* The text with a final NUL, in the heap: it lasts as long as a C local points into it. `length`
 * may be NULL. */
const char *string_to_utf8(value string, size_t *length);

/* The same for a name that the system is to see. A string with a NUL in it is an ERROR_FILE. */
const char *string_to_system(value string);

value chars_to_utf8(const uint32_t *chars, size_t count); /* a bytevector */

/* Whether a character has this code: it is in range, and not a surrogate. */
static inline bool is_scalar_value(int64_t code) {
  return code >= 0 && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF);
}

/* `out` has room for UTF8_MAX bytes a character. Returns how many were written. */
size_t utf8_encode(uint8_t *out, const uint32_t *chars, size_t count);

/* Decodes the first character of at least one byte, and returns its size. */
size_t utf8_decode(const uint8_t *bytes, size_t length, uint32_t *code);

/* Whether the bytes are only the start of a character. */
bool utf8_is_cut_short(const uint8_t *bytes, size_t length);

/* The offset of the first byte that is not UTF-8, or `length`. */
size_t utf8_valid_length(const uint8_t *bytes, size_t length);

/* Byte-order marks: the size of a leading UTF-8 one or 0, and whether a UTF-16 one leads. */
size_t utf8_mark_size(const uint8_t *bytes, size_t length);
bool has_utf16_mark(const uint8_t *bytes, size_t length);

/* A bytevector of UTF-8, without the mark that the bytes start with. */
value utf16_to_utf8(const uint8_t *bytes, size_t length);

#endif
