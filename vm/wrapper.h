/* The code that runs when a primitive is called as a value. */
#ifndef MULT_WRAPPER_H
#define MULT_WRAPPER_H

#include "vm/code.h"

/* Calls with up to this many arguments get a wrapper for their count; longer ones share one. */
enum { WRAPPER_COUNT_LIMIT = 8 };

/* The primitive accepts the count. */
struct code *primitive_wrapper(value procedure, size_t count);

/* The one for exactly this count if it has been made, or else NULL. It does not allocate. */
struct code *existing_wrapper(value procedure, size_t count);

#endif
