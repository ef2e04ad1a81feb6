/* The start, resumption and end of a task. */
#include "vm/tasks/task.h"

#include "runtime/error.h"
#include "runtime/escape.h"
#include "runtime/text.h"
#include "vm/call.h"
#include "vm/extent.h"
#include "vm/hooks.h"
#include "vm/observe/hooks.h"
#include "vm/stack.h"
#include "vm/tasks/channel.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/scheduler.h"
#include "vm/trace.h"

value make_task(value procedure, value arguments, value extent) {
  const value call = procedure == FALSE_VALUE ? FALSE_VALUE : cons(procedure, arguments);
  const value task = make_object(TYPE_TASK, SLOTS_OF(struct task), FALSE_VALUE);
  as_task(task)->member.group = as_extent(extent)->group;
  as_task(task)->extent = extent;
  as_task(task)->state = make_fixnum(0);
  as_task(task)->result = call;
  as_task(task)->flags = make_fixnum(TASK_IS_NEW);
  return task;
}

/* There is no frame yet that could run this again, so it must not be interrupted. */
static void start(struct activation *now, value call) {
  struct cleanup cleanup;
  interrupts_defer(&cleanup);
  call_prepare_list(now, car(call), 0, NULL, cdr(call));
  cleanup_pop(&cleanup);
}

void task_resume(struct worker *worker, value task) {
  struct activation *const now = &worker->now;
  struct task *const saved = as_task(task);
  const value result = saved->result;
  if (is_observing())
    observe_resume(worker, task);
  stack_reset(now, saved->frames, task_has(task, TASK_OWNS_EXTENT) ? saved->extent : FALSE_VALUE);
  now->task = task;
  now->extent = saved->extent;
  now->result = result;
  now->next = NEXT_RETURN;
  saved->frames = saved->extent = saved->result = FALSE_VALUE;
  worker->ticks = worker->keeps_turn ? worker->ticks : 0;
  worker->keeps_turn = false;
  if (__atomic_load_n(&worker->limit, __ATOMIC_RELAXED) != (uintptr_t)now->end)
    worker_reset_limit(worker);
  worker_watch_futures(worker);
  const bool is_new = task_has(task, TASK_IS_NEW);
  const bool holds_item = task_has(task, TASK_HOLDS_ITEM);
  task_set(task, TASK_IS_NEW | TASK_HOLDS_ITEM | TASK_WAITS_IN_EXIT, false);
  if (holds_item)
    task_set(task, TASK_IS_WARNED, false);
  if (task_cancel_if_killed(worker)) {
    if (holds_item)
      channel_take_back(result);
  } else if (is_new) {
    start(now, result);
  }
}

static value take_task(struct worker *worker) {
  const value task = worker->now.task;
  worker->now.task = worker->now.extent = worker->now.result = FALSE_VALUE;
  worker->now.fp = NULL;
  worker->now.pc = NULL;
  worker->now.next = NEXT_SCHEDULE;
  return task;
}

static void end_call(value task, enum task_flag how, value result, value trace) {
  const unsigned caller = (unsigned)fixnum_value(as_task(task)->placeholder);
  gc_store(&as_task(task)->result, result);
  gc_store(&as_task(task)->placeholder, trace);
  group_leave(task);
  task_set(task, TASK_HAS_ENDED | how, true);
  scheduler_call_has_ended(caller);
}

void task_end(struct worker *worker, value result) {
  const value task = worker->now.task;
  if (is_observing() && observe_end(worker) && placeholder_hold_back(task, result)) {
    group_leave(take_task(worker));
    return;
  }
  if (task_has(task, TASK_IS_CALL)) {
    end_call(take_task(worker), 0, result, EMPTY_LIST);
    return;
  }
  if (placeholder_determine(as_task(task)->placeholder, result) == WOULD_BE_CYCLE) {
    stack_reset(&worker->now, FALSE_VALUE, FALSE_VALUE);
    fail(EMPTY_LIST, "the value of a future is its own placeholder");
  }
  as_task(task)->placeholder = FALSE_VALUE;
  group_leave(take_task(worker));
}

void future_fail(struct worker *worker, value raised, value trace) {
  struct activation *const now = &worker->now;
  const struct segment segment = stack_segment(now->fp);
  if (*segment.bottom == task_end_address && task_has(now->task, TASK_IS_CALL)) {
    end_call(take_task(worker), TASK_HAS_FAILED, raised, trace);
    return;
  }
  now->result = make_failed_placeholder(raised, trace, as_extent(now->extent)->group);
  now->next = NEXT_RETURN;
  stack_leave_future(now, segment);
}

/* A future that has no extent of its own is not within its parent's shield. */
static bool is_shielded(const struct activation *now) {
  const enum shield shield = (enum shield)fixnum_value(as_extent(now->extent)->shield);
  return (shield == SHIELD_EXIT ||
          (shield == SHIELD_ENTRY && !task_has(now->task, TASK_IS_OVERDUE))) &&
         segment_outer(stack_segment(now->fp)) != FALSE_VALUE;
}

bool task_must_cancel(const struct worker *worker) {
  const value task = worker->now.task;
  const unsigned condition = task_condition(task);
  return (condition & GROUP_KILLED) &&
         ((condition & GROUP_FORCED) ||
          !(task_has(task, TASK_IS_CANCELLING) || is_shielded(&worker->now)));
}

bool task_cancel_if_killed(struct worker *worker) {
  if (!task_must_cancel(worker))
    return false;
  const value task = worker->now.task;
  const unsigned condition = task_condition(task);
  const bool is_interrupt = (condition & GROUP_INTERRUPTED) && task_has(task, TASK_IS_CALL);
  const value error =
      is_interrupt ? make_error(ERROR_INTERRUPTED, string_from_c("interrupted"), EMPTY_LIST)
                   : make_error(ERROR_CANCELLED, string_from_c("future was cancelled"), EMPTY_LIST);
  const value trace = trace_stack(&worker->now);
  gc_store(&as_error(error)->trace, trace);
  task_set(task, TASK_IS_CANCELLING, true);
  if ((condition & GROUP_FORCED) || !hook_call(&worker->now, HOOK_CANCEL, error, FALSE_VALUE))
    future_fail(worker, error, trace);
  return true;
}
