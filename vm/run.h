/* A worker's outer loop. */
#ifndef MULT_RUN_H
#define MULT_RUN_H

#include "vm/worker.h"

/* Runs tasks until the worker's call is over; for a background worker, that is never. */
void worker_run(struct worker *worker);

/* What dead C frames leave behind shows through the gaps of later ones, as ambiguous roots. One
 * such word at the head of a stream would keep all of it. So they are wiped before the frames that
 * last as long as a program, after each collection, and before one that the program asks for. */
void wipe_c_stack(void);

#endif
