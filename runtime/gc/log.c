/* Statistics, and the log's line for each collection. docs/collector.md describes the fields. */
#include "runtime/gc/collector.h"

#include <inttypes.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static struct gc_statistics totals; /* as of the last collection */

static const char *const kind_names[] = {
    [GC_MINOR] = "minor", [GC_FULL] = "full", [GC_COMPACT] = "compact"};

static uint64_t bytes_allocated(void) {
  uint64_t bytes = 0;
  GC_FOR_EACH_THREAD(thread) { bytes += thread->bytes_allocated; }
  if (gc_self && gc_self->block)
    bytes += gc_local.cursor - gc_self->block;
  return bytes;
}

static void write_text(FILE *log, uint64_t number, uint64_t copied) {
  fprintf(log,
          "gc %" PRIu64 " %s: pause %.3f ms, %zu -> %zu bytes, copied %" PRIu64
          ", pinned %zu objects on %zu pages, spliced %" PRIu64 " placeholders, workers %u\n",
          number, kind_names[gc_cycle.kind], (double)gc_cycle.pause / 1e6, gc_cycle.bytes_before,
          gc_cycle.bytes_after, copied, gc_cycle.pinned_objects, gc_cycle.pinned_pages,
          gc_cycle.tally.spliced, gc_cycle.workers);
}

static void write_json(FILE *log, uint64_t number, uint64_t copied) {
  fprintf(log,
          "{\"collection\":%" PRIu64 ",\"kind\":\"%s\",\"start_ns\":%" PRIu64
          ",\"pause_ns\":%" PRIu64 ",\"bytes_before\":%zu,\"bytes_after\":%zu"
          ",\"bytes_copied\":%" PRIu64 ",\"heap_bytes\":%zu,\"remembered\":%zu"
          ",\"pinned_objects\":%zu,\"pinned_pages\":%zu,\"pinning_loss\":%zu"
          ",\"placeholders_spliced\":%" PRIu64 ",\"workers\":%u}\n",
          number, kind_names[gc_cycle.kind], gc_cycle.start - gc_heap.start, gc_cycle.pause,
          gc_cycle.bytes_before, gc_cycle.bytes_after, copied,
          gc_page_counts().taken * GC_PAGE_BYTES, gc_cycle.remembered, gc_cycle.pinned_objects,
          gc_cycle.pinned_pages, gc_cycle.pinning_loss, gc_cycle.tally.spliced, gc_cycle.workers);
}

void gc_record_cycle(void) {
  const uint64_t copied = gc_cycle.tally.copied[false] + gc_cycle.tally.copied[true];
  pthread_mutex_lock(&mutex);
  totals.minor_collections += gc_cycle.kind == GC_MINOR;
  totals.full_collections += gc_cycle.kind != GC_MINOR;
  totals.compactions += gc_cycle.kind == GC_COMPACT;
  totals.pause_nanoseconds += gc_cycle.pause;
  totals.longest_pause_nanoseconds = gc_max(totals.longest_pause_nanoseconds, gc_cycle.pause);
  totals.bytes_allocated = bytes_allocated();
  totals.bytes_copied += copied;
  totals.bytes_in_use = gc_cycle.bytes_after;
  totals.placeholders_spliced += gc_cycle.tally.spliced;
  totals.pointer_reversals += gc_cycle.tally.reversals;
  const uint64_t number = totals.minor_collections + totals.full_collections;
  pthread_mutex_unlock(&mutex);
  if (gc_heap.options.log) {
    int cancellation; /* a leader that was cancelled here would leave the world stopped */
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellation);
    (gc_heap.options.log_as_json ? write_json : write_text)(gc_heap.options.log, number, copied);
    fflush(gc_heap.options.log);
    pthread_setcancelstate(cancellation, NULL);
  }
}

struct gc_statistics gc_statistics(void) {
  pthread_mutex_lock(&mutex);
  struct gc_statistics statistics = totals;
  pthread_mutex_unlock(&mutex);
  const uint64_t allocated = bytes_allocated();
  statistics.bytes_in_use += gc_excess(allocated, statistics.bytes_allocated);
  statistics.bytes_allocated = allocated;
  statistics.peak_bytes = gc_page_counts().peak * GC_PAGE_BYTES;
  statistics.heap_max = gc_heap.max_pages * GC_PAGE_BYTES;
  return statistics;
}
