/* What --stats and the REPL's ,time print. */
#ifndef MULT_STATISTICS_H
#define MULT_STATISTICS_H

#include "vm/vm.h"

struct snapshot {
  double real_seconds, processor_seconds;
  struct vm_statistics vm;
  struct gc_statistics gc;
};

struct snapshot snapshot_take(void);

/* A table of what has happened since `start`, a line for each figure. */
void print_statistics(FILE *file, const struct snapshot *start);

/* The main figures, on one line. */
void print_timing(FILE *file, const struct snapshot *start);

#endif
