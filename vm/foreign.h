/* Calling C and being called back, through libffi. lib/mult/ffi.sld reduces C's types to the kinds
 * below, and pointers to addresses.
 *
 * A signature is a bytevector: the kind of the result, how many arguments come before C's `...` (or
 * NOT_VARIADIC), whether errno is wanted, and then the kind of each argument. */
#ifndef MULT_FOREIGN_H
#define MULT_FOREIGN_H

#include "runtime/number/numeric_vector.h"

/* Those below FOREIGN_VOID are the numeric kinds. */
enum foreign_kind {
  FOREIGN_VOID = NUMERIC_F64 + 1,
  FOREIGN_ADDRESS, /* an integer; going to C, a numeric vector too */
  FOREIGN_TEXT,    /* from C, a string or #f; to C, as an address */
  FOREIGN_KINDS,
};

enum { FOREIGN_ARGUMENT_LIMIT = 64, NOT_VARIADIC = 255 };

/* Touches. It fails for what is not an address. */
void *foreign_address(value v);

/* `place` need not be aligned. A store fails in the name of `who` if the value does not fit. */
value foreign_load(unsigned kind, const void *place);
void foreign_store(unsigned kind, void *place, value v, value who);

/* For a control primitive, which it begins. Returns the result, and errno as a second value if that
 * is wanted; or a list of what a callback raised. */
value foreign_call(value who, void *function, value signature, value arguments);

/* Returns a pair of addresses: the C function, and what foreign_callback_free takes. */
value foreign_callback_make(value procedure, value signature);
void foreign_callback_free(void *callback);

#endif
