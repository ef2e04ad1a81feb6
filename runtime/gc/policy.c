/* Sizing: when to collect, how much of the heap, and how much memory to keep. Sizes are in pages.
 *
 * The nursery starts small enough for the cache, and doubles while collections cost more than a
 * small share of the allocation between them. The old generation grows in proportion to what lives,
 * so that a full collection's cost for each byte reclaimed is bounded. No rule looks at a clock.
 */
#include "runtime/gc/collector.h"
#include "runtime/gc/machine.h"

enum {
  MEGABYTE = GC_PAGES_PER_MEGABYTE,
  HEAP_MIN = 2 * MEGABYTE,
  HEAP_MAX = (1 << 20) * MEGABYTE,
  NURSERY_MIN = 4 * MEGABYTE, /* these two are for each thread that allocates */
  NURSERY_MAX = 32 * MEGABYTE,
  NURSERY_ALLOWANCE = 16 * MEGABYTE, /* in all; more only in proportion to the old data */
  OLD_GROWTH_MIN = 20 * MEGABYTE,
  GROW_SURVIVAL = 32, /* the nursery grows if more than one part in this many survives */
  SHRINK_SURVIVAL = 256,
  SHRINK_PATIENCE = 4,   /* collections */
  RESERVE_SHARE = 16,    /* the heap is exhausted when less than this part of it is free */
  IDLE_FULL_RATIO = 128, /* a full collection after allocating this many times the old data */
  SHARED_BATCHES = 8,    /* a collection is worth sharing if the last one was this long */
};

static struct {
  GC_CACHE_ALIGNED atomic_size_t taken; /* since the last collection */
  size_t budget;
} nursery;

static size_t thread_nursery = NURSERY_MIN, mutators = 1, quiet_collections;
static size_t old_limit, old_growth, pages_since_full, idle_full_ratio = IDLE_FULL_RATIO;
static size_t last_batches, live_after_full;
static bool most_survive, must_compact, has_repeated, may_release;

static size_t held_pages(void) { return gc_heap.old_pages + gc_heap.survivor_pages; }
static size_t live_pages(void) { return gc_pages_for(gc_heap.old_bytes + gc_heap.survivor_bytes); }
static size_t reserve_pages(void) { return gc_heap.max_pages / RESERVE_SHARE; }

static size_t brim(void) { return gc_heap.max_pages - reserve_pages() / 2; }

/* However full the heap is, the nursery has this much, and a handler of exhaustion may keep it. */
static size_t least_room(void) { return gc_min(MEGABYTE, gc_heap.max_pages / 8); }

static void set_old_limit(void) {
  const size_t wanted = gc_max(OLD_GROWTH_MIN, live_pages() / 3);
  /* A small heap leaves room for the nursery, unless that would make full collections too dear. */
  const size_t allowed = gc_max(gc_excess(brim(), held_pages()) / 2, live_pages() / 4);
  old_growth = gc_min(wanted, allowed);
  old_limit = gc_min(held_pages() + old_growth, brim());
}

bool gc_policy_start(void) {
  const size_t asked =
      gc_heap.options.heap_max ? gc_heap.options.heap_max : gc_memory_limit() / 4 * 3;
  const size_t wanted = gc_min(HEAP_MAX, gc_max(HEAP_MIN, asked / GC_PAGE_BYTES));
  /* Spare addresses let a large object find a run of pages, and let a copy overshoot. Under a limit
   * on addresses, some must be left for stacks and malloc. */
  const size_t range = (4 * wanted + 64 * MEGABYTE) * GC_PAGE_BYTES;
  if (!gc_pages_reserve(gc_min(range, gc_address_limit() / 2)))
    return false;
  gc_heap.max_pages = gc_min(wanted, gc_range.bytes / GC_PAGE_BYTES / 3 * 2);
  set_old_limit();
  gc_policy_grant(0);
  return true;
}

bool gc_policy_charge(size_t pages) {
  size_t taken = atomic_load_explicit(&nursery.taken, memory_order_relaxed);
  do {
    if (taken + pages > nursery.budget)
      return false;
  } while (!atomic_compare_exchange_weak(&nursery.taken, &taken, taken + pages));
  return true;
}

/* ---- Before a collection ---- */

/* Old data may die while nothing is promoted. Its memory should go back to the system even so. */
static bool is_full_overdue(void) {
  return held_pages() > OLD_GROWTH_MIN && pages_since_full / idle_full_ratio > held_pages();
}

/* Fixed objects fill holes, and so may add bytes without adding pages. */
static bool has_old_grown(void) {
  const size_t expected = most_survive ? nursery.taken : 0;
  return held_pages() + expected > old_limit || live_pages() > live_after_full + old_growth;
}

void gc_policy_plan(enum gc_kind least) {
  pages_since_full += nursery.taken;
  enum gc_kind kind = least;
  const bool can_be_minor = !gc_heap.options.no_generations && !gc_cycle.lacks_remembered;
  if (kind == GC_MINOR && (!can_be_minor || has_old_grown() || is_full_overdue()))
    kind = must_compact ? GC_COMPACT : GC_FULL;
  gc_cycle.kind = kind;
  nursery.taken = 0;
  /* Ageing pays only if survivors die soon, and it makes remembered slots be traced twice. */
  gc_cycle.promotes_all =
      kind != GC_MINOR || most_survive || gc_cycle.remembered >= GC_REMEMBERED_LIMIT / 2;
}

enum gc_sharing gc_policy_sharing(void) {
  if (gc_cycle.kind == GC_COMPACT)
    return GC_SHARE_NEVER;
  const bool was_long = last_batches >= SHARED_BATCHES || gc_heap.options.stress;
  return gc_cycle.kind == GC_FULL || was_long ? GC_SHARE_AT_ONCE : GC_SHARE_IF_LONG;
}

