/* What moves and what stays, and what the collector leaves alone. */
#include "tests/unit/heap_kit.h"

static const enum gc_kind copying_kinds[] = {GC_MINOR, GC_FULL};
enum { COPYING_KINDS = 2 };

/* Keeps the pair under test away from words left over from earlier ones. */
APART void make_in_root(size_t index, size_t n) {
  vector(7, 0);
  root[index] = pair(number(n), 0);
  vector(7, 0);
}

APART bool holds(const gc_word *slot, size_t n) { return *field(*slot, 0) == number(n); }

static void exact_reference_moves(void) {
  for (size_t i = 0; i < COPYING_KINDS; i++) {
    make_in_root(i, 42);
    const gc_word before = disguised(root + i);
    collect(copying_kinds[i]);
    CHECK(disguised(root + i) != before);
    CHECK(holds(root + i, 42));
  }
}

static void local_pins(void) {
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++) {
    const volatile gc_word local = pair(number(1), vector(3, number(2)));
    root[0] = local;
    collect(kind);
    CHECK_EQUAL(root[0], local);
    root[0] = 0;
    collect(kind);
    collect(kind);
    CHECK_EQUAL(*field(local, 0), number(1));
    CHECK_EQUAL(*field(*field(local, 1), 2), number(2));
  }
}

static void pin_leaves_neighbours_free(void) {
  for (size_t i = 0; i < 3; i++)
    make_in_root(i, i);
  const volatile gc_word local = root[1];
  const gc_word first = disguised(root), last = disguised(root + 2);
  collect(GC_MINOR);
  CHECK(disguised(root) != first && disguised(root + 2) != last);
  CHECK_EQUAL(root[1], local);
}

static void space_around_a_pin_is_used_again(void) {
  make_in_root(0, 3);
  const volatile gc_word local = root[0];
  collect(GC_MINOR);
  const gc_word next = vector(100, number(4));
  CHECK_EQUAL(next >> GC_PAGE_SHIFT, local >> GC_PAGE_SHIFT);
  collect(GC_MINOR);
  CHECK(*field(local, 0) == number(3) && *field(next, 99) == number(4));
}

APART char *inside_new_vector(size_t length, size_t index) {
  return (char *)field(vector(length, number(7)), index);
}

static void interior_pointer_pins(void) {
  char *const volatile small = inside_new_vector(100, 60) + 3;
  char *const volatile large = inside_new_vector(100000, 90000);
  char *const volatile past_end = inside_new_vector(99, 99);
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++) {
    collect(kind);
    CHECK_EQUAL(((gc_word *)(small - 3))[-60], number(7));
    CHECK_EQUAL(((gc_word *)large)[-90000], number(7));
    CHECK_EQUAL(((gc_word *)past_end)[-1], number(7));
  }
}

#if defined(__x86_64__)
#define SAVED_REGISTER "r14"
#else
#define SAVED_REGISTER "x24"
#endif

static void *collect_elsewhere(void *unused) {
  gc_attach();
  gc_collect(GC_FULL);
  gc_detach();
  return NULL;
}

static void register_pins(void) {
  make_in_root(0, 5);
  const gc_word before = disguised(root);
  register gc_word held __asm__(SAVED_REGISTER) = *(volatile gc_word *)root;
  __asm__ volatile("" : "+r"(held));
  collect(GC_MINOR);
  __asm__ volatile("" : "+r"(held));
  CHECK_EQUAL(disguised(root), before);
}

static void register_pins_while_outside(void) {
  make_in_root(0, 5);
  const gc_word before = disguised(root);
  pthread_t thread;
  wipe_stack();
  register gc_word held __asm__(SAVED_REGISTER) = *(volatile gc_word *)root;
  __asm__ volatile("" : "+r"(held));
  gc_leave();
  pthread_create(&thread, NULL, collect_elsewhere, NULL);
  pthread_join(thread, NULL);
  gc_enter();
  __asm__ volatile("" : "+r"(held));
  CHECK_EQUAL(gc_statistics().full_collections, 1);
  CHECK_EQUAL(disguised(root), before);
}

static void range_pins_until_removed(void) {
  static gc_word arena[3];
  gc_add_range(arena, sizeof arena);
  make_in_root(0, 9);
  arena[1] = ~disguised(root);
  const gc_word before = disguised(root);
  collect(GC_MINOR);
  CHECK_EQUAL(disguised(root), before);
  gc_remove_range(arena);
  collect(GC_MINOR);
  CHECK(disguised(root) != before && holds(root, 9));
}

