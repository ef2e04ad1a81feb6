/* What the VM tells the profiler. No hook is on the path of a call, a future or an inline
 * allocation. None allocates in the heap or reaches a safepoint, unless it says so. */
#ifndef MULT_OBSERVE_HOOKS_H
#define MULT_OBSERVE_HOOKS_H

#include "vm/worker.h"

extern bool observer_is_on;

static inline bool is_observing(void) {
  return unlikely(__atomic_load_n(&observer_is_on, __ATOMIC_RELAXED));
}

/* Serves REQUEST_SAMPLE, on a suspended stack. It splits the stack, and so allocates. */
void observe_sample(struct worker *worker);

void observe_resume(struct worker *worker, value task);
void observe_idle(struct worker *worker);

/* The thread goes into foreign code, which a signal might cut short; and comes back. */
void observe_absence(bool begins);

/* The running task is ending. Returns whether it should hold its result back. */
bool observe_end(struct worker *worker);

/* The running task has become `parent`, and `child` goes on. A parent that is not shared at once
 * goes on the shelf, and may be released from there. */
void observe_split(struct worker *worker, value parent, value child, bool is_shared);
void observe_release(struct worker *worker, value parent);

/* The innermost future has been taken off the stack as `child`. */
void observe_detach(struct worker *worker, value child);

void observe_wait(struct worker *worker, value task);

/* `task` may go on because of the running one; the running one needs the result of `ended`. */
void observe_wake(value task);
void observe_join(value ended);

/* Whether to split the stack before a join, so that only the innermost future is seen to need it.
 */
bool observe_affords_split(void);

/* The native code from `address` on is for this instruction, until a later call says otherwise.
 * The next OBSERVED_NATIVE_BYTES hold no other code. */
enum { OBSERVED_NATIVE_BYTES = 1024 };
void observe_native(const uint8_t *address, const struct instruction *pc);

/* A routine has been linked, and is about to be freed. The second is called whether the observer
 * is on or not. */
void observe_routine(const struct routine *routine);
void observe_forget(const struct routine *routine);

#endif
