/* Which instruction does the work of a node. */
#ifndef MULT_SELECT_H
#define MULT_SELECT_H

#include "compiler/emit/assemble.h"

/* The instruction has its constants and integers. Its R operands are the first `count` children of
 * the node, which may have changed places; or else its S operand is all of them. */
struct selection {
  struct operation operation;
  size_t count;
};

/* For a node that is neither a call nor a form of control. With `is_test`, an IF_ instruction is
 * preferred. */
struct selection select_instruction(struct assembly *assembly, struct node *node, bool is_test);

#endif
