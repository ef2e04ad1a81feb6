/* Counts and times. */
#include "cli/statistics.h"

#include <inttypes.h>
#include <time.h>

static double read_clock(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

struct snapshot snapshot_take(void) {
  return (struct snapshot){read_clock(CLOCK_MONOTONIC), read_clock(CLOCK_PROCESS_CPUTIME_ID),
                           vm_statistics(), gc_statistics()};
}

/* Totals become differences; levels and peaks stay as they are now. */
static struct snapshot snapshot_since(const struct snapshot *start) {
  struct snapshot now = snapshot_take();
  now.real_seconds -= start->real_seconds;
  now.processor_seconds -= start->processor_seconds;
  now.vm.futures -= start->vm.futures;
  now.vm.splits -= start->vm.splits;
  now.vm.placeholders -= start->vm.placeholders;
  now.gc.minor_collections -= start->gc.minor_collections;
  now.gc.full_collections -= start->gc.full_collections;
  now.gc.pause_nanoseconds -= start->gc.pause_nanoseconds;
  now.gc.bytes_allocated -= start->gc.bytes_allocated;
  now.gc.bytes_copied -= start->gc.bytes_copied;
  now.gc.placeholders_spliced -= start->gc.placeholders_spliced;
  return now;
}

static void print_count(FILE *file, const char *label, uint64_t count) {
  fprintf(file, "%-18s %" PRIu64 "\n", label, count);
}

static void print_seconds(FILE *file, const char *label, double seconds) {
  fprintf(file, "%-18s %.4f s\n", label, seconds);
}

void print_statistics(FILE *file, const struct snapshot *start) {
  const struct snapshot run = snapshot_since(start);
  print_count(file, "workers:", run.vm.workers);
  print_count(file, "futures:", run.vm.futures);
  print_count(file, "splits:", run.vm.splits);
  print_count(file, "placeholders:", run.vm.placeholders);
  print_count(file, "spliced:", run.gc.placeholders_spliced);
  print_count(file, "collections:", run.gc.minor_collections + run.gc.full_collections);
  print_count(file, "  minor:", run.gc.minor_collections);
  print_count(file, "  full:", run.gc.full_collections);
  print_count(file, "bytes allocated:", run.gc.bytes_allocated);
  print_count(file, "bytes copied:", run.gc.bytes_copied);
  print_count(file, "peak heap bytes:", run.gc.peak_bytes);
  print_seconds(file, "longest pause:", (double)run.gc.longest_pause_nanoseconds / 1e9);
  print_seconds(file, "collecting time:", (double)run.gc.pause_nanoseconds / 1e9);
  print_seconds(file, "processor time:", run.processor_seconds);
  print_seconds(file, "real time:", run.real_seconds);
}

void print_timing(FILE *file, const struct snapshot *start) {
  const struct snapshot run = snapshot_since(start);
  fprintf(file,
          "; %.3f s real, %.3f s processor, %.3f s in %" PRIu64 " collections, %.1f MB allocated, "
          "%" PRIu64 " splits\n",
          run.real_seconds, run.processor_seconds, (double)run.gc.pause_nanoseconds / 1e9,
          run.gc.minor_collections + run.gc.full_collections, (double)run.gc.bytes_allocated / 1e6,
          run.vm.splits);
}
