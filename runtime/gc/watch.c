/* Sampling allocation, and following the samples through collections.
 *
 * Each thread has a point in its stream of allocated bytes, at a random distance, and the object
 * that covers it is the next sample. The thread's limit is lowered to that point, so the inline
 * path needs no test of its own. */
#include "runtime/gc/collector.h"

#include <string.h>

/* The mean distance grows with what the thread has allocated, so a short run has enough samples,
 * and a long one pays little. */
enum { LEAST_DISTANCE = 8 << 10, GREATEST_DISTANCE = 512 << 10, SAMPLES_PER_GROWTH = 512 };

struct samples {
  struct gc_sample *items;
  size_t count, capacity;
};

const struct gc_watcher *gc_watcher;

static const struct gc_watcher *next_watcher;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER; /* guards `young` between collections */
static struct samples young, old;

static void install(void) {
  __atomic_store_n(&gc_watcher, next_watcher, __ATOMIC_RELAXED);
  young.count = old.count = 0;
  GC_FOR_EACH_THREAD(thread) {
    gc_retire_block(thread);
    thread->sampling = (struct gc_sampling){0};
  }
}

void gc_watch(const struct gc_watcher *watcher) {
  next_watcher = watcher;
  gc_with_world_stopped(install);
}

/* ---- Taking samples ---- */

static void append(struct samples *list, struct gc_sample sample) {
  if (list->count == list->capacity)
    list->items = gc_grow(list->items, &list->capacity, sizeof sample);
  list->items[list->count++] = sample;
}

static uint64_t position(const struct gc_thread *self) {
  return self->bytes_allocated + (self->block ? gc_local.cursor - self->block : 0);
}

static void advance(struct gc_sampling *sampling) {
  const size_t grown = (sampling->next - sampling->first) / SAMPLES_PER_GROWTH;
  sampling->distance = gc_min(gc_max(grown, LEAST_DISTANCE), GREATEST_DISTANCE);
  sampling->random = sampling->random * 6364136223846793005U + 1442695040888963407U;
  sampling->next += 1 + (sampling->random >> 33) % (2 * sampling->distance);
}

size_t gc_bytes_before_sample(struct gc_thread *self) {
  struct gc_sampling *const sampling = &self->sampling;
  if (sampling->distance == 0) {
    sampling->next = sampling->first = position(self);
    sampling->random = (gc_word)self;
    advance(sampling);
  }
  return gc_excess(sampling->next, position(self));
}

void gc_take_sample(struct gc_thread *self, gc_word *object, size_t bytes_ahead) {
  size_t weight = 0;
  gc_bytes_before_sample(self);
  for (; self->sampling.next < position(self) + bytes_ahead; advance(&self->sampling))
    weight += self->sampling.distance;
  if (weight == 0)
    return;
  const uint32_t label = gc_watcher->allocation(weight, !object);
  if (!object)
    return;
  pthread_mutex_lock(&mutex);
  append(&young, (struct gc_sample){(gc_word)object + GC_TAG_OBJECT, weight, label, false});
  pthread_mutex_unlock(&mutex);
}

/* ---- In a collection ---- */

void gc_follow_samples(void) {
  while (gc_cycle.kind != GC_MINOR && old.count > 0)
    append(&young, old.items[--old.count]);
  size_t kept = 0;
  for (size_t i = 0; i < young.count; i++) {
    struct gc_sample sample = young.items[i];
    if (!gc_is_reached(sample.reference))
      continue;
    const gc_word first = *gc_address(sample.reference);
    if (gc_is_forwarded(first))
      sample.reference = first - GC_TAG_FORWARDED + GC_TAG_OBJECT;
    /* Taking a sample leaves its address on the C stack, so a pin says nothing of the other
     * objects that it stands for. */
    const bool is_fair =
        gc_page_of(sample.reference)->is_large || !gc_bitmap_test(gc_range.pins, sample.reference);
    if (!sample.has_survived && is_fair) {
      gc_watcher->survival(&sample);
      sample.has_survived = true;
    }
    if (gc_is_young(sample.reference))
      young.items[kept++] = sample;
    else
      append(&old, sample);
  }
  young.count = kept;
}

void gc_each_sample_slot(void (*visit)(gc_word *slot)) {
  for (size_t i = 0; i < young.count; i++)
    visit(&young.items[i].reference);
  for (size_t i = 0; i < old.count; i++)
    visit(&old.items[i].reference);
}

void gc_each_sample(void (*visit)(const struct gc_sample *sample)) {
  for (size_t i = 0; i < young.count; i++)
    visit(&young.items[i]);
  for (size_t i = 0; i < old.count; i++)
    visit(&old.items[i]);
}

void gc_report_cycle(void) {
  gc_watcher->collected(&(struct gc_summary){gc_cycle.kind, gc_cycle.start, gc_cycle.pause,
                                             gc_cycle.bytes_before, gc_cycle.bytes_after,
                                             gc_page_counts().taken * GC_PAGE_BYTES});
}

/* ---- The map ---- */

static enum gc_use use_of(const struct gc_page *page) {
  if (page->is_large)
    return GC_USE_LARGE;
  if (page->has_pins && *gc_page_fate(page) != GC_FATE_NONE && !gc_page_is_fixed(page))
    return GC_USE_PINNED;
  return page->space <= GC_SPACE_SURVIVOR ? GC_USE_NURSERY : GC_USE_OLD;
}

struct gc_map gc_map_pages(uint8_t *cells, size_t capacity) {
  size_t end = 0, scale = 1;
  GC_FOR_EACH_PAGE(page) { end = (size_t)(page - gc_range.pages) + page->span; }
  while (end > scale * capacity)
    scale *= 2;
  memset(cells, GC_USE_FREE, capacity);
  GC_FOR_EACH_PAGE(page) {
    const size_t first = (size_t)(page - gc_range.pages);
    for (size_t cell = first / scale; cell * scale < first + page->span; cell++)
      cells[cell] = gc_max(cells[cell], use_of(page));
  }
  return (struct gc_map){(end + scale - 1) / scale, scale};
}
