/* The constructors that the expander uses. */
#include "compiler/node.h"

static struct node *placed(struct node *node, struct place place) {
  node->place = place;
  return node;
}

static void suggest_name(struct node *content, value name) {
  if (content->kind == NODE_LAMBDA && content->lambda->name == FALSE_VALUE)
    content->lambda->name = name;
  if (content->kind == NODE_CASE_LAMBDA)
    for (size_t i = 0; i < content->count; i++)
      suggest_name(content->children[i], name);
}

static struct variable **copy_variables(struct arena *arena, size_t count,
                                        struct variable *const *variables) {
  struct variable **const copy = ARENA_ARRAY(arena, struct variable *, count);
  for (size_t i = 0; i < count; i++)
    copy[i] = variables[i];
  return copy;
}

struct variable *make_variable(struct arena *arena, value name) {
  struct variable *const variable = ARENA_NEW(arena, struct variable);
  variable->name = name;
  return variable;
}

struct node *make_constant(struct arena *arena, value constant) {
  struct node *const node = make_node(arena, NODE_CONSTANT, NULL, 0);
  node->constant = constant;
  return node;
}

struct node *make_local(struct arena *arena, struct place place, struct variable *variable) {
  return placed(make_reference(arena, variable), place);
}

struct node *make_set_local(struct arena *arena, struct place place, struct variable *variable,
                            struct node *content) {
  struct node *const node = make_node_from(arena, NODE_SET_LOCAL, NULL, NODES(content));
  node->variable = variable;
  variable->is_assigned = true;
  suggest_name(content, variable->name);
  return placed(node, place);
}

static struct node *make_access(struct arena *arena, enum node_kind kind, struct place place,
                                value cell, struct node *child) {
  struct node *const node = make_node_from(arena, kind, NULL, child ? 1 : 0, &child);
  node->cell = cell;
  return placed(node, place);
}

struct node *make_global(struct arena *arena, struct place place, value cell) {
  return make_access(arena, NODE_GLOBAL, place, cell, NULL);
}

struct node *make_guessed_global(struct arena *arena, struct place place, value cell,
                                 struct node *original) {
  return make_access(arena, NODE_GLOBAL, place, cell, original);
}

struct node *make_set_global(struct arena *arena, struct place place, value cell,
                             struct node *content) {
  suggest_name(content, as_cell(cell)->name);
  return make_access(arena, NODE_SET_GLOBAL, place, cell, content);
}

struct node *make_define(struct arena *arena, struct place place, value cell,
                         struct node *content) {
  suggest_name(content, as_cell(cell)->name);
  return make_access(arena, NODE_DEFINE, place, cell, content);
}

struct node *make_if(struct arena *arena, struct place place, struct node *test,
                     struct node *consequent, struct node *alternative) {
  return placed(make_node_from(arena, NODE_IF, NULL, NODES(test, consequent, alternative)), place);
}

struct node *make_lambda(struct arena *arena, struct place place, value name, size_t count,
                         struct variable *const *parameters, bool has_rest, struct node *body) {
  struct node *const node = make_node_from(arena, NODE_LAMBDA, NULL, NODES(body));
  node->lambda = ARENA_NEW(arena, struct lambda);
  *node->lambda = (struct lambda){.name = name,
                                  .parameters = copy_variables(arena, count, parameters),
                                  .count = (uint32_t)count,
                                  .has_rest = has_rest};
  return placed(node, place);
}

struct node *make_case_lambda(struct arena *arena, struct place place, size_t count,
                              struct node *const *clauses) {
  if (count == 1)
    return clauses[0];
  return placed(make_node_from(arena, NODE_CASE_LAMBDA, NULL, count, clauses), place);
}

void mark_as_loop(struct node *lambda) { lambda->lambda->is_loop = true; }

struct node *make_sequence(struct arena *arena, size_t count, struct node *const *steps) {
  if (count <= 1)
    return count ? steps[0] : make_constant(arena, UNSPECIFIED);
  return make_node_from(arena, NODE_SEQUENCE, NULL, count, steps);
}

struct node *make_call(struct arena *arena, struct place place, struct node *procedure,
                       size_t count, struct node *const *arguments) {
  struct node *const node = make_node(arena, NODE_CALL, NULL, count + 1);
  const bool is_let =
      procedure->kind == NODE_LAMBDA && lambda_takes_exactly(procedure->lambda, count);
  node->children[0] = procedure;
  for (size_t i = 0; i < count; i++) {
    node->children[i + 1] = arguments[i];
    if (is_let)
      suggest_name(arguments[i], procedure->lambda->parameters[i]->name);
  }
  return placed(node, place);
}

struct node *make_letrec(struct arena *arena, struct place place, size_t count,
                         struct variable *const *variables, struct node *const *contents,
                         struct node *body) {
  if (count == 0)
    return body;
  struct node *const node = make_node(arena, NODE_LETREC, NULL, count + 1);
  node->variables = copy_variables(arena, count, variables);
  for (size_t i = 0; i < count; i++) {
    node->children[i] = contents[i];
    if (variables[i])
      suggest_name(contents[i], variables[i]->name);
  }
  node->children[count] = body;
  return placed(node, place);
}

struct node *make_future(struct arena *arena, struct place place, struct node *body) {
  struct node *const thunk = make_lambda(arena, place, FALSE_VALUE, 0, NULL, false, body);
  return placed(make_node_from(arena, NODE_FUTURE, NULL, NODES(thunk)), place);
}

void replace_node(struct node *node, const struct node *other) { *node = *other; }
