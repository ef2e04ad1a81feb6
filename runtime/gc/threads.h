/* Attached threads, and stopping them.
 *
 * The thread that needs a collection leads it. It raises a flag, interrupts the others, and waits
 * until none is running. Those that stop at a safepoint help; those that have left the heap are not
 * disturbed. A thread's record is never freed: the next thread to attach inherits it, with its
 * pages and remembered slots, so the list is walked without a lock.
 */
#ifndef MULT_GC_THREADS_H
#define MULT_GC_THREADS_H

#include "runtime/gc/pages.h"

enum gc_thread_state { GC_THREAD_OUTSIDE, GC_THREAD_RUNNING, GC_THREAD_STOPPED };

enum { GC_SNAPSHOT_WORDS = 48, GC_BARRIER_ENTRIES = 512, GC_RECENT_ENTRIES = 1024 };

/* See watch.c. Positions count the bytes that the thread has allocated. */
struct gc_sampling {
  uint64_t first, next, random;
  size_t distance; /* the mean of the last step; 0 before the first */
};

struct gc_thread {
  GC_CACHE_ALIGNED _Atomic(enum gc_thread_state) state;
  atomic_bool is_claimed;
  atomic_bool wants_collection;
  bool has_roots_to_trace; /* guarded by the mutex of share.c */
  struct gc_thread *next;
  struct gc_mutator *mutator; /* NULL if no thread has this record */

  /* The stack, as of the last gc_leave. The snapshot has its top, and so the registers: the thread
   * goes on using that part while it is scanned. */
  GC_CACHE_ALIGNED const gc_word *stack_top;
  const gc_word *stack_base;
  gc_word snapshot[GC_SNAPSHOT_WORDS];
  unsigned attachments;
  bool is_finalizing;
  bool is_exhausted; /* found where it could not be reported, so the next allocation does that */

  /* The thread refills the same pages after each collection, so that they stay in its cache. */
  char *block, *block_end;        /* a page or a hole, with the cursor in it; or NULL */
  struct gc_page *filled, *spare; /* `filled` has large objects too */
  struct gc_words holes;          /* fillers between pinned objects, on pages of `filled` */
  size_t young_bytes;             /* allocated since the last collection */
  _Atomic uint64_t bytes_allocated;
  unsigned allocations; /* since the last collection for stress */
  uint32_t hash_count;
  struct gc_sampling sampling;

  struct gc_words remembered;  /* a slot's address, plus its gc_field_kind */
  bool has_dropped_remembered; /* see barrier.c */
  gc_word *barrier_buffer[GC_BARRIER_ENTRIES];
  gc_word recent[GC_RECENT_ENTRIES]; /* some of `remembered`, by address, to drop repeats */
};

static inline gc_word *gc_entry_slot(gc_word entry) {
  return (gc_word *)(entry - entry % sizeof(gc_word));
}

static inline enum gc_field_kind gc_entry_kind(gc_word entry) { return entry % sizeof(gc_word); }

extern GC_THREAD_LOCAL struct gc_thread *gc_self;
extern _Atomic(struct gc_thread *) gc_threads;

#define GC_FOR_EACH_THREAD(thread)                                                                 \
  for (struct gc_thread *thread = gc_threads; thread; thread = thread->next)

/* For where a host's thread first shows that it forgot to attach. */
static inline struct gc_thread *gc_attached_self(void) {
  if (GC_UNLIKELY(!gc_self))
    gc_misuse("the heap is used by a thread that is not attached to it");
  return gc_self;
}

bool gc_threads_start(void);

/* Stopped threads and the leader wait on this, for work or for the end. */
extern struct gc_event gc_progress;

/* Returns false if another thread was first, after helping with its collection. */
bool gc_stop_world(void);
void gc_resume_world(void);

/* How many threads are stopped at a safepoint, and so could help. */
unsigned gc_stopped_count(void);

/* How long a wait should spin: hardly at all if threads outnumber processors. */
uint64_t gc_spin_nanoseconds(void);

#endif
