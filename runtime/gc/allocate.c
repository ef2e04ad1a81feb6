/* Allocation when the inline bump fails: a new block, a large object, or a collection. */
#include "runtime/gc/collector.h"

#include <stdlib.h>
#include <string.h>

enum { STRESS_FULL_PERIOD = 61, STRESS_COMPACT_PERIOD = 3, STRESS_SMALL_HEAP_BYTES = 2 << 20 };

static _Noreturn void report_exhaustion(size_t bytes) {
  gc_self->is_exhausted = false;
  if (gc_heap.embedder.exhausted)
    gc_heap.embedder.exhausted(bytes);
  gc_out_of_memory();
}

static void count_allocated(struct gc_thread *thread, size_t bytes) {
  thread->young_bytes += bytes;
  const uint64_t before = atomic_load_explicit(&thread->bytes_allocated, memory_order_relaxed);
  atomic_store_explicit(&thread->bytes_allocated, before + bytes, memory_order_relaxed);
}

void gc_make_room(size_t pages) {
  gc_safepoint();
  while (!gc_policy_charge(pages)) {
    const enum gc_outcome outcome = gc_try_collect(GC_MINOR, pages);
    if (outcome == GC_OUTCOME_EXHAUSTED)
      report_exhaustion(pages * GC_PAGE_BYTES);
    if (outcome == GC_OUTCOME_DONE)
      return;
  }
}

/* Most are minor, and the more so in a large heap, where a full one takes far longer. */
static enum gc_kind next_stress_kind(void) {
  static atomic_uint minors, fulls;
  if (++minors < STRESS_FULL_PERIOD * (1 + gc_heap.old_bytes / STRESS_SMALL_HEAP_BYTES))
    return GC_MINOR;
  minors = 0;
  return ++fulls % STRESS_COMPACT_PERIOD == 0 ? GC_COMPACT : GC_FULL;
}

void gc_apply_stress(void) {
  if (!gc_heap.options.stress || ++gc_self->allocations < gc_heap.options.stress)
    return;
  gc_self->allocations = 0;
  if (gc_try_collect(next_stress_kind(), 0) == GC_OUTCOME_EXHAUSTED)
    report_exhaustion(GC_ALIGNMENT);
}

/* ---- Blocks ---- */

void gc_retire_block(struct gc_thread *thread) {
  if (!thread->block)
    return;
  char *const cursor = thread->mutator->cursor;
  if (cursor < thread->block_end)
    *(gc_word *)cursor = gc_filler(thread->block_end - cursor);
  gc_page_of((gc_word)thread->block)->has_starts = false;
  count_allocated(thread, cursor - thread->block);
  thread->mutator->cursor = thread->mutator->limit = thread->block = NULL;
}

static bool open_hole(struct gc_thread *self, size_t bytes) {
  if (self->holes.count == 0)
    return false;
  gc_word *const hole = (gc_word *)self->holes.items[self->holes.count - 1];
  if (gc_object_bytes(hole[0]) < bytes)
    return false;
  self->holes.count--;
  gc_local.cursor = self->block = (char *)hole;
  self->block_end = self->block + gc_object_bytes(hole[0]);
  return true;
}

static bool open_block(struct gc_thread *self, size_t bytes) {
  gc_retire_block(self);
  if (open_hole(self, bytes))
    return true;
  struct gc_page *page = gc_page_pop(&self->spare);
  if (page)
    gc_page_set_space(page, GC_SPACE_NURSERY);
  else if (!(page = gc_pages_take(1, GC_SPACE_NURSERY, false)))
    return false;
  page->used = GC_PAGE_BYTES;
  gc_page_push(&self->filled, page);
  gc_local.cursor = self->block = (char *)gc_page_start(page);
  self->block_end = self->block + GC_PAGE_BYTES;
  return true;
}

static size_t room_in_block(const struct gc_thread *self) {
  return self->block ? self->block_end - gc_local.cursor : 0;
}

