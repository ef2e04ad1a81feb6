/* Tracers: each thread that takes part in a collection works through one.
 *
 * Tracing is depth first. A tracer's stack holds work on objects that have been reached, and so are
 * at their final addresses, but whose slots are still to be corrected.
 */
#ifndef MULT_GC_TRACE_H
#define MULT_GC_TRACE_H

#include "runtime/gc/threads.h"

/* If `count` is positive, that many tagged slots. If it is negative, the object at `start`, which
 * is an ephemeron or holds structs, from its element number ~count. */
struct gc_work {
  gc_word *start;
  ptrdiff_t count;
};

/* The page that a tracer copies into. */
struct gc_destination {
  _Alignas(32) char *cursor;
  char *limit;
  char *counted; /* the bytes below this are in the tally */
};

struct gc_tally {
  uint64_t copied[2]; /* bytes, into old pages and into young ones */
  uint64_t spliced, reversals, batches;
};

struct gc_tracer {
  GC_CACHE_ALIGNED struct gc_work *top;
  struct gc_work *bottom, *limit, *stack;
  struct gc_destination into[2]; /* old, young */

  /* Whether another tracer may be at work, so that claiming an object takes an atomic operation. */
  bool has_company;
  /* When the stack is full, pointers are reversed and it does not grow. */
  bool is_bounded;
  /* If set, gc_trace_slot only passes the slot on. */
  void (*redirect)(gc_word *slot);

  /* The page last copied from, as its address >> GC_PAGE_SHIFT: see copy.h. */
  gc_word leased_page;
  bool has_lease;

  /* Bytes marked on one page, not yet added to its `live`. */
  gc_word marked_page;
  size_t marked_bytes;
  /* What one word of the mark bitmap is to become. */
  uint64_t *mark_word, mark_bits;

  struct gc_page *survivor_pages;
  size_t old_pages;
  struct gc_words remembered; /* old slots that still refer to young objects */
  struct gc_words ephemerons; /* whose keys had not been reached */
  struct gc_words woken;      /* where objects on watched pages were, when they were reached */
  struct gc_tally tally;

  bool is_busy, took_part; /* guarded by the mutex of share.c */
};

#define GC_NO_WORK ((struct gc_work){NULL, 0})

enum { GC_PREFETCH_BYTES = 2048 };

/* Tracers meet in forwarding words, in a slot that was remembered or scanned twice, and in a
 * placeholder's result. One that reads a copy's address there must see the copy, and the entries of
 * its new page in the tables. These cost nothing on x86. */
static GC_ALWAYS_INLINE gc_word gc_load(const gc_word *slot) {
  return __atomic_load_n(slot, __ATOMIC_ACQUIRE);
}

static GC_ALWAYS_INLINE void gc_update(gc_word *slot, gc_word word) {
  __atomic_store_n(slot, word, __ATOMIC_RELEASE);
}

static GC_ALWAYS_INLINE unsigned gc_fate_of(gc_word address) {
  return gc_range.fates[address >> GC_PAGE_SHIFT];
}

/* What was allocated near an object is likely to be reached soon. A depth-first walk hops about too
 * much for the processor to see that. */
static GC_ALWAYS_INLINE void gc_prefetch_around(const gc_word *object) {
  __builtin_prefetch((const char *)((gc_word)object - GC_PREFETCH_BYTES));
  __builtin_prefetch((const char *)((gc_word)object + GC_PREFETCH_BYTES));
}

static GC_ALWAYS_INLINE struct gc_work gc_work_for(gc_word *object, gc_word first) {
  if (!gc_is_preamble(first))
    return gc_in_range(first) ? (struct gc_work){object, 2} : (struct gc_work){object + 1, 1};
  if (GC_LIKELY(gc_preamble_layout(first) == GC_LAYOUT_WORDS))
    return (struct gc_work){object + 1, gc_preamble_length(first)};
  return gc_preamble_layout(first) <= GC_LAYOUT_QUADS ? GC_NO_WORK : (struct gc_work){object, ~0};
}

/* ---- trace.c ---- */

void gc_push_slowly(struct gc_tracer *tracer, struct gc_work work);

static inline void gc_push(struct gc_tracer *tracer, struct gc_work work) {
  if (GC_UNLIKELY(tracer->top == tracer->limit))
    gc_push_slowly(tracer, work);
  else
    *tracer->top++ = work;
}

static GC_ALWAYS_INLINE void gc_push_any(struct gc_tracer *tracer, struct gc_work work) {
  if (work.count != 0)
    gc_push(tracer, work);
}

/* Does a few microseconds of work. Returns whether any is left. */
bool gc_trace_batch(struct gc_tracer *tracer);

/* `entry` is a slot's address plus its gc_field_kind. */
void gc_trace_remembered(struct gc_tracer *tracer, gc_word entry);

/* Replaces a determined placeholder in a slot by its value. */
void gc_splice(struct gc_tracer *tracer, gc_word *slot, enum gc_field_kind kind);

/* Brings the page tables and the tally up to date. The old page being filled is kept for the next
 * collection unless `let_go`. */
void gc_tracer_settle(struct gc_tracer *tracer, bool let_go);

/* Sets the stack, which must be empty, back to its first size. */
void gc_tracer_reset_stack(struct gc_tracer *tracer);

/* ---- mark.c ---- */

/* Marks an object that will not move. Returns false if it was marked already. */
bool gc_mark(struct gc_tracer *tracer, gc_word *object);

/* Marks it, and pushes its slots. */
void gc_keep(struct gc_tracer *tracer, gc_word *object);

/* The pinned object that a maybe field's word points into, if it is being collected; or NULL. */
gc_word *gc_pinned_target(gc_word word);

/* Whether what a value refers to has been reached, or is not being collected. */
bool gc_is_reached(gc_word word);

/* ---- reverse.c ---- */

/* Marks all that `work` leads to, with no stack. Only when nothing is copied, on one thread. */
void gc_mark_by_reversal(struct gc_tracer *tracer, struct gc_work work);

/* ---- share.c ---- */

extern struct gc_tracer *gc_tracers; /* the first is the leader's */
extern unsigned gc_tracer_count;

#define GC_FOR_EACH_TRACER(tracer)                                                                 \
  for (struct gc_tracer *tracer = gc_tracers; tracer < gc_tracers + gc_tracer_count; tracer++)

bool gc_tracers_start(unsigned count);

enum gc_sharing {
  GC_SHARE_NEVER,
  GC_SHARE_IF_LONG, /* once the collection has proved long enough to be worth it */
  GC_SHARE_AT_ONCE, /* each stopped thread starts on its own roots, which are in its cache */
};

/* The leader traces every thread's roots and all that is on its stack, with what help it can get.
 */
void gc_trace_threads(enum gc_sharing sharing);

/* The same for what the leader has pushed since. */
void gc_trace_pushed(void);

/* For stopped threads. */
bool gc_work_is_offered(void);
void gc_help(struct gc_thread *thread);

#endif
