/* Marking, off the fast path. */
#include "runtime/gc/mark.h"

void gc_settle_marked(struct gc_tracer *tracer) {
  if (tracer->marked_bytes > 0) {
    /* A large object's size may not fit, and its page needs only to know that it lives. */
    uint32_t *const live = &gc_page_of(tracer->marked_page << GC_PAGE_SHIFT)->live;
    const uint32_t bytes = gc_min(tracer->marked_bytes, GC_PAGE_BYTES);
    if (tracer->has_company)
      __atomic_fetch_add(live, bytes, __ATOMIC_RELAXED);
    else
      *live += bytes;
  }
  tracer->marked_bytes = 0;
}

void gc_publish_marks(struct gc_tracer *tracer) {
  if (tracer->mark_word)
    __atomic_fetch_or(tracer->mark_word, tracer->mark_bits, __ATOMIC_RELAXED);
  tracer->mark_word = NULL;
}

bool gc_mark(struct gc_tracer *tracer, gc_word *object) {
  if (!gc_claim_mark((gc_word)object, tracer->has_company))
    return false;
  gc_count_marked(tracer, (gc_word)object, gc_object_bytes(gc_load(object)));
  if (gc_fate_of((gc_word)object) & GC_FATE_WATCHED)
    gc_words_push(&tracer->woken, (gc_word)object);
  return true;
}

void gc_keep(struct gc_tracer *tracer, gc_word *object) {
  if (gc_mark(tracer, object))
    gc_push_any(tracer, gc_work_for(object, gc_load(object)));
}

gc_word *gc_pinned_target(gc_word word) {
  if (!gc_in_range(word) || gc_fate_of(word) == GC_FATE_NONE)
    return NULL;
  const struct gc_page *const page = gc_head_page_of(word);
  if (!page->has_pins)
    return NULL;
  gc_word *const object =
      page->is_large ? (gc_word *)gc_page_start(page) : gc_bitmap_previous(gc_range.pins, word);
  return object && word - (gc_word)object < gc_object_bytes(gc_load(object)) ? object : NULL;
}

bool gc_is_reached(gc_word word) {
  if (!gc_in_range(word) || !gc_is_reference(word))
    return true;
  const unsigned fate = gc_fate_of(word) & ~GC_FATE_WATCHED;
  return fate == GC_FATE_NONE || gc_is_forwarded(gc_load(gc_address(word))) ||
         (fate != GC_FATE_EVACUATE && gc_bitmap_test(gc_range.marks, word));
}
