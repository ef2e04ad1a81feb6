/* Compiled libraries as bytes: the built-in image, and the code in a .mtc file. */
#ifndef MULT_ARCHIVE_H
#define MULT_ARCHIVE_H

#include "runtime/object.h"

/* Each library must come after those that it imports. `sources` is a list of (key . source), or ()
 * for the image, which keeps only the names of its sources. Returns a bytevector. */
value archive_write(value libraries, value sources);

/* Registers the libraries of the image. Their parts are read when they are first needed. */
void archive_open_image(const uint8_t *bytes, size_t length);

/* The libraries of a program, not registered; or #f if they were compiled against another image. */
value archive_open(value bytes, value sources);

value archive_read_exports(value library);
void archive_read_body(value library);

#endif
