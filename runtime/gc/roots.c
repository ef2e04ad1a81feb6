/* Roots. Ambiguous ones come first, since what they pin must be known before anything moves. */
#include "runtime/gc/collector.h"

#include <stdlib.h>

enum { PREFETCH_DISTANCE = 16 };

struct ambiguous_range {
  const char *start;
  size_t bytes;
};

pthread_mutex_t gc_roots_mutex = PTHREAD_MUTEX_INITIALIZER;

static struct gc_words exact_roots;
static struct gc_words carried; /* remembered by the last collection */
static struct ambiguous_range *ranges;
static size_t range_count, range_capacity;

/* ---- Registering ---- */

void gc_add_root(gc_word *slot) {
  pthread_mutex_lock(&gc_roots_mutex);
  gc_words_push(&exact_roots, (gc_word)slot);
  pthread_mutex_unlock(&gc_roots_mutex);
}

void gc_add_range(const void *start, size_t bytes) {
  pthread_mutex_lock(&gc_roots_mutex);
  if (range_count == range_capacity)
    ranges = gc_grow(ranges, &range_capacity, sizeof *ranges);
  ranges[range_count++] = (struct ambiguous_range){start, bytes};
  pthread_mutex_unlock(&gc_roots_mutex);
}

void gc_remove_range(const void *start) {
  pthread_mutex_lock(&gc_roots_mutex);
  for (size_t i = range_count; i-- > 0;)
    if (ranges[i].start == start) {
      ranges[i] = ranges[--range_count];
      break;
    }
  pthread_mutex_unlock(&gc_roots_mutex);
}

/* ---- Ambiguous words ---- */

static GC_READS_STACKS void scan_words(const void *start, const void *end,
                                       void (*visit)(gc_word word)) {
  const gc_word *place = (const gc_word *)((gc_word)start + -(gc_word)start % sizeof(gc_word));
  for (; (gc_word)(place + 1) <= (gc_word)end; place++) {
    const gc_word word = *(const volatile gc_word *)place;
    if (gc_in_range(word))
      visit(word);
  }
}

void gc_scan_stack(const struct gc_thread *thread, void (*visit)(gc_word word)) {
  if (!thread->mutator)
    return;
  scan_words(thread->snapshot, thread->snapshot + GC_SNAPSHOT_WORDS, visit);
  scan_words(thread->stack_top, thread->stack_base, visit);
}

void gc_scan_ranges(void (*visit)(gc_word word)) {
  for (size_t i = 0; i < range_count; i++)
    scan_words(ranges[i].start, ranges[i].start + ranges[i].bytes, visit);
}

/* ---- Pinning ---- */

/* Pins the object that holds this byte, if it is being collected, and returns it. */
static gc_word *pin(gc_word address) {
  if (!gc_in_range(address) || gc_range.fates[address >> GC_PAGE_SHIFT] == GC_FATE_NONE)
    return NULL;
  gc_word *const object = gc_find_object(address);
  if (!object || gc_bitmap_test(gc_range.pins, (gc_word)object))
    return object;
  struct gc_page *const page = gc_page_of((gc_word)object);
  gc_bitmap_set(gc_range.pins, (gc_word)object);
  const bool could_move = !page->is_large && !gc_page_is_fixed(page);
  gc_cycle.pinned_objects += could_move;
  gc_cycle.pinned_pages += could_move && !page->has_pins;
  page->has_pins = true;
  if (*gc_page_fate(page) == GC_FATE_EVACUATE) {
    *gc_page_fate(page) = GC_FATE_PINNED;
    /* Most pins are gone by the next collection, which can then free the page if it is young. */
    if (gc_cycle.kind == GC_MINOR && page->space == GC_SPACE_NURSERY)
      gc_page_set_young(page, true);
  }
  return object;
}

static void pin_and_keep(gc_word address) {
  gc_word *const object = pin(address);
  if (object)
    gc_keep(gc_tracers, object);
}