/* ---- After it ---- */

static void learn_from_minor(void) {
  const size_t allocated = gc_cycle.nursery_bytes;
  const size_t copied = gc_cycle.tally.copied[false] + gc_cycle.tally.copied[true];
  const size_t survived = gc_cycle.promotes_all ? copied : gc_cycle.tally.copied[true];
  last_batches = gc_cycle.tally.batches;
  most_survive = !gc_heap.options.stress && survived + gc_cycle.young_kept_bytes > allocated / 2;
  if (allocated < nursery.budget * GC_PAGE_BYTES / 2)
    return; /* it came early, and a larger nursery would not have put it off */
  quiet_collections = copied < allocated / SHRINK_SURVIVAL ? quiet_collections + 1 : 0;
  if (copied > allocated / GROW_SURVIVAL) {
    thread_nursery = gc_min(NURSERY_MAX, 2 * thread_nursery);
  } else if (quiet_collections >= SHRINK_PATIENCE && thread_nursery > NURSERY_MIN) {
    thread_nursery /= 2;
    may_release = true;
    quiet_collections = 0;
  }
}

static void learn_from_full(void) {
  const bool was_fruitless = live_pages() > live_after_full / 4 * 3;
  if (!was_fruitless)
    idle_full_ratio = IDLE_FULL_RATIO;
  else if (pages_since_full / idle_full_ratio > live_after_full && live_after_full > OLD_GROWTH_MIN)
    idle_full_ratio *= 2;
  if (live_pages() < live_after_full / 4) /* a phase of the program has ended */
    thread_nursery = NURSERY_MIN;
  may_release = true;
  most_survive &= live_pages() > live_after_full;
  live_after_full = live_pages();
  pages_since_full = 0;
  if (gc_cycle.kind == GC_COMPACT)
    must_compact &= live_pages() > gc_heap.max_pages / 4 * 3;
  set_old_limit();
}

void gc_policy_learn(void) {
  /* Taking the larger of two keeps the nursery steady when threads come and go. */
  mutators = gc_min(gc_max(gc_cycle.mutators, mutators - 1), gc_heap.processors);
  mutators = gc_max(mutators, 1);
  if (gc_cycle.kind == GC_MINOR)
    learn_from_minor();
  else
    learn_from_full();
}

static bool leaves_reserve(size_t pages) {
  return held_pages() + pages + reserve_pages() <= gc_heap.max_pages;
}

bool gc_policy_wants_more(size_t pages, enum gc_kind *kind) {
  const size_t waste = gc_excess(held_pages(), live_pages());
  const size_t room = gc_excess(gc_heap.max_pages, held_pages() + pages);
  if (gc_cycle.kind == GC_MINOR) {
    *kind = must_compact ? GC_COMPACT : GC_FULL;
    return held_pages() + pages > gc_max(old_limit, brim());
  }
  if (gc_cycle.kind == GC_COMPACT)
    return false;
  if (!leaves_reserve(pages) || (waste > room && room < gc_heap.max_pages / 4)) {
    must_compact = true;
    *kind = GC_COMPACT;
    return true;
  }
  /* Marking has just shown which pages are sparse. If that is most of them, evacuate them now. */
  const bool repeats = !has_repeated && waste > live_pages() + OLD_GROWTH_MIN;
  has_repeated |= repeats;
  *kind = GC_FULL;
  return repeats;
}

static size_t nursery_size(size_t room) {
  if (gc_heap.options.no_generations)
    return gc_min(gc_max(2 * mutators * NURSERY_MIN, 2 * live_pages()), room / 4 * 3);
  const size_t allowed = gc_max(NURSERY_ALLOWANCE, live_after_full / 8);
  size_t size = gc_max(mutators * NURSERY_MIN, gc_min(mutators * thread_nursery, allowed));
  if (gc_heap.options.verify) /* which reads the whole heap each time */
    size = gc_max(size, held_pages() / 2);
  return gc_min(size, room / 2); /* the other half is for its survivors */
}

/* Each exhaustion leaves its handler some room. A program that goes on and drops nothing, as when
 * the errors only fail its futures, would grow without end, and with a compaction at each step. */
static void end_if_creeping(void) {
  enum { MOST_STEPS = 16 };
  static size_t steps, held_before;
  steps =
      leaves_reserve(0) || held_pages() < held_before ? 0 : steps + (held_pages() > held_before);
  held_before = held_pages();
  if (steps > MOST_STEPS)
    gc_out_of_memory();
}

bool gc_policy_grant(size_t pages) {
  if (gc_cycle.kind != GC_MINOR)
    end_if_creeping();
  const bool fits = gc_cycle.kind == GC_MINOR || leaves_reserve(pages);
  const size_t granted = fits ? pages : 0;
  const size_t room = gc_excess(gc_heap.max_pages, held_pages() + granted);
  nursery.taken = granted;
  nursery.budget = granted + gc_max(least_room(), nursery_size(room));
  if (!fits) {
    old_limit = gc_max(old_limit, held_pages() + least_room());
    old_growth = gc_max(old_growth, least_room());
  }
  has_repeated = false;
  if (may_release) {
    may_release = false;
    const size_t wanted = gc_max(old_limit, held_pages()) + 2 * nursery.budget;
    gc_pages_release(gc_excess(gc_min(wanted, gc_heap.max_pages), gc_page_counts().taken));
  }
  return fits;
}

bool gc_policy_is_overdrawn(void) { return held_pages() > gc_heap.max_pages + least_room(); }
