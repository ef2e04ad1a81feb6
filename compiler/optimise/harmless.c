/* Marks the primitives that can neither fail, wait nor take long, and so may be evaluated at
 * another moment: a loop's (+ i 1) after its other arguments, and a future's (- n 1) before the
 * future.
 *
 * A variable is known to hold a number once arithmetic has given or accepted its value. */
#include "compiler/passes/passes.h"

struct knowledge {
  struct arena *arena;
  variable_array numbers; /* whose `is_number` is set, in the order in which that was learnt */
};

static bool is_arithmetic(const struct node *node) {
  const enum opcode opcode = node->kind == NODE_PRIMITIVE ? node->builtin->opcode : OP_PRIMITIVE;
  return opcode == OP_ADD || opcode == OP_SUBTRACT || opcode == OP_MULTIPLY;
}

static bool takes_numbers(const struct node *node) {
  const enum opcode opcode = node->builtin->opcode;
  return is_arithmetic(node) || opcode == OP_IF_EQUAL || opcode == OP_IF_LESS ||
         opcode == OP_IF_GREATER || opcode == OP_IF_AT_MOST || opcode == OP_IF_AT_LEAST ||
         opcode == OP_IF_ZERO;
}

static void learn(struct knowledge *knowledge, struct variable *variable) {
  if (variable->is_assigned || variable->is_number)
    return;
  variable->is_number = true;
  PUSH(knowledge->arena, knowledge->numbers, variable);
}

static bool is_harmless(const struct node *node) {
  const enum opcode opcode = node->builtin->opcode;
  if (node->count != 2 || !is_atom(node->children[0]) || !is_atom(node->children[1]))
    return false;
  const struct node *const left = node->children[0], *const right = node->children[1];
  return opcode == OP_CONS ||
         ((opcode == OP_ADD || opcode == OP_SUBTRACT) && left->kind == NODE_LOCAL &&
          left->variable->is_number && right->kind == NODE_CONSTANT && is_fixnum(right->constant));
}

static void walk(struct knowledge *knowledge, struct node *node);

/* For code that may not run: what it shows does not hold after it. */
static void walk_apart(struct knowledge *knowledge, struct node *node) {
  const size_t known = knowledge->numbers.count;
  walk(knowledge, node);
  while (knowledge->numbers.count > known)
    knowledge->numbers.items[--knowledge->numbers.count]->is_number = false;
}

static void walk(struct knowledge *knowledge, struct node *node) {
  check_depth(node);
  for (size_t i = 0; i < node->count; i++) {
    if (node->kind == NODE_LET && i == 1 && is_arithmetic(node->children[0]))
      learn(knowledge, node->variable);
    if (node->kind == NODE_LAMBDA || node->kind == NODE_LABELS || (node->kind == NODE_IF && i))
      walk_apart(knowledge, node->children[i]);
    else
      walk(knowledge, node->children[i]);
  }
  if (node->kind != NODE_PRIMITIVE)
    return;
  node->is_harmless = is_harmless(node);
  for (size_t i = 0; i < node->count && takes_numbers(node); i++)
    if (node->children[i]->kind == NODE_LOCAL)
      learn(knowledge, node->children[i]->variable);
}

void mark_harmless(struct unit *unit) { walk(&(struct knowledge){unit->arena}, unit->tree); }
