/* The optimiser's rules for LET and FIX: propagating constants and copies, dropping what is unused,
 * taking apart pairs that never escape, and moving an expression to its only use. */
#include "compiler/optimise/optimiser.h"

enum {
  SEARCH_STEPS = 24,    /* in looking for the first thing that a body evaluates */
  PAIR_SCOPE_SIZE = 300 /* nodes in the scope of a pair that may be taken apart */
};

static struct node *finish_fix(struct optimiser *optimiser, struct node *node) {
  struct node **const lambdas = node->children;
  const size_t count = node->count - 1;
  for (size_t i = 0; i < count; i++)
    if (lambdas[i]->lambda->variable->references && lambdas[i]->lambda->progress == PROGRESS_NONE)
      simplify_procedure(optimiser, lambdas[i]);
  size_t kept = 0;
  for (size_t i = 0; i < count; i++) {
    if (lambdas[i]->lambda->variable->references) {
      lambdas[kept++] = lambdas[i];
    } else {
      discard(lambdas[i]);
      optimiser->has_changed = true;
    }
  }
  lambdas[kept] = lambdas[count];
  node->count = (uint32_t)kept + 1;
  return kept ? node : lambdas[0];
}

/* The body goes first, so that a procedure with one call is simplified only there. */
struct node *simplify_fix(struct optimiser *optimiser, struct node *node, enum context context) {
  for (size_t i = 0; i + 1 < node->count; i++) {
    node->children[i]->lambda->progress = PROGRESS_NONE;
    node->children[i]->lambda->is_recursive = false;
  }
  *last_child(node) = simplify(optimiser, *last_child(node), context);
  return finish_fix(optimiser, node);
}

static struct node *bind_procedure(struct optimiser *optimiser, struct node *node,
                                   enum context context) {
  struct node *const lambda = node->children[0];
  node->variable->procedure = lambda;
  lambda->lambda->variable = node->variable;
  node->kind = NODE_FIX;
  node->children[1] = simplify(optimiser, node->children[1], context);
  return finish_fix(optimiser, node);
}

/* ---- An expression with one use ---- */

static bool is_inert(const struct node *node) {
  return is_atom(node) || (node->kind == NODE_GLOBAL && node->is_bound);
}

/* The reference to `variable`, if nothing that matters is evaluated before it. */
static struct node **leading_reference(struct node **slot, const struct variable *variable,
                                       const struct node *content) {
  for (int steps = SEARCH_STEPS; steps > 0; steps--) {
    const struct node *const node = *slot;
    if (is_reference(node, variable))
      return slot;
    if (!node->count || node->kind == NODE_LAMBDA || node->kind == NODE_FUTURE)
      return NULL;
    size_t index = node->kind == NODE_FIX ? node->count - 1 : 0;
    /* A global operator is read last: it is no obstacle, and no place for another global. */
    if (node->kind == NODE_CALL && node->children[0]->kind == NODE_GLOBAL)
      index++;
    else if (node->kind == NODE_CALL && content->kind == NODE_GLOBAL)
      return NULL;
    const bool has_operands =
        node->kind == NODE_CALL || node->kind == NODE_PRIMITIVE || node->kind == NODE_SEQUENCE;
    while (has_operands && index < node->count && steps-- > 0 && is_inert(node->children[index]) &&
           !is_reference(node->children[index], variable))
      index++;
    if (index == node->count)
      return NULL;
    slot = &node->children[index];
  }
  return NULL;
}

static struct node *finish_let(struct optimiser *optimiser, struct node *node) {
  const struct variable *const variable = node->variable;
  struct node *const content = node->children[0];
  if (variable->is_assigned || variable->references > 1)
    return node;
  if (!variable->references) {
    optimiser->has_changed = true;
    if (!is_droppable(content))
      return make_then(optimiser->arena, content, node->children[1]);
    discard(content);
    return node->children[1];
  }
  /* The `values` pass looks for this binding. */
  if (is_primitive(content, "%expect-values"))
    return node;
  struct node **const use = leading_reference(&node->children[1], variable, content);
  if (!use)
    return node;
  *use = content;
  optimiser->has_changed = true;
  return node->children[1];
}

