/* The text of values that have no parts to print. */
#ifndef MULT_PRINT_ATOM_H
#define MULT_PRINT_ATOM_H

#include "runtime/buffer.h"

/* If `is_readable`, as `write` prints it; otherwise as `display` does. It may stop once the buffer
 * holds more than `limit` bytes. */
void print_atom(struct buffer *out, value atom, bool is_readable, size_t limit);

/* A record type's name, without the angle brackets of <point> or the mark of %table. */
void print_type_name(struct buffer *out, value type);

/* The records of a type whose name starts with % belong to a library, and keep their fields to
 * themselves. */
bool record_is_opaque(value record);

#endif
