/* Running tasks, and turning escapes from C into waits and calls of Scheme. The instruction that
 * escaped is left as an interrupted frame, and runs again when that frame is returned to. */
#include "vm/run.h"

#include "runtime/port.h"
#include "runtime/symbol.h"
#include "vm/hooks.h"
#include "vm/interpret.h"
#include "vm/observe/hooks.h"
#include "vm/primitive.h"
#include "vm/stack.h"
#include "vm/tasks/descriptors.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/poller.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"
#include "vm/trace.h"

#include <stdlib.h>

/* The name of the primitive that an instruction calls, unless users do not know it. */
static value failing_name(const struct instruction *pc) {
  const struct code *const code = routine_of(pc)->code;
  const struct primitive *const primitive = operation_primitive(code, operation_of(pc));
  if (!primitive || (primitive->flags & PRIMITIVE_FAILS))
    return FALSE_VALUE;
  if (strcmp(primitive->name, "%spread") == 0)
    return code->name;
  return primitive->name[0] == '%' ? FALSE_VALUE : intern(primitive->name);
}

/* An error keeps the place where it was first raised. */
static void note_first_raise(const struct activation *now, const struct instruction *pc,
                             struct error *error) {
  if (error->trace != FALSE_VALUE)
    return;
  if (pc && error->who == FALSE_VALUE && error->source == FALSE_VALUE)
    gc_store(&error->who, failing_name(pc));
  gc_store(&error->trace, trace_stack(now));
}

static void raise_object(struct worker *worker, value raised, value failed_trace) {
  if (!hook_call(&worker->now, HOOK_RAISE, raised, failed_trace))
    future_fail(worker, raised, trace_stack(&worker->now));
}

/* There may be no room to move the stack to the heap, as a handler's first poll or capture would.
 * Nothing returns from this raise, so the future's frames are dropped. If that poll fails too, the
 * frames that do not fit are a parent's: the future ends at once, and leaves the matter to it. */
static void raise_lack_of_memory(struct worker *worker, value error) {
  struct activation *const now = &worker->now;
  const struct segment segment = stack_segment(now->fp);
  if (worker->unfinished_polls > 1 && *segment.bottom != task_end_address) {
    worker->unfinished_polls = 0;
    future_fail(worker, error, as_error(error)->trace);
  } else {
    stack_set_anchor(now, segment.bottom, FALSE_VALUE, segment_outer(segment));
    if (!hook_call(now, HOOK_RAISE, error, FALSE_VALUE))
      future_fail(worker, error, as_error(error)->trace);
  }
  worker_request(worker, REQUEST_SAFEPOINT);
}

static void await(struct worker *worker, value placeholder) {
  placeholder = resolve(placeholder);
  struct failure *const failure = placeholder_failure(placeholder);
  if (failure) {
    __atomic_store_n(&failure->is_noticed, TRUE_VALUE, __ATOMIC_RELAXED);
    raise_object(worker, failure->raised, failure->trace);
  } else if (is_placeholder(placeholder) && placeholder_is_held_back(placeholder)) {
    if (observe_affords_split())
      split_all_to_shelf(worker);
    placeholder_hand_over(placeholder);
  } else if (is_placeholder(placeholder)) {
    placeholder_demand(placeholder);
    const value waiter = make_waiter(FALSE_VALUE, 0, 0);
    waiter_set_ticket(waiter, task_park(worker, false));
    placeholder_enlist(placeholder, waiter);
  }
}

static void await_descriptor(struct worker *worker, int descriptor, bool for_writing) {
  poller_start();
  const value waiter = make_descriptor_waiter(descriptor);
  waiter_set_ticket(waiter, task_park(worker, true));
  descriptor_enlist(descriptor, for_writing, waiter);
}

static void handle_escape(struct worker *worker, enum escape_kind kind, value subject) {
  struct activation *const now = &worker->now;
  const struct instruction *const pc = now->pc;
  if (!now->fp) {
    ports_salvage();
    fputs("mult: error: out of memory between tasks\n", stderr);
    exit(EXIT_FAILURE);
  }
  stack_suspend(now);
  now->next = NEXT_RETURN;
  worker_reset_limit(worker);
  switch (kind) {
  case ESCAPE_RAISE:
    if (is_error(subject))
      note_first_raise(now, pc, as_error(subject));
    if (is_error_of(subject, ERROR_MEMORY))
      raise_lack_of_memory(worker, subject);
    else
      raise_object(worker, subject, FALSE_VALUE);
    break;
  case ESCAPE_TOUCH: await(worker, subject); break;
  case ESCAPE_TOUCH_LIST:
  case ESCAPE_TOUCH_ITEMS:
  case ESCAPE_TOUCH_LISTS:
  case ESCAPE_TOUCH_DEEP:
    if (!hook_call(now, HOOK_AWAIT, subject, make_fixnum(kind - ESCAPE_TOUCH_LIST)))
      await(worker, subject);
    break;
  case ESCAPE_READABLE:
  case ESCAPE_WRITABLE:
    await_descriptor(worker, (int)fixnum_value(subject), kind == ESCAPE_WRITABLE);
    break;
  case ESCAPE_INTERRUPT: task_poll(worker); break;
  }
}

/* These two have frames of their own, so that no stale value in worker_run's pins an object. */
__attribute__((noinline)) static void recover(struct worker *worker, struct catcher *catcher) {
  const value subject = catcher->subject;
  catcher->subject = FALSE_VALUE;
  handle_escape(worker, catcher->kind, subject);
}

__attribute__((noinline)) static bool take_up_next(struct worker *worker) {
  const value task = scheduler_next(worker);
  if (task != FALSE_VALUE)
    task_resume(worker, task);
  return task != FALSE_VALUE;
}

/* A red zone would be left as it is. */
__attribute__((noinline, no_sanitize("address"))) void wipe_c_stack(void) {
  volatile value words[1024];
  for (size_t i = 0; i < COUNT_OF(words); i++)
    words[i] = 0;
}

static void serve_poll(struct worker *worker) {
  const bool has_collected = worker_requests(worker) & REQUEST_SAFEPOINT;
  worker->now.next = NEXT_ENTER;
  worker->unfinished_polls++;
  task_poll(worker);
  worker->unfinished_polls = 0;
  if (has_collected)
    wipe_c_stack();
}

void worker_run(struct worker *worker) {
  struct catcher catcher;
  if (CATCH(&catcher)) {
    catcher_install(&catcher);
    recover(worker, &catcher);
    if (catcher.kind == ESCAPE_INTERRUPT)
      wipe_c_stack();
  }
  for (;;) {
    interpret(worker);
    if (worker->now.next == NEXT_POLL)
      serve_poll(worker);
    else if (!take_up_next(worker))
      break;
  }
  catcher_remove(&catcher);
}
