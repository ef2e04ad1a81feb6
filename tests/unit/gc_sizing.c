/* Tight heaps, exhaustion, and memory that is reused or given back. */
#include "runtime/gc/threads.h"
#include "tests/unit/heap_kit.h"

enum { TIGHT = 16 * MEGABYTE, PAIR_BYTES = 2 * sizeof(gc_word) };

/* Deep in its cars, with a reference in each cdr, so that marking it fills the stack. */
APART void make_comb(gc_word *slot, size_t bytes) {
  *slot = 0;
  for (size_t i = 0; i < bytes / PAIR_BYTES / 2; i++) {
    const gc_word tooth = pair(number(i), 0);
    *slot = pair(*slot, tooth);
  }
}

APART bool comb_is_whole(const gc_word *slot, size_t bytes) {
  gc_word comb = *slot;
  for (size_t i = bytes / PAIR_BYTES / 2; i-- > 0; comb = *field(comb, 0))
    if (!comb || *field(*field(comb, 1), 0) != number(i))
      return false;
  return comb == 0;
}

static void full_mark_stack_reverses_pointers(void) {
  make_comb(root, MEGABYTE);
  collect(GC_COMPACT);
  CHECK(gc_statistics().pointer_reversals > 0);
  CHECK(comb_is_whole(root, MEGABYTE));
}

/* The garbage is spread over every page, so only sliding can reclaim it. */
static void live_data_fills_most_of_the_limit(void) {
  enum { SLOTS = 1000, ROWS = TIGHT / 100 * 86 / (SLOTS * (sizeof(gc_word) + PAIR_BYTES)) };
  root[0] = vector(ROWS, 0);
  for (size_t row = 0; row < ROWS; row++) {
    const gc_word items = vector(SLOTS, 0);
    gc_store(field(root[0], row), items);
  }
  for (size_t pass = 0; pass < 8; pass++)
    for (size_t i = pass % 3; i < (size_t)ROWS * SLOTS; i += pass == 0 ? 1 : 3) {
      const gc_word item = pair(number(i), 0);
      gc_store(field(*field(root[0], i / SLOTS), i % SLOTS), item);
    }
  for (size_t i = 0; i < (size_t)ROWS * SLOTS; i++)
    CHECK_EQUAL(*field(*field(*field(root[0], i / SLOTS), i % SLOTS), 0), number(i));
  const struct gc_statistics statistics = gc_statistics();
  CHECK(statistics.bytes_in_use >= TIGHT / 100 * 85 && statistics.compactions > 0);
  CHECK(statistics.peak_bytes <= TIGHT + TIGHT / 16);
}

APART bool exhausts(void (*fill)(void)) {
  jmp_buf escape;
  on_exhaustion = &escape;
  const bool was_exhausted = setjmp(escape) != 0;
  if (!was_exhausted)
    fill();
  on_exhaustion = NULL;
  return was_exhausted;
}

static void keep_pairs(void) { make_comb(root, 2 * TIGHT); }
static void keep_one_huge(void) { vector(TIGHT, 0); }

static void keep_large(void) {
  for (size_t i = 0; i < 100; i++)
    root[0] = vector(MEGABYTE / 16, root[0]);
}

static void keep_fixed(void) {
  for (size_t i = 0; i < TIGHT / 100; i++) {
    const gc_word object = fixed_vector(25);
    gc_store(field(object, 0), root[0]);
    root[0] = object;
  }
}

static void keep_while_collecting(void) {
  for (size_t i = 0; i < 2 * TIGHT / (MEGABYTE / 2); i++) {
    root[0] = vector(MEGABYTE / 2 / sizeof(gc_word), root[0]);
    gc_collect(GC_FULL);
  }
}

static void asking_for_collections_does_not_lift_the_limit(void) {
  CHECK(exhausts(keep_while_collecting));
  CHECK(gc_statistics().peak_bytes <= TIGHT + TIGHT / 8);
}

static void work_as_a_handler(void) {
  for (size_t i = 0; i < 100; i++)
    make_comb(root + 1, 1000);
}

