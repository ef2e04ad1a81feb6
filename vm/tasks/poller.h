/* The poller: one thread that wakes tasks for timers and descriptors, and sends busy workers their
 * ticks. It starts with the first future or the first such wait. */
#ifndef MULT_POLLER_H
#define MULT_POLLER_H

#include "runtime/object.h"

int64_t monotonic_nanoseconds(void);

/* Fails if the thread cannot be had. */
void poller_start(void);

/* A waiter that is woken after some seconds. Make it before the task parks. */
value make_timer(double seconds, size_t index);
void timer_enlist(value timer);

/* A worker has become busy. */
void poller_keep_ticking(void);

#endif