APART void make_lookalikes(void) {
  const gc_word address = (gc_word)gc_address(root[0]);
  root[1] = vector(1, address);     /* a fixnum */
  root[2] = vector(1, address + 4); /* a flonum */
  root[3] = vector(1, root[0]);
  *gc_address(root[3]) = gc_preamble(GC_LAYOUT_BYTES, TEST_TYPE, sizeof(gc_word));
  root[4] = vector(1, (gc_word)make_lookalikes | 1); /* a return address */
}

static void lookalikes_are_never_changed(void) {
  make_in_root(0, 1);
  make_lookalikes();
  const gc_word original = disguised(root);
  gc_word before[5];
  for (size_t i = 1; i < 5; i++)
    before[i] = disguised(field(root[i], 0));
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++)
    collect(kind);
  CHECK(disguised(root) != original);
  for (size_t i = 1; i < 5; i++)
    CHECK_EQUAL(disguised(field(root[i], 0)), before[i]);
}

static void large_and_fixed_objects_stay(void) {
  root[0] = vector(10000, pair(number(3), 0));
  root[1] = fixed_vector(2);
  gc_store(field(root[1], 1), pair(number(4), 0));
  const gc_word large = disguised(root), fixed = disguised(root + 1);
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++) {
    collect(kind);
    CHECK(disguised(root) == large && disguised(root + 1) == fixed);
    CHECK(holds(field(root[0], 9999), 3) && holds(field(root[1], 1), 4));
  }
  CHECK(gc_is_fixed(root[1]) && !gc_is_fixed(root[0]));
}

APART bool is_young(const gc_word *slot) { return gc_is_young(*slot); }

APART void store_new_pair(size_t n) {
  make_in_root(1, n);
  gc_store(field(root[0], 0), root[1]);
  root[1] = 0;
}

static void objects_age_before_promotion(void) {
  root[0] = fixed_vector(1);
  store_new_pair(8);
  for (size_t i = 0; i < 100; i++)
    pair(0, 0);
  collect(GC_MINOR);
  CHECK(is_young(field(root[0], 0)));
  collect(GC_MINOR);
  CHECK(!is_young(field(root[0], 0)) && holds(field(root[0], 0), 8));
}

static void hashes_follow_objects(void) {
  enum { COUNT = 5000 };
  static uint32_t hashes[COUNT];
  root[0] = vector(COUNT, 0);
  for (size_t i = 0; i < COUNT; i++) {
    gc_store(field(root[0], i), pair(0, 0));
    hashes[i] = gc_identity_hash(*field(root[0], i));
  }
  CHECK(hashes[0] != hashes[1]);
  for (size_t kind = GC_MINOR, step = 1; kind <= GC_COMPACT; kind++, step *= 2) {
    for (size_t i = 0; i < COUNT; i++)
      if (i % step != 0)
        *field(root[0], i) = 0;
    collect(kind);
    for (size_t i = 0; i < COUNT; i += step)
      CHECK_EQUAL(gc_identity_hash(*field(root[0], i)), hashes[i]);
  }
}

/* ---- Lee's table of placeholder fields ---- */

enum { RAW_RESOLVED, RAW_OPEN, POINTER_RESOLVED, POINTER_OPEN, ROWS };

APART void make_future_fields(void) {
  const struct gc_field fields[] = {{RAW_RESOLVED, GC_FIELD_FUTURE_RAW},
                                    {RAW_OPEN, GC_FIELD_FUTURE_RAW},
                                    {POINTER_RESOLVED, GC_FIELD_VALUE},
                                    {POINTER_OPEN, GC_FIELD_VALUE}};
  root[0] = structs(gc_describe(TEST_TYPE, ROWS, fields, ROWS), 1);
  make_in_root(1, 11);
  gc_store_field(field(root[0], RAW_RESOLVED), GC_FIELD_FUTURE_RAW, root[1]);
  gc_store_field(field(root[0], RAW_OPEN), GC_FIELD_FUTURE_RAW, root[2] = placeholder());
  gc_store(field(root[0], POINTER_RESOLVED), root[1]);
  gc_store(field(root[0], POINTER_OPEN), root[3] = placeholder());
}

