/* What a profiler may learn from the collector. Without a watcher, this costs one test at each
 * refill of a block and a few at each collection. */
#ifndef MULT_GC_WATCH_H
#define MULT_GC_WATCH_H

#include "runtime/gc/heap.h"

/* An object that stands for `weight` bytes of allocation. It is held weakly. */
struct gc_sample {
  gc_word reference; /* its tag is GC_TAG_OBJECT, whatever the object is */
  size_t weight;
  uint32_t label;
  bool has_survived;
};

/* What a stretch of the heap holds. Where it holds several things, the later one here counts. */
enum gc_use { GC_USE_FREE, GC_USE_NURSERY, GC_USE_OLD, GC_USE_LARGE, GC_USE_PINNED };

struct gc_summary {
  enum gc_kind kind;
  uint64_t start, pause; /* nanoseconds, by the monotonic clock */
  size_t bytes_before, bytes_after, heap_bytes;
};

/* None of these may allocate in the heap or reach a safepoint. */
struct gc_watcher {
  /* The calling thread stops for a collection, and goes on after it. */
  void (*pause)(bool begins);
  /* The calling thread is allocating a sample, and wants a label for it. Its exact roots are in
   * order unless the allocation `is_forced`: see gc_force_refill. */
  uint32_t (*allocation)(size_t weight, bool is_forced);
  /* The rest are called in each collection, in this order, while the world is stopped. */
  void (*pinned)(void);                             /* may call gc_map_pages */
  void (*survival)(const struct gc_sample *sample); /* once for each sample */
  void (*collected)(const struct gc_summary *);     /* may call gc_each_sample */
};

/* Starts watching, or with NULL, stops. Earlier samples are forgotten. */
void gc_watch(const struct gc_watcher *watcher);

/* The samples that have not been found dead. After a full collection they are exactly the live. */
void gc_each_sample(void (*visit)(const struct gc_sample *sample));

struct gc_map {
  size_t cell_count, pages_per_cell;
};

/* Fills at most `capacity` cells with a gc_use each, in address order. */
struct gc_map gc_map_pages(uint8_t *cells, size_t capacity);

/* ---- Why an object is alive ---- */

enum gc_root_kind {
  GC_ROOT_NONE,    /* only the calling thread refers to it, directly */
  GC_ROOT_THREAD,  /* exact: from the embedder's scan_roots */
  GC_ROOT_GLOBAL,  /* exact: from gc_add_root */
  GC_ROOT_C_STACK, /* ambiguous, as is the next */
  GC_ROOT_RANGE,
};

/* Stops the other threads, and finds a shortest chain of strong references to `target`, from an
 * exact root if there is one. `visit` is shown the chain from the target back, and must not
 * allocate. */
enum gc_root_kind gc_find_retainers(gc_word target, void (*visit)(gc_word *object, void *context),
                                    void *context);

#endif
