/* Sliding, for when there is no room to copy. It follows a collection that marked everything in
 * place, and moves objects down in address order, past pages that are pinned, large or fixed.
 *
 * An object needs no forwarding word. The objects that start in one kilobyte move as a group, and
 * the two bitmaps that are idle now say where: the group's word of `pins` is its new address, and
 * its word of `marks` has a bit for each 16 bytes that its objects cover. So one pass can both
 * correct slots and move objects.
 */
#include "runtime/gc/collector.h"

#include <string.h>

enum { GROUP_BYTES = 64 * GC_ALIGNMENT };

static bool slides(const struct gc_page *page) { return *gc_page_fate(page) == GC_FATE_SLIDE; }

static struct gc_page *next_sliding(struct gc_page *page) {
  do
    page = gc_next_page(page);
  while (page && !slides(page));
  return page;
}

/* ---- Planning ---- */

/* Sets the group's bits of coverage, and returns its size. */
static size_t measure_group(gc_word group) {
  uint64_t covered = 0;
  size_t total = 0;
  for (uint64_t starts = *gc_bitmap_word(gc_range.starts, group); starts; starts &= starts - 1) {
    const unsigned first = __builtin_ctzll(starts);
    const size_t bytes = gc_object_bytes(*(gc_word *)(group + first * GC_ALIGNMENT));
    const size_t granules = bytes / GC_ALIGNMENT;
    covered |= (granules < 64 ? ((uint64_t)1 << granules) - 1 : UINT64_MAX) << first;
    total += bytes;
  }
  *gc_bitmap_word(gc_range.marks, group) = covered;
  return total;
}

/* Leaves in each sliding page's `used` what it will hold. */
static void plan(void) {
  GC_FOR_EACH_PAGE(page) {
    if (page->space == GC_SPACE_OLD && !page->is_large && !page->has_pins) {
      *gc_page_fate(page) = GC_FATE_SLIDE;
      page->used = 0;
    }
  }
  struct gc_page *target = next_sliding(NULL);
  for (struct gc_page *page = target; page; page = next_sliding(page)) {
    const gc_word start = gc_page_start(page);
    for (gc_word group = start; group < start + GC_PAGE_BYTES; group += GROUP_BYTES) {
      const size_t bytes = measure_group(group);
      if (target->used + bytes > GC_PAGE_BYTES)
        target = next_sliding(target);
      *gc_bitmap_word(gc_range.pins, group) = gc_page_start(target) + target->used;
      target->used += bytes;
    }
  }
}

/* ---- Moving ---- */

static inline unsigned count_bits(uint64_t bits) {
  /* The builtin is a library call unless the build assumes a newer x86. */
  bits -= bits >> 1 & 0x5555555555555555;
  bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
  return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56;
}

static inline gc_word relocated(gc_word word) {
  const uint64_t below = *gc_bitmap_word(gc_range.marks, word) & (gc_bitmap_bit(word) - 1);
  return *gc_bitmap_word(gc_range.pins, word) + count_bits(below) * GC_ALIGNMENT +
         (word & GC_TAG_MASK);
}

static inline void correct(gc_word *slot, enum gc_field_kind kind) {
  if (gc_refers(*slot, kind) && gc_range.fates[*slot >> GC_PAGE_SHIFT] == GC_FATE_SLIDE)
    *slot = relocated(*slot);
}

static void correct_root(gc_word *slot) { correct(slot, GC_FIELD_VALUE); }

static gc_word relocated_if_alive(gc_word address) {
  return gc_bitmap_test(gc_range.starts, address) ? relocated(address) : 0;
}

static void correct_and_move(gc_word *object, gc_word *place) {
  if (!gc_is_preamble(object[0])) {
    place[0] = object[0];
    place[1] = object[1];
    correct(place, GC_FIELD_VALUE);
    correct(place + 1, GC_FIELD_VALUE);
    return;
  }
  if (place != object)
    memmove(place, object, gc_object_bytes(object[0]));
  GC_FOR_EACH_SLOT(slot, place) { correct(slot.address, slot.kind); }
}

static void slide_page(struct gc_page *page) {
  const gc_word start = gc_page_start(page);
  gc_move_hashes(page, relocated_if_alive);
  for (gc_word group = start; group < start + GC_PAGE_BYTES; group += GROUP_BYTES) {
    gc_word place = *gc_bitmap_word(gc_range.pins, group);
    for (uint64_t starts = *gc_bitmap_word(gc_range.starts, group); starts; starts &= starts - 1) {
      gc_word *const object = (gc_word *)(group + __builtin_ctzll(starts) * GC_ALIGNMENT);
      const size_t bytes = gc_object_bytes(object[0]);
      correct_and_move(object, (gc_word *)place);
      place += bytes;
    }
  }
}

static void finish_page(struct gc_page *page) {
  *gc_page_fate(page) = GC_FATE_NONE;
  gc_bitmap_clear(gc_range.marks, page);
  gc_bitmap_clear(gc_range.pins, page);
  gc_poison(gc_page_start(page) + page->used, GC_PAGE_BYTES - page->used);
  page->has_starts = false;
  page->live = page->used;
  if (page->used == 0) {
    gc_pages_free(page);
    gc_heap.old_pages--;
  }
}

void gc_compact(void) {
  plan();
  GC_FOR_EACH_PAGE(page) {
    if (slides(page)) {
      slide_page(page);
    } else {
      GC_FOR_EACH_OBJECT(object, page) { correct_and_move(object, object); }
    }
  }
  gc_each_root(correct_root);
  gc_each_sample_slot(correct_root);
  for (struct gc_page *page = next_sliding(NULL); page; page = next_sliding(page))
    finish_page(page);
}
