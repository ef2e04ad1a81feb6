/* How a running task serves requests, or a full stack: at a poll that has failed, within a long
 * primitive, and at the start of a future. */
#include "runtime/escape.h"
#include "vm/extent.h"
#include "vm/observe/hooks.h"
#include "vm/stack.h"
#include "vm/tasks/poller.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"

/* A task whose futures keep starting is nearly always a parallel computation that is
 * getting on, and splitting it for no idle worker gains nothing, so it has a longer turn. */
enum { TURN_WHILE_FUTURES_START = 100 * TURN };

/* A hungry worker may have no processor to run on, and then what is split for it is taken back. */
enum { SHARES_IN_A_TICK = 32 };

static void yield(struct worker *worker) {
  split_all(worker);
  scheduler_preempt(worker, task_detach(worker));
}

static bool has_marks(const struct worker *worker) {
  return worker->shelf || *stack_segment(worker->now.fp).bottom != task_end_address;
}

static bool is_split_wanted(void) { return scheduler_has_hungry() && pool_has_free_processor(); }

static void share(struct worker *worker) {
  if (!is_split_wanted())
    return;
  worker->shares++;
  if (worker_has_ready(worker))
    scheduler_wake_one();
  else if (!split_oldest(worker))
    worker_watch_futures(worker);
  else
    scheduler_start_earning(worker); /* what it has left is all that it earns from */
}

/* A kill that is put off is tried again at each tick: it may have failed for lack of memory. An
 * entry of dynamic-wind may outlast it for one whole tick. */
static void hurry_if_killed(struct worker *worker) {
  const value task = worker->now.task;
  if (!(task_condition(task) & GROUP_KILLED))
    return;
  if (as_extent(worker->now.extent)->shield == make_fixnum(SHIELD_ENTRY))
    task_set(task, task_has(task, TASK_IS_WARNED) ? TASK_IS_OVERDUE : TASK_IS_WARNED, true);
  worker_request(worker, REQUEST_GROUPS);
}

static void tick(struct worker *worker) {
  scheduler_count_tick(worker);
  if (worker->shares >= SHARES_IN_A_TICK)
    worker_request(worker, REQUEST_SHARE);
  worker->shares = 0;
  hurry_if_killed(worker);
  const bool is_quiet = worker->wants_sign_of_life;
  worker->wants_sign_of_life = true;
  worker_watch_futures(worker);
  if (++worker->ticks < TURN)
    return;
  if (scheduler_has_ready(worker) ||
      ((is_quiet || worker->ticks >= TURN_WHILE_FUTURES_START) && has_marks(worker)))
    yield(worker);
}

/* Splitting makes a task of each future, so that each meets the fate of its own group. */
static void obey_groups(struct worker *worker) {
  split_all(worker);
  worker_watch_futures(worker);
  if (!task_cancel_if_killed(worker) && task_condition(worker->now.task) == GROUP_STOPPED)
    yield(worker);
}

static void answer_census(void *unused) { group_census_answer(); }

/* The answer is given even if memory runs out, as others wait for it. */
static void take_part_in_census(struct worker *worker) {
  struct cleanup cleanup;
  cleanup_push(&cleanup, answer_census, NULL);
  split_all(worker);
  cleanup_pop(&cleanup);
}

static void serve(struct worker *worker, enum request request) {
  switch (request) {
  case REQUEST_SAFEPOINT: break;
  case REQUEST_INTERRUPT: scheduler_take_interrupt(); break;
  case REQUEST_CENSUS: take_part_in_census(worker); break;
  case REQUEST_GROUPS: obey_groups(worker); break;
  case REQUEST_RETURN:
    if (scheduler_call_is_over(worker))
      yield(worker);
    break;
  case REQUEST_SAMPLE: observe_sample(worker); break;
  case REQUEST_SHARE: share(worker); break;
  case REQUEST_TICK: tick(worker); break;
  }
}

/* A stack full of marks is most often that of a stream's producer. Its parents go first, so that
 * they die young, and the consumer keeps up. */
static void make_room(struct worker *worker) {
  const uint64_t splits = worker->splits;
  split_all(worker);
  stack_overflow(&worker->now);
  if (worker->splits != splits)
    yield(worker);
}

