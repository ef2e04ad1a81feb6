/* Makes small recursive procedures fit for inlining, by moving the recursion inside:
 *
 *   (define (walk f l) ... (walk f (cdr l)))   =>   (define (walk f l) (let loop ((l l)) ...))
 *
 * This is done where the recursion is a loop anyway, or passes on a procedure that it calls. */
#include "compiler/optimise/optimiser.h"

struct recursion {
  struct arena *arena;
  const struct lambda *lambda;
  node_array calls;
  bool escapes, is_deep;
};

static void collect(struct recursion *recursion, struct node *node, bool is_tail) {
  const struct variable *const self = recursion->lambda->variable;
  const bool is_call = node->kind == NODE_CALL && is_reference(node->children[0], self) &&
                       lambda_takes_exactly(recursion->lambda, node->count - 1);
  if (is_call)
    PUSH(recursion->arena, recursion->calls, node);
  recursion->is_deep |= is_call && !is_tail;
  recursion->escapes |= is_reference(node, self);
  for (size_t i = is_call ? 1 : 0; i < node->count; i++)
    collect(recursion, node->children[i], is_tail && is_tail_child(node, i));
}

static bool is_invariant(const struct recursion *recursion, size_t index) {
  const struct variable *const parameter = recursion->lambda->parameters[index];
  for (size_t i = 0; i < recursion->calls.count; i++)
    if (!is_reference(recursion->calls.items[i]->children[index + 1], parameter))
      return false;
  return !parameter->is_assigned;
}

static void wrap(const struct recursion *recursion, struct node *procedure) {
  struct arena *const arena = recursion->arena;
  struct lambda *const outer = procedure->lambda;
  variable_array parameters = {0};
  node_array arguments = {0};
  for (size_t i = 0; i < outer->count; i++) {
    if (is_invariant(recursion, i))
      continue;
    PUSH(arena, parameters, outer->parameters[i]);
    outer->parameters[i] = make_variable(arena, outer->parameters[i]->name);
    PUSH(arena, arguments, make_reference(arena, outer->parameters[i]));
    for (size_t j = 0; j < recursion->calls.count; j++) {
      struct node **const children = recursion->calls.items[j]->children;
      children[parameters.count] = children[i + 1];
    }
  }
  struct node *const inner = make_lambda(arena, procedure->place, outer->name, parameters.count,
                                         parameters.items, false, procedure->children[0]);
  struct variable *const loop = name_procedure(arena, inner);
  inner->lambda->is_loop = true;
  for (size_t i = 0; i < recursion->calls.count; i++) {
    recursion->calls.items[i]->children[0] = make_reference(arena, loop);
    recursion->calls.items[i]->count = (uint32_t)parameters.count + 1;
  }
  struct node *const entry = make_call(arena, procedure->place, make_reference(arena, loop),
                                       arguments.count, arguments.items);
  procedure->children[0] = make_node_from(arena, NODE_FIX, NULL, NODES(inner, entry));
}

static void consider(struct arena *arena, struct node *procedure) {
  struct recursion recursion = {arena, procedure->lambda};
  if (size_up_to(procedure, HIGHER_ORDER_SIZE) > HIGHER_ORDER_SIZE)
    return;
  collect(&recursion, procedure->children[0], true);
  if (recursion.escapes || !recursion.calls.count)
    return;
  bool pays = !recursion.is_deep && !procedure->lambda->is_loop;
  for (size_t i = 0; i < procedure->lambda->count; i++)
    pays |= is_invariant(&recursion, i) && calls_parameter(procedure, i);
  if (pays)
    wrap(&recursion, procedure);
}

static void walk(struct arena *arena, const struct node *node) {
  check_depth(node);
  for (size_t i = 0; i < node->count; i++)
    walk(arena, node->children[i]);
  for (size_t i = 0; node->kind == NODE_FIX && i + 1 < node->count; i++)
    consider(arena, node->children[i]);
}

void wrap_recursion(struct unit *unit) { walk(unit->arena, unit->tree); }
