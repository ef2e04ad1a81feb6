/* Queues of tasks. */
#include "vm/tasks/queue.h"

#include "vm/tasks/task.h"

/* Only the store that ends emptiness is ordered with the look of a worker that is about to sleep.
 * One that sees the queue empty looked before that store, and so any later pusher sees it asleep.
 */
void queue_push(struct queue *queue, value task) {
  as_task(task)->next_ready = 0;
  spin_acquire(&queue->lock);
  if (queue->last)
    gc_store(&as_task(queue->last)->next_ready, task);
  else
    __atomic_store_n(&queue->first, task, __ATOMIC_SEQ_CST);
  queue->last = task;
  spin_release(&queue->lock);
}

value queue_pop(struct queue *queue) {
  if (queue_is_empty(queue))
    return FALSE_VALUE;
  spin_acquire(&queue->lock);
  const value task = queue->first;
  if (task) {
    __atomic_store_n(&queue->first, as_task(task)->next_ready, __ATOMIC_RELAXED);
    if (task == queue->last)
      queue->last = 0;
    as_task(task)->next_ready = 0;
  }
  spin_release(&queue->lock);
  return task ? task : FALSE_VALUE;
}
