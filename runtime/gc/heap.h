/* The collector, as the runtime and the VM see it. There is one heap in a process.
 *
 * C stacks and registers are ambiguous roots, so C code keeps references, interior ones too, in
 * plain locals. The rules for that code:
 *
 *   - fill in a new object before the next allocation or safepoint;
 *   - after that, store references only through gc_store;
 *   - a reference in static or malloc'ed memory needs gc_add_root or gc_add_range;
 *   - a thread that may block does so between gc_leave and gc_enter.
 */
#ifndef MULT_GC_HEAP_H
#define MULT_GC_HEAP_H

#include "runtime/gc/word.h"

#include <pthread.h>
#include <stdio.h>

/* gcc has the first way of telling, and clang the second. */
#if defined(__SANITIZE_THREAD__)
#define GC_SANITIZES_THREADS 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define GC_SANITIZES_THREADS 1
#endif
#endif
#ifndef GC_SANITIZES_THREADS
#define GC_SANITIZES_THREADS 0
#endif

#define GC_THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

/* The part of a thread's state that inline and native code use. */
struct gc_mutator {
  char *cursor, *limit;                     /* the block being filled, upwards; it is not zeroed */
  gc_word **remembered, **remembered_limit; /* old slots that were given young references */
  void *owner;                              /* the embedder's, for its callbacks; may be NULL */
};

extern GC_THREAD_LOCAL struct gc_mutator gc_local;

/* ---- Starting ---- */

struct gc_tracer;

/* Keeps what `slot` refers to alive, and corrects the slot. Only inside `scan_roots`. */
void gc_trace_slot(struct gc_tracer *tracer, gc_word *slot);

struct gc_embedder {
  /* Reports one stopped thread's exact roots. Any collecting thread may call it, and more than once
   * in a collection. Each call reports a slot at most once. */
  void (*scan_roots)(struct gc_mutator *mutator, struct gc_tracer *tracer);
  /* Asks a running thread to call gc_safepoint soon. The leader of a collection is asked after it.
   */
  void (*interrupt)(struct gc_mutator *mutator);
  /* The heap is full. Must not return. Some memory is held back so that a handler can run. */
  void (*exhausted)(size_t bytes);
  /* The process is about to end for lack of memory, perhaps in the middle of a collection. The raw
   * bytes of objects may still be read. May be NULL. */
  void (*before_exit)(void);
};

struct gc_options {
  size_t heap_max;  /* 0: most of what this process may use */
  unsigned workers; /* how many threads may share a collection */
  unsigned stress;  /* collect every so many allocations and poison freed memory; 0: off */
  bool verify;
  FILE *log; /* a line for each collection, or NULL */
  bool log_as_json;
  bool no_generations; /* every collection is a full one, so stores need no barrier */
};

/* Returns false, with errno set, if the address range cannot be reserved. */
bool gc_start(const struct gc_options *options, const struct gc_embedder *embedder);

/* ---- Threads ---- */

/* A thread uses the heap between these two, which nest. Its whole C stack is scanned. A thread that
 * ends is detached. */
void gc_attach(void);
void gc_detach(void);

/* Takes part in a collection if one has been asked for. */
void gc_safepoint(void);

/* Between these, collections go on without this thread. It may still use the raw bytes of objects
 * that its locals pointed to when it left, since those are pinned. They do not nest, keep
 * errno, and do nothing on a thread that is not attached. */
void gc_leave(void);
void gc_enter(void);

/* Locks a mutex whose holder may allocate, without holding up a collection. */
void gc_lock(pthread_mutex_t *mutex);

/* ---- Allocation ---- */

gc_word *gc_allocate_slowly(size_t bytes);

/* `bytes` is a multiple of GC_ALIGNMENT. The memory is young and not initialised. */
static inline gc_word *gc_allocate(size_t bytes) {
  char *const start = gc_local.cursor;
  if (__builtin_expect(bytes > (size_t)(gc_local.limit - start), 0))
    return gc_allocate_slowly(bytes);
  gc_local.cursor = start + bytes;
  return (gc_word *)start;
}

/* Makes room for `bytes` at the cursor if that takes neither a collection nor a safepoint. */
bool gc_try_refill(size_t bytes);

/* The same for a few bytes that cannot wait: if need be it overdraws the nursery, and asks for a
 * safepoint. */
void gc_force_refill(size_t bytes);

