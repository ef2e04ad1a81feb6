/* Inlines a small procedure into itself, at the calls that are not in tail position. That at least
 * halves the calls and the frames of a recursion. A future's body is left as it is. */
#include "compiler/optimise/optimiser.h"

enum {
  UNROLL_SIZE = 40,  /* nodes in the procedure */
  UNROLL_COPIES = 3, /* so one call is inlined three deep, and two or three calls once each */
};

struct unrolling {
  const struct node *procedure;
  struct node **calls[UNROLL_COPIES];
  size_t count;
  bool is_plain; /* no other procedure is made in it */
};

static void collect(struct unrolling *unrolling, struct node **slot, bool is_tail) {
  const struct lambda *const lambda = unrolling->procedure->lambda;
  struct node *const node = *slot;
  if (node->kind == NODE_FUTURE)
    return;
  unrolling->is_plain &= node->kind != NODE_LAMBDA;
  for (size_t i = 0; i < node->count; i++)
    collect(unrolling, &node->children[i], is_tail && is_tail_child(node, i));
  if (node->kind != NODE_CALL || is_tail || !is_reference(node->children[0], lambda->variable) ||
      !lambda_takes_exactly(lambda, node->count - 1))
    return;
  if (unrolling->count < UNROLL_COPIES)
    unrolling->calls[unrolling->count] = slot;
  unrolling->count++;
}

static bool unroll(struct unit *unit, struct node *procedure) {
  if (size_up_to(procedure, UNROLL_SIZE) > UNROLL_SIZE)
    return false;
  const struct node *original = NULL;
  for (size_t copies = 0;;) {
    struct unrolling unrolling = {procedure, .is_plain = true};
    collect(&unrolling, procedure->children, true);
    copies += unrolling.count;
    if (!unrolling.is_plain || !unrolling.count || copies > UNROLL_COPIES)
      return original != NULL;
    if (!original)
      original = duplicate(unit->arena, procedure);
    /* A call within the arguments of another comes first, so no slot moves before it is used. */
    for (size_t i = 0; i < unrolling.count; i++) {
      const struct node *const copy = duplicate(unit->arena, original);
      mark_inlined(unit->arena, copy->children[0], copy->lambda, *unrolling.calls[i]);
      *unrolling.calls[i] = bind_arguments(unit, copy, *unrolling.calls[i]);
    }
  }
}

/* Returns whether anything changed. */
static bool walk(struct unit *unit, const struct node *node) {
  check_depth(node);
  bool has_changed = false;
  for (size_t i = 0; i < node->count; i++)
    has_changed |= walk(unit, node->children[i]);
  for (size_t i = 0; node->kind == NODE_FIX && i + 1 < node->count; i++)
    has_changed |= unroll(unit, node->children[i]);
  return has_changed;
}

void unroll_recursion(struct unit *unit) {
  count_references(unit->tree);
  if (walk(unit, unit->tree))
    optimise_unit(unit);
}