/* ---- Pairs that are only looked at ---- */

static size_t count_inspections(const struct node *node, const struct variable *pair) {
  size_t count = 0;
  if (node->kind == NODE_PRIMITIVE) {
    const enum opcode opcode = node->builtin->opcode;
    if (opcode == OP_CAR || opcode == OP_CDR || opcode == OP_IF_PAIR || opcode == OP_IF_NULL)
      count += is_reference(node->children[0], pair);
  } else if (is_apply(node)) {
    count += is_reference(*last_child(node), pair);
  }
  for (size_t i = 0; i < node->count; i++)
    count += count_inspections(node->children[i], pair);
  return count;
}

static bool is_private_pair(const struct node *let) {
  return is_primitive(let->children[0], "cons") && let->variable->references &&
         size_up_to(let->children[1], PAIR_SCOPE_SIZE) <= PAIR_SCOPE_SIZE &&
         count_inspections(let->children[1], let->variable) == let->variable->references;
}

/* Returns the binding inside new ones that make atoms of the pair's parts. */
static struct node *name_parts(struct optimiser *optimiser, struct node *let) {
  struct node **const parts = let->children[0]->children;
  for (size_t i = 2; i--;) {
    if (is_atom(parts[i]))
      continue;
    let = make_let(optimiser->arena, make_variable(optimiser->arena, FALSE_VALUE), parts[i], let);
    let->is_ready = true;
    parts[i] = make_reference(optimiser->arena, let->variable);
  }
  return let;
}

/* ---- LET ---- */

static bool is_copyable(struct optimiser *optimiser, const struct node *node) {
  return is_atom(node) || (node->kind == NODE_GLOBAL && node->is_bound &&
                           global_of(optimiser->unit, node->cell)->procedure);
}

/* Whether the binding is what `or` expands to. */
static bool is_or(const struct node *let) {
  const struct node *const body = let->children[1];
  return body->kind == NODE_IF && is_reference(body->children[0], let->variable) &&
         is_reference(body->children[1], let->variable) && let->variable->references == 2 &&
         !let->variable->is_assigned;
}

static struct node *or_as_test(struct optimiser *optimiser, const struct node *let,
                               enum context context) {
  struct node *const body = let->children[1];
  body->children[0] = let->children[0];
  body->children[1] = make_constant(optimiser->arena, TRUE_VALUE);
  return simplify(optimiser, body, context);
}

/* The content has been simplified. */
static struct node *bind(struct optimiser *optimiser, struct node *node, enum context context) {
  struct variable *const variable = node->variable;
  struct node *const content = node->children[0];
  if (variable->is_assigned) {
    /* Nothing to learn. */
  } else if (is_copyable(optimiser, content)) {
    variable->replacement = content;
    content->is_literal = false;
    if (content->kind == NODE_LOCAL)
      content->variable->references += variable->references - 1;
    return simplify(optimiser, node->children[1], context);
  } else if (content->kind == NODE_LAMBDA) {
    return bind_procedure(optimiser, node, context);
  } else if (has_flag(content, PRIMITIVE_PREDICATE) && is_or(node)) {
    return or_as_test(optimiser, node, context);
  } else if (is_private_pair(node)) {
    struct node *const named = name_parts(optimiser, node);
    if (named != node)
      return simplify(optimiser, named, context);
    variable->structure = content;
  }
  node->children[1] = simplify(optimiser, node->children[1], context);
  variable->structure = NULL;
  return finish_let(optimiser, node);
}

struct node *simplify_let(struct optimiser *optimiser, struct node *node, enum context context) {
  struct node *content = node->children[0];
  if (!node->is_ready) {
    if (!node->variable->references)
      return simplify(optimiser, make_then(optimiser->arena, content, node->children[1]), context);
    if (context != CONTEXT_VALUE && is_or(node))
      return or_as_test(optimiser, node, context);
    content = simplify(optimiser, content, CONTEXT_VALUE);
  }
  node->is_ready = false;
  /* The bindings and effects within the content move out, to show what the value is. */
  struct node **const slot = value_slot(&content);
  node->children[0] = *slot;
  *slot = bind(optimiser, node, context);
  return content;
}
