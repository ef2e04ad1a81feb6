/* Backtraces, in the form that vm/vm.h gives. Their length is bounded. */
#ifndef MULT_TRACE_H
#define MULT_TRACE_H

#include "vm/worker.h"

/* The callers within the innermost future, and where that was made, at a bounded cost. */
value trace_stack(const struct activation *activation);

/* If `trace` was cut within the recursion of a built-in procedure, continues it from the nearest
 * caller in the program. This may walk the whole stack, so it is for a future that ends. */
value trace_reach_program(value trace, const struct activation *activation);

/* The callers of a task that is not running, continued in the same way. */
value trace_task(value task);

/* A list of the traces of the other tasks that wait or are stopped, or of many of them. */
value trace_waiting_tasks(value except);

/* The trace of a failed future, followed by that of a toucher. */
value trace_join(value failed, value toucher);

#endif
