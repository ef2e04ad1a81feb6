/* The workers, and how they find tasks. Each has queues of ready tasks that the others may take
 * from. A worker that finds nothing is hungry: it asks the busy ones to split their stacks, spins
 * for a moment, and sleeps. docs/scheduler.md gives the reasons. */
#ifndef MULT_SCHEDULER_H
#define MULT_SCHEDULER_H

#include "vm/vm.h"
#include "vm/worker.h"

/* What one thread may ask of a worker's next poll. They are served in this order. */
enum request {
  REQUEST_SAFEPOINT = 1,
  REQUEST_INTERRUPT = 2, /* Ctrl-C */
  REQUEST_CENSUS = 4,
  REQUEST_GROUPS = 8,  /* a group has been stopped or killed */
  REQUEST_RETURN = 16, /* the task of its vm_call has ended elsewhere */
  REQUEST_SAMPLE = 32, /* the profiler's */
  REQUEST_SHARE = 64,
  REQUEST_TICK = 128,
};

/* Returns whether the request is new. Safe in a signal handler. This sets the bit and then raises a
 * limit; the worker lowers a limit and then reads the bits. All four are sequentially consistent,
 * so a bit is never left under a lowered limit. A limit raised late costs one poll for nothing. */
static inline bool worker_request(struct worker *worker, enum request request) {
  const unsigned before = __atomic_fetch_or(&worker->requests, request, __ATOMIC_SEQ_CST);
  __atomic_store_n(&worker->limit, UINTPTR_MAX, __ATOMIC_SEQ_CST);
  __atomic_store_n(&worker->future_limit, UINTPTR_MAX, __ATOMIC_SEQ_CST);
  return !(before & request);
}

static inline unsigned worker_requests(const struct worker *worker) {
  return __atomic_load_n(&worker->requests, __ATOMIC_SEQ_CST);
}

static inline bool worker_take_request(struct worker *worker, enum request request) {
  return (worker_requests(worker) & request) &&
         (__atomic_fetch_and(&worker->requests, ~request, __ATOMIC_SEQ_CST) & request);
}

/* Lowers the limit to the end of the stack, unless a request is waiting. */
void worker_reset_limit(struct worker *worker);

static inline void worker_watch_futures(struct worker *worker) {
  __atomic_store_n(&worker->future_limit, UINTPTR_MAX, __ATOMIC_RELAXED);
}

static inline bool worker_has_ready(const struct worker *worker) {
  return !queue_is_empty(&worker->ready) || !queue_is_empty(&worker->preempted);
}

/* In ticks. */
enum { TURN = 2 };

/* A vm_call, or with no task, a vm_drain. */
struct call {
  value task;
  uint64_t serial; /* later calls have higher ones */
  bool is_stuck;   /* nothing can run any longer */
  bool is_due;     /* the task is in no queue, and starts next on the caller's own thread */
};

extern bool scheduler_always_splits;

/* ---- The pool (pool.c) ---- */

/* `work` is the life of a background worker. */
void scheduler_start(const struct vm_options *options, void (*work)(struct worker *worker));

unsigned scheduler_worker_count(void); /* as asked for */
bool scheduler_is_crowded(void);       /* more workers than processors */

/* The workers that have ever been used, by number. */
unsigned pool_size(void);
struct worker *pool_worker(unsigned number);

/* Makes this thread a worker, and ends that. The first fails if there is no room. */
struct worker *pool_take(void);
void pool_give_back(struct worker *worker);

/* Runs tasks until the worker's call is over, or it is dismissed. */
void pool_work(struct worker *worker);

/* One more worker, on a thread of its own, until it is dismissed; or NULL. */
struct worker *pool_start_spare(void);
unsigned pool_spare_count(void);

/* Starts the poller and the background workers, once. */
void scheduler_expect_futures(void);

/* A detached thread that takes no signals but faults. Returns 0 or an error number. */
int scheduler_start_thread(void *(*run)(void *), void *argument, size_t stack_bytes);

/* Asks the busy workers, and returns of how many the request is new. Safe in a signal handler. */
size_t scheduler_request_all(enum request request);

bool scheduler_has_busy(void);

/* Whether one more busy worker would have a processor, or would be only the second. */
bool pool_has_free_processor(void);

/* Starts a thread with a stack fit for a worker. Returns 0 or an error number. */
int scheduler_start_worker_thread(void *(*run)(void *), void *argument);

/* ---- Finding work (scheduler.c) ---- */

void scheduler_add_roots(void);

/* A thread has become a worker, or has stopped being one. */
void scheduler_arrive(void);
void scheduler_depart(struct worker *worker);

/* The next task, or #f once the worker's call is over. */
value scheduler_next(struct worker *worker);

/* For any attached thread. It does not allocate. */
void scheduler_make_ready(value task);

static inline void scheduler_count_tick(struct worker *worker) {
  worker->preempted_age += !worker->runs_preempted;
  worker->is_tick_owed = worker->now.outer != NULL;
}

/* For a task that has had its turn or gives it up, and a parent that has been split off. */
void scheduler_preempt(struct worker *worker, value task);

/* Its credit grows with the work that it does from now on. */
void scheduler_start_earning(struct worker *worker);

/* A worker that is not busy gets no requests. */
void scheduler_set_busy(struct worker *worker, bool is_busy);

/* The traces of the tasks that waited beside its own, for a call that is stuck. */
value scheduler_take_stuck_traces(void);

void scheduler_wake_one(void);
bool scheduler_has_hungry(void);
bool scheduler_has_ready(const struct worker *worker);

bool scheduler_call_is_over(const struct worker *worker);
void scheduler_call_has_ended(unsigned caller);
void scheduler_dismiss(struct worker *spare);

/* The group that Ctrl-C kills, or #f. */
void scheduler_set_foreground(value group);
/* A group that Ctrl-C stops as well, or kills if it is stopped already; or #f. */
void scheduler_set_debugged(value group);
void scheduler_interrupt(void);
void scheduler_take_interrupt(void);
bool scheduler_interrupt_is_pending(void);

#endif
