/* When each variable of a procedure is needed.
 *
 * Nodes are numbered in the order in which their code is emitted; a node's `end` is the moment at
 * which it gives its value. A variable lists the moments at which it is used. A direct operand is
 * used at its parent's end, and whatever a loop takes from outside is also used at the loop's end.
 */
#ifndef MULT_LIFETIMES_H
#define MULT_LIFETIMES_H

#include "compiler/node.h"

enum { NO_REGISTER = -2 }; /* -1 is the window of a tail call */

struct lifetime {
  ARRAY_OF(uint32_t) uses; /* ascending */
  int register_index;
  const struct lifetime *partner; /* a label's parameter that it is passed to, or NULL */
  value name;
  size_t loop_depth;
  uint32_t held_by; /* the last loop that took it from outside */
};

struct label {
  struct node *node;
  node_array *reached; /* the labels of its NODE_LABELS, in the order of their first jumps */
  bool is_reached;
  int target; /* for the assembler */
};

/* Also sets `is_direct` and `is_late`, and sorts labels so that a jump comes before each. */
void find_lifetimes(struct arena *arena, const struct procedure *procedure);

/* The first use after `moment`, or 0. */
uint32_t next_use(const struct lifetime *lifetime, uint32_t moment);

#endif
