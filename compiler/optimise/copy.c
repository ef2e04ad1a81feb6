/* Copying and dropping code, with the counts of references kept exact. A reference that is not yet
 * simplified counts towards the variable that will replace it. */
#include "compiler/optimise/optimiser.h"

enum { DROPPABLE_SIZE = 16 };

static struct variable *counted(struct variable *variable) {
  const struct node *const replacement = variable->replacement;
  return replacement && replacement->kind == NODE_LOCAL ? replacement->variable : variable;
}

void discard(const struct node *node) {
  check_depth(node);
  if (node->kind == NODE_LOCAL)
    counted(node->variable)->references--;
  for (size_t i = 0; i < node->count; i++)
    discard(node->children[i]);
}

static bool has_no_effect(const struct node *node) {
  if (node->kind == NODE_GLOBAL)
    return node->is_bound;
  if (!has_flag(node, PRIMITIVE_DROPS))
    return node->kind == NODE_CONSTANT || node->kind == NODE_LOCAL || node->kind == NODE_LAMBDA;
  for (size_t i = 0; i < node->count; i++)
    if (!has_no_effect(node->children[i]))
      return false;
  return true;
}

bool is_droppable(const struct node *node) {
  return size_up_to(node, DROPPABLE_SIZE) <= DROPPABLE_SIZE && has_no_effect(node);
}

struct copying {
  struct arena *arena;
  variable_array renamed;
};

static struct variable *rename_variable(struct copying *copying, struct variable *variable) {
  variable->copy = make_variable(copying->arena, variable->name);
  variable->copy->is_assigned = variable->is_assigned;
  PUSH(copying->arena, copying->renamed, variable);
  return variable->copy;
}

static struct lambda *copy_lambda(struct copying *copying, const struct lambda *lambda) {
  struct lambda *const copy = ARENA_NEW(copying->arena, struct lambda);
  *copy =
      (struct lambda){.name = lambda->name,
                      .parameters = ARENA_ARRAY(copying->arena, struct variable *, lambda->count),
                      .count = lambda->count,
                      .has_rest = lambda->has_rest,
                      .is_loop = lambda->is_loop};
  for (size_t i = 0; i < lambda->count; i++)
    copy->parameters[i] = rename_variable(copying, lambda->parameters[i]);
  return copy;
}

static struct node *copy_tree(struct copying *copying, const struct node *node) {
  struct node *const copy = copy_node(copying->arena, node);
  const size_t procedures = node->kind == NODE_FIX ? node->count - 1 : 0;
  if (node->kind == NODE_LAMBDA)
    copy->lambda = copy_lambda(copying, node->lambda);
  else if (node->kind == NODE_LET)
    copy->variable = rename_variable(copying, node->variable);
  else if ((node->kind == NODE_LOCAL || node->kind == NODE_SET_LOCAL) && node->variable->copy)
    copy->variable = node->variable->copy;
  if (node->kind == NODE_LOCAL)
    counted(copy->variable)->references++;
  for (size_t i = 0; i < procedures; i++)
    rename_variable(copying, node->children[i]->lambda->variable);
  for (size_t i = 0; i < node->count; i++)
    copy->children[i] = copy_tree(copying, node->children[i]);
  for (size_t i = 0; i < procedures; i++) {
    struct variable *const variable = node->children[i]->lambda->variable->copy;
    copy->children[i]->lambda->variable = variable;
    variable->procedure = copy->children[i];
  }
  return copy;
}

struct node *duplicate(struct arena *arena, const struct node *node) {
  struct copying copying = {arena};
  struct node *const copy = copy_tree(&copying, node);
  for (size_t i = 0; i < copying.renamed.count; i++)
    copying.renamed.items[i]->copy = NULL;
  return copy;
}
