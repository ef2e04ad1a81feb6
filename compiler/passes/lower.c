/* Sorts out calls. The call of a lambda becomes LET, that of a primitive becomes PRIMITIVE on as
 * few arguments as an instruction takes, that of a guessed global tests the guess, and one that is
 * too long for the VM goes through `apply`.
 *
 * A call evaluates all its arguments before it touches any, and that stays so: in
 * (+ (future a) (future b) (c)), the first sum must not wait before (c) has run. */
#include "compiler/passes/passes.h"

enum {
  REDUCTION_LIMIT = 16, /* arguments, for a call to become a chain of binary ones */
  CHUNK_LENGTH = 1000,  /* arguments in each part of a long call */
};

/* Makes atoms of a node's children from `first` on. The bindings are put in `*root`, and the result
 * is the place for their body. */
static struct node **bind_children(struct unit *unit, struct node *node, size_t first,
                                   struct node **root) {
  for (size_t i = first; i < node->count; i++) {
    if (is_atom(node->children[i]))
      continue;
    struct variable *const variable = make_variable(unit->arena, FALSE_VALUE);
    *root = make_let(unit->arena, variable, node->children[i], NULL);
    root = last_child(*root);
    node->children[i] = make_reference(unit->arena, variable);
  }
  return root;
}

static struct node *repeat_atom(struct unit *unit, const struct node *atom) {
  if (atom->kind == NODE_LOCAL)
    return make_reference(unit->arena, atom->variable);
  return copy_node(unit->arena, atom);
}

static struct node *make_binary(struct unit *unit, const struct node *model, struct node *left,
                                struct node *right) {
  struct node *const node = make_node_from(unit->arena, NODE_PRIMITIVE, model, NODES(left, right));
  node->builtin = model->builtin;
  return node;
}

static struct node *reduce_arithmetic(struct unit *unit, struct node *node) {
  struct node *root = NULL;
  struct node **const body = bind_children(unit, node, 0, &root);
  *body = node->children[0];
  for (size_t i = 1; i < node->count; i++)
    *body = make_binary(unit, node, *body, node->children[i]);
  return root;
}

/* The last argument is checked even when the answer is known without it. */
static struct node *reduce_comparison(struct unit *unit, struct node *node) {
  struct node *root = NULL;
  struct node **const body = bind_children(unit, node, 0, &root);
  struct node *const *const atoms = node->children;
  struct node *const check =
      make_binary(unit, node, repeat_atom(unit, atoms[1]), repeat_atom(unit, atoms[2]));
  *body =
      make_node_from(unit->arena, NODE_IF, node,
                     NODES(make_binary(unit, node, atoms[0], atoms[1]),
                           make_binary(unit, node, repeat_atom(unit, atoms[1]), atoms[2]),
                           make_then(unit->arena, check, make_constant(unit->arena, FALSE_VALUE))));
  return root;
}

struct node *make_list_node(struct unit *unit, const struct node *origin, size_t count,
                            struct node *const *items) {
  if (count > CHUNK_LENGTH) {
    const size_t half = count / 2;
    return make_primitive(unit, origin, "append",
                          NODES(make_list_node(unit, origin, half, items),
                                make_list_node(unit, origin, count - half, items + half)));
  }
  if (count > REDUCTION_LIMIT)
    return make_primitive(unit, origin, "list", count, items);
  struct node *list = make_constant(unit->arena, EMPTY_LIST);
  while (count--)
    list = make_primitive(unit, origin, "cons", NODES(items[count], list));
  return list;
}

static struct node *reduce_primitive(struct unit *unit, struct node *node) {
  switch (node->builtin->opcode) {
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MULTIPLY:
  case OP_DIVIDE:
    return node->count > 2 && node->count <= REDUCTION_LIMIT ? reduce_arithmetic(unit, node) : node;
  case OP_IF_EQUAL:
  case OP_IF_LESS:
  case OP_IF_GREATER:
  case OP_IF_AT_MOST:
  case OP_IF_AT_LEAST: return node->count == 3 ? reduce_comparison(unit, node) : node;
  case OP_IF_FALSE:
    return make_node_from(unit->arena, NODE_IF, node,
                          NODES(node->children[0], make_constant(unit->arena, FALSE_VALUE),
                                make_constant(unit->arena, TRUE_VALUE)));
  default: break;
  }
  if (is_primitive(node, "list"))
    return make_list_node(unit, node, node->count, node->children);
  return is_primitive(node, "values") && node->count == 1 ? node->children[0] : node;
}

struct node *lower_primitive_call(struct unit *unit, struct node *call) {
  const struct primitive *const primitive = procedure_primitive(call->children[0]->constant);
  const size_t count = call->count - 1;
  if (!primitive || (primitive->flags & PRIMITIVE_CONTROL) || !primitive_accepts(primitive, count))
    return NULL;
  struct node *const node =
      make_node_from(unit->arena, NODE_PRIMITIVE, call, count, call->children + 1);
  node->builtin = builtin_of(unit, primitive);
  return reduce_primitive(unit, node);
}

static bool may_return_twice(const struct node *node) {
  return node->count && node->kind != NODE_LAMBDA;
}

/* Each return of an argument gives every parameter a new location. So one that is assigned is bound
 * only after the last argument that may return twice. */
