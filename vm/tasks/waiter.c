/* Tickets. A task's state is a fixnum that counts its waits, with two flags below the count. */
#include "vm/tasks/waiter.h"

#include "vm/extent.h"
#include "vm/observe/hooks.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"

#define WAITING make_fixnum(1)
#define EXTERNAL make_fixnum(2)
#define ONE_WAIT make_fixnum(4)

static size_t external_waits;

size_t external_wait_count(void) { return __atomic_load_n(&external_waits, __ATOMIC_SEQ_CST); }

value make_waiter(value item, size_t index, size_t extra) {
  const value waiter = make_object(TYPE_VECTOR, SLOTS_OF(struct waiter) + extra, FALSE_VALUE);
  as_waiter(waiter)->item = item;
  as_waiter(waiter)->index = make_fixnum((int64_t)index);
  return waiter;
}

static value task_state(value task) {
  return __atomic_load_n(&as_task(task)->state, __ATOMIC_SEQ_CST);
}

/* The store that parked the task publishes its frames and flags to the one claim that succeeds. */
static bool claim(struct ticket ticket) {
  return __atomic_compare_exchange_n(&as_task(ticket.task)->state, &ticket.state,
                                     ticket.state & ~(WAITING | EXTERNAL), false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_RELAXED);
}

/* This comes last, so that a task that is woken is never neither ready nor expected. */
static void stop_expecting(struct ticket ticket) {
  if ((ticket.state & EXTERNAL) && __atomic_sub_fetch(&external_waits, 1, __ATOMIC_SEQ_CST) == 0)
    scheduler_wake_one();
}

static void release(struct ticket ticket) {
  if (is_observing())
    observe_wake(ticket.task);
  scheduler_make_ready(ticket.task);
  stop_expecting(ticket);
}

struct ticket task_park(struct worker *worker, bool is_external) {
  const value task = task_detach(worker);
  if (is_observing())
    observe_wait(worker, task);
  task_set(task, TASK_WAITS_IN_EXIT,
           task_has(task, TASK_OWNS_EXTENT) &&
               as_extent(as_task(task)->extent)->shield == make_fixnum(SHIELD_EXIT));
  const struct ticket ticket = {task,
                                task_state(task) + ONE_WAIT + WAITING + is_external * EXTERNAL};
  if (is_external)
    __atomic_add_fetch(&external_waits, 1, __ATOMIC_SEQ_CST);
  __atomic_store_n(&as_task(task)->state, ticket.state, __ATOMIC_SEQ_CST);
  /* A kill that came just before did not find the task waiting. */
  if (task_condition(task) & GROUP_KILLED)
    task_wake_if_killed(task);
  return ticket;
}

static struct ticket waiter_ticket(value waiter) {
  return (struct ticket){as_waiter(waiter)->task, as_waiter(waiter)->ticket};
}

void waiter_set_ticket(value waiter, struct ticket ticket) {
  gc_store(&as_waiter(waiter)->task, ticket.task);
  as_waiter(waiter)->ticket = ticket.state;
}

bool waiter_is_stale(value waiter) {
  return task_state(as_waiter(waiter)->task) != as_waiter(waiter)->ticket;
}

bool waiter_claim(value waiter) { return claim(waiter_ticket(waiter)); }

void waiter_wake_claimed(value waiter) {
  gc_store(&as_task(as_waiter(waiter)->task)->result, waiter);
  release(waiter_ticket(waiter));
}

bool task_is_waiting(value task) { return task_state(task) & WAITING; }

/* The ticket is read first, so the flags are those of the wait that it stands for. */
void task_wake_if_killed(value task) {
  const struct ticket ticket = {task, task_state(task)};
  const unsigned condition = ticket.state & WAITING ? task_condition(task) : 0;
  if (((condition & GROUP_FORCED) || ((condition & GROUP_KILLED) && task_is_killable(task))) &&
      claim(ticket)) {
    task_set(task, TASK_IS_OVERDUE, true);
    release(ticket);
  }
}

void task_give_up(value task) {
  const struct ticket ticket = {task, task_state(task)};
  if ((ticket.state & WAITING) && claim(ticket)) {
    group_leave(task);
    stop_expecting(ticket);
  }
}

/* Returns how many are left. */
static int64_t drop_stale(value kept, value end) {
  int64_t count = 0;
  do {
    value next = as_waiter(kept)->next;
    while (next != end && waiter_is_stale(next))
      next = as_waiter(next)->next;
    gc_store(&as_waiter(kept)->next, next);
    kept = next;
    count++;
  } while (kept != end);
  return count;
}

void waiters_prune(value newcomer, value previous, value end) {
  enum { FEW = 8 };
  const int64_t left =
      previous == FALSE_VALUE ? FEW : fixnum_value(as_waiter(previous)->patience) - 1;
  as_waiter(newcomer)->patience = make_fixnum(left > 0 ? left : drop_stale(newcomer, end) + FEW);
}

static value line_take_first(value *line) {
  const value first = as_waiter(*line)->next;
  if (first == *line)
    *line = FALSE_VALUE;
  else
    gc_store(&as_waiter(*line)->next, as_waiter(first)->next);
  as_waiter(first)->next = FALSE_VALUE;
  return first;
}

void line_join(value *line, value waiter) {
  gc_store(&as_waiter(waiter)->next, *line == FALSE_VALUE ? waiter : as_waiter(*line)->next);
  if (*line != FALSE_VALUE)
    gc_store(&as_waiter(*line)->next, waiter);
  waiters_prune(waiter, *line, waiter);
  gc_store(line, waiter);
}

value line_claim_first(value *line) {
  while (*line != FALSE_VALUE) {
    const value first = line_take_first(line);
    if (waiter_claim(first))
      return first;
  }
  return FALSE_VALUE;
}