static void placeholder_fields_follow_the_table(void) {
  make_future_fields();
  const gc_word raw = disguised(root + 1), open = disguised(root + 2);
  collect(GC_MINOR);
  CHECK(disguised(root + 1) != raw && disguised(root + 2) != open);
  CHECK_EQUAL(disguised(field(root[0], RAW_RESOLVED)), raw);
  CHECK_EQUAL(*field(root[0], RAW_OPEN), root[2]);
  CHECK_EQUAL(*field(root[0], POINTER_RESOLVED), root[1]);
  CHECK_EQUAL(*field(root[0], POINTER_OPEN), root[3]);
  gc_store(field(root[2], 0), number(12));
  gc_store(field(root[3], 0), root[1]);
  collect(GC_FULL);
  CHECK_EQUAL(*field(root[0], RAW_OPEN), number(12));
  CHECK_EQUAL(*field(root[0], POINTER_OPEN), root[1]);
  CHECK_EQUAL(gc_statistics().placeholders_spliced, 4);
}

static void open_placeholder_is_not_spliced_in(void) {
  root[0] = placeholder();
  root[1] = placeholder();
  gc_store(field(root[0], 0), root[1]);
  collect(GC_FULL);
  CHECK(root[0] != root[1] && *field(root[0], 0) == root[1]);
}

/* ---- Racing ---- */

enum { RACERS = 4, CONTESTED = 20000, RACES = 20 };
static struct roots racer_roots[RACERS];
static bool race_is_over;
static size_t racers_ready;

static void *wait_at_safepoints(void *roots) {
  gc_attach();
  gc_local.owner = roots;
  __atomic_fetch_add(&racers_ready, 1, __ATOMIC_SEQ_CST);
  while (!__atomic_load_n(&race_is_over, __ATOMIC_SEQ_CST)) {
    gc_safepoint();
    sched_yield();
  }
  gc_detach();
  return NULL;
}

/* Each thread's root is a vector of the same young pairs, in the same order. */
static void racing_workers_copy_once(void) {
  pthread_t threads[RACERS];
  for (size_t t = 0; t < RACERS; t++)
    pthread_create(&threads[t], NULL, wait_at_safepoints, &racer_roots[t]);
  while (__atomic_load_n(&racers_ready, __ATOMIC_SEQ_CST) < RACERS)
    sched_yield();
  for (size_t race = 0; race < RACES; race++) {
    for (size_t t = 0; t < RACERS; t++)
      racer_roots[t].slots[0] = vector(CONTESTED, 0);
    for (size_t i = 0; i < CONTESTED; i++) {
      const gc_word contested = pair(number(i), 0);
      for (size_t t = 0; t < RACERS; t++)
        gc_store(field(racer_roots[t].slots[0], i), contested);
    }
    const uint64_t copied_before = gc_statistics().bytes_copied;
    collect(GC_FULL);
    CHECK(gc_statistics().bytes_copied - copied_before <= CONTESTED * 2 * sizeof(gc_word) + 1024);
    for (size_t i = 0; i < CONTESTED; i++) {
      CHECK(holds(field(racer_roots[0].slots[0], i), i));
      for (size_t t = 1; t < RACERS; t++)
        CHECK_EQUAL(*field(racer_roots[t].slots[0], i), *field(racer_roots[0].slots[0], i));
    }
  }
  __atomic_store_n(&race_is_over, true, __ATOMIC_SEQ_CST);
  for (size_t t = 0; t < RACERS; t++)
    join_outside(threads[t]);
}

/* Poison then shows any object that was freed too soon; this period never comes round. */
#define CAREFULLY .verify = true, .stress = 1U << 30

int main(void) {
  RUN_WITH_HEAP(exact_reference_moves, CAREFULLY);
  RUN_WITH_HEAP(local_pins, CAREFULLY);
  RUN_WITH_HEAP(pin_leaves_neighbours_free, CAREFULLY);
  RUN_WITH_HEAP(space_around_a_pin_is_used_again, CAREFULLY);
  RUN_WITH_HEAP(interior_pointer_pins, CAREFULLY);
  RUN_WITH_HEAP(register_pins, CAREFULLY);
  RUN_WITH_HEAP(register_pins_while_outside, CAREFULLY);
  RUN_WITH_HEAP(range_pins_until_removed, CAREFULLY);
  RUN_WITH_HEAP(lookalikes_are_never_changed, CAREFULLY);
  RUN_WITH_HEAP(large_and_fixed_objects_stay, CAREFULLY);
  RUN_WITH_HEAP(objects_age_before_promotion, CAREFULLY);
  RUN_WITH_HEAP(hashes_follow_objects, CAREFULLY);
  RUN_WITH_HEAP(placeholder_fields_follow_the_table, CAREFULLY);
  RUN_WITH_HEAP(open_placeholder_is_not_spliced_in, CAREFULLY);
  RUN_WITH_HEAP(racing_workers_copy_once, .workers = RACERS, .verify = true);
  return check_report();
}
