/* Why an object is alive: a breadth-first search from the roots, while the world is stopped. It
 * borrows the mark bitmap, and leaves it clear. The caller holds the object too, or it could not
 * ask, so its own direct references do not count. */
#include "runtime/gc/collector.h"

#include <stdlib.h>

struct step {
  gc_word *object;
  ptrdiff_t from; /* the step that refers to it, or minus the kind of its root */
};

static struct {
  struct step *steps; /* in the order that they were reached; the target ends them */
  size_t count, capacity, scanned;
  struct gc_words ephemerons; /* steps whose keys have not been reached */
  gc_word *target;
  bool is_found;
  enum gc_root_kind kind; /* of the roots being offered */
  bool are_own;           /* those are the caller's */
} search;

static void reach(gc_word *object, ptrdiff_t from) {
  if (!object || search.is_found || gc_bitmap_test(gc_range.marks, (gc_word)object) ||
      (object == search.target && from < 0 && search.are_own))
    return;
  gc_bitmap_set(gc_range.marks, (gc_word)object);
  if (search.count == search.capacity)
    search.steps = gc_grow(search.steps, &search.capacity, sizeof *search.steps);
  search.steps[search.count++] = (struct step){object, from};
  search.is_found = object == search.target;
}

static gc_word *referent(gc_word word, enum gc_field_kind kind) {
  if (kind == GC_FIELD_MAYBE)
    return gc_in_range(word) ? gc_find_object(word) : NULL;
  return gc_refers(word, kind) ? gc_address(word) : NULL;
}

static bool has_unreached_key(const gc_word *object) {
  return gc_has_layout(object[0], GC_LAYOUT_EPHEMERON) && gc_preamble_length(object[0]) > 0 &&
         gc_refers(object[1], GC_FIELD_VALUE) && !gc_bitmap_test(gc_range.marks, object[1]);
}

static void scan(size_t index) {
  gc_word *const object = search.steps[index].object;
  if (has_unreached_key(object)) {
    gc_words_push(&search.ephemerons, index);
    return;
  }
  GC_FOR_EACH_SLOT(slot, object) { reach(referent(*slot.address, slot.kind), (ptrdiff_t)index); }
}

static void spread(void) {
  while (!search.is_found && search.scanned < search.count) {
    while (!search.is_found && search.scanned < search.count)
      scan(search.scanned++);
    const size_t waiting = search.ephemerons.count;
    search.ephemerons.count = 0; /* those that go on waiting are pushed behind the reading */
    for (size_t i = 0; i < waiting; i++)
      scan(search.ephemerons.items[i]);
  }
}

/* ---- Roots ---- */

static void offer_slot(gc_word *slot) {
  reach(referent(*slot, GC_FIELD_VALUE), -(ptrdiff_t)search.kind);
}

static void offer_word(gc_word word) { reach(gc_find_object(word), -(ptrdiff_t)search.kind); }

static void offer_threads(enum gc_root_kind kind) {
  search.kind = kind;
  GC_FOR_EACH_THREAD(thread) {
    search.are_own = thread == gc_self;
    if (kind == GC_ROOT_C_STACK)
      gc_scan_stack(thread, offer_word);
    else if (thread->mutator && gc_heap.embedder.scan_roots)
      gc_heap.embedder.scan_roots(thread->mutator, &(struct gc_tracer){.redirect = offer_slot});
  }
  search.are_own = false;
}

static void search_from_roots(void) {
  offer_threads(GC_ROOT_THREAD);
  search.kind = GC_ROOT_GLOBAL;
  gc_each_global_root(offer_slot);
  spread();
  offer_threads(GC_ROOT_C_STACK);
  search.kind = GC_ROOT_RANGE;
  gc_scan_ranges(offer_word);
  spread();
}

enum gc_root_kind gc_find_retainers(gc_word target, void (*visit)(gc_word *object, void *context),
                                    void *context) {
  while (!gc_stop_world()) {
  }
  pthread_mutex_lock(&gc_roots_mutex);
  GC_FOR_EACH_THREAD(thread) { gc_retire_block(thread); }
  search.target = gc_address(target);
  search_from_roots();
  ptrdiff_t at = -(ptrdiff_t)GC_ROOT_NONE;
  if (search.is_found)
    for (at = (ptrdiff_t)search.count - 1; at >= 0; at = search.steps[at].from)
      visit(search.steps[at].object, context);
  for (size_t i = 0; i < search.count; i++)
    *gc_bitmap_word(gc_range.marks, (gc_word)search.steps[i].object) = 0;
  free(search.steps);
  free(search.ephemerons.items);
  search = (__typeof__(search)){0};
  pthread_mutex_unlock(&gc_roots_mutex);
  gc_resume_world();
  return (enum gc_root_kind) - at;
}
