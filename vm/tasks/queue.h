/* A first-in, first-out queue of tasks, linked through the tasks. Its owner reports the two ends to
 * the collector. A zeroed queue is empty. */
#ifndef MULT_QUEUE_H
#define MULT_QUEUE_H

#include "vm/tasks/spin.h"

struct queue {
  spin_lock lock;
  value first, last; /* 0 if there is none */
};

static inline bool queue_is_empty(const struct queue *queue) {
  return !__atomic_load_n(&queue->first, __ATOMIC_SEQ_CST);
}

void queue_push(struct queue *queue, value task);
value queue_pop(struct queue *queue); /* or #f */

#endif
