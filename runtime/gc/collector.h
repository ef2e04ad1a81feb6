/* What the collector's files share. A collection goes through them in this order:
 *
 *   threads    stop the world
 *   policy     choose the kind of collection
 *   sweep      give each collected page its fate
 *   roots      pin what ambiguous words point to
 *   share      trace, on one thread or several (trace, reverse)
 *   weak       settle ephemerons, weak tables and finalization (finalize)
 *   sweep      free pages, or keep them with their survivors (identity, fixed)
 *   compact    slide objects together, if room is short
 *   policy     size the nursery and the old generation; then verify and log
 */
#ifndef MULT_GC_COLLECTOR_H
#define MULT_GC_COLLECTOR_H

#include "runtime/gc/trace.h"
#include "runtime/gc/watch.h"

struct gc_heap {
  struct gc_options options;
  struct gc_embedder embedder;
  uint64_t start; /* nanoseconds */
  unsigned processors;
  size_t max_pages;
  struct gc_page *survivors; /* the young pages that the last collection left */
  size_t survivor_pages, survivor_bytes;
  GC_CACHE_ALIGNED atomic_size_t old_pages, old_bytes; /* fixed ones included */
  size_t old_pinning_loss;                             /* bytes */
};

extern struct gc_heap gc_heap;

/* The collection under way, and what the log says of it. */
struct gc_cycle {
  enum gc_kind kind;
  bool promotes_all;     /* no ageing */
  bool lacks_remembered; /* some thread has dropped its slots, so it cannot be minor */
  uint64_t start, pause;
  size_t nursery_bytes, bytes_before, bytes_after;
  size_t young_kept_bytes; /* marked on young pages */
  size_t remembered;
  size_t pinned_objects, pinned_pages, pinning_loss;
  unsigned mutators; /* that allocated since the last one */
  unsigned workers;
  struct gc_tally tally;
};

extern struct gc_cycle gc_cycle;

/* ---- collect.c ---- */

enum gc_outcome { GC_OUTCOME_JOINED, GC_OUTCOME_DONE, GC_OUTCOME_EXHAUSTED };

/* Leads a collection of at least this kind, after which the caller may take `pages`; or joins the
 * one that another thread has begun. */
enum gc_outcome gc_try_collect(enum gc_kind kind, size_t pages);

/* ---- policy.c ---- */

bool gc_policy_start(void);

/* Counts pages against the nursery's budget. False means that a collection is due. */
bool gc_policy_charge(size_t pages);

/* Fills in the cycle's kind and promotion. */
void gc_policy_plan(enum gc_kind least);
enum gc_sharing gc_policy_sharing(void);
void gc_policy_learn(void);

/* Whether to follow the cycle at once with another, and of what kind. */
bool gc_policy_wants_more(size_t pages, enum gc_kind *kind);

/* Sets the budgets. Returns false if `pages` would not leave enough room to go on. */
bool gc_policy_grant(size_t pages);

/* Whether the heap holds more than its limit, and more than a handler of exhaustion may add. */
bool gc_policy_is_overdrawn(void);

/* ---- allocate.c and fixed.c ---- */

/* Ends allocation in a thread's block, so that the page can be parsed. */
void gc_retire_block(struct gc_thread *thread);

/* Charges pages to the nursery's budget, and collects if that is spent. */
void gc_make_room(size_t pages);

/* Makes room, and takes pages for a large object or a fixed space. */
struct gc_page *gc_obtain_pages(size_t count, enum gc_space space, bool is_large);

void gc_apply_stress(void);
gc_word *gc_allocate_in(enum gc_space space, gc_word preamble, size_t bytes);
bool gc_has_unions(void);

/* A full collection forgets the holes of the fixed spaces, and offers the pages that it keeps. */
void gc_fixed_forget(void);
void gc_fixed_offer(struct gc_page *page);

/* ---- barrier.c and roots.c ---- */

enum { GC_REMEMBERED_LIMIT = 1 << 14 }; /* for one thread; each may cost two cache misses */

void gc_empty_barrier_buffer(struct gc_thread *thread);
void gc_forget_remembered(struct gc_thread *thread);

/* Has the calling thread lead a collection at its next safepoint. */
void gc_ask_for_collection(void);

/* Roots may be added by any thread at any time, so the leader holds this while it collects. */
extern pthread_mutex_t gc_roots_mutex;

/* Pins the targets of maybe fields. Then the leader pins and keeps those of stacks and ranges. */
void gc_pin_ambiguous(void);
void gc_trace_thread_roots(struct gc_tracer *tracer, struct gc_thread *thread);
void gc_trace_global_roots(struct gc_tracer *tracer);

/* Takes over the slots that a tracer has remembered, for the next minor collection. */
void gc_carry_remembered(struct gc_tracer *tracer);

/* Shows `visit` each exact root once; or only those of gc_add_root. */
void gc_each_root(void (*visit)(gc_word *slot));
void gc_each_global_root(void (*visit)(gc_word *slot));

/* Each shows `visit` the ambiguous words that point into the heap's range. */
void gc_scan_stack(const struct gc_thread *thread, void (*visit)(gc_word word));
void gc_scan_ranges(void (*visit)(gc_word word));

/* ---- weak.c and finalize.c ---- */

/* Runs when all that is strongly reachable has been traced. */
void gc_settle_weak(void);

/* Each returns whether it found unreachable objects, which it has pushed for tracing. */
bool gc_revive_finalizable(struct gc_tracer *tracer);
bool gc_revive_releasable(struct gc_tracer *tracer);

void gc_trace_finalizer_roots(struct gc_tracer *tracer);
void gc_correct_finalizers(struct gc_tracer *tracer);
void gc_each_finalizer_slot(void (*visit)(gc_word *slot));
void gc_run_finalizers(void);

/* ---- sweep.c, compact.c and identity.c ---- */

void gc_condemn_pages(void);
void gc_sweep_pages(void);
void gc_poison(gc_word start, size_t bytes);
void gc_compact(void);

/* Carries the hashes of a page's objects to where `destination` says that they went. It gives 0 for
 * the dead. */
void gc_move_hashes(struct gc_page *page, gc_word (*destination)(gc_word address));

/* ---- watch.c ---- */

/* Changes only while the world is stopped. The functions after the next are only for a watcher. */
extern const struct gc_watcher *gc_watcher;

static inline void gc_report_pause(bool begins) {
  if (GC_UNLIKELY(gc_watcher))
    gc_watcher->pause(begins);
}

size_t gc_bytes_before_sample(struct gc_thread *self);

/* Takes a sample if the thread has passed the point for one, or will within `bytes_ahead`. With no
 * object, the sample is counted but not followed. */
void gc_take_sample(struct gc_thread *self, gc_word *object, size_t bytes_ahead);

void gc_follow_samples(void); /* between tracing and sweeping */
void gc_each_sample_slot(void (*visit)(gc_word *slot));
void gc_report_cycle(void);

/* ---- verify.c and log.c ---- */

void gc_verify(void);
void gc_record_cycle(void);

#endif
