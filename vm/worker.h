/* A worker: one thread's share of the VM. */
#ifndef MULT_WORKER_H
#define MULT_WORKER_H

#include "vm/routine.h"
#include "vm/tasks/queue.h"

#include <semaphore.h>

/* What a worker does next. The interpreter, native code and control primitives hand over to each
 * other by setting this. */
enum next {
  NEXT_RUN,     /* run the instruction at `pc`, in the frame at `fp` */
  NEXT_ENTER,   /* the same, at the start of a routine or a loop: poll first */
  NEXT_POLL,    /* that poll has failed */
  NEXT_RETURN,  /* return `result` to the address at `fp` */
  NEXT_CALL,    /* call the `pending` values under `fp`: a procedure and its arguments */
  NEXT_SCHEDULE /* the stack is empty: find a task */
};

/* The running task, as far as it is not in the heap. vm_call starts a new one within the old. */
struct activation {
  /* With `pc`, the innermost frame. If `pc` is NULL, there is none: `fp` points at the newest
   * return address, with `pending` values under it. NULL if the stack is empty. */
  value *fp;
  const struct instruction *pc;
  size_t pending;
  enum next next;
  value result;
  value extent;      /* see vm/extent.h */
  value task;        /* or #f */
  value *base;       /* where the stack starts; it grows down */
  value *end;        /* where it overflows */
  void *c_stack;     /* the C stack pointer, while native code runs */
  struct call *call; /* the vm_call that this activation serves, or NULL */
  struct activation *outer;
};

struct worker {
  /* Procedures and loops poll by comparing the frame pointer with this. Other threads get the
   * worker's attention by raising it to UINTPTR_MAX. */
  uintptr_t limit;
  /* The same for futures. It is raised with `limit`, and when the next future is of interest. */
  uintptr_t future_limit;
  struct activation now;
  uint64_t futures, splits, placeholders;
  value *spare_stack;
  value shelf; /* see vm/tasks/shelf.h */
  /* The rest is the scheduler's. Other threads use it, so it has cache lines of its own. */
  _Alignas(64) unsigned requests;
  struct queue ready;
  struct queue preempted; /* tasks that have had their turn, and parents that were split off */
  sem_t doorbell;
  bool is_taken; /* by a thread */
  bool is_busy;  /* with a task */
  bool is_asleep;
  bool keeps_turn;         /* the next task is from the shelf */
  bool wants_sign_of_life; /* no future has started since the last tick */
  bool took_stray;         /* for its last task */
  unsigned ticks;          /* since the task's turn began */
  unsigned preempted_age;  /* ticks of other tasks' turns since one came from that queue */
  unsigned shares; /* offers to idle workers since the last tick, or since it was idle itself */
  bool runs_preempted;
  bool is_tick_owed;            /* the last came within a vm_call, whose caller has yet to see it */
  bool is_dismissed;            /* a spare worker that is to leave */
  unsigned absence;             /* see vm/tasks/absence.c */
  struct worker *relief;        /* the spare that works while this one is in C */
  struct worker *stand_in;      /* the one that works while this one is in a long primitive */
  int64_t held_since;           /* when a primitive first found a tick unanswered, or 0 */
  unsigned unfinished_polls;    /* in a row, since each ran out of memory */
  int64_t work_started, credit; /* see vm/tasks/scheduler.c */
  unsigned number;
};

extern GC_THREAD_LOCAL struct worker *this_worker;

static inline value *frame_register(value *fp, size_t reg) { return fp - 1 - (ptrdiff_t)reg; }

#endif
