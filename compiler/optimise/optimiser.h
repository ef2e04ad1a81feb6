/* The optimiser simplifies the tree in place, in a few rounds. What it learns of a variable it
 * keeps in the variable, and it keeps every count of references exact as it copies and drops code.
 *
 * It never changes the order of effects, errors or touches, and moves none across a future. */
#ifndef MULT_OPTIMISER_H
#define MULT_OPTIMISER_H

#include "compiler/passes/passes.h"

/* What becomes of an expression's value. */
enum context { CONTEXT_VALUE, CONTEXT_TEST, CONTEXT_EFFECT };

/* Sizes, in nodes, of procedures that may be inlined. */
enum {
  SMALL_SIZE = 32,         /* anywhere */
  HIGHER_ORDER_SIZE = 140, /* where a parameter that it calls is given a known procedure */
  ONCE_USED_SIZE = 400,    /* at its only call */
};

struct optimiser {
  struct unit *unit;
  struct arena *arena;
  unsigned depth;      /* of inlining, and of procedures simplified ahead of their turn */
  size_t fuel;         /* nodes that the outermost inlining may still copy */
  node_array promoted; /* lambdas that have become top-level procedures in this round */
  bool is_top;         /* outside every lambda, where code runs once */
  bool has_changed;    /* so that another round may find more */
};

/* ---- simplify.c ---- */

struct node *simplify(struct optimiser *optimiser, struct node *node, enum context context);
void simplify_procedure(struct optimiser *optimiser, struct node *lambda);

/* The place, inside any bindings and sequences, of the node that gives the value. */
struct node **value_slot(struct node **slot);

/* ---- bindings.c ---- */

struct node *simplify_let(struct optimiser *optimiser, struct node *node, enum context context);
struct node *simplify_fix(struct optimiser *optimiser, struct node *node, enum context context);

/* ---- inline.c ---- */

struct node *simplify_call(struct optimiser *optimiser, struct node *call, enum context context);

/* Whether a lambda's body calls that parameter. */
bool calls_parameter(const struct node *lambda, size_t index);

static inline bool is_apply(const struct node *node) {
  const struct node *const callee = node->kind == NODE_CALL ? node->children[0] : NULL;
  const struct primitive *const primitive =
      callee && callee->kind == NODE_CONSTANT ? procedure_primitive(callee->constant) : NULL;
  return primitive && node->count > 2 && strcmp(primitive->name, "apply") == 0;
}

/* ---- fold.c; the operands have been simplified ---- */

struct node *fold_primitive(struct optimiser *optimiser, struct node *node, enum context context);

/* A call of equal?, memq or the like on a constant as calls of eq?, or NULL. */
struct node *fold_search(struct optimiser *optimiser, const struct node *lambda, struct node *call,
                         enum context context);

/* The call of `cons` that gives a node its value, or NULL. */
struct node *visible_pair(struct node *node);

/* Whether a lambda is that procedure of the standard library. */
bool is_standard(const struct node *lambda, const char *name);

/* ---- escapes.c ---- */

/* Whether it is a call of call/cc whose continuation is only ever called. */
bool may_become_exit(struct unit *unit, const struct node *call);

/* ---- copy.c ---- */

/* A copy whose bindings have new variables. */
struct node *duplicate(struct arena *arena, const struct node *node);

/* To be called for code that is dropped. */
void discard(const struct node *node);

/* Whether dropping it unevaluated could not be noticed. It looks only at small trees. */
bool is_droppable(const struct node *node);

#endif
