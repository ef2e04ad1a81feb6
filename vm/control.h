/* Primitives that work on the stack. One runs in place of the innermost frame, which is its
 * wrapper's. It returns a value to the newest return address, unless it has set the worker to do
 * something else next. */
#ifndef MULT_CONTROL_H
#define MULT_CONTROL_H

#include "vm/worker.h"

/* Drops the wrapper's frame. After this the primitive cannot be run again, so must not touch. */
static inline struct activation *control_begin(void) {
  struct activation *const now = &this_worker->now;
  now->pc = NULL;
  now->pending = 0;
  return now;
}

/* What a primitive returns once it has parked its task, or otherwise left its future. */
static inline value control_go_on(void) { return this_worker->now.result; }

#endif
