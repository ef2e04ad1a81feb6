/* The optimiser's rounds, and its rules for references, conditionals and sequences. */
#include "compiler/optimise/optimiser.h"

enum { ROUND_LIMIT = 4, PREFIX_LIMIT = 32 };

struct node **value_slot(struct node **slot) {
  for (int i = 0; i < PREFIX_LIMIT; i++) {
    const enum node_kind kind = (*slot)->kind;
    if (kind != NODE_LET && kind != NODE_SEQUENCE && kind != NODE_FIX)
      break;
    slot = last_child(*slot);
  }
  return slot;
}

static struct node *replace_by(const struct optimiser *optimiser, const struct node *node,
                               value constant) {
  discard(node);
  return make_constant(optimiser->arena, constant);
}

static struct node *simplify_constant(struct node *node, enum context context) {
  if (context == CONTEXT_EFFECT)
    node->constant = UNSPECIFIED;
  else if (context == CONTEXT_TEST && !is_placeholder(node->constant))
    node->constant = make_boolean(node->constant != FALSE_VALUE);
  return node;
}

static struct node *simplify_local(struct optimiser *optimiser, struct node *node,
                                   enum context context) {
  const struct node *const replacement = node->variable->replacement;
  if (replacement && replacement->kind != NODE_LOCAL)
    return simplify(optimiser, copy_node(optimiser->arena, replacement), context);
  if (replacement)
    node->variable = replacement->variable;
  if (context == CONTEXT_EFFECT)
    return replace_by(optimiser, node, UNSPECIFIED);
  if (context == CONTEXT_TEST && node->variable->procedure)
    return replace_by(optimiser, node, TRUE_VALUE);
  return node;
}

static struct node *simplify_global(struct optimiser *optimiser, struct node *node,
                                    enum context context) {
  if (!node->is_bound)
    return node;
  if (context == CONTEXT_EFFECT)
    return make_constant(optimiser->arena, UNSPECIFIED);
  struct global *const global = global_of(optimiser->unit, node->cell);
  recall_global(optimiser->unit, global);
  if (!global->replacement)
    return node;
  struct node *const copy = duplicate(optimiser->arena, global->replacement);
  return copy->kind == NODE_CONSTANT ? simplify_constant(copy, context) : copy;
}

static bool is_shareable(struct optimiser *optimiser, const struct node *content) {
  if (content->kind == NODE_GLOBAL)
    return content->is_bound && global_of(optimiser->unit, content->cell)->procedure;
  return content->kind == NODE_CONSTANT ||
         (content->kind == NODE_LOCAL && content->variable->global);
}

static struct node *simplify_define(struct optimiser *optimiser, struct node *node) {
  struct global *const global = global_of(optimiser->unit, node->cell);
  struct node **const content = node->children;
  *content = simplify(optimiser, *content, CONTEXT_VALUE);
  if (!global->is_constant || global->procedure)
    return node;
  if ((*content)->kind == NODE_LAMBDA) {
    struct variable *const variable = name_procedure(optimiser->arena, *content);
    variable->global = global;
    global->procedure = *content;
    PUSH(optimiser->arena, optimiser->promoted, *content);
    *content = make_reference(optimiser->arena, variable);
  }
  if (is_shareable(optimiser, *content))
    global->replacement = copy_node(optimiser->arena, *content);
  return node;
}

static bool chooses(const struct node *node, value if_true, value if_false) {
  return node->kind == NODE_IF && is_constant(node->children[1], if_true) &&
         is_constant(node->children[2], if_false);
}

static struct node *simplify_if(struct optimiser *optimiser, struct node *node,
                                enum context context) {
  struct node **const children = node->children;
  children[0] = simplify(optimiser, children[0], CONTEXT_TEST);
  struct node **const test = value_slot(&children[0]);
  if ((*test)->kind == NODE_CONSTANT && !is_placeholder((*test)->constant)) {
    const bool holds = (*test)->constant != FALSE_VALUE;
    discard(children[holds ? 2 : 1]);
    *test = simplify(optimiser, children[holds ? 1 : 2], context);
    return children[0];
  }
  children[1] = simplify(optimiser, children[1], context);
  children[2] = simplify(optimiser, children[2], context);
  if (chooses(*test, FALSE_VALUE, TRUE_VALUE)) {
    struct node *const consequent = children[1];
    *test = (*test)->children[0];
    children[1] = children[2];
    children[2] = consequent;
  }
  /* The enclosing test makes the touch that this one would have made. */
  if (chooses(node, TRUE_VALUE, FALSE_VALUE) &&
      (context == CONTEXT_TEST || has_flag(*test, PRIMITIVE_PREDICATE)))
    return children[0];
  return node;
}

