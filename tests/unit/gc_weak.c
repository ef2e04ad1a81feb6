/* Ephemerons, finalization, weak tables, and unions that are dead. */
#include "tests/unit/heap_kit.h"

APART void make_ephemerons(void) {
  root[0] = pair(number(1), 0);
  root[1] = ephemeron(root[0], pair(number(2), 0));
  const gc_word key = pair(0, 0);
  root[2] = ephemeron(key, pair(key, 0));
}

static void datum_lives_as_long_as_key(void) {
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++) {
    make_ephemerons();
    collect(kind);
    CHECK_EQUAL(*field(root[1], 0), root[0]);
    CHECK_EQUAL(*field(*field(root[1], 1), 0), number(2));
    CHECK(*field(root[2], 0) == GC_BROKEN && *field(root[2], 1) == GC_BROKEN);
  }
}

/* Long enough that a quadratic method would not finish. The stride scatters the links. */
enum { CHAIN = 200000, STRIDE = 77777 };

APART void make_chain(void) {
  root[1] = vector(CHAIN, 0);
  root[0] = pair(0, 0);
  for (size_t i = 0; i < CHAIN; i++) {
    const gc_word key = pair(0, 0);
    gc_store(field(root[1], i * STRIDE % CHAIN), ephemeron(key, vector(1, root[0])));
    root[0] = key;
  }
}

APART size_t count_broken(void) {
  size_t count = 0;
  for (size_t i = 0; i < CHAIN; i++)
    count += *field(*field(root[1], i), 0) == GC_BROKEN;
  return count;
}

static void chain_of_ephemerons_holds(void) {
  make_chain();
  collect(GC_FULL);
  collect(GC_COMPACT);
  CHECK_EQUAL(count_broken(), 0);
  root[0] = 0;
  collect(GC_FULL);
  CHECK_EQUAL(count_broken(), CHAIN);
}

static size_t deliveries, releases;

static void note_release(gc_word object) {
  CHECK_EQUAL(*field(object, 0), number(6));
  releases++;
}

static void revive(gc_word object, gc_word token) {
  CHECK_EQUAL(*field(token, 0), number(7));
  root[0] = object;
  deliveries++;
}

APART void make_finalizable(void) {
  const gc_word resource = pair(number(6), 0);
  gc_release_with(resource, note_release);
  root[0] = pair(resource, 0);
  root[1] = ephemeron(root[0], 0);
  gc_finalize_with(root[0], pair(number(7), 0), revive);
}

static void delivery_comes_once_and_before_release(void) {
  make_finalizable();
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++)
    collect(kind);
  CHECK(deliveries == 0 && releases == 0);
  root[0] = 0;
  collect(GC_FULL);
  CHECK(deliveries == 1 && releases == 0);
  CHECK(disguised(field(root[1], 0)) == disguised(root));
  root[0] = 0;
  collect(GC_COMPACT);
  collect(GC_FULL);
  CHECK(deliveries == 1 && releases == 1);
}

APART void make_releasable(void) {
  const gc_word part = pair(0, 0);
  const gc_word resource = pair(number(6), part);
  gc_release_with(resource, note_release);
  root[0] = ephemeron(resource, 0);
  root[1] = ephemeron(part, 0);
}

static void released_object_is_out_of_reach(void) {
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++) {
    releases = 0;
    make_releasable();
    collect(kind);
    CHECK_EQUAL(releases, 1);
    CHECK(*field(root[0], 0) == GC_BROKEN && *field(root[1], 0) == GC_BROKEN);
  }
}

static void minor_collection_finalizes_the_young(void) {
  make_finalizable();
  root[0] = 0;
  collect(GC_MINOR);
  CHECK_EQUAL(deliveries, 1);
}

static gc_word weak_table[2];

static void sweep_table(void) {
  for (size_t i = 0; i < 2; i++)
    if (weak_table[i] && gc_is_dead(weak_table[i]))
      weak_table[i] = 0;
}

APART void fill_table(void) {
  root[0] = weak_table[0] = fixed_vector(3);
  fixed_vector(3);
  weak_table[1] = fixed_vector(3);
}

static void weak_table_forgets_the_dead(void) {
  gc_add_weak_table(sweep_table);
  fill_table();
  collect(GC_FULL);
  CHECK(weak_table[0] == root[0] && weak_table[1] == 0);
}

APART void make_cycle_of_unions(void) {
  const struct gc_field fields[] = {{0, GC_FIELD_MAYBE}};
  const struct gc_descriptor *const descriptor = gc_describe(TEST_TYPE, 1, fields, 1);
  root[0] = structs(descriptor, 1);
  const gc_word target = vector(20, root[0]);
  gc_store_field(field(root[0], 0), GC_FIELD_MAYBE, (gc_word)field(target, 13));
  root[1] = ephemeron(target, 0);
}

APART bool union_points_into_key(void) {
  const gc_word key = *field(root[1], 0);
  return key != GC_BROKEN && *field(root[0], 0) == (gc_word)field(key, 13);
}

APART void hold_through_union(void) {
  make_cycle_of_unions();
  const gc_word before = disguised(field(root[0], 0));
  for (enum gc_kind kind = GC_MINOR; kind <= GC_COMPACT; kind++) {
    collect(kind);
    CHECK(disguised(field(root[0], 0)) == before && union_points_into_key());
  }
}

static void only_a_live_union_keeps_its_target(void) {
  hold_through_union();
  root[0] = 0;
  collect(GC_FULL);
  CHECK_EQUAL(*field(root[1], 0), GC_BROKEN);
}

int main(void) {
  RUN_WITH_HEAP(datum_lives_as_long_as_key, .verify = true);
  RUN_WITH_HEAP(chain_of_ephemerons_holds, .verify = true);
  RUN_WITH_HEAP(delivery_comes_once_and_before_release, .verify = true);
  RUN_WITH_HEAP(released_object_is_out_of_reach, .verify = true);
  RUN_WITH_HEAP(minor_collection_finalizes_the_young, .verify = true);
  RUN_WITH_HEAP(weak_table_forgets_the_dead, .verify = true);
  RUN_WITH_HEAP(only_a_live_union_keeps_its_target, .verify = true);
  return check_report();
}