static void pin_for_word(gc_word word) {
  pin_and_keep(word);
  if (word % GC_ALIGNMENT == 0) /* C may point just past the end of an object */
    pin_and_keep(word - 1);
}

static void pin_remembered(const struct gc_words *entries) {
  for (size_t i = 0; i < entries->count; i++)
    if (gc_entry_kind(entries->items[i]) == GC_FIELD_MAYBE)
      pin(*gc_entry_slot(entries->items[i]));
}

static void pin_union_page(struct gc_page *page) {
  GC_FOR_EACH_OBJECT(object, page) {
    GC_FOR_EACH_SLOT(slot, object) {
      if (slot.kind == GC_FIELD_MAYBE)
        pin(*slot.address);
    }
  }
}

/* Which unions are alive is not known yet, so all of them pin. Only the live ones will keep. */
static void pin_for_unions(void) {
  if (gc_cycle.kind == GC_MINOR) {
    pin_remembered(&carried);
    GC_FOR_EACH_THREAD(thread) { pin_remembered(&thread->remembered); }
    return;
  }
  GC_FOR_EACH_PAGE(page) {
    if (page->space == GC_SPACE_UNION)
      pin_union_page(page);
  }
}

void gc_pin_ambiguous(void) {
  if (gc_has_unions())
    pin_for_unions();
  GC_FOR_EACH_THREAD(thread) { gc_scan_stack(thread, pin_for_word); }
  gc_scan_ranges(pin_for_word);
}

/* ---- Exact roots ---- */

static void trace_remembered(struct gc_tracer *tracer, const struct gc_words *entries) {
  if (gc_cycle.kind != GC_MINOR)
    return;
  for (size_t i = 0; i < entries->count; i++) {
    if (i + 2 * PREFETCH_DISTANCE < entries->count) { /* first the slot, and later its object */
      __builtin_prefetch(gc_entry_slot(entries->items[i + 2 * PREFETCH_DISTANCE]), 1);
      __builtin_prefetch(gc_address(gc_load(gc_entry_slot(entries->items[i + PREFETCH_DISTANCE]))));
    }
    gc_trace_remembered(tracer, entries->items[i]);
  }
}

static void scan_embedder(struct gc_tracer *tracer, const struct gc_thread *thread) {
  if (thread->mutator && gc_heap.embedder.scan_roots)
    gc_heap.embedder.scan_roots(thread->mutator, tracer);
}

void gc_trace_thread_roots(struct gc_tracer *tracer, struct gc_thread *thread) {
  scan_embedder(tracer, thread);
  trace_remembered(tracer, &thread->remembered);
  gc_forget_remembered(thread);
}

void gc_trace_global_roots(struct gc_tracer *tracer) {
  for (size_t i = 0; i < exact_roots.count; i++)
    gc_trace_slot(tracer, (gc_word *)exact_roots.items[i]);
  gc_trace_finalizer_roots(tracer);
  trace_remembered(tracer, &carried);
  gc_words_clear(&carried);
}

void gc_carry_remembered(struct gc_tracer *tracer) {
  for (size_t i = 0; i < tracer->remembered.count; i++)
    gc_words_push(&carried, tracer->remembered.items[i]);
  gc_words_clear(&tracer->remembered);
}

static int compare_words(const void *left, const void *right) {
  const gc_word a = *(const gc_word *)left, b = *(const gc_word *)right;
  return (a > b) - (a < b);
}

void gc_each_global_root(void (*visit)(gc_word *slot)) {
  if (exact_roots.count > 0)
    qsort(exact_roots.items, exact_roots.count, sizeof(gc_word), compare_words);
  for (size_t i = 0; i < exact_roots.count; i++)
    if (i == 0 || exact_roots.items[i] != exact_roots.items[i - 1])
      visit((gc_word *)exact_roots.items[i]);
}

void gc_each_root(void (*visit)(gc_word *slot)) {
  struct gc_tracer tracer = {.redirect = visit};
  gc_each_global_root(visit);
  GC_FOR_EACH_THREAD(thread) { scan_embedder(&tracer, thread); }
  gc_each_finalizer_slot(visit);
}