static struct node *simplify_sequence(struct optimiser *optimiser, struct node *node,
                                      enum context context) {
  size_t count = 0;
  for (size_t i = 0; i < node->count; i++) {
    const bool is_last = i + 1 == node->count;
    struct node *const step =
        simplify(optimiser, node->children[i], is_last ? context : CONTEXT_EFFECT);
    if (is_last || step->kind != NODE_CONSTANT)
      node->children[count++] = step;
  }
  node->count = (uint32_t)count;
  return count == 1 ? node->children[0] : node;
}

/* Evaluates the children only for their effects. */
static struct node *simplify_effects(struct optimiser *optimiser, const struct node *node,
                                     value result, enum context context) {
  struct node *const steps = make_node(optimiser->arena, NODE_SEQUENCE, NULL, node->count + 1);
  for (size_t i = 0; i < node->count; i++)
    steps->children[i] = node->children[i];
  *last_child(steps) = make_constant(optimiser->arena, result);
  return simplify_sequence(optimiser, steps, context);
}

void simplify_procedure(struct optimiser *optimiser, struct node *lambda) {
  const bool is_top = optimiser->is_top;
  optimiser->is_top = false;
  lambda->lambda->progress = PROGRESS_STARTED;
  lambda->children[0] = simplify(optimiser, lambda->children[0], CONTEXT_VALUE);
  lambda->lambda->progress = PROGRESS_DONE;
  optimiser->is_top = is_top;
}

struct node *simplify(struct optimiser *optimiser, struct node *node, enum context context) {
  check_depth(node);
  switch (node->kind) {
  case NODE_CONSTANT: return simplify_constant(node, context);
  case NODE_LOCAL: return simplify_local(optimiser, node, context);
  case NODE_GLOBAL: return simplify_global(optimiser, node, context);
  case NODE_DEFINE: return simplify_define(optimiser, node);
  case NODE_IF: return simplify_if(optimiser, node, context);
  case NODE_SEQUENCE: return simplify_sequence(optimiser, node, context);
  case NODE_LET: return simplify_let(optimiser, node, context);
  case NODE_FIX: return simplify_fix(optimiser, node, context);
  case NODE_CALL: return simplify_call(optimiser, node, context);
  case NODE_LAMBDA:
    if (context != CONTEXT_VALUE)
      return replace_by(optimiser, node, TRUE_VALUE);
    simplify_procedure(optimiser, node);
    return node;
  default: break;
  }
  if ((node->kind == NODE_SET_LOCAL && !node->variable->references) ||
      (context == CONTEXT_EFFECT && has_flag(node, PRIMITIVE_DROPS)))
    return simplify_effects(optimiser, node, UNSPECIFIED, context);
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = simplify(optimiser, node->children[i], CONTEXT_VALUE);
  return node->kind == NODE_PRIMITIVE ? fold_primitive(optimiser, node, context) : node;
}

static struct node *adopt_procedures(struct arena *arena, node_array *lambdas, struct node *tree) {
  const bool is_fix = tree->kind == NODE_FIX;
  for (size_t i = 0; i < (is_fix ? tree->count : 1); i++)
    PUSH(arena, *lambdas, is_fix ? tree->children[i] : tree);
  return make_node_from(arena, NODE_FIX, NULL, lambdas->count, lambdas->items);
}

void optimise_unit(struct unit *unit) {
  bool has_changed = true;
  for (int round = 0; round < ROUND_LIMIT && has_changed; round++) {
    struct optimiser optimiser = {unit, unit->arena, .is_top = true};
    count_references(unit->tree);
    unit->tree = simplify(&optimiser, unit->tree, CONTEXT_VALUE);
    if (optimiser.promoted.count)
      unit->tree = adopt_procedures(unit->arena, &optimiser.promoted, unit->tree);
    has_changed = optimiser.has_changed || optimiser.promoted.count;
    gc_safepoint();
  }
}
