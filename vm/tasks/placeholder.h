/* Placeholders. `origin` says who may determine one, or that it has failed:
 *
 *   #f        anyone
 *   a task    that task, when it ends
 *   a pair    (thunk . extent) of a `defer` that nothing has touched yet
 *   a vector  nobody: it is a `struct failure`
 *
 * A task's placeholder fails by being determined as one that has failed. */
#ifndef MULT_PLACEHOLDER_H
#define MULT_PLACEHOLDER_H

#include "runtime/escape.h"
#include "runtime/object.h"

struct failure {
  gc_word preamble;
  value raised, trace;
  value is_noticed; /* so it is not reported when the program ends */
  value group;
  value older;
};

void placeholders_start(void);

value make_placeholder(value origin);
value make_failed_placeholder(value raised, value trace, value group);

/* Of a value that `resolve` gave: its failure, or NULL. */
struct failure *placeholder_failure(value resolved);

/* A touch of a determined placeholder leaves no trace, so for the profiler an ending task may hold
 * its result back, if nothing waits for it. The first to ask `is_settled` has it handed over. */
bool placeholder_hold_back(value task, value result);
bool placeholder_is_held_back(value placeholder);
bool placeholder_hand_over(value placeholder);

static inline bool is_settled(value v) {
  v = is_placeholder(v) ? resolve_and_shorten(v) : v;
  return !is_placeholder(v) || placeholder_failure(v) || placeholder_hand_over(v);
}

enum determination { DETERMINED, ALREADY_DETERMINED, WOULD_BE_CYCLE };

/* Wakes the waiters, in order. It does not allocate. */
enum determination placeholder_determine(value placeholder, value result);

/* For any attached thread. It does nothing to a placeholder that has a value. */
void placeholder_determine_from_outside(value placeholder, value result);

/* Of a value that `resolve` gave. */
bool is_deferred(value v);

/* Starts the computation of a deferred placeholder, if that is what this is and nobody has. */
void placeholder_demand(value placeholder);

/* Wakes the waiter when the placeholder is settled, which may be at once. */
void placeholder_enlist(value placeholder, value waiter);

/* As vm_drain returns them. */
value take_unnoticed_failures(void);

#endif
