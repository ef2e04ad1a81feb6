/* What code remembers of its source, for backtraces and debuggers. It is plain heap data in the
 * code's `debug` slot. Damaged data gives fewer answers, never a crash; an offset may then lie
 * outside its source's text. */
#ifndef MULT_DEBUG_H
#define MULT_DEBUG_H

#include "vm/code.h"

struct debug_place {
  value source; /* or #f */
  size_t offset;
  value name; /* of the procedure that the place is in: a symbol, or #f */
};

/* The compiler inlines no deeper than this. */
enum { DEBUG_PLACES_MAX = 64 };

/* Where an instruction came from, innermost first: its own place, then the call of each procedure
 * that was inlined there. The last is in the code's own procedure. Returns how many: at least 1. */
size_t debug_places(value code, size_t index, struct debug_place places[DEBUG_PLACES_MAX]);

struct debug_variable {
  value name; /* a symbol */
  size_t register_index;
};

/* The named variables in scope at an instruction, outermost first. A register means something only
 * if it is live there; it holds a TYPE_BOX if the variable is assigned. Returns how many. */
size_t debug_variables(value code, size_t index, struct debug_variable *variables, size_t capacity);

#endif
