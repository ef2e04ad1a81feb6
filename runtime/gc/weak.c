/* Ephemerons and weak tables.
 *
 * An ephemeron whose key has not been reached waits in a table, under the key's address, and the
 * key's page is watched. Tracers report what they reach on watched pages, so a chain of ephemerons
 * costs linear time in any order, and other pages pay nothing.
 */
#include "runtime/gc/collector.h"

#include <stdlib.h>

struct waiter {
  gc_word *ephemeron; /* NULL once its key has been reached */
  gc_word key;        /* an address */
  size_t next;        /* in its bucket: an index plus one, or 0 */
};

static struct {
  struct waiter *waiters;
  size_t *buckets; /* as many as the capacity, which is a power of two */
  size_t count, capacity;
} table;

static struct gc_words sweepers;

/* ---- The table of waiters ---- */

static size_t *bucket_of(gc_word key) {
  return &table.buckets[(key * 0x9E3779B97F4A7C15U >> 32) & (table.capacity - 1)];
}

static void link_waiter(size_t index) {
  size_t *const bucket = bucket_of(table.waiters[index].key);
  table.waiters[index].next = *bucket;
  *bucket = index + 1;
}

static void grow_table(void) {
  table.waiters = gc_grow(table.waiters, &table.capacity, sizeof *table.waiters);
  free(table.buckets);
  table.buckets = calloc(table.capacity, sizeof *table.buckets);
  if (!table.buckets)
    gc_out_of_memory();
  for (size_t i = 0; i < table.count; i++)
    link_waiter(i);
}

static void wait_for_key(gc_word *ephemeron) {
  if (table.count == table.capacity)
    grow_table();
  const gc_word key = (gc_word)gc_address(ephemeron[1]);
  table.waiters[table.count] = (struct waiter){ephemeron, key};
  link_waiter(table.count++);
  gc_range.fates[key >> GC_PAGE_SHIFT] |= GC_FATE_WATCHED;
}

/* ---- Tracing ---- */

static void trace_contents(gc_word *ephemeron) {
  gc_push(gc_tracers, (struct gc_work){ephemeron + 1, gc_preamble_length(ephemeron[0])});
}

static void examine(gc_word *ephemeron) {
  if (gc_preamble_length(ephemeron[0]) == 0)
    return;
  /* The key is what its placeholder stands for. Splicing goes only so far at a time. */
  for (gc_word before = 0; before != ephemeron[1] && !gc_is_reached(ephemeron[1]);) {
    before = ephemeron[1];
    gc_splice(gc_tracers, ephemeron + 1, GC_FIELD_VALUE);
  }
  const gc_word key = ephemeron[1];
  if (!gc_is_reached(key)) {
    wait_for_key(ephemeron);
    return;
  }
  /* A spliced key may have been copied already, and then tracing would not look at it again. */
  if (gc_refers(key, GC_FIELD_VALUE) && gc_is_young(key) && !gc_is_young((gc_word)ephemeron))
    gc_words_push(&gc_tracers->remembered, (gc_word)(ephemeron + 1));
  trace_contents(ephemeron);
}

static void wake(gc_word key) {
  for (size_t next = *bucket_of(key); next; next = table.waiters[next - 1].next) {
    struct waiter *const waiter = &table.waiters[next - 1];
    gc_word *const ephemeron = waiter->ephemeron;
    if (waiter->key == key && ephemeron) {
      waiter->ephemeron = NULL;
      trace_contents(ephemeron);
    }
  }
}

static void trace_to_fixed_point(void) {
  for (bool has_news = true; has_news;) {
    gc_trace_pushed();
    has_news = false;
    GC_FOR_EACH_TRACER(tracer) {
      has_news |= tracer->ephemerons.count > 0 || tracer->woken.count > 0;
      while (tracer->ephemerons.count > 0)
        examine((gc_word *)tracer->ephemerons.items[--tracer->ephemerons.count]);
      while (tracer->woken.count > 0)
        wake(tracer->woken.items[--tracer->woken.count]);
    }
  }
}

static void break_waiters(void) {
  for (size_t i = 0; i < table.count; i++) {
    gc_word *const ephemeron = table.waiters[i].ephemeron;
    gc_range.fates[table.waiters[i].key >> GC_PAGE_SHIFT] &= ~GC_FATE_WATCHED;
    for (size_t slot = ephemeron ? gc_preamble_length(ephemeron[0]) : 0; slot > 0; slot--)
      ephemeron[slot] = GC_BROKEN;
  }
  free(table.waiters);
  free(table.buckets);
  table.waiters = NULL;
  table.buckets = NULL;
  table.count = table.capacity = 0;
}

/* ---- Weak tables ---- */

void gc_add_weak_table(void (*sweep)(void)) {
  pthread_mutex_lock(&gc_roots_mutex);
  gc_words_push(&sweepers, (gc_word)sweep);
  pthread_mutex_unlock(&gc_roots_mutex);
}

bool gc_is_dead(gc_word fixed_object) { return !gc_is_reached(fixed_object); }

void gc_settle_weak(void) {
  trace_to_fixed_point();
  /* In this order, a port that a finalizable object holds is still open when that is delivered. */
  if (gc_revive_finalizable(gc_tracers))
    trace_to_fixed_point();
  /* What is kept only to be released must be out of the program's reach: a weak box would hand out
   * a closed port, or a procedure whose instructions are being freed. */
  break_waiters();
  if (gc_revive_releasable(gc_tracers)) {
    trace_to_fixed_point();
    break_waiters();
  }
  gc_correct_finalizers(gc_tracers);
  for (size_t i = 0; gc_cycle.kind != GC_MINOR && i < sweepers.count; i++)
    ((void (*)(void))sweepers.items[i])();
}