static void exhaustion_is_reported_and_survived(void) {
  void (*const fillers[])(void) = {keep_pairs, keep_large, keep_fixed, keep_one_huge, keep_pairs};
  for (size_t i = 0; i < sizeof fillers / sizeof *fillers; i++) {
    const uint64_t before = gc_statistics().full_collections;
    CHECK(exhausts(fillers[i]));
    CHECK(gc_statistics().full_collections - before <= 6);
    CHECK(!exhausts(work_as_a_handler));
    root[0] = 0;
    wipe_stack();
  }
  make_comb(root, TIGHT / 2);
  CHECK(comb_is_whole(root, TIGHT / 2));
}

static void dead_objects_make_room(void) {
  for (size_t i = 0; i < 4 * TIGHT / 64; i++) {
    const gc_word object = fixed_vector(7);
    if (i % 64 == 0) { /* every page keeps some, so the holes must be used */
      gc_store(field(object, 0), root[0]);
      root[0] = object;
    }
  }
  for (size_t i = 0; i < 20; i++)
    root[1] = vector(TIGHT / 8 / sizeof(gc_word), 0);
  CHECK(gc_statistics().peak_bytes <= TIGHT + TIGHT / 16);
}

static void memory_goes_back_after_a_peak(void) {
  make_comb(root, 160 * MEGABYTE);
  const size_t at_peak = gc_page_counts().resident;
  root[0] = 0;
  collect(GC_FULL);
  CHECK(gc_page_counts().resident < at_peak / 3);
}

static void minor_collection_ignores_old_data(void) {
  make_comb(root, 8 * MEGABYTE);
  collect(GC_FULL);
  const uint64_t before = gc_statistics().bytes_copied;
  for (size_t i = 0; i < 1000000; i++)
    pair(root[0], 0);
  collect(GC_MINOR);
  CHECK(gc_statistics().bytes_copied - before < 1000);
}

static void many_stores_ask_for_a_collection(void) {
  enum { SLOTS = 100000 };
  root[0] = vector(SLOTS, 0);
  collect(GC_FULL);
  root[1] = pair(0, 0);
  for (size_t i = 0; i < 10 * SLOTS; i++)
    gc_store(field(root[0], i % 10), root[1]);
  gc_safepoint();
  CHECK_EQUAL(gc_statistics().minor_collections, 0);
  for (size_t i = 0; i < SLOTS; i++)
    gc_store(field(root[0], i), root[1]);
  gc_safepoint();
  CHECK_EQUAL(gc_statistics().minor_collections, 1);
  CHECK_EQUAL(*field(root[0], SLOTS - 1), root[1]);
}

static void too_many_stores_are_not_listed(void) {
  enum { SLOTS = 1000000 };
  root[0] = vector(SLOTS, 0);
  collect(GC_FULL);
  for (size_t round = 1; round <= 2; round++) {
    const gc_word item = pair(number(round), 0);
    gc_store(field(root[0], 0), pair(item, 0));
    for (size_t i = 1; i < SLOTS; i++)
      gc_store(field(root[0], i), item);
    CHECK(gc_self->remembered.count < SLOTS / 2);
    wipe_stack();
    gc_safepoint();
    CHECK_EQUAL(gc_statistics().full_collections, 1 + round);
    CHECK_EQUAL(*field(*field(root[0], 0), 0), *field(root[0], SLOTS - 1));
  }
  collect(GC_MINOR);
  CHECK_EQUAL(gc_statistics().full_collections, 3); /* that one could be minor again */
}

int main(void) {
  RUN_WITH_HEAP(full_mark_stack_reverses_pointers, .verify = true);
  RUN_WITH_HEAP(live_data_fills_most_of_the_limit, .heap_max = TIGHT);
  RUN_WITH_HEAP(exhaustion_is_reported_and_survived, .heap_max = TIGHT, .verify = true);
  RUN_WITH_HEAP(asking_for_collections_does_not_lift_the_limit, .heap_max = TIGHT);
  RUN_WITH_HEAP(dead_objects_make_room, .heap_max = TIGHT, .verify = true);
  RUN_WITH_HEAP(memory_goes_back_after_a_peak, .workers = 2);
  RUN_WITH_HEAP(minor_collection_ignores_old_data, .verify = true);
  RUN_WITH_HEAP(many_stores_ask_for_a_collection, .verify = true);
  RUN_WITH_HEAP(too_many_stores_are_not_listed, .verify = true);
  return check_report();
}