/* A zeroed object that never moves, so that code may hold its address. It is collected like any
 * other, and is filled in through gc_store. */
gc_word *gc_allocate_fixed(gc_word preamble, size_t bytes);
bool gc_is_fixed(gc_word reference);

/* Whether an object of this size could ever fit under the heap's limit. */
bool gc_could_allocate(size_t bytes);

/* ---- The write barrier ---- */

enum { GC_PAGE_SHIFT = 15 };

/* Indexed by address >> GC_PAGE_SHIFT, for addresses in the heap. Set once, by gc_start. */
extern const uint8_t *gc_young_pages;

static inline bool gc_is_young(gc_word address) { return gc_young_pages[address >> GC_PAGE_SHIFT]; }

/* Empties gc_local.remembered. It never collects and is not a safepoint. */
void gc_flush_remembered(void);

/* Notes that `word` has just been put in `slot`, which is in the heap. */
static inline void gc_barrier(gc_word *slot, gc_word word) {
  if (gc_is_reference(word) && !gc_is_young((gc_word)slot) && gc_is_young(word)) {
    *gc_local.remembered++ = slot;
    if (gc_local.remembered == gc_local.remembered_limit)
      gc_flush_remembered();
  }
}

/* The release orders what filled an object in before the reference that publishes it. */
static inline void gc_store(gc_word *slot, gc_word word) {
  __atomic_store_n(slot, word, __ATOMIC_RELEASE);
  gc_barrier(slot, word);
}

/* Reads, just once, a slot that another thread may be changing. It needs no acquire: the object and
 * its entries in the page tables are reached by way of the reference, and processors keep such
 * dependent loads in order. The thread sanitizer does not know that. */
static inline gc_word gc_fetch(const gc_word *slot) {
  return __atomic_load_n(slot, GC_SANITIZES_THREADS ? __ATOMIC_ACQUIRE : __ATOMIC_RELAXED);
}

/* ---- Roots ---- */

/* An exact root, for the life of the process. */
void gc_add_root(gc_word *slot);

/* Memory that is scanned like a C stack. */
void gc_add_range(const void *start, size_t bytes);
void gc_remove_range(const void *start);

/* ---- Finalization and inspection ---- */

/* Calls `release` once, after the collection that finds `object` unreachable. The object is whole
 * then, but ephemerons on it are broken. `release` frees outside resources: it must not allocate in
 * the heap. */
void gc_release_with(gc_word object, void (*release)(gc_word object));

/* Calls `deliver` once, after the collection that finds `object` unreachable, and keeps `token`
 * alive until then. `deliver` may make the object reachable again; what it refers to has not been
 * released, and ephemerons on it are unbroken. It runs on the thread that led the collection, from
 * within an allocation or a safepoint, once the other threads are running again. */
void gc_finalize_with(gc_word object, gc_word token,
                      void (*deliver)(gc_word object, gc_word token));

/* For a table outside the heap that holds fixed objects weakly. `sweep` is called in each full
 * collection, while all threads are stopped, and must forget the objects for which gc_is_dead is
 * true. It must neither allocate in the heap nor take a lock that a stopped thread may hold. */
void gc_add_weak_table(void (*sweep)(void));
bool gc_is_dead(gc_word fixed_object);

/* A number that stays the same while the object lives, wherever it moves. Never a safepoint. */
uint32_t gc_identity_hash(gc_word reference);

/* GC_COMPACT is a full collection that slides objects together, and needs no room to copy. */
enum gc_kind { GC_MINOR, GC_FULL, GC_COMPACT };

/* If the heap turns out to be over its limit, the thread's next allocation reports that. */
void gc_collect(enum gc_kind kind);

/* Calls `action`, which must not allocate, while the other threads are stopped. */
void gc_with_world_stopped(void (*action)(void));

/* Stops the other threads and shows `visit` each object of one type. It must not allocate. */
void gc_each_object(unsigned type, void (*visit)(gc_word *object, void *context), void *context);

struct gc_statistics {
  uint64_t minor_collections, full_collections;
  uint64_t pause_nanoseconds, longest_pause_nanoseconds;
  uint64_t bytes_allocated, bytes_copied, bytes_in_use, peak_bytes, heap_max;
  uint64_t placeholders_spliced;
  uint64_t compactions;       /* counted among the full collections too */
  uint64_t pointer_reversals; /* how often a compaction's mark stack was full */
};

struct gc_statistics gc_statistics(void);

#endif
