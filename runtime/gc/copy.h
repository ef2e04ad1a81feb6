/* Copying an object, once, however many tracers reach it.
 *
 * A compare-and-swap for each object would double the cost of copying. So a tracer that has company
 * takes a lease on the page that it is copying from, and then works with plain stores. It holds one
 * lease at a time, and for one batch at most. A page that is contested, or that tracers keep coming
 * back to, is leased no more. There each tracer copies the object, the one whose compare-and-swap
 * puts the forwarding word in place has won, and the other takes its copy back.
 *
 * A lease ends with a release and begins with an acquire, after which the object's first word is
 * read again. So a tracer sees every forwarding word that the page's earlier holders wrote.
 */
#ifndef MULT_GC_COPY_H
#define MULT_GC_COPY_H

#include "runtime/gc/trace.h"

#include <string.h>

enum { GC_INLINE_COPY_BYTES = 256 };

void gc_open_destination(struct gc_tracer *tracer, bool is_young);

/* Brings the destination's page, and the tally, up to date. */
void gc_settle_destination(struct gc_tracer *tracer, bool is_young);

/* Moves the tracer's lease to an object's page, or finds that it is leased no more. */
void gc_lease(struct gc_tracer *tracer, const gc_word *object);
void gc_end_lease(struct gc_tracer *tracer);

static GC_ALWAYS_INLINE void gc_copy_object(gc_word *copy, const gc_word *object, gc_word first,
                                            size_t bytes) {
  copy[0] = first;
  copy[1] = object[1];
  if (GC_UNLIKELY(bytes > GC_INLINE_COPY_BYTES)) {
    memcpy(copy + 2, object + 2, bytes - GC_ALIGNMENT);
    return;
  }
  for (size_t at = GC_ALIGNMENT; at < bytes; at += GC_ALIGNMENT) {
    memcpy((char *)copy + at, (const char *)object + at, GC_ALIGNMENT);
    __asm__("" : "+r"(at)); /* or the compiler makes this loop a call, which is slower */
  }
}

/* `first` is the object's first word as last seen. Returns NULL if another tracer has won, and then
 * `first` is its forwarding word. */
static GC_ALWAYS_INLINE gc_word *gc_copy_and_claim(struct gc_tracer *tracer, gc_word *object,
                                                   gc_word *first, size_t bytes, bool is_young,
                                                   bool has_company) {
  if (has_company && GC_UNLIKELY((gc_word)object >> GC_PAGE_SHIFT != tracer->leased_page)) {
    gc_lease(tracer, object);
    const gc_word latest = gc_load(object);
    if (gc_is_forwarded(latest)) {
      *first = latest;
      return NULL;
    }
  }
  struct gc_destination *const into = &tracer->into[is_young];
  if (GC_UNLIKELY((gc_word)into->cursor + bytes > (gc_word)into->limit))
    gc_open_destination(tracer, is_young);
  gc_word *const copy = (gc_word *)into->cursor;
  const gc_word forwarding = (gc_word)copy + GC_TAG_FORWARDED;
  gc_copy_object(copy, object, *first, bytes);
  __builtin_prefetch((char *)((gc_word)copy + GC_PREFETCH_BYTES / 2), 1);
  if (!has_company || tracer->has_lease)
    gc_update(object, forwarding);
  else if (!__atomic_compare_exchange_n(object, first, forwarding, false, __ATOMIC_ACQ_REL,
                                        __ATOMIC_ACQUIRE))
    return NULL;
  into->cursor = (char *)copy + bytes;
  return copy;
}

/* Changes `word` to refer to the copy. Before tracing, each collected page's entry in the table of
 * young pages is set to what its survivors will be. */
static GC_ALWAYS_INLINE struct gc_work gc_evacuate(struct gc_tracer *tracer, gc_word *word,
                                                   bool is_young, bool has_company) {
  gc_word *const object = gc_address(*word);
  gc_word first = gc_load(object);
  gc_prefetch_around(object);
  gc_word *const copy = gc_is_forwarded(first)
                            ? NULL
                            : gc_copy_and_claim(tracer, object, &first, gc_object_bytes(first),
                                                is_young, has_company);
  *word = (copy ? (gc_word)copy : first - GC_TAG_FORWARDED) + (*word & GC_TAG_MASK);
  return copy ? gc_work_for(copy, first) : GC_NO_WORK;
}

#endif
