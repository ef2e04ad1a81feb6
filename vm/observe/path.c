/* The critical path, from samples.
 *
 * Each sample gives the processor time since the last one to the innermost future, and to nothing
 * else: its stack is split first, so its parents stay where they were when they made it. A task
 * knows the last step of the longest chain that leads to it, and takes over another's if that is
 * longer when it gets a value from it or is woken by it. A step's depth is then the moment at which
 * it would end with a worker for every future. */
#include "vm/observe/observer.h"

#include <math.h>

/* A signal can take 50 microseconds in a virtual machine. So the period doubles twice early on,
 * once a short run has had some samples; and then each time that there are many more, to bound
 * their memory. */
enum { FIRST_PERIOD = 1000000, FEW_STEPS = 32, ENOUGH_STEPS = 128, STEPS_PER_PERIOD = 1 << 17 };

struct step {
  int64_t depth;
  uint32_t previous, line, future;
};

static TABLE_OF(struct step) steps;
static uint32_t deepest;

void path_start(void) {
  steps.count = deepest = 0;
  TABLE_ADD(steps, (struct step){0});
  record.samples = record.work = record.collecting = 0;
  memset(record.shape, 0, sizeof record.shape);
}

int64_t path_period(void) {
  const size_t early = (steps.count > FEW_STEPS) + (steps.count > ENOUGH_STEPS);
  return (int64_t)FIRST_PERIOD << (early + steps.count / STEPS_PER_PERIOD);
}

/* A task may remember a step of an earlier session. */
static uint32_t checked(uint32_t step) { return step < steps.count ? step : 0; }

uint32_t path_longer(uint32_t one, uint32_t other) {
  return steps.items[checked(one)].depth >= steps.items[checked(other)].depth ? one : other;
}

uint32_t path_extend(uint32_t step, int64_t time, uint32_t line, uint32_t future) {
  const struct step next = {steps.items[checked(step)].depth + time, checked(step), line, future};
  step = TABLE_ADD(steps, next);
  deepest = path_longer(deepest, step);
  record.samples++;
  record.work += time;
  line_costs(line)->time += time;
  line_costs(future)->future_time += future ? time : 0;
  return step;
}

static void add_to_shape(struct step step) {
  const double scale = (double)SHAPE_STEPS / (double)record.critical_path;
  const double start = (double)steps.items[step.previous].depth * scale;
  const double end = (double)step.depth * scale;
  for (size_t i = (size_t)start; i < SHAPE_STEPS && (double)i < end; i++)
    record.shape[i] += fmin(end, (double)i + 1) - fmax(start, (double)i);
}

void path_finish(void) {
  record.critical_path = steps.items[deepest].depth;
  for (uint32_t at = deepest; at != 0; at = steps.items[at].previous) {
    const struct step step = steps.items[at];
    const int64_t time = step.depth - steps.items[step.previous].depth;
    line_costs(step.line)->critical += time;
    line_costs(step.future)->future_critical += time;
  }
  for (size_t i = 1; record.critical_path > 0 && i < steps.count; i++)
    add_to_shape(steps.items[i]);
}

/* Brent's schedule: each slice of the path takes as long as its work, shared out, or as the slice
 * itself if there is too little to share. */
static double work_time(const struct record *observed, unsigned workers) {
  double slices = 0;
  for (size_t i = 0; i < SHAPE_STEPS; i++)
    slices += observed->shape[i] > workers ? observed->shape[i] : workers;
  return slices / workers / SHAPE_STEPS * (double)observed->critical_path;
}

static double speed_up(const struct record *observed, unsigned workers, int64_t serial_time) {
  const double together = work_time(observed, workers) + (double)serial_time;
  return together > 0 ? fmax(1, (double)(observed->work + serial_time) / together) : 1;
}

/* More workers share each collection, but each brings survivors of its own to it. */
double record_speed_up(const struct record *observed, unsigned workers) {
  return speed_up(observed, workers, observed->collecting);
}

double record_speed_up_of_work(const struct record *observed, unsigned workers) {
  return speed_up(observed, workers, 0);
}
