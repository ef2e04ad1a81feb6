/* The optimiser's rules for calls. A procedure is inlined by simplifying a copy of its body. One
 * that is reached while it is itself being simplified is recursive, and is never inlined. Depth
 * and fuel bound the work, whatever the program does with procedures as values. */
#include "compiler/optimise/optimiser.h"

enum { DEPTH_LIMIT = 24, FUEL = 1500 };

static bool calls(const struct node *node, const struct variable *variable) {
  if (node->kind == NODE_CALL && is_reference(node->children[is_apply(node) ? 1 : 0], variable))
    return true;
  for (size_t i = 0; i < node->count; i++)
    if (calls(node->children[i], variable))
      return true;
  return false;
}

bool calls_parameter(const struct node *lambda, size_t index) {
  return calls(lambda->children[0], lambda->lambda->parameters[index]);
}

/* The lambda or case-lambda that an expression is known to give, or NULL. */
static struct node *known_procedure(struct optimiser *optimiser, struct node *node) {
  if (node->kind == NODE_LOCAL)
    return node->variable->procedure;
  if (node->kind != NODE_GLOBAL || !node->is_bound)
    return node->kind == NODE_LAMBDA ? node : NULL;
  struct global *const global = global_of(optimiser->unit, node->cell);
  recall_global(optimiser->unit, global);
  return global->procedure;
}

static bool is_given_procedure(struct optimiser *optimiser, const struct node *lambda,
                               const struct node *call) {
  for (size_t i = 0; i + lambda->lambda->has_rest < lambda->lambda->count; i++) {
    struct node *const argument = call->children[i + 1];
    if ((known_procedure(optimiser, argument) ||
         (argument->kind == NODE_CONSTANT && is_procedure(argument->constant))) &&
        calls_parameter(lambda, i))
      return true;
  }
  return false;
}

static bool is_worth_copying(struct optimiser *optimiser, struct node *lambda,
                             const struct node *call) {
  if (lambda->lambda->progress == PROGRESS_NONE) {
    if (size_up_to(lambda, ONCE_USED_SIZE) > ONCE_USED_SIZE)
      return false;
    const size_t fuel = optimiser->fuel;
    optimiser->fuel = FUEL;
    optimiser->depth++;
    simplify_procedure(optimiser, lambda);
    optimiser->depth--;
    optimiser->fuel = fuel;
  }
  const size_t size = size_up_to(lambda, HIGHER_ORDER_SIZE);
  if (lambda->lambda->is_recursive || size > HIGHER_ORDER_SIZE || size > optimiser->fuel ||
      (size > SMALL_SIZE && !is_given_procedure(optimiser, lambda, call)))
    return false;
  optimiser->fuel -= size;
  return true;
}

static struct node *enter(struct optimiser *optimiser, const struct node *lambda,
                          const struct node *call, enum context context) {
  mark_inlined(optimiser->arena, lambda->children[0], lambda->lambda, call);
  struct node *const root = bind_arguments(optimiser->unit, lambda, call);
  struct node *let = root;
  for (size_t i = 0; i < lambda->lambda->count; i++, let = let->children[1])
    let->is_ready = true;
  optimiser->has_changed = true;
  optimiser->depth++;
  struct node *const result = simplify(optimiser, root, context);
  optimiser->depth--;
  return result;
}

/* Returns NULL if the call should stay. */
static struct node *try_inlining(struct optimiser *optimiser, struct node *lambda,
                                 const struct node *call, enum context context) {
  const struct variable *const variable = lambda->lambda->variable;
  if (lambda->lambda->progress == PROGRESS_STARTED)
    lambda->lambda->is_recursive = true;
  if (!lambda->count || lambda->lambda->progress == PROGRESS_STARTED ||
      optimiser->depth >= DEPTH_LIMIT ||
      (optimiser->is_top && (!variable || variable->global) &&
       lambda->children[0]->kind != NODE_LAMBDA))
    return NULL;
  if (!optimiser->depth)
    optimiser->fuel = FUEL;
  const bool is_only_use =
      variable && variable->references == 1 && size_up_to(lambda, ONCE_USED_SIZE) <= ONCE_USED_SIZE;
  if (!is_only_use && !is_worth_copying(optimiser, lambda, call))
    return NULL;
  const struct node *const copy = duplicate(optimiser->arena, lambda);
  discard(call->children[0]);
  if (is_only_use) {
    discard(lambda->children[0]);
    lambda->children[0] = make_constant(optimiser->arena, UNSPECIFIED);
  }
  return enter(optimiser, copy, call, context);
}

/* ---- apply ---- */

