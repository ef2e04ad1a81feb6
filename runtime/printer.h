/* Data to text. Nesting is limited only by memory. */
#ifndef MULT_PRINTER_H
#define MULT_PRINTER_H

#include "runtime/object.h"

enum print_style {
  PRINT_DISPLAY, /* strings, characters and symbols as they are; labels for cycles */
  PRINT_WRITE,   /* text that reads back; labels for cycles */
  PRINT_SHARED,  /* labels for every pair and vector that occurs twice */
  PRINT_SIMPLE,  /* no labels; circular data is an error */
};

/* Prints to a textual output port, all in one piece. If it must wait, for a placeholder or for the
 * port, it escapes before it has written anything. */
void print_to_port(value port, value datum, enum print_style style);

/* For messages and the REPL: these never wait or fail. An open placeholder shows as
 * #<placeholder>, and syntax objects show as their data. Text that does not fit ends in "...". */

/* `size` counts the final NUL and is at least 8. Returns the length. */
size_t print_to_buffer(char *buffer, size_t size, value datum, enum print_style style);

/* Prints at most about `limit` bytes. */
void print_to_file(FILE *file, value datum, enum print_style style, size_t limit);

#endif
