/* The shelf of split parents. Only its own worker uses it. */
#include "vm/tasks/shelf.h"

#include "vm/observe/hooks.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"

void shelf_push(struct worker *worker, value task) {
  gc_store(&as_task(task)->next_ready, worker->shelf);
  worker->shelf = task;
}

static value pop(value *list) {
  const value task = *list;
  *list = as_task(task)->next_ready;
  as_task(task)->next_ready = 0;
  return task;
}

/* A request to share may have come as the last task ended, and been taken as answered. */
value shelf_take(struct worker *worker) {
  worker->keeps_turn = true;
  if (scheduler_has_hungry())
    worker_request(worker, REQUEST_SHARE);
  return pop(&worker->shelf);
}

static void release(struct worker *worker, value task) {
  worker->splits++;
  if (is_observing())
    observe_release(worker, task);
  scheduler_preempt(worker, task);
}

void shelf_release_oldest(struct worker *worker) {
  value *link = &worker->shelf;
  while (as_task(*link)->next_ready)
    link = &as_task(*link)->next_ready;
  release(worker, pop(link));
}

void shelf_release_all(struct worker *worker) {
  value oldest_first = 0;
  while (worker->shelf) {
    const value task = pop(&worker->shelf);
    gc_store(&as_task(task)->next_ready, oldest_first);
    oldest_first = task;
  }
  while (oldest_first)
    release(worker, pop(&oldest_first));
}
