/* Starting the heap, and leading a collection through its phases. */
#include "runtime/gc/collector.h"
#include "runtime/gc/machine.h"

/* More tracers than processors would only wait for each other, but a few are allowed anyway, so
 * that a small machine can test the races. */
enum { TRACERS_ALWAYS_ALLOWED = 4 };

struct gc_heap gc_heap;
struct gc_cycle gc_cycle;

bool gc_start(const struct gc_options *options, const struct gc_embedder *embedder) {
  gc_heap.options = *options;
  gc_heap.embedder = *embedder;
  gc_heap.start = gc_nanoseconds();
  gc_heap.processors = gc_processor_count();
  const unsigned workers = options->workers ? options->workers : gc_heap.processors;
  return gc_threads_start() &&
         gc_tracers_start(gc_min(workers, gc_max(gc_heap.processors, TRACERS_ALWAYS_ALLOWED))) &&
         gc_policy_start();
}

static void collect(enum gc_kind least, uint64_t start) {
  gc_cycle = (struct gc_cycle){.start = start};
  GC_FOR_EACH_THREAD(thread) {
    gc_retire_block(thread);
    gc_empty_barrier_buffer(thread);
    gc_cycle.remembered += thread->remembered.count;
    gc_cycle.lacks_remembered |= thread->has_dropped_remembered;
  }
  gc_policy_plan(least);
  gc_condemn_pages();
  gc_tracers->is_bounded = gc_cycle.kind == GC_COMPACT;
  gc_pin_ambiguous();
  if (gc_watcher)
    gc_watcher->pinned();
  gc_trace_threads(gc_policy_sharing());
  gc_settle_weak();
  if (gc_watcher)
    gc_follow_samples();
  gc_sweep_pages();
  if (gc_cycle.kind == GC_COMPACT)
    gc_compact();
  gc_policy_learn();
  gc_cycle.pause = gc_nanoseconds() - start;
  gc_record_cycle();
  if (gc_watcher)
    gc_report_cycle();
  if (gc_heap.options.verify)
    gc_verify();
}

enum gc_outcome gc_try_collect(enum gc_kind kind, size_t pages) {
  const uint64_t start = gc_nanoseconds();
  gc_report_pause(true);
  if (!gc_stop_world()) {
    gc_report_pause(false);
    return GC_OUTCOME_JOINED;
  }
  pthread_mutex_lock(&gc_roots_mutex);
  collect(kind, start);
  while (gc_policy_wants_more(pages, &kind))
    collect(kind, gc_nanoseconds());
  const bool fits = gc_policy_grant(pages);
  pthread_mutex_unlock(&gc_roots_mutex);
  if (fits && gc_cycle.kind != GC_MINOR) {
    GC_FOR_EACH_THREAD(thread) { thread->is_exhausted = false; }
  }
  gc_resume_world();
  gc_report_pause(false);
  if (gc_heap.embedder.interrupt) /* as the others have been, so that it can drop stale words */
    gc_heap.embedder.interrupt(&gc_local);
  gc_run_finalizers();
  return fits ? GC_OUTCOME_DONE : GC_OUTCOME_EXHAUSTED;
}

void gc_collect(enum gc_kind kind) {
  while (gc_try_collect(kind, 0) == GC_OUTCOME_JOINED) {
  }
  /* A program that asks for each collection itself never spends the nursery's budget. */
  if (gc_policy_is_overdrawn())
    gc_self->is_exhausted = true;
}

void gc_with_world_stopped(void (*action)(void)) {
  while (!gc_stop_world()) {
  }
  action();
  gc_resume_world();
}

void gc_each_object(unsigned type, void (*visit)(gc_word *object, void *context), void *context) {
  while (!gc_stop_world()) {
  }
  GC_FOR_EACH_THREAD(thread) { gc_retire_block(thread); }
  GC_FOR_EACH_PAGE(page) {
    GC_FOR_EACH_OBJECT(object, page) {
      if (gc_is_preamble(object[0]) && gc_preamble_type(object[0]) == type)
        visit(object, context);
    }
  }
  gc_resume_world();
}
