/* A worker's outer loop. */
#ifndef MULT_RUN_H
#define MULT_RUN_H

#include "vm/worker.h"

/* Runs tasks until the worker's call is over; for a background worker, that is never. */
void worker_run(struct worker *worker);

#endif
