/* Finding work, backing off, sleeping, and noticing that nothing can run. */
#include "vm/tasks/scheduler.h"

#include "vm/observe/hooks.h"
#include "vm/tasks/poller.h"
#include "vm/tasks/shelf.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"
#include "vm/trace.h"

#include <errno.h>
#include <time.h>

/* In nanoseconds. A worker earns credit by working and pays for each time that it runs out of work.
 * One that is in debt rests before it asks again, so splits that do not pay are rare, and their
 * cost is a small share of the time. */
enum {
  STEAL_PRICE = 10000,
  WAKE_PRICE = 20000,
  CREDIT_LIMIT = 200000,
  REST_FOR_DEBT = 100,
  SPIN_TIME = 100000,
};

static struct {
  pthread_mutex_t lock; /* guards sleeping, and the counts of workers; no holder allocates */
  unsigned present, sleeping;
  unsigned hungry, spinning;
  struct queue strays; /* made ready by threads that are not workers */
  bool has_collected;  /* since a task was last taken up */
  value stuck_traces;  /* taken before that collection, which may free the tasks */
  value foreground, debugged;
  bool is_interrupted;
} shared = {PTHREAD_MUTEX_INITIALIZER, .stuck_traces = EMPTY_LIST, .foreground = FALSE_VALUE,
            .debugged = FALSE_VALUE};

static unsigned load(const unsigned *count) { return __atomic_load_n(count, __ATOMIC_SEQ_CST); }
static void adjust(unsigned *count, int by) { __atomic_add_fetch(count, by, __ATOMIC_SEQ_CST); }

void scheduler_add_roots(void) {
  gc_add_root(&shared.strays.first);
  gc_add_root(&shared.strays.last);
  gc_add_root(&shared.stuck_traces);
  gc_add_root(&shared.foreground);
  gc_add_root(&shared.debugged);
}

bool scheduler_has_hungry(void) { return load(&shared.hungry) > 0; }

bool scheduler_has_ready(const struct worker *worker) {
  return worker_has_ready(worker) || !queue_is_empty(&shared.strays);
}

static bool any_is_ready(void) {
  for (unsigned i = 0; i < pool_size(); i++)
    if (worker_has_ready(pool_worker(i)))
      return true;
  return !queue_is_empty(&shared.strays);
}

void scheduler_set_busy(struct worker *worker, bool is_busy) {
  if (worker->is_busy == is_busy)
    return;
  __atomic_store_n(&worker->is_busy, is_busy, __ATOMIC_SEQ_CST);
  if (is_busy)
    poller_keep_ticking();
  else
    group_census_excuse(worker);
  if (is_observing() && !is_busy)
    observe_idle(worker);
}

/* ---- Waking ---- */

/* Under the lock. */
static void rouse(struct worker *worker) {
  if (worker->is_asleep) {
    worker->is_asleep = false;
    adjust(&shared.sleeping, -1);
  }
}

static void ring(struct worker *worker) {
  rouse(worker);
  sem_post(&worker->doorbell);
}

/* The caller has pushed a task, and now reads the counts. A worker changes the counts, and then
 * looks at the queues before it sleeps. All that is sequentially consistent, so one sees the other.
 * A spinner that finds a task wakes the next worker if more are ready. */
void scheduler_wake_one(void) {
  if (load(&shared.sleeping) == 0 || load(&shared.spinning) > 0)
    return;
  pthread_mutex_lock(&shared.lock);
  for (unsigned i = 0; i < pool_size(); i++)
    if (pool_worker(i)->is_asleep) {
      ring(pool_worker(i));
      break;
    }
  pthread_mutex_unlock(&shared.lock);
  /* If the system call counted as work, workers that do nothing but wake each other would stay in
   * credit. */
  if (this_worker)
    this_worker->work_started += WAKE_PRICE;
}

void scheduler_make_ready(value task) {
  queue_push(this_worker ? &this_worker->ready : &shared.strays, task);
  scheduler_wake_one();
}

