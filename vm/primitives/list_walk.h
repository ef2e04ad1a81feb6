/* Walking a list that is needed to its end, and building one from its front.
 *
 * A walk waits for tails, reads each pair once (so that a race is harmless), lets interrupts
 * through, and finds a cycle as Brent does: it marks a pair at each power of two and watches for
 * it.
 */
#ifndef MULT_LIST_WALK_H
#define MULT_LIST_WALK_H

#include "runtime/error.h"

struct list_walk {
  value list, rest, mark;
  value item; /* not touched */
  size_t count;
};

static inline struct list_walk walk_start(value list) {
  return (struct list_walk){.list = list, .rest = list};
}

/* Steps to the next item. At the end `rest` is the final tail, or a pair if the list is circular.
 */
static inline bool walk_next(struct list_walk *walk) {
  enum { STRIDE = 1024 };
  if (!is_pair(walk->rest) && !is_pair(walk->rest = touch_tail(walk->rest)))
    return false;
  const value pair = walk->rest;
  if (unlikely(pair == walk->mark))
    return false;
  if (unlikely(++walk->count % STRIDE == 0)) {
    if ((walk->count & (walk->count - 1)) == 0)
      walk->mark = pair;
    check_interrupts();
  }
  walk->item = car(pair);
  walk->rest = cdr(pair);
  return true;
}

_Noreturn void fail_improper_list(value list, value end);

/* After the last step: fails unless the list was proper. */
static inline void walk_finish(const struct list_walk *walk) {
  if (unlikely(walk->rest != EMPTY_LIST))
    fail_improper_list(walk->list, walk->rest);
}

struct list_builder {
  value first, last;
};

static inline struct list_builder builder_start(void) {
  return (struct list_builder){EMPTY_LIST, EMPTY_LIST};
}

/* Ends the list with `tail`, and returns it. */
static inline value builder_finish(struct list_builder *builder, value tail) {
  if (builder->last == EMPTY_LIST)
    builder->first = tail;
  else
    set_cdr(builder->last, tail);
  return builder->first;
}

static inline void builder_add(struct list_builder *builder, value item) {
  const value pair = cons(item, EMPTY_LIST);
  builder_finish(builder, pair);
  builder->last = pair;
}

#endif
