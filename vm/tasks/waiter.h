/* Waiting. A task that parks takes a ticket, and leaves a waiter that holds it with each thing that
 * could wake it. The first to claim the ticket wakes the task, and the other waiters go stale. The
 * task goes on with the winning waiter as its result, so a waiter is a vector. */
#ifndef MULT_WAITER_H
#define MULT_WAITER_H

#include "vm/worker.h"

struct waiter {
  gc_word preamble;
  value item;  /* handed to the task, or offered by it */
  value index; /* which of the things that it waits for this is */
  value task, ticket;
  value next;
  value patience; /* see waiters_prune */
};

static inline struct waiter *as_waiter(value v) { return (struct waiter *)object_words(v); }

/* `extra` slots follow the usual ones. */
value make_waiter(value item, size_t index, size_t extra);

struct ticket {
  value task, state;
};

/* Detaches the innermost future and marks it as waiting. `is_external` says that a timer or a
 * descriptor may wake it, so that it is no part of a deadlock. Make the waiters first. */
struct ticket task_park(struct worker *worker, bool is_external);

void waiter_set_ticket(value waiter, struct ticket ticket);
bool waiter_is_stale(value waiter);

/* Who claims a waiter must then wake it. */
bool waiter_claim(value waiter);
void waiter_wake_claimed(value waiter);

static inline void waiter_wake(value waiter) {
  if (waiter_claim(waiter))
    waiter_wake_claimed(waiter);
}

bool task_is_waiting(value task);

/* These end a task's wait, whatever it waits for. One that is given up never runs again. */
void task_wake_if_killed(value task);
void task_give_up(value task);

/* How many tasks a timer or a descriptor may wake. */
size_t external_wait_count(void);

/* A loop that waits for the first of several things leaves a stale waiter with the others each
 * time. So a waiter that joins a list calls this, with the one that joined before it or #f.
 * Whenever the list may have doubled, the stale ones between the newcomer and `end` are dropped. */
void waiters_prune(value newcomer, value previous, value end);

/* A line of waiters, first come first served: a ring, held in a heap slot by its last member. */
void line_join(value *line, value waiter);
value line_claim_first(value *line); /* or #f */

#endif
