/* What each register holds along the path of code that is being emitted.
 *
 * A register is free as soon as no use of its variable lies ahead on this path, so there is no
 * step that frees it. Where paths part, the frame is marked, and restored for the second. */
#ifndef MULT_FRAME_H
#define MULT_FRAME_H

#include "compiler/emit/assemble.h"
#include "compiler/emit/lifetimes.h"

struct slot {
  const struct lifetime *owner; /* or NULL */
  size_t residence;             /* from 1, while a named variable is here */
  int readers;                  /* during a parallel move */
};

struct change {
  int register_index;
  const struct lifetime *owner;
};

/* The moments after `start`, up to and including `end`. */
struct interval {
  uint32_t start, end;
};

struct frame {
  struct assembly *assembly;
  const struct node *procedure;
  ARRAY_OF(struct slot) slots;
  int top;                           /* no register from here up is in use */
  ARRAY_OF(struct change) changes;   /* to undo */
  ARRAY_OF(struct interval) skipped; /* the alternatives of the IFs whose consequents we are in */
  uint32_t horizon;                  /* the path leaves the procedure by this moment */
};

struct frame_mark {
  size_t changes;
  int top;
};

struct frame_mark frame_mark(const struct frame *frame);
void frame_restore(struct frame *frame, struct frame_mark mark);

void frame_bind(struct frame *frame, int register_index, struct lifetime *lifetime);
/* Keeps a register for a temporary, until frame_restore goes back past this. */
void frame_hold(struct frame *frame, int register_index);

/* Whether what a register holds is needed after `moment`. When in doubt, it is. */
bool frame_is_live(const struct frame *frame, int register_index, uint32_t moment);

/* A low register that is free after `moment`, which is the present; `wish` if that is free. */
int frame_choose(struct frame *frame, uint32_t moment, int wish);

/* The lowest register such that it and all above are free after `moment`, or one a little higher.
 */
int frame_top_after(const struct frame *frame, uint32_t moment);

struct move {
  int from, to;
};

/* Emits moves that act as if all were made at once. It uses the array up. */
void frame_move_all(struct frame *frame, struct move *moves, size_t count);

/* Fails if the frame cannot have such a register. */
void frame_reserve(struct frame *frame, int register_index);

#endif
