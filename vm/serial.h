/* Heap data as bytes, and back. Sharing and cycles are kept, nothing recurses on the data, and the
 * same graph always gives the same bytes.
 *
 *   immediates, pairs, strings,  as they are; so is any other object of slots or raw bytes, and
 *   numbers, vectors, records    one that was fixed is fixed again
 *   symbols                      by text; an uninterned one is made afresh, once for each reading
 *   code                         without the VM's fields
 *   cells                        without their content: they come back UNBOUND
 *   procedures                   primitives by name, and closures that have no free variables
 *   placeholders                 as their values
 *
 * Open placeholders and other closures are refused, as are the types that serial_is_plain_type
 * leaves out: ports, continuations, hash tables and the like, whose state belongs to one process.
 */
#ifndef MULT_SERIAL_H
#define MULT_SERIAL_H

#include "runtime/object.h"

/* Objects that stay outside the bytes, such as the cells of another library. Each is written as a
 * key: a small tree of pairs whose leaves are immediates, symbols, strings or other outside
 * objects. Both callbacks may allocate, fail, and read or write other graphs. */
struct serial_outside {
  /* The key of an object, or #f to write the object itself. It is asked once about each heap object
   * but pairs and interned symbols. */
  value (*name)(value object, void *context);
  /* The object that a key stands for, or UNBOUND. A key from a file may have any shape. */
  value (*resolve)(value key, void *context);
  void *context;
};

/* Returns a bytevector, or raises an error. `outside` may be NULL. */
value serial_write(value root, const struct serial_outside *outside);

enum serial_trust {
  SERIAL_TRUSTED, /* the built-in image: bounds are checked, and no more */
  SERIAL_VERIFIED /* a file: also the shape of each object, and all code with code_verify */
};

/* Returns the root, or raises an ERROR_FILE. The bytes are not needed afterwards. */
value serial_read(const uint8_t *bytes, size_t length, const struct serial_outside *outside,
                  enum serial_trust trust);

#endif
