/* Samples of allocation, and the search for what retains an object. */
#include "runtime/gc/watch.h"
#include "tests/unit/heap_kit.h"

/* ---- Samples ---- */

enum { TURNS = 400000 };

static uint32_t site; /* which of the test's allocations is under way */
static size_t allocated[2], survived[2], live[2];

static void ignore_pause(bool begins) {}
static void ignore_pins(void) {}
static void note_survival(const struct gc_sample *sample) {
  survived[sample->label] += sample->weight;
}

static uint32_t note_allocation(size_t weight, bool is_forced) {
  allocated[site] += weight;
  return site;
}

static void note_live(const struct gc_sample *sample) {
  CHECK_EQUAL(gc_address(sample->reference)[0], number(sample->label));
  live[sample->label] += sample->weight;
}

static void note_collection(const struct gc_summary *summary) {
  live[0] = live[1] = 0;
  gc_each_sample(note_live);
}

static bool is_near(size_t bytes, size_t wanted) {
  return bytes > wanted / 4 * 3 && bytes < wanted / 4 * 5;
}

/* Samples at a fixed distance would all fall on one of the two. */
APART void allocate_in_turn(void) {
  for (size_t i = 0; i < TURNS; i++) {
    site = 0;
    pair(number(0), 0);
    site = 1;
    root[0] = pair(number(1), root[0]);
  }
}

static void samples_follow_their_objects(void) {
  static const struct gc_watcher watcher = {ignore_pause, note_allocation, ignore_pins,
                                            note_survival, note_collection};
  const size_t bytes = TURNS * 2 * sizeof(gc_word);
  gc_watch(&watcher);
  allocate_in_turn();
  collect(GC_FULL);
  collect(GC_COMPACT);
  CHECK(is_near(allocated[0], bytes) && is_near(allocated[1], bytes));
  CHECK(survived[0] < bytes / 20);
  CHECK(is_near(survived[1], allocated[1]));
  CHECK_EQUAL(live[1], allocated[1]);
  root[0] = 0;
  collect(GC_FULL);
  CHECK_EQUAL(live[1], 0);
}

/* ---- Retainers ---- */

static gc_word range[1], global;

static void count_link(gc_word *object, void *count) { ++*(size_t *)count; }

APART void check_retainers(gc_word target, enum gc_root_kind kind, size_t links) {
  size_t count = 0;
  CHECK_EQUAL(gc_find_retainers(target, count_link, &count), kind);
  CHECK_EQUAL(count, links);
}

static void exact_roots_come_before_ambiguous_ones(void) {
  gc_add_range(range, sizeof range);
  gc_add_root(&global);
  const gc_word target = pair(0, 0);
  check_retainers(target, GC_ROOT_NONE, 0);
  range[0] = (gc_word)field(target, 1);
  check_retainers(target, GC_ROOT_RANGE, 1);
  range[0] = 0;
  const volatile gc_word local = vector(3, target);
  check_retainers(target, GC_ROOT_C_STACK, 2);
  global = pair(pair(local, 0), 0);
  check_retainers(target, GC_ROOT_GLOBAL, 4);
  root[0] = local;
  check_retainers(target, GC_ROOT_THREAD, 2);
  collect(GC_FULL); /* the marks were left clear */
  CHECK_EQUAL(*field(root[0], 2), target);
}

int main(void) {
  RUN_WITH_HEAP(samples_follow_their_objects, .verify = true);
  RUN_WITH_HEAP(exact_roots_come_before_ambiguous_ones, .verify = true);
  return check_report();
}
