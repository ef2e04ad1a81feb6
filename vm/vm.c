/* Starting the VM, and calling into it. */
#include "vm/vm.h"

#include "runtime/port.h"
#include "runtime/text.h"
#include "vm/extent.h"
#include "vm/hooks.h"
#include "vm/interpret.h"
#include "vm/observe/hooks.h"
#include "vm/primitive.h"
#include "vm/run.h"
#include "vm/stack.h"
#include "vm/tasks/descriptors.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"
#include "vm/trace.h"

#include <errno.h>

/* ---- For the collector and the runtime ---- */

static void scan_roots(struct gc_mutator *mutator, struct gc_tracer *tracer) {
  struct worker *const worker = mutator->owner;
  if (!worker)
    return;
  worker_request(worker, REQUEST_SAFEPOINT); /* so that it wipes its C stack afterwards */
  gc_trace_slot(tracer, &worker->shelf);
  gc_trace_slot(tracer, &worker->ready.first);
  gc_trace_slot(tracer, &worker->ready.last);
  gc_trace_slot(tracer, &worker->preempted.first);
  gc_trace_slot(tracer, &worker->preempted.last);
  for (struct activation *activation = &worker->now; activation; activation = activation->outer)
    stack_scan(activation, tracer);
}

static void interrupt(struct gc_mutator *mutator) {
  struct worker *const worker = __atomic_load_n(&mutator->owner, __ATOMIC_SEQ_CST);
  if (worker)
    worker_request(worker, REQUEST_SAFEPOINT);
}

static void exhausted(size_t bytes) { fail_out_of_memory(); }

/* Saves running a primitive again for each result that is held back. Within an unsplit future it
 * must escape, though, so that the profiler can tell which future needs the result. */
static bool hand_over_at_once(value placeholder) {
  const struct worker *const worker = this_worker;
  return placeholder_is_held_back(placeholder) &&
         (!worker || !worker->now.fp || !observe_affords_split() ||
          *stack_segment(worker->now.fp).bottom == task_end_address) &&
         placeholder_hand_over(placeholder);
}

/* Endless recursion should be reported in seconds, however much memory there is. */
static size_t stack_depth_limit(const struct vm_options *options) {
  const size_t by_default = (size_t)1 << 30;
  const size_t share = (size_t)gc_statistics().heap_max / 10 * 7;
  return options->gc.heap_max || share < by_default ? share : by_default;
}

bool vm_start(const struct vm_options *options) {
  static const struct gc_embedder embedder = {scan_roots, interrupt, exhausted, ports_salvage};
  scheduler_start(options, worker_run);
  struct gc_options heap = options->gc;
  heap.workers = heap.workers ? heap.workers : scheduler_worker_count();
  if (!gc_start(&heap, &embedder))
    return false;
  gc_attach();
  serve_requests_in_place = primitive_serve_requests;
  escape_is_wanted = primitive_must_escape;
  placeholder_settles_at_once = hand_over_at_once;
  interpreter_start();
  link_start();
  native_start(options);
  scheduler_add_roots();
  hooks_start();
  groups_start();
  descriptors_start();
  placeholders_start();
  primitives_start();
  errno = ENOMEM;
  return stack_start(stack_depth_limit(options));
}

/* ---- Calls ---- */

/* The frames of the task that is calling stay where they are, and the worker gets another stack. */
static void run_within(struct worker *worker, struct call *call) {
  value *const base = worker->spare_stack ? worker->spare_stack : stack_allocate();
  if (!base || c_stack_is_low()) {
    worker->spare_stack = base;
    fail_as(ERROR_MEMORY, EMPTY_LIST, "calls between C and Scheme are nested too deeply");
  }
  struct activation outer = worker->now;
  const unsigned ticks = worker->ticks;
  worker->spare_stack = NULL;
  worker->now = (struct activation){.next = NEXT_SCHEDULE, .base = base, .outer = &outer};
  worker->now.task = worker->now.extent = worker->now.result = FALSE_VALUE;
  worker->now.call = call;
  worker_reset_limit(worker);
  worker_run(worker);
  worker->now = outer;
  worker->ticks = ticks; /* or a task that keeps making calls would never end its turn */
  worker_watch_futures(worker);
  if (worker->spare_stack)
    stack_free(worker->spare_stack);
  worker->spare_stack = base;
  /* The inner loop has answered requests that the outer task has yet to see. */
  if (scheduler_call_is_over(worker))
    worker_request(worker, REQUEST_RETURN);
  if (worker->is_tick_owed)
    worker_request(worker, REQUEST_TICK);
  if (scheduler_has_hungry())
    worker_request(worker, REQUEST_SHARE);
  if (group_condition(as_extent(outer.extent)->group))
    worker_request(worker, REQUEST_GROUPS);
  worker_reset_limit(worker);
}