void task_poll(struct worker *worker) {
  struct activation *const now = &worker->now;
  primitive_has_ended(worker);
  worker_take_request(worker, REQUEST_SAFEPOINT);
  worker_reset_limit(worker);
  gc_safepoint();
  const bool is_full = stack_should_empty(now);
  if (!is_full && !worker_requests(worker))
    return;
  stack_suspend(now);
  now->next = NEXT_RETURN;
  if (is_full)
    make_room(worker);
  /* A request that is left over fails the next poll. */
  const value *const top = now->fp;
  for (unsigned request = REQUEST_INTERRUPT; request <= REQUEST_TICK; request *= 2)
    if (now->next == NEXT_RETURN && now->fp == top && worker_take_request(worker, request))
      serve(worker, request);
  worker_reset_limit(worker);
}

/* ---- Within a primitive ----
 *
 * One that escapes starts over, so it cannot give way to other tasks. But the stack can be split
 * under it, and if it runs on, a spare worker stands in for its own. */

enum { PATIENCE_NANOSECONDS = 100000000 };

static int64_t time_held(struct worker *worker) {
  const int64_t now = monotonic_nanoseconds();
  worker->held_since = worker->held_since ? worker->held_since : now;
  return now - worker->held_since;
}

/* Each spare doubles the wait for the next, or many long tasks would each get a thread. */
static void find_stand_in(struct worker *worker) {
  enum { MOST_SPARES = 32 };
  const unsigned spares = pool_spare_count();
  if (!worker->stand_in && spares < MOST_SPARES &&
      time_held(worker) >> spares >= PATIENCE_NANOSECONDS && scheduler_has_ready(worker) &&
      !scheduler_has_hungry())
    worker->stand_in = pool_start_spare();
}

static void tick_in_overtime(struct worker *worker) {
  if (worker_take_request(worker, REQUEST_CENSUS))
    take_part_in_census(worker);
  split_all(worker);
  hurry_if_killed(worker);
  find_stand_in(worker);
}

void primitive_serve_requests(void) {
  struct worker *const worker = this_worker;
  if (!worker || !worker_requests(worker) || worker->now.task == FALSE_VALUE ||
      !__atomic_load_n(&stack_may_hold_marks, __ATOMIC_RELAXED))
    return;
  if (worker_take_request(worker, REQUEST_SHARE))
    share(worker);
  if ((worker_requests(worker) & REQUEST_TICK) && time_held(worker) >= PATIENCE_NANOSECONDS) {
    worker_take_request(worker, REQUEST_TICK);
    tick_in_overtime(worker);
  }
}

/* A primitive that escaped for every request might never end. So a stop waits for overtime, and a
 * kill must be one that takes effect, or that it takes a split to tell about. */
bool primitive_must_escape(void) {
  struct worker *const worker = this_worker;
  const unsigned requests = worker ? worker_requests(worker) : 0;
  if (!(requests & (REQUEST_INTERRUPT | REQUEST_GROUPS)) || worker->now.task == FALSE_VALUE)
    return false;
  if (requests & REQUEST_INTERRUPT)
    return true;
  const unsigned condition = task_condition(worker->now.task);
  if (condition == GROUP_STOPPED && worker->held_since && time_held(worker) >= PATIENCE_NANOSECONDS)
    return true;
  return ((condition | group_condition(as_extent(worker->now.extent)->group)) & GROUP_KILLED) &&
         (has_marks(worker) || task_must_cancel(worker));
}

void primitive_has_ended(struct worker *worker) {
  if (!worker->held_since)
    return;
  if (worker->stand_in)
    scheduler_dismiss(worker->stand_in);
  worker->stand_in = NULL;
  worker->held_since = 0;
}

/* ---- Futures ---- */

/* The mark is not on the stack yet, so any splitting is left to the poll on entry to the body. */
void future_is_starting(struct worker *worker) {
  scheduler_expect_futures();
  worker->wants_sign_of_life = false;
  if (scheduler_always_splits || group_condition(as_extent(worker->now.extent)->group)) {
    worker_request(worker, REQUEST_GROUPS);
    return;
  }
  /* Each mark in a full cache becomes a task, so one that holds futures is kept shallow. */
  const value *const shallow_end = worker->now.base - SHALLOW_STACK_WORDS;
  if (worker->now.fp < shallow_end)
    worker_request(worker, REQUEST_SAFEPOINT);
  __atomic_store_n(&worker->future_limit, (uintptr_t)shallow_end, __ATOMIC_SEQ_CST);
  if (worker_requests(worker))
    worker_watch_futures(worker);
  if (worker->shares < SHARES_IN_A_TICK && is_split_wanted())
    worker_request(worker, REQUEST_SHARE);
}
