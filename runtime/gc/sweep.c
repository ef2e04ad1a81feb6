/* The pages' part in a collection: their fates before tracing, and what becomes of them after.
 *
 * Young objects are copied, since few of them live. Old pages are marked in place, which needs no
 * spare memory and is quicker when most objects live; a page that turns out to be sparse is
 * evacuated by the next full collection. If there is no room to copy a page's objects, they stay.
 */
#include "runtime/gc/collector.h"

#include <stdlib.h>
#include <string.h>

enum {
  SPARSE_BYTES = GC_PAGE_BYTES / 4 * 3,
  RECYCLED_BYTES = GC_PAGE_BYTES / 8, /* a nursery page with less than this pinned is used again */
  USEFUL_HOLE_BYTES = 1024,
};

/* Looks like a reference to an object, at an address that no processor accepts. */
static const gc_word poison = 0xDEADDEADDEADDEA6;

static size_t copy_room; /* bytes */

void gc_poison(gc_word start, size_t bytes) {
  if (!gc_heap.options.stress || bytes == 0)
    return;
  *(gc_word *)start = poison;
  for (size_t done = sizeof poison; done < bytes; done *= 2)
    memcpy((char *)start + done, (char *)start, gc_min(done, bytes - done));
}

static size_t large_bytes(const struct gc_page *page) {
  return gc_object_bytes(*(const gc_word *)gc_page_start(page));
}

/* ---- Before tracing ---- */

static bool should_evacuate(const struct gc_page *page) {
  if (gc_cycle.kind == GC_COMPACT || page->is_large || gc_page_is_fixed(page))
    return false;
  if (page->space == GC_SPACE_OLD && page->live >= SPARSE_BYTES && !gc_heap.options.stress)
    return false;
  const size_t bytes = page->space == GC_SPACE_NURSERY ? GC_PAGE_BYTES : page->live;
  if (bytes > copy_room)
    return false;
  copy_room -= bytes;
  return true;
}

static void condemn(struct gc_page *page) {
  if (page->is_large)
    memset(gc_page_fate(page), GC_FATE_STAY, page->span);
  else
    *gc_page_fate(page) = should_evacuate(page) ? GC_FATE_EVACUATE : GC_FATE_STAY;
  if (page->space != GC_SPACE_NURSERY || gc_cycle.promotes_all)
    gc_page_set_young(page, false);
  page->live = 0;
  atomic_store_explicit(&page->lease, 0, memory_order_relaxed);
  page->has_pins = false;
}

static void free_spare_pages(struct gc_thread *thread) {
  for (struct gc_page *page; (page = gc_page_pop(&thread->spare));)
    gc_pages_free(page);
}

void gc_condemn_pages(void) {
  GC_FOR_EACH_THREAD(thread) {
    free_spare_pages(thread); /* it did not need them */
    gc_cycle.mutators += thread->young_bytes > 0;
    gc_cycle.nursery_bytes += thread->young_bytes;
    thread->young_bytes = thread->holes.count = 0;
  }
  gc_cycle.bytes_before = gc_heap.old_bytes + gc_heap.survivor_bytes + gc_cycle.nursery_bytes;
  copy_room = gc_excess(gc_heap.max_pages, gc_page_counts().taken) * GC_PAGE_BYTES;
  if (gc_cycle.kind == GC_MINOR) {
    for (struct gc_page *page = gc_heap.survivors; page; page = page->next)
      condemn(page);
    GC_FOR_EACH_THREAD(thread) {
      for (struct gc_page *page = thread->filled; page; page = page->next)
        condemn(page);
    }
  } else {
    GC_FOR_EACH_TRACER(tracer) { gc_tracer_settle(tracer, true); }
    GC_FOR_EACH_PAGE(page) { condemn(page); }
    gc_heap.old_pages = gc_heap.old_bytes = gc_heap.old_pinning_loss = 0;
    gc_fixed_forget();
  }
  gc_heap.survivor_pages = gc_heap.survivor_bytes = 0;
}

/* ---- After tracing ---- */

static gc_word survivor_at(gc_word address) {
  if (gc_bitmap_test(gc_range.marks, address))
    return address;
  const gc_word first = *(const gc_word *)address;
  return gc_is_forwarded(first) ? first - GC_TAG_FORWARDED : 0;
}

static void poison_holes(struct gc_page *page) {
  gc_word hole = gc_page_start(page);
  GC_FOR_EACH_OBJECT(object, page) {
    gc_poison(hole, (gc_word)object - hole);
    hole = (gc_word)object + gc_object_bytes(object[0]);
  }
  gc_poison(hole, gc_excess(gc_page_start(page) + GC_PAGE_BYTES, hole));
}

static void add_survivor_page(struct gc_page *page) {
  gc_page_push(&gc_heap.survivors, page);
  gc_heap.survivor_pages += page->span;
}

/* The marked objects are now the page's only ones. */
static void adopt_marks(struct gc_page *page) {
  memcpy(gc_page_bitmap(gc_range.starts, page), gc_page_bitmap(gc_range.marks, page),
         GC_PAGE_BITMAP_WORDS * sizeof(uint64_t));
  gc_bitmap_clear(gc_range.marks, page);
  page->has_starts = true;
  if (gc_heap.options.stress)
    poison_holes(page);
}

