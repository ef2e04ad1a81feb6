/* Tickets. A task's state is a fixnum that counts its waits, with two flags below the count. */
#include "vm/tasks/waiter.h"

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

static bool claim(struct ticket ticket) {
  return __atomic_compare_exchange_n(&as_task(ticket.task)->state, &ticket.state,
                                     ticket.state & ~(WAITING | EXTERNAL), false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_RELAXED);
}

/* The count falls last, so that the task is never neither ready nor expected. */
static void release(struct ticket ticket, bool is_woken) {
  if (is_woken)
    scheduler_make_ready(ticket.task);
  if ((ticket.state & EXTERNAL) && __atomic_sub_fetch(&external_waits, 1, __ATOMIC_SEQ_CST) == 0)
    scheduler_wake_one();
}

struct ticket task_park(struct worker *worker, bool is_external) {
  const value task = task_detach(worker);
  const bool can_be_killed = !task_has(task, TASK_IS_CANCELLING);
  const struct ticket ticket = {task,
                                task_state(task) + ONE_WAIT + WAITING + is_external * EXTERNAL};
  if (is_external)
    __atomic_add_fetch(&external_waits, 1, __ATOMIC_SEQ_CST);
  __atomic_store_n(&as_task(task)->state, ticket.state, __ATOMIC_SEQ_CST);
  /* A kill that came just before did not find the task waiting. */
  if (can_be_killed && (group_condition(as_task(task)->member.group) & GROUP_KILLED) &&
      claim(ticket))
    release(ticket, true);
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
  release(waiter_ticket(waiter), true);
}

bool task_is_waiting(value task) { return task_state(task) & WAITING; }

bool task_end_wait(value task, bool is_woken) {
  const struct ticket ticket = {task, task_state(task)};
  if (!(ticket.state & WAITING) || !claim(ticket))
    return false;
  release(ticket, is_woken);
  return true;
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
  while (*line != FALSE_VALUE && waiter_is_stale(as_waiter(*line)->next))
    line_take_first(line);
  gc_store(&as_waiter(waiter)->next, *line == FALSE_VALUE ? waiter : as_waiter(*line)->next);
  if (*line != FALSE_VALUE)
    gc_store(&as_waiter(*line)->next, waiter);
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
