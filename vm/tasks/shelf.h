/* A worker's shelf holds the parents that the profiler has split off its stack, newest first; 0
 * ends the list. The scheduler treats them as the marks that they were: the worker goes on with the
 * newest, and gives the oldest to a hungry worker. So the splits change neither the order of the
 * work nor how much of it is under way at once. */
#ifndef MULT_SHELF_H
#define MULT_SHELF_H

#include "vm/worker.h"

void shelf_push(struct worker *worker, value task);

/* These two need a shelf that is not empty. */
value shelf_take(struct worker *worker);
void shelf_release_oldest(struct worker *worker);

void shelf_release_all(struct worker *worker);

#endif