/* If the next allocation must come here too, the limit allows just this one. */
static void set_limit(struct gc_thread *self, size_t bytes) {
  const bool is_short = gc_heap.options.stress || self->is_exhausted;
  size_t room = is_short ? bytes : room_in_block(self);
  if (GC_UNLIKELY(gc_watcher))
    room = gc_min(room, gc_max(bytes, gc_bytes_before_sample(self)));
  gc_local.limit = gc_local.cursor + room;
}

/* Under stress, it leaves the allocation that is to collect to gc_allocate_slowly. It leaves
 * samples to that too. */
bool gc_try_refill(size_t bytes) {
  struct gc_thread *const self = gc_self;
  if (bytes <= (size_t)(gc_local.limit - gc_local.cursor))
    return true;
  if (bytes > GC_PAGE_BYTES || self->wants_collection || self->is_exhausted ||
      (gc_watcher && bytes > gc_bytes_before_sample(self)) ||
      (gc_heap.options.stress && ++self->allocations >= gc_heap.options.stress))
    return false;
  if (bytes > room_in_block(self) && !(gc_policy_charge(1) && open_block(self, bytes)))
    return false;
  set_limit(self, bytes);
  return true;
}

void gc_force_refill(size_t bytes) {
  struct gc_thread *const self = gc_self;
  if (GC_UNLIKELY(gc_watcher))
    gc_take_sample(self, NULL, bytes);
  if (gc_try_refill(bytes))
    return;
  if (bytes > room_in_block(self) && !open_block(self, bytes))
    gc_out_of_memory();
  set_limit(self, bytes);
  gc_ask_for_collection();
}

/* ---- Large objects ---- */

bool gc_could_allocate(size_t bytes) { return bytes / GC_PAGE_BYTES < gc_heap.max_pages; }

struct gc_page *gc_obtain_pages(size_t count, enum gc_space space, bool is_large) {
  if (count > gc_heap.max_pages)
    report_exhaustion(count * GC_PAGE_BYTES);
  gc_make_room(count);
  struct gc_page *page = gc_pages_take(count, space, is_large);
  if (!page) { /* there are enough pages, but not in a row */
    gc_collect(GC_COMPACT);
    page = gc_pages_take(count, space, is_large);
  }
  if (!page)
    report_exhaustion(count * GC_PAGE_BYTES);
  const struct gc_page_counts counts = gc_page_counts();
  if (counts.resident > gc_heap.max_pages)
    gc_pages_release(gc_excess(gc_heap.max_pages, counts.taken));
  return page;
}

static gc_word *allocate_large(struct gc_thread *self, size_t bytes) {
  if (!gc_could_allocate(bytes))
    report_exhaustion(bytes);
  struct gc_page *const page = gc_obtain_pages(gc_pages_for(bytes), GC_SPACE_NURSERY, true);
  gc_page_push(&self->filled, page);
  count_allocated(self, bytes);
  return (gc_word *)gc_page_start(page);
}

static gc_word *allocate_small(struct gc_thread *self, size_t bytes) {
  gc_safepoint();
  if (bytes > room_in_block(self)) {
    gc_make_room(1);
    if (!open_block(self, bytes))
      gc_out_of_memory();
  }
  set_limit(self, bytes);
  gc_local.cursor += bytes;
  return (gc_word *)(gc_local.cursor - bytes);
}

gc_word *gc_allocate_slowly(size_t bytes) {
  struct gc_thread *const self = gc_attached_self();
  if (self->is_exhausted)
    report_exhaustion(bytes);
  gc_apply_stress();
  gc_word *const object =
      bytes > GC_LARGE_BYTES ? allocate_large(self, bytes) : allocate_small(self, bytes);
  if (GC_UNLIKELY(gc_watcher)) {
    gc_take_sample(self, object, 0);
    if (self->block)
      set_limit(self, 0);
  }
  return object;
}

gc_word *gc_allocate_structs(const struct gc_descriptor *descriptor, uint32_t count) {
  const size_t bytes = gc_structs_bytes(descriptor, count);
  const gc_word preamble = gc_structs_preamble(descriptor, count);
  if (descriptor->has_maybe)
    return gc_allocate_in(GC_SPACE_UNION, preamble, bytes);
  gc_word *const object = gc_allocate(bytes);
  memset(object, 0, bytes);
  object[0] = preamble;
  return object;
}
