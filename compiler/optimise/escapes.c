/* Turns an early exit into a jump. If the continuation of (call/cc (lambda (k) ...)) is only ever
 * called, and only from the same procedure, it is never captured: it becomes a label. These are the
 * only jumps that are not in tail position. */
#include "compiler/optimise/optimiser.h"

enum { ESCAPE_SCOPE_SIZE = 2000 };

/* With `through_lambdas`, it also finds the calls that other procedures make. Returns false if a
 * jump could leave a dynamic extent that was entered here. */
static bool collect_calls(struct arena *arena, struct node *node, const struct variable *exit,
                          bool through_lambdas, node_array *calls) {
  if (node->kind == NODE_LAMBDA && !through_lambdas)
    return true;
  for (size_t i = 0; i < node->count; i++) {
    const bool is_label = node->kind == NODE_LABELS && i + 1 < node->count;
    struct node *const child = is_label ? node->children[i]->children[0] : node->children[i];
    if (!collect_calls(arena, child, exit, through_lambdas, calls))
      return false;
  }
  if (node->kind == NODE_CALL && is_reference(node->children[0], exit))
    PUSH(arena, *calls, node);
  return !is_primitive(node, "%enter-extent!") && !is_primitive(node, "%enter-shield!");
}

static bool find_exits(struct unit *unit, const struct node *call, bool through_lambdas,
                       node_array *calls) {
  if (call->kind != NODE_CALL || call->count != 2 || call->children[0]->kind != NODE_GLOBAL)
    return false;
  const struct node *const callee = global_of(unit, call->children[0]->cell)->procedure;
  const struct node *const receiver = call->children[1];
  if (!callee || callee->kind != NODE_LAMBDA ||
      !is_standard(callee, "call-with-current-continuation") || receiver->kind != NODE_LAMBDA ||
      !lambda_takes_exactly(receiver->lambda, 1) ||
      size_up_to(receiver, ESCAPE_SCOPE_SIZE) > ESCAPE_SCOPE_SIZE)
    return false;
  const struct variable *const exit = receiver->lambda->parameters[0];
  return !exit->is_assigned &&
         collect_calls(unit->arena, receiver->children[0], exit, through_lambdas, calls) &&
         calls->count == exit->references;
}

bool may_become_exit(struct unit *unit, const struct node *call) {
  return find_exits(unit, call, true, &(node_array){0});
}

static struct node *convert(struct unit *unit, const struct node *call, const node_array *exits) {
  struct arena *const arena = unit->arena;
  const struct node *const receiver = call->children[1];
  struct variable *const result = make_variable(arena, FALSE_VALUE);
  struct node *const label =
      make_lambda(arena, NO_PLACE, FALSE_VALUE, 1, &result, false, make_reference(arena, result));
  for (size_t i = 0; i < exits->count; i++) {
    struct node *const exit = exits->items[i];
    exit->children[0] = exit->count == 2 ? exit->children[1]
                                         : make_primitive(unit, exit, "values", exit->count - 1,
                                                          exit->children + 1);
    exit->kind = NODE_JUMP;
    exit->lambda = label->lambda;
    exit->count = 1;
  }
  mark_as_loop(call->children[1]);
  mark_inlined(arena, receiver->children[0], receiver->lambda, call);
  return make_node_from(arena, NODE_LABELS, NULL, NODES(label, receiver->children[0]));
}

static struct node *walk(struct unit *unit, struct node *node) {
  check_depth(node);
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = walk(unit, node->children[i]);
  node_array exits = {0};
  return find_exits(unit, node, false, &exits) ? convert(unit, node, &exits) : node;
}

void convert_escapes(struct unit *unit) {
  count_references(unit->tree);
  unit->tree = walk(unit, unit->tree);
}
