/* Source text: loading it, and finding places in it. `struct source` is in runtime/object.h.
 *
 * Loading drops a byte-order mark, turns UTF-16 with a mark into UTF-8, and makes every line end
 * LF. Bytes that are not UTF-8 stay: the reader rejects them, unless they are in a comment.
 */
#ifndef MULT_SOURCE_H
#define MULT_SOURCE_H

#include "runtime/object.h"

/* `name` is a string. `text` is a bytevector that is already decoded, or #f. */
value make_source(value name, value text);

value source_from_bytes(const char *name, const char *bytes, size_t length);

/* These fail with ERROR_FILE, naming the path and the cause. */
value source_load(const char *path);
value read_whole_file(const char *path); /* a bytevector, not decoded */

struct source_place {
  size_t line, column; /* from 1; columns count characters. Both are 0 if the text was not kept. */
  const char *text;    /* the line, without its end or a final NUL; it points into the heap */
  size_t length;       /* of the line, in bytes */
  size_t before;       /* how many of those bytes come before the place */
};

/* Takes time in proportion to `offset`, and neither allocates nor fails. */
struct source_place source_locate(value source, size_t offset);

/* For many places in one source: a bytevector of the offsets at which lines start, and a search. */
value source_index_lines(value source);
struct source_place source_locate_indexed(value source, value lines, size_t offset);

#endif
