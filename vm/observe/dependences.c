/* Following tasks. Each carries the last step of the longest chain of samples that leads to it, and
 * hands that on when it splits, wakes another or ends. */
#include "vm/observe/observer.h"
#include "vm/stack.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"

static uint32_t last_call_step; /* where the latest call from outside Scheme ended */
value observed_program;

void dependences_start(void) { last_call_step = 0; }

/* ---- A task's notes: two fixnums ---- */

struct notes {
  uint32_t step, context;
  uint32_t wait_line;
  int64_t wait_start; /* in microseconds; it may wrap round */
  bool has_gained;    /* its step is no longer the one that it started from */
};

enum { LOW_BITS = 24, WAIT_BITS = 36, GAINED_BIT = LOW_BITS + 32 };

static struct notes notes_of(value task) {
  uint64_t words[2] = {0, 0};
  for (size_t i = 0; task != FALSE_VALUE && i < COUNT_OF(words); i++)
    words[i] = is_fixnum(as_task(task)->notes[i]) ? fixnum_value(as_task(task)->notes[i]) : 0;
  const uint32_t mask = (1 << LOW_BITS) - 1, context = words[0] & mask;
  return (struct notes){(uint32_t)(words[0] >> LOW_BITS),
                        context < record.calls.count ? context : 0, words[1] & mask,
                        (int64_t)(words[1] >> LOW_BITS), words[0] >> GAINED_BIT};
}

static int64_t wrapped(int64_t microseconds) {
  return microseconds & (((int64_t)1 << WAIT_BITS) - 1);
}

static void set_notes(value task, struct notes notes) {
  as_task(task)->notes[0] = make_fixnum((int64_t)notes.has_gained << GAINED_BIT |
                                        (int64_t)notes.step << LOW_BITS | notes.context);
  as_task(task)->notes[1] = make_fixnum(wrapped(notes.wait_start) << LOW_BITS | notes.wait_line);
}

uint32_t task_context(value task) { return notes_of(task).context; }

static void depend_on(value task, uint32_t step) {
  struct notes notes = notes_of(task);
  if (path_longer(notes.step, step) == notes.step)
    return;
  notes.step = step;
  notes.has_gained = true;
  set_notes(task, notes);
}

static uint32_t future_line(value task) {
  if (as_task(task)->made_in == FALSE_VALUE)
    return 0;
  const struct routine *const routine = code_routine(as_code(as_task(task)->made_in));
  const size_t index = (size_t)fixnum_value(as_task(task)->flags) >> TASK_INDEX_SHIFT;
  struct sites sites;
  sites.items[0] = site_of(&routine->instructions[index]);
  sites.count = 1;
  return sites_line(&sites);
}

/* ---- Samples ---- */

static void take_sample(value task, struct sites *sites, bool is_at_entry) {
  struct notes notes = notes_of(task);
  notes.step = sampler_take(notes.step, notes.context, sites, is_at_entry);
  notes.has_gained = true;
  set_notes(task, notes);
}

void observe_sample(struct worker *worker) {
  if (!is_observing() || !sampler_is_due())
    return;
  split_all_to_shelf(worker);
  if (!observer_enter())
    return;
  if (sampler_is_due()) {
    struct sites sites;
    sites_of_activation(&sites, &worker->now);
    const struct frame top = frame_of(*worker->now.fp);
    take_sample(worker->now.task, &sites, top.is_interrupted && top.pc->index == 0);
  }
  observer_leave();
}

/* ---- The scheduler's hooks ---- */

/* Between calls from outside, the thread reads and compiles, and nothing else is under way. */
static void begin_call(value task) {
  observed_program = car(as_task(task)->result);
  depend_on(task, sampler_take_compiling(last_call_step));
}

void observe_resume(struct worker *worker, value task) {
  if (!observer_enter())
    return;
  if (task_has(task, TASK_IS_NEW) && task_has(task, TASK_IS_OUTERMOST))
    begin_call(task);
  else if (task_has(task, TASK_IS_NEW) && worker->now.outer)
    set_notes(task, notes_of(worker->now.outer->task));
  sampler_resume(worker, future_line(task));
  observer_leave();
}

bool observe_end(struct worker *worker) {
  if (!observer_enter())
    return false;
  const value task = worker->now.task;
  if (sampler_is_due())
    take_sample(task, &(struct sites){.count = 0}, false);
  if (task_has(task, TASK_IS_OUTERMOST))
    last_call_step = notes_of(task).step;
  else if (task_has(task, TASK_IS_CALL) && worker->now.outer)
    depend_on(worker->now.outer->task, notes_of(task).step);
  const bool holds_back = notes_of(task).has_gained && !task_has(task, TASK_IS_CALL);
  observer_leave();
  return holds_back;
}

static void mark_split(const struct worker *worker, uint32_t line) {
  line_costs(line)->splits++;
  timeline_mark(worker, MARK_SPLIT, line);
}

void observe_split(struct worker *worker, value parent, value child, bool is_shared) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_task(&sites, parent);
  const struct notes notes = notes_of(parent);
  set_notes(child, (struct notes){notes.step, call_through(notes.context, &sites)});
  const uint32_t future = future_line(child);
  if (worker == this_worker) /* and not one that is away */
    sampler_split(worker, future, is_shared);
  if (is_shared)
    mark_split(worker, future);
  observer_leave();
}

void observe_release(struct worker *worker, value parent) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_task(&sites, parent);
  mark_split(worker, sites_line(&sites));
  observer_leave();
}

void observe_detach(struct worker *worker, value child) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_activation(&sites, &worker->now);
  const struct notes notes = notes_of(worker->now.task);
  set_notes(child, (struct notes){notes.step, call_through(notes.context, &sites)});
  mark_split(worker, future_line(child));
  observer_leave();
}

void observe_wait(struct worker *worker, value task) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_task(&sites, task);
  const uint32_t line = sites_line(&sites);
  if (sampler_is_due())
    take_sample(task, &sites, false);
  struct notes notes = notes_of(task);
  notes.wait_line = line;
  notes.wait_start = observer_now() / 1000;
  set_notes(task, notes);
  line_costs(notes.wait_line)->waits++;
  timeline_mark(worker, MARK_WAIT, notes.wait_line);
  observer_leave();
}

void observe_wake(value task) {
  if (!observer_enter())
    return;
  struct notes notes = notes_of(task);
  const struct notes waker = notes_of(this_worker ? this_worker->now.task : FALSE_VALUE);
  const int64_t waited = wrapped(observer_now() / 1000 - notes.wait_start) * 1000;
  if (notes.wait_line && waited <= observer_now())
    line_costs(notes.wait_line)->waiting += waited;
  notes.wait_line = 0;
  set_notes(task, notes);
  depend_on(task, waker.step);
  observer_leave();
}

void observe_join(value ended) {
  if (!this_worker || this_worker->now.task == FALSE_VALUE || !observer_enter())
    return;
  depend_on(this_worker->now.task, notes_of(ended).step);
  observer_leave();
}