struct node *bind_arguments(struct unit *unit, const struct node *lambda, const struct node *call) {
  struct arena *const arena = unit->arena;
  struct node *const *const arguments = call->children + 1;
  const size_t required = lambda->lambda->count - lambda->lambda->has_rest;
  size_t exposed = call->count - 1; /* how many arguments come before one that may return twice */
  while (exposed && !may_return_twice(arguments[--exposed]))
    continue;
  struct node *root = NULL, **next = &root, *body = lambda->children[0];
  for (size_t i = 0; i < lambda->lambda->count; i++, next = last_child(*next)) {
    struct variable *variable = lambda->lambda->parameters[i];
    if (variable->is_assigned && i < exposed && i < required) {
      struct variable *const argument = make_variable(arena, FALSE_VALUE);
      body = make_let(arena, variable, make_reference(arena, argument), body);
      variable = argument;
    }
    struct node *const content =
        i < required ? arguments[i]
                     : make_list_node(unit, call, call->count - 1 - i, arguments + i);
    *next = make_let(arena, variable, content, NULL);
  }
  *next = body;
  return root;
}

static struct node *lower_long_call(struct unit *unit, struct node *call) {
  struct node *const apply =
      make_constant(unit->arena, primitive_procedure(primitive_find("apply")));
  return make_node_from(unit->arena, NODE_CALL, call,
                        NODES(apply, call->children[0],
                              make_list_node(unit, call, call->count - 1, call->children + 1)));
}

/* Only an instruction, or a body that can be inlined, repays the test. */
static bool is_worth_guessing(struct unit *unit, const struct node *original, size_t count) {
  if (original->kind == NODE_CONSTANT) {
    const struct primitive *const primitive = procedure_primitive(original->constant);
    return primitive && !(primitive->flags & PRIMITIVE_CONTROL) && count <= REDUCTION_LIMIT;
  }
  if (original->kind != NODE_GLOBAL)
    return false;
  struct global *const global = global_of(unit, original->cell);
  recall_global(unit, global);
  const struct node *const clause = global->procedure ? clause_for(global->procedure, count) : NULL;
  return clause && clause->count && size_up_to(clause, REDUCTION_LIMIT) <= REDUCTION_LIMIT;
}

static struct node *lower_call(struct unit *unit, struct node *call);

static struct node *lower_guess(struct unit *unit, struct node *call, struct node *original) {
  struct node *root = NULL;
  struct node **const body = bind_children(unit, call, 1, &root);
  struct node *const hoped = copy_node(unit->arena, call);
  for (size_t i = 1; i < call->count; i++)
    hoped->children[i] = repeat_atom(unit, call->children[i]);
  hoped->children[0] = copy_node(unit->arena, original);
  struct node *const test =
      make_primitive(unit, call, "eq?", NODES(copy_node(unit->arena, call->children[0]), original));
  *body = make_node_from(unit->arena, NODE_IF, call, NODES(test, lower_call(unit, hoped), call));
  return root;
}

/* A procedure that `let` binds is as well known as one that `letrec` binds. */
static struct node *lower_let(struct unit *unit, const struct node *lambda,
                              const struct node *call) {
  struct node *root = bind_arguments(unit, lambda, call);
  struct node *node = root;
  for (size_t i = 0; i < lambda->lambda->count; i++, node = *last_child(node)) {
    const enum node_kind kind = node->children[0]->kind;
    struct variable *const variable = node->variable;
    if ((kind == NODE_LAMBDA || kind == NODE_CASE_LAMBDA) && !variable->is_assigned) {
      node->kind = NODE_LETREC;
      node->variables = ARENA_NEW(unit->arena, struct variable *);
      node->variables[0] = variable;
    }
  }
  return root;
}

/* The children are lowered already. */
static struct node *lower_call(struct unit *unit, struct node *call) {
  struct node *const callee = call->children[0];
  const size_t count = call->count - 1;
  if (callee->kind == NODE_LAMBDA || callee->kind == NODE_CASE_LAMBDA) {
    const struct node *const clause = clause_for(callee, count);
    if (clause)
      return lower_let(unit, clause, call);
  }
  if (callee->kind == NODE_LETREC && (*last_child(callee))->kind == NODE_LOCAL) {
    call->children[0] = *last_child(callee);
    *last_child(callee) = lower_call(unit, call);
    return callee;
  }
  if (count && callee->kind == NODE_GLOBAL)
    (*last_child(call))->is_literal = true;
  if (count > ARGUMENT_LIMIT)
    return lower_long_call(unit, call);
  struct node *const primitive =
      callee->kind == NODE_CONSTANT ? lower_primitive_call(unit, call) : NULL;
  return primitive ? primitive : call;
}

/* `name` is that of the enclosing procedure, under which a future's body shows in backtraces. */
static struct node *lower(struct unit *unit, struct node *node, value name) {
  check_depth(node);
  struct node *original = NULL;
  if (node->kind == NODE_CALL && node->children[0]->kind == NODE_GLOBAL && node->children[0]->count)
    original = lower(unit, node->children[0]->children[0], name);
  if (node->kind == NODE_GLOBAL) {
    node->count = 0;
    node->is_bound = as_cell(node->cell)->is_constant != FALSE_VALUE;
  } else if (node->kind == NODE_FUTURE) {
    node->children[0]->lambda->name = name;
  } else if (node->kind == NODE_LAMBDA && node->lambda->name != FALSE_VALUE &&
             !node->lambda->is_loop) {
    name = node->lambda->name;
  }
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = lower(unit, node->children[i], name);
  if (original && is_worth_guessing(unit, original, node->count - 1))
    return lower_guess(unit, node, original);
  return node->kind == NODE_CALL ? lower_call(unit, node) : node;
}

void lower_unit(struct unit *unit) { unit->tree = lower(unit, unit->tree, unit->options->name); }
