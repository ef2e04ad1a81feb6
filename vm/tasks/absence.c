/* A worker's `absence` goes through these states in order, and back to HOME from any but LENT:
 *
 *   HOME       it runs Scheme, or looks for some
 *   AWAY       it is in C
 *   MISSED     a tick has found it there
 *   LENT       so has a second, and a spare worker is splitting its stack
 *   RELIEVED   the spare works in its place until it is back
 *
 * So a short call costs one atomic operation, and no split. */
#include "vm/tasks/absence.h"

#include "runtime/escape.h"
#include "vm/observe/hooks.h"
#include "vm/stack.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"

enum absence { HOME, AWAY, MISSED, LENT, RELIEVED };

static enum absence absence_of(const struct worker *worker) {
  return __atomic_load_n(&worker->absence, __ATOMIC_ACQUIRE);
}

static void set_absence(struct worker *worker, enum absence absence) {
  __atomic_store_n(&worker->absence, absence, __ATOMIC_RELEASE);
}

static bool change_absence(struct worker *worker, unsigned from, enum absence to) {
  return __atomic_compare_exchange_n(&worker->absence, &from, to, false, __ATOMIC_ACQ_REL,
                                     __ATOMIC_RELAXED);
}

static bool futures_have_run(void) {
  return __atomic_load_n(&stack_may_hold_marks, __ATOMIC_RELAXED);
}

void worker_go_away(struct worker *worker) {
  if (is_observing())
    observe_absence(true);
  set_absence(worker, AWAY);
  gc_leave();
}

static void dismiss_spare(struct worker *worker) {
  scheduler_dismiss(worker->relief);
  scheduler_set_busy(worker, true);
  /* It has had no requests meanwhile. */
  worker_request(worker, REQUEST_INTERRUPT | REQUEST_GROUPS | REQUEST_RETURN | REQUEST_SHARE);
}

void worker_come_back(struct worker *worker) {
  enum absence absence;
  for (int tries = 0;
       (absence = absence_of(worker)) == LENT || !change_absence(worker, absence, HOME);)
    spin_relax(&tries);
  gc_enter();
  if (is_observing())
    observe_absence(false);
  if (absence == RELIEVED)
    dismiss_spare(worker);
}

/* Returns whether there was memory for it. The thread may be a worker either way. */
static bool take_over_from(struct worker *absent) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return false;
  pool_take();
  split_all(absent);
  catcher_remove(&catcher);
  return true;
}

static void *run_spare(void *argument) {
  struct worker *const absent = argument;
  gc_attach();
  const bool has_taken_over = take_over_from(absent);
  struct worker *const spare = this_worker;
  if (has_taken_over) {
    absent->relief = spare;
    scheduler_set_busy(absent, false);
    set_absence(absent, RELIEVED);
    pool_work(spare);
  } else {
    set_absence(absent, MISSED);
  }
  if (spare)
    pool_give_back(spare);
  gc_detach();
  return NULL;
}

void absence_tick(void) {
  for (unsigned i = 0; futures_have_run() && i < pool_size(); i++) {
    struct worker *const worker = pool_worker(i);
    if (absence_of(worker) != HOME && !change_absence(worker, AWAY, MISSED) &&
        change_absence(worker, MISSED, LENT) &&
        scheduler_start_worker_thread(run_spare, worker) != 0)
      set_absence(worker, MISSED);
  }
}
