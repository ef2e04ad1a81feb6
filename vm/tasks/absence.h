/* A worker that goes away into C code of unknown length. Collections go on without it, and if it
 * stays away for a tick, a spare worker takes over its ready tasks and the parents on its stack. */
#ifndef MULT_ABSENCE_H
#define MULT_ABSENCE_H

#include "vm/worker.h"

/* These take the place of gc_leave and gc_enter. The stack is suspended, and may have been split by
 * the time that the worker is back. */
void worker_go_away(struct worker *worker);
void worker_come_back(struct worker *worker);

/* For the poller. */
void absence_tick(void);

#endif
