/* Puts assigned variables in boxes, except where a register will do.
 *
 * A continuation copies its frames, so it would bring back the old value of a register. A variable
 * therefore stays in one only if no other procedure refers to it, and no call can return between
 * its binding and an assignment. A handler cannot return into a primitive, so those do not count.
 */
#include "compiler/passes/passes.h"

struct mutation {
  const struct node *owner; /* the lambda that binds it */
  size_t calls;             /* the count when it was bound */
  size_t loop_depth;
  bool needs_box;
};

typedef ARRAY_OF(struct mutation *) mutation_array;

struct analysis {
  struct arena *arena;
  const struct node *owner;
  size_t calls;                   /* that come back, so far in this procedure */
  ARRAY_OF(mutation_array) loops; /* what each open loop assigns that is bound just outside it */
};

static void bind(struct analysis *analysis, struct variable *variable) {
  if (!variable->is_assigned)
    return;
  variable->mutation = ARENA_NEW(analysis->arena, struct mutation);
  *variable->mutation = (struct mutation){analysis->owner, analysis->calls, analysis->loops.count};
}

static void analyse(struct analysis *analysis, const struct node *node, bool is_tail);

static void analyse_body(struct analysis *analysis, const struct node *lambda, bool is_tail) {
  for (size_t i = 0; i < lambda->lambda->count; i++)
    bind(analysis, lambda->lambda->parameters[i]);
  analyse(analysis, lambda->children[0], is_tail);
}

/* In a loop, a call that is written after an assignment also comes before it. */
static void analyse_labels(struct analysis *analysis, const struct node *node, bool is_tail) {
  analyse(analysis, *last_child(node), is_tail);
  PUSH(analysis->arena, analysis->loops, (mutation_array){0});
  for (size_t i = 0; i + 1 < node->count; i++)
    analyse_body(analysis, node->children[i], is_tail);
  const mutation_array assigned = analysis->loops.items[--analysis->loops.count];
  for (size_t i = 0; i < assigned.count; i++)
    assigned.items[i]->needs_box |= assigned.items[i]->calls != analysis->calls;
}

static void analyse_use(struct analysis *analysis, const struct node *node) {
  struct mutation *const mutation = node->variable->mutation;
  if (mutation->owner != analysis->owner) {
    mutation->needs_box = true;
  } else if (node->kind == NODE_SET_LOCAL) {
    mutation->needs_box |= mutation->calls != analysis->calls;
    if (mutation->loop_depth < analysis->loops.count)
      PUSH(analysis->arena, analysis->loops.items[mutation->loop_depth], mutation);
  }
}

static void analyse(struct analysis *analysis, const struct node *node, bool is_tail) {
  check_depth(node);
  if (node->kind == NODE_LAMBDA) {
    analyse_body(&(struct analysis){analysis->arena, node}, node, true);
    return;
  }
  if (node->kind == NODE_LABELS) {
    analyse_labels(analysis, node, is_tail);
    return;
  }
  for (size_t i = 0; i < node->count; i++) {
    if (node->kind == NODE_LET && i == 1)
      bind(analysis, node->variable);
    analyse(analysis, node->children[i], is_tail && is_tail_child(node, i));
  }
  if ((node->kind == NODE_CALL && !is_tail) || node->kind == NODE_FUTURE)
    analysis->calls++;
  if ((node->kind == NODE_LOCAL || node->kind == NODE_SET_LOCAL) && node->variable->is_assigned)
    analyse_use(analysis, node);
}

static bool needs_box(const struct variable *variable) {
  return variable->is_assigned && variable->mutation->needs_box;
}

/* Its scope has been converted. From here on, the variable holds the box and never changes. */
static struct node *make_box(struct arena *arena, struct variable *variable, struct node *content) {
  variable->is_assigned = false;
  return make_node_from(arena, NODE_BOX, NULL, NODES(content));
}

static void box_parameters(struct arena *arena, struct node *lambda) {
  for (size_t i = 0; i < lambda->lambda->count; i++) {
    struct variable *const variable = lambda->lambda->parameters[i];
    if (!needs_box(variable))
      continue;
    struct variable *const argument = make_variable(arena, variable->name);
    struct node *const box = make_box(arena, variable, make_reference(arena, argument));
    lambda->lambda->parameters[i] = argument;
    lambda->children[0] = make_let(arena, variable, box, lambda->children[0]);
  }
}

static struct node *convert(struct arena *arena, struct node *node) {
  check_depth(node);
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = convert(arena, node->children[i]);
  if (node->kind == NODE_LAMBDA)
    box_parameters(arena, node);
  else if (node->kind == NODE_LET && needs_box(node->variable))
    node->children[0] = make_box(arena, node->variable, node->children[0]);
  else if (node->kind == NODE_LOCAL && needs_box(node->variable))
    return make_node_from(arena, NODE_UNBOX, node, NODES(node));
  else if (node->kind == NODE_SET_LOCAL && needs_box(node->variable))
    return make_node_from(arena, NODE_SET_BOX, node,
                          NODES(make_reference(arena, node->variable), node->children[0]));
  return node;
}

void box_variables(struct unit *unit) {
  count_references(unit->tree);
  analyse(&(struct analysis){unit->arena}, unit->tree, true);
  unit->tree = convert(unit->arena, unit->tree);
}
