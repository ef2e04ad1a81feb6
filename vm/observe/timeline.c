/* The lanes. When one is full, its shortest spans are joined and every other mark is dropped. A
 * joined span keeps its sums, so a lane's totals stay exact. */
#include "vm/observe/observer.h"

#include <stdlib.h>

/* For all lanes together. */
enum { SPAN_LIMIT = 60000, FINE_SPAN_LIMIT = 1000000, FIRST_RESOLUTION = 1000 };

/* The span that a worker is in. */
struct present {
  int64_t since;
  enum activity activity;
  uint32_t future;
};

static TABLE_OF(struct present) presents;

void timeline_start(void) {
  for (size_t i = 0; i < record.lanes.count; i++) {
    free(record.lanes.items[i].spans.items);
    free(record.lanes.items[i].marks.items);
  }
  record.lanes.count = presents.count = 0;
}

static size_t span_limit(void) {
  const size_t lanes = record.workers > record.lanes.count ? record.workers : record.lanes.count;
  return (observer_detail & OBSERVE_FINELY ? FINE_SPAN_LIMIT : SPAN_LIMIT) / lanes;
}

static struct lane *lane_of(const struct worker *worker) {
  while (record.lanes.count <= worker->number) {
    TABLE_ADD(record.lanes, (struct lane){.mark_stride = 1});
    TABLE_ADD(presents, (struct present){0});
  }
  return &record.lanes.items[worker->number];
}

static bool try_join(const struct lane *lane, struct span *first, const struct span *second) {
  if (first->length + second->length > lane->resolution)
    return false;
  if (second->running > first->running)
    first->future = second->future;
  first->length += second->length;
  first->running += second->running;
  first->collecting += second->collecting;
  return true;
}

static void coarsen(struct lane *lane) {
  struct span *const spans = lane->spans.items;
  while (lane->spans.count > span_limit() / 4 * 3) {
    lane->resolution += lane->resolution ? lane->resolution / 2 : FIRST_RESOLUTION;
    size_t last = 0;
    for (size_t i = 1; i < lane->spans.count; i++)
      if (!try_join(lane, &spans[last], &spans[i]))
        spans[++last] = spans[i];
    lane->spans.count = last + 1;
  }
}

static void end_span(struct lane *lane, struct present present, int64_t now) {
  const int64_t length = now - present.since;
  const struct span span = {present.since, length,
                            present.activity == ACTIVITY_RUNNING ? length : 0,
                            present.activity == ACTIVITY_COLLECTING ? length : 0, present.future};
  if (lane->spans.count > 0 && try_join(lane, &lane->spans.items[lane->spans.count - 1], &span))
    return;
  if (TABLE_ADD(lane->spans, span) >= span_limit())
    coarsen(lane);
}

void timeline_switch(const struct worker *worker, enum activity activity, uint32_t future) {
  struct lane *const lane = lane_of(worker);
  struct present *const present = &presents.items[worker->number];
  if (present->activity == activity && present->future == future)
    return;
  const int64_t now = observer_now();
  end_span(lane, *present, now);
  *present = (struct present){now, activity, future};
}

void timeline_mark(const struct worker *worker, enum mark_kind kind, uint32_t line) {
  struct lane *const lane = lane_of(worker);
  if (lane->marks_seen++ % lane->mark_stride != 0 ||
      TABLE_ADD(lane->marks, (struct mark){observer_now(), line, kind}) < span_limit() / 2)
    return;
  lane->mark_stride *= 2;
  lane->marks.count = (lane->marks.count + 1) / 2;
  for (size_t i = 0; i < lane->marks.count; i++)
    lane->marks.items[i] = lane->marks.items[2 * i];
}

void timeline_finish(void) {
  for (size_t i = 0; i < record.lanes.count; i++)
    end_span(&record.lanes.items[i], presents.items[i], record.duration);
}