/* (apply f (%values->list x)) is what call-with-values becomes. */
static struct node *receive_values(struct optimiser *optimiser, const struct node *apply,
                                   size_t count, enum context context) {
  struct arena *const arena = optimiser->arena;
  struct node *const source = apply->children[2];
  struct variable *const values = make_variable(arena, FALSE_VALUE);
  struct node *const call = make_node(arena, NODE_CALL, apply, count + 1);
  call->children[0] = apply->children[1];
  for (size_t i = 0; i < count; i++) {
    struct node *const index = make_constant(arena, make_fixnum((int64_t)i));
    call->children[i + 1] = make_reference(arena, values);
    if (count != 1)
      call->children[i + 1] = make_primitive(optimiser->unit, apply, "%values-ref",
                                             NODES(call->children[i + 1], index));
  }
  struct node *const expected = make_constant(arena, make_fixnum((int64_t)count));
  struct node *const let = make_let(arena, values,
                                    make_primitive(optimiser->unit, apply, "%expect-values",
                                                   NODES(source->children[0], expected)),
                                    call);
  let->is_ready = true;
  return simplify(optimiser, let, context);
}

/* Moves the first element of a visible list among the leading arguments. */
static struct node *spread_first(struct optimiser *optimiser, const struct node *apply,
                                 const struct node *pair) {
  struct node *const longer = make_node(optimiser->arena, NODE_CALL, apply, apply->count + 1);
  const bool is_shared = pair != *last_child(apply);
  for (size_t i = 0; i + 1 < apply->count; i++)
    longer->children[i] = apply->children[i];
  for (size_t i = 0; i < 2; i++)
    longer->children[apply->count - 1 + i] =
        is_shared ? duplicate(optimiser->arena, pair->children[i]) : pair->children[i];
  if (is_shared)
    discard(*last_child(apply));
  optimiser->has_changed = true;
  return longer;
}

static struct node *finish_call(struct optimiser *optimiser, struct node *call,
                                enum context context);

/* For a call whose operator is evaluated first. As an operator, a global would be read after the
 * arguments, which may assign it. */
static struct node *finish_call_in_order(struct optimiser *optimiser, struct node *call,
                                         enum context context) {
  struct node *const callee = call->children[0];
  if (callee->kind != NODE_GLOBAL || callee->is_bound)
    return finish_call(optimiser, call, context);
  struct variable *const variable = make_variable(optimiser->arena, FALSE_VALUE);
  call->children[0] = make_reference(optimiser->arena, variable);
  return make_let(optimiser->arena, variable, callee, call);
}

static struct node *finish_apply(struct optimiser *optimiser, struct node *apply,
                                 enum context context) {
  while (apply->count < SMALL_SIZE && visible_pair(*last_child(apply)))
    apply = spread_first(optimiser, apply, visible_pair(*last_child(apply)));
  if (is_constant(*last_child(apply), EMPTY_LIST)) {
    apply->children++;
    apply->count -= 2;
    return finish_call_in_order(optimiser, apply, context);
  }
  const struct node *const consumer = known_procedure(optimiser, apply->children[1]);
  if (apply->count == 3 && is_primitive(apply->children[2], "%values->list") && consumer &&
      consumer->kind == NODE_LAMBDA && !consumer->lambda->has_rest &&
      consumer->lambda->count <= SMALL_SIZE)
    return receive_values(optimiser, apply, consumer->lambda->count, context);
  return apply;
}

/* ---- Any call ---- */

/* The children have been simplified. */
static struct node *finish_call(struct optimiser *optimiser, struct node *call,
                                enum context context) {
  struct node *const callee = call->children[0];
  if (is_apply(call))
    return finish_apply(optimiser, call, context);
  if (callee->kind == NODE_CONSTANT) {
    struct node *const lowered = lower_primitive_call(optimiser->unit, call);
    if (!lowered)
      return call;
    optimiser->has_changed = true;
    return lowered->kind == NODE_PRIMITIVE ? fold_primitive(optimiser, lowered, context) : lowered;
  }
  struct node *const procedure = known_procedure(optimiser, callee);
  struct node *const lambda = procedure ? clause_for(procedure, call->count - 1) : NULL;
  if (!lambda)
    return call;
  if (callee == lambda)
    return enter(optimiser, lambda, call, context);
  if (callee->kind == NODE_GLOBAL && lambda->lambda->variable)
    call->children[0] = make_reference(optimiser->arena, lambda->lambda->variable);
  struct node *result = fold_search(optimiser, lambda, call, context);
  if (!result && !may_become_exit(optimiser->unit, call))
    result = try_inlining(optimiser, lambda, call, context);
  return result ? result : call;
}

struct node *simplify_call(struct optimiser *optimiser, struct node *call, enum context context) {
  const bool was_global = call->children[0]->kind == NODE_GLOBAL;
  for (size_t i = 0; i < call->count; i++)
    call->children[i] = simplify(optimiser, call->children[i], CONTEXT_VALUE);
  struct node *root = call->children[0];
  struct node **const callee = value_slot(&root);
  call->children[0] = *callee;
  *callee = (was_global ? finish_call : finish_call_in_order)(optimiser, call, context);
  return root;
}
