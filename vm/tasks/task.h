/* Tasks. A future runs on its parent's stack, and becomes a task only when that stack is split at
 * its mark. A task that is not running is all in the heap, so one that nothing can wake is
 * collected. */
#ifndef MULT_TASK_H
#define MULT_TASK_H

#include "vm/tasks/group.h"
#include "vm/worker.h"

struct task {
  struct member member;
  value frames; /* a chunk, or #f */
  value extent;
  value placeholder; /* for its result; for a vm_call, the worker's number and then the trace */
  value state;       /* see vm/tasks/waiter.h */
  value result;      /* what it goes on with; at first, a pair of a procedure and its arguments */
  value next_ready;
  value made_in;  /* the code of its FUTURE instruction, or #f */
  value flags;    /* a fixnum; above the flags, the index of that instruction */
  value notes[2]; /* the profiler's: fixnums, or #f */
};

enum task_flag {
  TASK_IS_NEW = 1,
  TASK_OWNS_EXTENT = 2,
  TASK_IS_CANCELLING = 4,
  TASK_IS_CALL = 8,
  TASK_HAS_ENDED = 16, /* only calls have this and the next */
  TASK_HAS_FAILED = 32,
  TASK_IS_OUTERMOST = 64, /* called from outside Scheme, as each form at the REPL is */
  TASK_HOLDS_ITEM = 128,  /* its result is a waiter that a channel has handed an item */
  TASK_WAITS_IN_EXIT = 256,
  TASK_IS_WARNED = 512,   /* a tick has found it killed, and still running */
  TASK_IS_OVERDUE = 1024, /* so has a second one, or a kill has cut its wait short */
  TASK_INDEX_SHIFT = 12,
};

static inline struct task *as_task(value v) { return (struct task *)object_words(v); }

static inline bool task_has(value task, enum task_flag flag) {
  return fixnum_value(__atomic_load_n(&as_task(task)->flags, __ATOMIC_ACQUIRE)) & flag;
}

/* Only the worker that has the task changes its flags. */
static inline void task_set(value task, enum task_flag flags, bool on) {
  const value old = as_task(task)->flags;
  __atomic_store_n(&as_task(task)->flags, on ? old | make_fixnum(flags) : old & ~make_fixnum(flags),
                   __ATOMIC_RELEASE);
}

static inline unsigned task_condition(value task) {
  return group_condition(as_task(task)->member.group);
}

/* Whether a kill ends the wait of a task that is parked. */
static inline bool task_is_killable(value task) {
  return !task_has(task, TASK_IS_CANCELLING | TASK_WAITS_IN_EXIT);
}

/* A task that will call a procedure on a list. It has not joined its group yet. */
value make_task(value procedure, value arguments, value extent);

/* ---- Splitting (split.c). These three may also be called within a primitive. ---- */

/* Makes the oldest mark's parent ready, if there is a mark. */
bool split_oldest(struct worker *worker);
void split_all(struct worker *worker);
void split_all_to_shelf(struct worker *worker);

/* Takes the innermost future off a suspended stack and returns it as a task. The worker is left
 * about to go on with the parent, or to schedule. Nothing that can fail may follow. */
value task_detach(struct worker *worker);

/* ---- Running (task.c) ---- */

void task_resume(struct worker *worker, value task);

/* The task's last frame has returned. */
void task_end(struct worker *worker, value result);

/* Ends the innermost future with a failure. The stack is suspended. */
void future_fail(struct worker *worker, value raised, value trace);

/* Whether the running task has been killed, has not started its exits, and is not shielded. The
 * second then starts them. The stack has no marks. */
bool task_must_cancel(const struct worker *worker);
bool task_cancel_if_killed(struct worker *worker);

/* ---- Polls (poll.c) ---- */

/* A poll has failed. Leaves `next` alone if the frame is to go on as it is. */
void task_poll(struct worker *worker);

/* For check_interrupts. The first serves what it can where the primitive stands, and may allocate;
 * the second does not. The next poll, or the search for a task, calls the third. */
void primitive_serve_requests(void);
bool primitive_must_escape(void);
void primitive_has_ended(struct worker *worker);

/* A FUTURE instruction has found `future_limit` raised. */
void future_is_starting(struct worker *worker);

#endif
