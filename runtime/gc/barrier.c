/* The remembered set: old slots that may refer to young objects.
 *
 * It lists slots, not objects or cards, so a minor collection's cost does not depend on the size of
 * the old objects that were changed. When a thread has listed many, it asks for a collection early,
 * which bounds both the list and the pause. One that is far from a safepoint, as when it fills a
 * huge vector, gives the list up at a quarter of the old data's size, and the next collection is
 * full.
 */
#include "runtime/gc/collector.h"

#include <string.h>

enum { ALWAYS_KEPT_ENTRIES = 1 << 18, OLD_BYTES_PER_ENTRY = 4 * sizeof(gc_word) };

void gc_empty_barrier_buffer(struct gc_thread *thread) {
  struct gc_mutator *const mutator = thread->mutator;
  if (!mutator)
    return;
  for (gc_word **next = thread->barrier_buffer; next < mutator->remembered; next++) {
    const gc_word entry = (gc_word)*next;
    gc_word *const recent = &thread->recent[entry / sizeof entry % GC_RECENT_ENTRIES];
    if (*recent != entry)
      gc_words_push(&thread->remembered, entry);
    *recent = entry;
  }
  mutator->remembered = thread->barrier_buffer;
}

static void clear_remembered(struct gc_thread *thread) {
  if (thread->remembered.count > 0)
    memset(thread->recent, 0, sizeof thread->recent);
  gc_words_clear(&thread->remembered);
}

void gc_forget_remembered(struct gc_thread *thread) {
  clear_remembered(thread);
  thread->has_dropped_remembered = false;
  atomic_store_explicit(&thread->wants_collection, false, memory_order_relaxed);
}

void gc_flush_remembered(void) {
  struct gc_thread *const self = gc_self;
  if (gc_heap.options.no_generations || self->has_dropped_remembered) {
    gc_local.remembered = self->barrier_buffer;
    return;
  }
  gc_empty_barrier_buffer(self);
  const size_t count = self->remembered.count;
  if (count < GC_REMEMBERED_LIMIT)
    return;
  if (count > gc_max(ALWAYS_KEPT_ENTRIES, gc_heap.old_bytes / OLD_BYTES_PER_ENTRY)) {
    clear_remembered(self);
    self->has_dropped_remembered = true;
  }
  if (!self->wants_collection)
    gc_ask_for_collection();
}

void gc_ask_for_collection(void) {
  gc_self->wants_collection = true;
  if (gc_heap.embedder.interrupt)
    gc_heap.embedder.interrupt(&gc_local);
}

void gc_store_field(gc_word *slot, enum gc_field_kind kind, gc_word word) {
  __atomic_store_n(slot, word, __ATOMIC_RELEASE);
  if (!gc_in_range(word) || !gc_is_young(word) || !gc_in_range((gc_word)slot) ||
      gc_is_young((gc_word)slot))
    return;
  /* Treating any field of a union as a maybe field is safe, and the caller need not know. */
  if (gc_head_page_of((gc_word)slot)->space == GC_SPACE_UNION)
    kind = GC_FIELD_MAYBE;
  *gc_local.remembered++ = (gc_word *)((gc_word)slot + kind);
  if (gc_local.remembered == gc_local.remembered_limit)
    gc_flush_remembered();
}