void scheduler_preempt(struct worker *worker, value task) {
  queue_push(&worker->preempted, task);
  scheduler_wake_one();
}

void scheduler_call_has_ended(unsigned caller) {
  struct worker *const worker = pool_worker(caller);
  if (worker == this_worker)
    return;
  worker_request(worker, REQUEST_RETURN);
  pthread_mutex_lock(&shared.lock);
  ring(worker);
  pthread_mutex_unlock(&shared.lock);
}

/* The spare may have left before it is rung, and its next user is then woken for nothing. */
void scheduler_dismiss(struct worker *spare) {
  __atomic_store_n(&spare->is_dismissed, true, __ATOMIC_RELEASE);
  scheduler_call_has_ended(spare->number);
}

bool scheduler_call_is_over(const struct worker *worker) {
  const struct call *const call = worker->now.call;
  if (!call)
    return __atomic_load_n(&worker->is_dismissed, __ATOMIC_ACQUIRE);
  return __atomic_load_n(&call->is_stuck, __ATOMIC_ACQUIRE) ||
         (call->task != FALSE_VALUE && task_has(call->task, TASK_HAS_ENDED));
}

void scheduler_arrive(void) {
  pthread_mutex_lock(&shared.lock);
  shared.present++;
  pthread_mutex_unlock(&shared.lock);
}

static value take_from(struct worker *worker) {
  const value task = queue_pop(&worker->ready);
  return task != FALSE_VALUE ? task : queue_pop(&worker->preempted);
}

void scheduler_depart(struct worker *worker) {
  scheduler_set_busy(worker, false);
  shelf_release_all(worker);
  for (value task; (task = take_from(worker)) != FALSE_VALUE;)
    queue_push(&shared.strays, task);
  pthread_mutex_lock(&shared.lock);
  shared.present--;
  pthread_mutex_unlock(&shared.lock);
  scheduler_wake_one();
}

/* ---- Ctrl-C ---- */

/* Any worker may take the interrupt, so a group is published as if it were stored in the heap. */
void scheduler_set_foreground(value group) {
  __atomic_store_n(&shared.foreground, group, __ATOMIC_RELEASE);
}

void scheduler_set_debugged(value group) {
  __atomic_store_n(&shared.debugged, group, __ATOMIC_RELEASE);
}

bool scheduler_interrupt_is_pending(void) {
  return __atomic_load_n(&shared.is_interrupted, __ATOMIC_SEQ_CST);
}

void scheduler_interrupt(void) {
  const int saved = errno;
  __atomic_store_n(&shared.is_interrupted, true, __ATOMIC_SEQ_CST);
  scheduler_request_all(REQUEST_INTERRUPT);
  for (unsigned i = 0; i < pool_size(); i++)
    sem_post(&pool_worker(i)->doorbell);
  errno = saved;
}

void scheduler_take_interrupt(void) {
  if (!scheduler_interrupt_is_pending() ||
      !__atomic_exchange_n(&shared.is_interrupted, false, __ATOMIC_SEQ_CST))
    return;
  const value debugged = __atomic_load_n(&shared.debugged, __ATOMIC_ACQUIRE);
  if (debugged != FALSE_VALUE)
    group_signal(debugged, group_condition(debugged) ? GROUP_KILLED | GROUP_FORCED : GROUP_STOPPED);
  const value group = __atomic_load_n(&shared.foreground, __ATOMIC_ACQUIRE);
  if (group != FALSE_VALUE)
    group_signal(group, GROUP_KILLED | GROUP_INTERRUPTED |
                            (group_condition(group) & GROUP_INTERRUPTED ? GROUP_FORCED : 0));
}

/* ---- Idling ---- */

/* An empty stack has no marks, and a task is looked at before it is resumed. */
static void answer_requests(struct worker *worker) {
  if (worker_requests(worker)) {
    const unsigned requests = __atomic_exchange_n(&worker->requests, 0, __ATOMIC_SEQ_CST);
    if (requests & REQUEST_CENSUS)
      group_census_answer();
    if (requests & REQUEST_TICK)
      scheduler_count_tick(worker);
    worker_reset_limit(worker);
    gc_safepoint();
  }
  scheduler_take_interrupt();
}

