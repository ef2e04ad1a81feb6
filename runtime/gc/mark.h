/* Marking an object in place, and counting the live bytes of its page.
 *
 * Marks and counts are relaxed. A mark publishes nothing, since its object was whole before the
 * world stopped, and one that is seen late only causes work to be repeated. What needs them all
 * comes after every tracer has ended its job: see share.c.
 */
#ifndef MULT_GC_MARK_H
#define MULT_GC_MARK_H

#include "runtime/gc/trace.h"

/* Each makes shared what the tracer has so far kept to itself. */
void gc_settle_marked(struct gc_tracer *tracer);
void gc_publish_marks(struct gc_tracer *tracer);

static GC_ALWAYS_INLINE bool gc_claim_mark(gc_word address, bool has_company) {
  uint64_t *const word = gc_bitmap_word(gc_range.marks, address);
  const uint64_t bit = gc_bitmap_bit(address), bits = __atomic_load_n(word, __ATOMIC_RELAXED);
  if (bits & bit)
    return false;
  if (has_company)
    return !(__atomic_fetch_or(word, bit, __ATOMIC_RELAXED) & bit);
  *word = bits | bit;
  return true;
}

/* An atomic operation for each mark would cost more than a second tracer gains. So marks in one
 * word of the bitmap are gathered, and published together. Meanwhile another tracer may mark the
 * same objects, and scan them again, which does no harm. */
static GC_ALWAYS_INLINE bool gc_claim_mark_loosely(struct gc_tracer *tracer, gc_word address,
                                                   bool has_company) {
  if (!has_company)
    return gc_claim_mark(address, false);
  uint64_t *const word = gc_bitmap_word(gc_range.marks, address);
  const uint64_t bit = gc_bitmap_bit(address);
  if (GC_UNLIKELY(word != tracer->mark_word)) {
    if (gc_bitmap_test(gc_range.marks, address))
      return false;
    gc_publish_marks(tracer);
    tracer->mark_word = word;
    tracer->mark_bits = __atomic_load_n(word, __ATOMIC_RELAXED);
  }
  if (tracer->mark_bits & bit)
    return false;
  tracer->mark_bits |= bit;
  return true;
}

static GC_ALWAYS_INLINE void gc_count_marked(struct gc_tracer *tracer, gc_word address,
                                             size_t bytes) {
  if (GC_UNLIKELY(address >> GC_PAGE_SHIFT != tracer->marked_page)) {
    gc_settle_marked(tracer);
    tracer->marked_page = address >> GC_PAGE_SHIFT;
  }
  tracer->marked_bytes += bytes;
}

static GC_ALWAYS_INLINE struct gc_work gc_mark_reference(struct gc_tracer *tracer, gc_word word,
                                                         bool has_company) {
  if (!gc_claim_mark_loosely(tracer, word, has_company))
    return GC_NO_WORK;
  gc_word *const object = gc_address(word);
  const gc_word first = gc_load(object);
  gc_prefetch_around(object);
  gc_count_marked(tracer, word, gc_object_bytes(first));
  return gc_work_for(object, first);
}

#endif
