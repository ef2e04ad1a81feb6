/* A procedure with a rest list that is only ever called takes the list as an ordinary argument,
 * which its callers make. It can then be called directly, lifted, or turned into a loop. */
#include "compiler/passes/passes.h"

static void pack_arguments(struct unit *unit, struct node *call, size_t required) {
  struct node *const packed = make_node(unit->arena, NODE_CALL, call, required + 2);
  for (size_t i = 0; i <= required; i++)
    packed->children[i] = call->children[i];
  *last_child(packed) =
      make_list_node(unit, call, call->count - 1 - required, call->children + 1 + required);
  *call = *packed;
}

static void convert(struct unit *unit, struct lambda *lambda) {
  const node_array *const calls = lambda->variable->calls;
  if (!calls || calls->count != lambda->variable->references || lambda->count > ARGUMENT_LIMIT)
    return;
  for (size_t i = 0; i < calls->count; i++)
    pack_arguments(unit, calls->items[i], lambda->count - 1);
  lambda->has_rest = false;
}

static void walk(struct unit *unit, struct node *node) {
  check_depth(node);
  const size_t procedures = node->kind == NODE_FIX ? node->count - 1 : 0;
  for (size_t i = 0; i < procedures; i++)
    if (node->children[i]->lambda->has_rest)
      node->children[i]->lambda->variable->calls = ARENA_NEW(unit->arena, node_array);
  for (size_t i = 0; i < node->count; i++)
    walk(unit, node->children[i]);
  for (size_t i = 0; i < procedures; i++)
    convert(unit, node->children[i]->lambda);
  if (node->kind != NODE_CALL || node->children[0]->kind != NODE_LOCAL)
    return;
  const struct variable *const callee = node->children[0]->variable;
  if (callee->calls && lambda_accepts(callee->procedure->lambda, node->count - 1))
    PUSH(unit->arena, *callee->calls, node);
}

void pack_rest_lists(struct unit *unit) {
  count_references(unit->tree);
  walk(unit, unit->tree);
}