static value take_any(const struct worker *worker) {
  value task = queue_pop(&shared.strays);
  const unsigned size = pool_size();
  for (unsigned i = 0; i < size && task == FALSE_VALUE; i++)
    task = take_from(pool_worker((worker->number + i) % size));
  return task;
}

static bool has_news(const struct worker *worker) {
  return scheduler_call_is_over(worker) || scheduler_interrupt_is_pending();
}

/* Time without a processor earns nothing. */
static int64_t thread_nanoseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

void scheduler_start_earning(struct worker *worker) { worker->work_started = thread_nanoseconds(); }

static void rest_if_in_debt(struct worker *worker) {
  const int64_t earned = thread_nanoseconds() - worker->work_started;
  const int64_t credit = worker->credit + (earned > 0 ? earned : 0) - STEAL_PRICE;
  worker->credit = credit < 0 ? 0 : credit > CREDIT_LIMIT ? CREDIT_LIMIT : credit;
  /* With no busy worker there is nobody to disturb. */
  if (credit >= 0 || !scheduler_has_busy())
    return;
  const int64_t until =
      monotonic_nanoseconds() - credit * REST_FOR_DEBT * (scheduler_is_crowded() ? pool_size() : 1);
  const struct timespec deadline = {until / 1000000000, until % 1000000000};
  gc_leave();
  sem_clockwait(&worker->doorbell, CLOCK_MONOTONIC, &deadline);
  gc_enter();
}

static value spin(struct worker *worker) {
  scheduler_request_all(REQUEST_SHARE);
  const bool is_worth_it = scheduler_has_busy() && !scheduler_is_crowded();
  const int64_t until = monotonic_nanoseconds() + (is_worth_it ? SPIN_TIME : 0);
  adjust(&shared.spinning, 1);
  value task;
  while ((task = take_any(worker)) == FALSE_VALUE && !has_news(worker) &&
         monotonic_nanoseconds() < until) {
    gc_safepoint();
    spin_pause();
  }
  adjust(&shared.spinning, -1);
  return task;
}

/* The latest call is the one that earlier ones may be waiting for. Under the lock. */
static struct worker *find_latest_caller(void) {
  struct worker *latest = NULL;
  for (unsigned i = 0; i < pool_size(); i++) {
    struct worker *const worker = pool_worker(i);
    if (worker->is_asleep && worker->now.call &&
        (!latest || worker->now.call->serial > latest->now.call->serial))
      latest = worker;
  }
  return latest;
}

/* Every worker is asleep, and nothing is ready or expected. Returns the task of the call that is
 * stuck if a collection is to come first, or else #f: that may put an object on a finalization
 * queue, and so wake a task. Under the lock. */
static value handle_standstill(void) {
  struct worker *const caller = find_latest_caller();
  if (!caller)
    return FALSE_VALUE;
  if (caller->now.call->task != FALSE_VALUE &&
      !__atomic_exchange_n(&shared.has_collected, true, __ATOMIC_RELAXED))
    return caller->now.call->task;
  __atomic_store_n(&caller->now.call->is_stuck, true, __ATOMIC_RELEASE);
  ring(caller);
  return FALSE_VALUE;
}

value scheduler_take_stuck_traces(void) {
  return __atomic_exchange_n(&shared.stuck_traces, EMPTY_LIST, __ATOMIC_ACQUIRE);
}

/* A task that the poller wakes is queued before it stops being expected, so the count is read
 * before the queues. A ring is kept by the semaphore, and a spurious return only costs a look. */
