/* The collector's side of the record: allocation, survival, pauses and maps. */
#include "runtime/symbol.h"
#include "vm/observe/observer.h"

#include <stdlib.h>

/* When a table is full, it is thinned to half. */
enum { COLLECTION_LIMIT = 2048, MAP_LIMIT = 256 };

static struct index type_index;
static uint64_t collections_per_entry, collections_per_map;
static bool has_new_map, is_taking_last_census;
static int64_t counted_live;
static size_t bytes_at_census;

static void forget_live(void) {
  for (size_t i = 0; i < record.lines.count; i++)
    record.lines.items[i].costs.live = 0;
  for (size_t i = 0; i < record.types.count; i++)
    record.types.items[i].live = 0;
}

void memory_start(void) {
  if (record.types.count == 0)
    TABLE_ADD(record.types, (struct observed_type){copy_text("")});
  forget_live();
  record.allocated = record.survived = record.live = record.live_moment = 0;
  record.collections.count = record.maps.count = record.collection_count = 0;
  record.paused = record.longest_pause = 0;
  memset(record.pauses, 0, sizeof record.pauses);
  collections_per_entry = collections_per_map = 1;
  bytes_at_census = 0;
  is_taking_last_census = false;
}

/* ---- Samples; the label of one is its line ---- */

static uint32_t note_allocation(size_t weight, bool is_forced) {
  if (!observer_enter())
    return 0;
  const struct worker *const worker = this_worker;
  uint32_t line, call;
  if (worker && !is_forced) {
    struct sites sites;
    sites_of_activation(&sites, &worker->now);
    line = sites_line(&sites);
    call = call_through(task_context(worker->now.task), &sites);
  } else {
    line = line_named(worker ? "(boxing flonums)" : "(compiling)");
    call = call_of_line(0, line);
  }
  line_costs(line)->allocated += (int64_t)weight;
  record.calls.items[call].allocated += (int64_t)weight;
  record.allocated += (int64_t)weight;
  observer_leave();
  return line;
}

static void note_survival(const struct gc_sample *sample) {
  if (!observer_enter())
    return;
  line_costs(sample->label)->survived += (int64_t)sample->weight;
  record.survived += (int64_t)sample->weight;
  observer_leave();
}

/* ---- What is alive ---- */

static const char *name_type(value object) {
  if ((object_words(object)[0] & GC_TAG_MASK) != GC_TAG_PREAMBLE)
    return "pair";
  if (object_type(object) != TYPE_RECORD)
    return type_name(object_type(object));
  const value name = as_record_type(object_ref(object, 0))->name;
  return is_symbol(name) ? symbol_text(name) : "record";
}

static void count_live(const struct gc_sample *sample) { counted_live += (int64_t)sample->weight; }

static void note_live(const struct gc_sample *sample) {
  const char *const name = name_type(sample->reference);
  uint32_t *const type = index_find(&type_index, hash_text(0, name));
  if (!*type)
    *type = TABLE_ADD(record.types, (struct observed_type){copy_text(name)});
  record.types.items[*type].live += (int64_t)sample->weight;
  line_costs(sample->label)->live += (int64_t)sample->weight;
}

static void take_census(const struct gc_summary *summary) {
  bytes_at_census = summary->bytes_after > bytes_at_census ? summary->bytes_after : bytes_at_census;
  counted_live = 0;
  gc_each_sample(count_live);
  if (counted_live < record.live)
    return;
  record.live = counted_live;
  record.live_moment = (int64_t)summary->start;
  forget_live();
  gc_each_sample(note_live);
}

/* A last collection of a large heap is worth its time only if it could find twice as much. */
void observer_take_census(void) {
  enum { SMALL_HEAP_BYTES = 32 << 20 };
  const uint64_t bytes = gc_statistics().bytes_in_use;
  if (!observer_enter())
    return;
  const bool collects = (observer_detail & OBSERVE_SAMPLES) &&
                        (bytes < SMALL_HEAP_BYTES || bytes > 2 * bytes_at_census);
  is_taking_last_census = collects;
  observer_leave();
  if (collects)
    gc_collect(GC_FULL);
}

/* ---- Collections ---- */

static size_t greater(size_t a, size_t b) { return a > b ? a : b; }

static void join(struct observed_collection *first, const struct observed_collection *second) {
  struct gc_summary *const into = &first->summary;
  into->kind = greater(into->kind, second->summary.kind);
  into->pause = greater(into->pause, second->summary.pause);
  into->bytes_before = greater(into->bytes_before, second->summary.bytes_before);
  into->bytes_after = greater(into->bytes_after, second->summary.bytes_after);
  into->heap_bytes = greater(into->heap_bytes, second->summary.heap_bytes);
  first->count += second->count;
}

static void add_collection(struct observed_collection collection) {
  const size_t count = record.collections.count;
  struct observed_collection *const items = record.collections.items;
  if (count > 0 && items[count - 1].count < collections_per_entry) {
    join(&items[count - 1], &collection);
    return;
  }
  if (count == COLLECTION_LIMIT) {
    for (size_t i = 0; i < count / 2; i++) {
      items[i] = items[2 * i];
      join(&items[i], &items[2 * i + 1]);
    }
    record.collections.count /= 2;
    collections_per_entry *= 2;
  }
  TABLE_ADD(record.collections, collection);
}

static void note_pages(void) {
  if (!observer_enter())
    return;
  if (record.maps.count == MAP_LIMIT) {
    record.maps.count /= 2;
    for (size_t i = 1; i < record.maps.count; i++)
      record.maps.items[i] = record.maps.items[2 * i];
    collections_per_map *= 2;
  }
  has_new_map = record.collection_count % collections_per_map == 0;
  if (has_new_map) {
    const size_t last = TABLE_ADD(record.maps, (struct observed_map){record.collection_count + 1});
    record.maps.items[last].shape = gc_map_pages(record.maps.items[last].cells, MAP_CELLS);
  }
  observer_leave();
}

static void note_collection(const struct gc_summary *absolute) {
  if (!observer_enter())
    return;
  struct gc_summary summary = *absolute;
  summary.start -= (uint64_t)observer_epoch;
  const int64_t pause = (int64_t)summary.pause;
  size_t bucket = 0;
  while (bucket < PAUSE_BUCKETS - 1 && pause >= (int64_t)1000 << bucket)
    bucket++;
  record.pauses[bucket]++;
  record.paused += pause;
  record.collecting += is_taking_last_census ? 0 : sampler_pause_time();
  record.longest_pause = pause > record.longest_pause ? pause : record.longest_pause;
  record.collection_count++;
  add_collection((struct observed_collection){summary, 1});
  if (has_new_map)
    record.maps.items[record.maps.count - 1].summary = summary;
  if (summary.kind != GC_MINOR)
    take_census(&summary);
  observer_leave();
}

const struct gc_watcher memory_watcher = {sampler_pause, note_allocation, note_pages, note_survival,
                                          note_collection};