static void run_outermost(struct worker *worker, struct call *call) {
  worker->now.call = call;
  worker_reset_limit(worker);
  worker_run(worker);
  worker->now.call = NULL;
  pool_give_back(worker);
}

/* Returns whether the call's task ended. */
__attribute__((noinline)) static bool run_call(value task) {
  static uint64_t serial;
  struct call call = {task, __atomic_add_fetch(&serial, 1, __ATOMIC_RELAXED),
                      .is_due = task != FALSE_VALUE};
  const bool is_nested = this_worker;
  struct worker *const worker = is_nested ? this_worker : pool_take();
  if (task != FALSE_VALUE) {
    as_task(task)->placeholder = make_fixnum(worker->number);
    group_join(task);
  }
  (is_nested ? run_within : run_outermost)(worker, &call);
  return !call.is_stuck;
}

/* The stuck task is given up. Its trace comes first. */
static struct outcome deadlock_outcome(value task) {
  task_give_up(task);
  const value traces = scheduler_take_stuck_traces();
  const value trace = trace_task(task);
  const value message = string_from_c("deadlock: every task is waiting, and nothing can wake one");
  return (struct outcome){true, make_error(ERROR_DEADLOCK, message, cons(trace, traces)), trace};
}

static struct outcome call_in_extent(value procedure, value arguments, value extent) {
  const value task = make_task(expect_procedure(procedure), arguments, extent);
  /* The call may wait for something that a parent of the calling future is to do. A call of C has
   * no frame here, and splits once for all of its callbacks. */
  if (this_worker && this_worker->now.pc)
    split_all(this_worker);
  task_set(task, TASK_IS_CALL | (this_worker ? 0 : TASK_IS_OUTERMOST), true);
  if (!this_worker)
    wipe_c_stack();
  if (!run_call(task))
    return deadlock_outcome(task);
  return (struct outcome){task_has(task, TASK_HAS_FAILED), as_task(task)->result,
                          as_task(task)->placeholder};
}

struct outcome vm_call_in_group(value procedure, value arguments, value group) {
  if (!this_worker)
    scheduler_set_foreground(group);
  const value parameters =
      this_worker ? as_extent(this_worker->now.extent)->parameters : EMPTY_LIST;
  return call_in_extent(procedure, arguments, make_extent(parameters, group));
}

struct outcome vm_call(value procedure, value arguments) {
  return vm_call_in_group(procedure, arguments,
                          this_worker ? as_extent(this_worker->now.extent)->group
                                      : make_group(group_of_program(), GROUP_UNLISTED));
}

struct outcome vm_call_aside(value procedure, value arguments) {
  return call_in_extent(procedure, arguments,
                        make_extent(EMPTY_LIST, make_group(FALSE_VALUE, GROUP_UNLISTED)));
}

value vm_drain(void) {
  scheduler_set_foreground(group_of_program());
  daemons_end();
  run_call(FALSE_VALUE);
  groups_begin_anew();
  return take_unnoticed_failures();
}

void vm_interrupt(void) { scheduler_interrupt(); }

value vm_parameter(value key, value fallback) {
  if (!this_worker || this_worker->now.extent == FALSE_VALUE)
    return fallback;
  for (value at = as_extent(this_worker->now.extent)->parameters; is_pair(at); at = cdr(at))
    if (car(car(at)) == key)
      return cdr(car(at));
  return fallback;
}

struct vm_statistics vm_statistics(void) {
  struct vm_statistics statistics = {.workers = scheduler_worker_count()};
  for (unsigned i = 0; i < pool_size(); i++) {
    statistics.futures += pool_worker(i)->futures;
    statistics.splits += pool_worker(i)->splits;
    statistics.placeholders += pool_worker(i)->placeholders;
  }
  return statistics;
}