static void sleep_until_rung(struct worker *worker) {
  pthread_mutex_lock(&shared.lock);
  worker->is_asleep = true;
  adjust(&shared.sleeping, 1);
  const bool expects_waking = external_wait_count() > 0;
  const bool has_work = any_is_ready() || has_news(worker);
  const bool is_standstill = !has_work && !expects_waking && shared.sleeping == shared.present;
  const value stuck = is_standstill ? handle_standstill() : FALSE_VALUE;
  if (!has_work && stuck == FALSE_VALUE) {
    pthread_mutex_unlock(&shared.lock);
    gc_leave();
    sem_wait(&worker->doorbell);
    gc_enter();
    pthread_mutex_lock(&shared.lock);
  }
  rouse(worker);
  pthread_mutex_unlock(&shared.lock);
  if (stuck != FALSE_VALUE) {
    __atomic_store_n(&shared.stuck_traces, trace_waiting_tasks(stuck), __ATOMIC_RELEASE);
    gc_collect(GC_FULL);
  }
}

/* Waking this worker has cost another one a system call, and the task was gone by then. */
static void pay_for_false_alarm(struct worker *worker) {
  adjust(&shared.hungry, -1);
  scheduler_start_earning(worker);
  rest_if_in_debt(worker);
  adjust(&shared.hungry, 1);
  scheduler_request_all(REQUEST_SHARE);
}

/* Returns #f if there is something else to look at. */
static value hunt(struct worker *worker) {
  scheduler_set_busy(worker, false);
  rest_if_in_debt(worker);
  adjust(&shared.hungry, 1);
  value task = spin(worker);
  while (task == FALSE_VALUE && !has_news(worker)) {
    sleep_until_rung(worker);
    task = spin(worker);
    if (task == FALSE_VALUE && !has_news(worker))
      pay_for_false_alarm(worker);
  }
  worker->shares = 0;
  adjust(&shared.hungry, -1);
  scheduler_start_earning(worker);
  if (task != FALSE_VALUE && scheduler_has_hungry()) {
    scheduler_request_all(REQUEST_SHARE);
    if (any_is_ready())
      scheduler_wake_one();
  }
  return task;
}

/* Tasks that have been woken go first, until they have had a turn between them. So beside one that
 * spins they are slowed by half, and not by a whole turn at each wait. */
static value take_own(struct worker *worker) {
  const bool is_overdue = worker->preempted_age >= TURN && !queue_is_empty(&worker->preempted);
  const value woken = is_overdue ? FALSE_VALUE : queue_pop(&worker->ready);
  worker->runs_preempted = woken == FALSE_VALUE;
  if (woken != FALSE_VALUE)
    return woken;
  worker->preempted_age = 0;
  return queue_pop(&worker->preempted);
}

static value find_task(struct worker *worker) {
  struct call *const call = worker->now.call;
  if (call && call->is_due) {
    call->is_due = false;
    return call->task;
  }
  if (worker->shelf && !worker->now.outer)
    return shelf_take(worker);
  shelf_release_all(worker); /* the parents of the task that is making a vm_call */
  /* Every other task is a stray, so that a time-out is prompt however long the queues are. */
  value task = worker->took_stray ? FALSE_VALUE : queue_pop(&shared.strays);
  worker->took_stray = task != FALSE_VALUE;
  worker->runs_preempted = false;
  if (task == FALSE_VALUE)
    task = take_own(worker);
  if (task == FALSE_VALUE)
    task = take_from(worker);
  if (task == FALSE_VALUE)
    task = queue_pop(&shared.strays);
  return task != FALSE_VALUE ? task : hunt(worker);
}

value scheduler_next(struct worker *worker) {
  primitive_has_ended(worker);
  for (;;) {
    scheduler_set_busy(worker, true);
    answer_requests(worker);
    if (scheduler_call_is_over(worker))
      return FALSE_VALUE;
    const value task = find_task(worker);
    scheduler_set_busy(worker, true);
    if (task != FALSE_VALUE && !group_hold(task)) {
      if (__atomic_load_n(&shared.has_collected, __ATOMIC_RELAXED))
        __atomic_store_n(&shared.has_collected, false, __ATOMIC_RELAXED);
      return task;
    }
  }
}