static void offer_hole(struct gc_thread *owner, gc_word start, gc_word end) {
  if (start < end)
    *(gc_word *)start = gc_filler(end - start);
  if (end - start >= USEFUL_HOLE_BYTES)
    gc_words_push(&owner->holes, start);
  else
    gc_cycle.pinning_loss += end - start;
}

/* The page stays in its thread's nursery, and the thread allocates around what was pinned. */
static void recycle(struct gc_page *page, struct gc_thread *owner) {
  gc_word hole = gc_page_start(page);
  GC_FOR_EACH_OBJECT(object, page) {
    offer_hole(owner, hole, (gc_word)object);
    hole = (gc_word)object + gc_object_bytes(object[0]);
  }
  offer_hole(owner, hole, gc_page_start(page) + GC_PAGE_BYTES);
  gc_page_push(&owner->filled, page);
  gc_heap.survivor_pages++;
  gc_heap.survivor_bytes += page->live;
}

static void retain(struct gc_page *page, bool was_pinned) {
  page->live = gc_min(page->live, GC_PAGE_BYTES); /* two tracers may have counted one object */
  const size_t bytes = page->is_large ? large_bytes(page) : page->live;
  const size_t loss = was_pinned ? GC_PAGE_BYTES - bytes : 0;
  if (page->space == GC_SPACE_NURSERY && !page->is_large)
    gc_cycle.young_kept_bytes += bytes;
  if (gc_is_young(gc_page_start(page))) {
    page->space = GC_SPACE_SURVIVOR;
    add_survivor_page(page);
    gc_heap.survivor_bytes += bytes;
    gc_cycle.pinning_loss += loss;
    return;
  }
  if (gc_page_is_fixed(page))
    gc_fixed_offer(page);
  else
    page->space = GC_SPACE_OLD;
  gc_heap.old_pages += page->span;
  gc_heap.old_bytes += bytes;
  gc_heap.old_pinning_loss += loss;
}

/* `owner` is the thread that keeps the page for its nursery if it is empty, or NULL. */
static void sweep(struct gc_page *page, struct gc_thread *owner) {
  const enum gc_fate fate = *gc_page_fate(page);
  if (page->is_large)
    memset(gc_page_fate(page), GC_FATE_NONE, page->span);
  else
    *gc_page_fate(page) = GC_FATE_NONE;
  if (page->hashes && (fate != GC_FATE_STAY || page->live == 0))
    gc_move_hashes(page, survivor_at);
  if (page->has_pins)
    gc_bitmap_clear(gc_range.pins, page);
  if (page->live > 0) {
    adopt_marks(page);
    if (owner && fate == GC_FATE_PINNED && gc_cycle.kind == GC_MINOR && page->live < RECYCLED_BYTES)
      recycle(page, owner);
    else
      retain(page, fate == GC_FATE_PINNED);
    return;
  }
  gc_poison(gc_page_start(page), (size_t)page->span * GC_PAGE_BYTES);
  if (owner && !page->is_large) {
    page->space = GC_SPACE_FREE;
    page->has_starts = page->has_pins = false;
    gc_page_push(&owner->spare, page);
  } else {
    gc_pages_free(page);
  }
}

static void gather(struct gc_tracer *tracer) {
  gc_tracer_settle(tracer, gc_cycle.kind != GC_MINOR);
  gc_tracer_reset_stack(tracer);
  gc_carry_remembered(tracer);
  for (struct gc_page *page; (page = gc_page_pop(&tracer->survivor_pages));)
    add_survivor_page(page);
  gc_heap.old_pages += tracer->old_pages;
  gc_heap.old_bytes += tracer->tally.copied[false];
  gc_heap.survivor_bytes += tracer->tally.copied[true];
  gc_cycle.tally.copied[false] += tracer->tally.copied[false];
  gc_cycle.tally.copied[true] += tracer->tally.copied[true];
  gc_cycle.tally.spliced += tracer->tally.spliced;
  gc_cycle.tally.reversals += tracer->tally.reversals;
  gc_cycle.tally.batches += tracer->tally.batches;
  gc_cycle.workers++;
  tracer->old_pages = 0;
  tracer->tally = (struct gc_tally){0};
  tracer->took_part = false;
}

void gc_sweep_pages(void) {
  struct gc_page *survivors = gc_heap.survivors;
  gc_heap.survivors = NULL;
  GC_FOR_EACH_TRACER(tracer) {
    if (tracer->took_part)
      gather(tracer);
  }
  GC_FOR_EACH_THREAD(thread) {
    struct gc_page *filled = thread->filled;
    thread->filled = NULL;
    for (struct gc_page *page; (page = gc_page_pop(&filled));)
      sweep(page, gc_cycle.kind == GC_COMPACT ? NULL : thread);
  }
  for (struct gc_page *page; (page = gc_page_pop(&survivors));)
    sweep(page, NULL);
  if (gc_cycle.kind != GC_MINOR) {
    GC_FOR_EACH_PAGE(page) {
      if (*gc_page_fate(page) != GC_FATE_NONE)
        sweep(page, NULL);
    }
  }
  gc_cycle.pinning_loss += gc_heap.old_pinning_loss;
  gc_cycle.bytes_after = gc_heap.old_bytes + gc_heap.survivor_bytes;
}
