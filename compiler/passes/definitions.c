/* Fixes letrec*, and treats the unit's top level as one too.
 *
 * A procedure cannot run before some other step of its scope reaches it by a chain of references.
 * So each is bound, by a FIX, just before the first step that does, and one that nothing reaches is
 * dropped. Other definitions become LETs. A reference that might still come too early goes through
 * a fallback, which is checked: the global's cell, or an assigned variable.
 *
 * A call of a case-lambda goes straight to its clause. Any other use takes the fallback.
 *
 * The result is a FIX of the top-level procedures around a SEQUENCE. */
#include "compiler/passes/passes.h"

enum { NOT_CALLED = -1 };

struct reference {
  struct node *node;
  struct definition *target;
  long argument_count; /* or NOT_CALLED */
};

/* Or an expression among the definitions, or the body. */
struct definition {
  struct scope *scope;
  struct variable *variable;
  struct global *global;
  struct node *content;
  struct node *store; /* the DEFINE of a global */
  struct variable *fallback;
  ARRAY_OF(struct reference) references;
  size_t reached_before; /* how many of the scope's procedures must be bound before this step */
  bool is_procedure;
  bool runs_code;
  bool needs_fallback;
  bool is_reached;
};

struct scope {
  struct definition *definitions, *current;
  size_t count;
  ARRAY_OF(struct definition *) reached;
};

struct ordering {
  struct unit *unit;
  bool runs_code; /* the current definition may run other code, going by what was seen of it */
};

static struct node *order(struct ordering *ordering, struct node *node);

/* ---- Which references are safe ---- */

static void reach(struct arena *arena, struct definition *procedure) {
  if (procedure->is_procedure && !procedure->is_reached) {
    procedure->is_reached = true;
    PUSH(arena, procedure->scope->reached, procedure);
  }
}

static void use_fallback(struct arena *arena, const struct reference *reference) {
  struct definition *const target = reference->target;
  struct node *const node = reference->node;
  target->needs_fallback = true;
  if (target->global)
    return;
  struct variable *const variable = target->variable;
  if (!target->fallback)
    target->fallback = variable->is_assigned ? variable : make_variable(arena, variable->name);
  target->fallback->is_assigned = true;
  if (node->kind == NODE_LOCAL) {
    *node = *make_node_from(arena, NODE_CHECK_BOUND, node,
                            NODES(make_reference(arena, target->fallback)));
    node->constant = variable->name;
  }
}

static void resolve_reference(struct arena *arena, const struct reference *reference,
                              const struct definition *step) {
  struct definition *const target = reference->target;
  struct node *const node = reference->node;
  if (target >= step) {
    use_fallback(arena, reference);
    return;
  }
  reach(arena, target);
  struct node *lambda = target->is_procedure ? target->content : NULL;
  if (lambda && lambda->kind == NODE_CASE_LAMBDA) {
    const long count = reference->argument_count;
    lambda = count == NOT_CALLED ? NULL : clause_for(lambda, (size_t)count);
    if (!lambda)
      use_fallback(arena, reference);
  }
  if (lambda) {
    node->kind = NODE_LOCAL;
    node->variable = lambda->lambda->variable;
  }
  node->is_bound = node->kind == NODE_GLOBAL;
}

static void resolve_references(struct arena *arena, const struct definition *definition,
                               const struct definition *step) {
  for (size_t i = 0; i < definition->references.count; i++)
    resolve_reference(arena, &definition->references.items[i], step);
}

static void schedule(struct arena *arena, struct scope *scope) {
  struct definition *const last = &scope->definitions[scope->count - 1];
  struct definition *unexamined = scope->definitions;
  size_t resolved = 0;
  for (struct definition *step = scope->definitions; step <= last; step++) {
    if (step->is_procedure)
      continue;
    /* Earlier code may get at these through their fallbacks, as soon as it can run. */
    for (; (step->runs_code || step == last) && unexamined < step; unexamined++)
      if (unexamined->needs_fallback)
        reach(arena, unexamined);
    for (size_t i = 0; step == last && i < scope->count; i++)
      if (scope->definitions[i].global && scope->definitions[i].global->is_exposed)
        reach(arena, &scope->definitions[i]);
    resolve_references(arena, step, step);
    while (resolved < scope->reached.count)
      resolve_references(arena, scope->reached.items[resolved++], step);
    step->reached_before = resolved;
  }
}

/* ---- Building the result ---- */

static size_t clause_count(const struct node *procedure) {
  return procedure->kind == NODE_LAMBDA ? 1 : procedure->count;
}

static struct node *clause_at(struct node *procedure, size_t index) {
  return procedure->kind == NODE_LAMBDA ? procedure : procedure->children[index];
}

static struct node *procedure_value(struct unit *unit, struct node *procedure) {
  if (procedure->kind == NODE_LAMBDA)
    return make_reference(unit->arena, procedure->lambda->variable);
  struct node *const node =
      make_primitive(unit, procedure, "%case-lambda", procedure->count, procedure->children);
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = procedure_value(unit, node->children[i]);
  return node;
}

static struct node *make_fix(struct unit *unit, const struct scope *scope, size_t from, size_t to,
                             struct node *body) {
  node_array children = {0};
  for (size_t i = from; i < to; i++) {
    struct node *const procedure = scope->reached.items[i]->content;
    for (size_t clause = 0; clause < clause_count(procedure); clause++)
      PUSH(unit->arena, children, clause_at(procedure, clause));
  }
  PUSH(unit->arena, children, body);
  return make_node_from(unit->arena, NODE_FIX, NULL, children.count, children.items);
}

static struct node *set_fallback(struct unit *unit, const struct definition *definition,
                                 struct node *content, struct node *next) {
  return make_then(unit->arena,
                   make_set_local(unit->arena, NO_PLACE, definition->fallback, content), next);
}

static struct node *bind_step(struct unit *unit, const struct definition *step, struct node *next) {
  if (!step->variable)
    return make_then(unit->arena, step->content, next);
  if (step->fallback == step->variable)
    return set_fallback(unit, step, step->content, next);
  if (step->fallback)
    next = set_fallback(unit, step, make_reference(unit->arena, step->variable), next);
  return make_let(unit->arena, step->variable, step->content, next);
}

static struct node *bind_procedures(struct unit *unit, const struct scope *scope, size_t from,
                                    size_t to, struct node *next) {
  for (size_t i = from; i < to; i++) {
    const struct definition *const procedure = scope->reached.items[i];
    if (procedure->fallback)
      next = set_fallback(unit, procedure, procedure_value(unit, procedure->content), next);
  }
  return from == to ? next : make_fix(unit, scope, from, to, next);
}

static struct node *build_letrec(struct unit *unit, const struct scope *scope) {
  struct node *node = scope->definitions[scope->count - 1].content;
  size_t unbound = scope->reached.count;
  for (size_t i = scope->count - 1; i--;) {
    const struct definition *const step = &scope->definitions[i];
    if (step->is_procedure)
      continue;
    node = bind_step(unit, step, bind_procedures(unit, scope, step->reached_before, unbound, node));
    unbound = step->reached_before;
  }
  node = bind_procedures(unit, scope, 0, unbound, node);
  for (size_t i = 0; i < scope->count; i++)
    if (scope->definitions[i].fallback)
      node = make_let(unit->arena, scope->definitions[i].fallback,
                      make_constant(unit->arena, UNBOUND), node);
  return node;
}

static struct node *build_top_step(struct unit *unit, const struct definition *step) {
  struct global *const global = step->global;
  if (!global)
    return step->content;
  global->is_stored = !step->is_procedure || step->needs_fallback || global->is_exposed;
  if (!global->is_stored)
    return make_constant(unit->arena, UNSPECIFIED);
  step->store->children[0] =
      step->is_procedure ? procedure_value(unit, step->content) : step->content;
  return step->store;
}

/* ---- Collecting references ---- */

static void open_scope(struct arena *arena, struct scope *scope, size_t count) {
  *scope =
      (struct scope){.definitions = ARENA_ARRAY(arena, struct definition, count), .count = count};
  for (size_t i = 0; i < count; i++)
    scope->definitions[i].scope = scope;
}

static void declare_procedure(struct arena *arena, struct definition *definition) {
  struct node *const content = definition->content;
  if (content->kind != NODE_LAMBDA && content->kind != NODE_CASE_LAMBDA)
    return;
  definition->is_procedure = true;
  if (definition->global)
    definition->global->procedure = content;
  for (size_t i = 0; i < clause_count(content); i++)
    name_procedure(arena, clause_at(content, i))->global = definition->global;
}

static void order_children(struct ordering *ordering, struct node *node, size_t first) {
  for (size_t i = first; i < node->count; i++)
    node->children[i] = order(ordering, node->children[i]);
}

static void order_scope(struct ordering *ordering, struct scope *scope) {
  bool runs_code = ordering->runs_code;
  for (size_t i = 0; i < scope->count; i++) {
    struct definition *const definition = scope->current = &scope->definitions[i];
    ordering->runs_code = false;
    if (definition->is_procedure)
      order_children(ordering, definition->content, 0);
    else
      definition->content = order(ordering, definition->content);
    definition->runs_code = ordering->runs_code && !definition->is_procedure;
    runs_code |= definition->runs_code;
  }
  ordering->runs_code = runs_code;
  schedule(ordering->unit->arena, scope);
}

static struct node *order_letrec(struct ordering *ordering, struct node *node) {
  struct arena *const arena = ordering->unit->arena;
  struct scope scope;
  open_scope(arena, &scope, node->count);
  for (size_t i = 0; i < node->count; i++) {
    struct definition *const definition = &scope.definitions[i];
    struct variable *const variable = i + 1 < node->count ? node->variables[i] : NULL;
    definition->content = node->children[i];
    definition->variable = variable;
    if (variable)
      variable->definition = definition;
    if (variable && !variable->is_assigned)
      declare_procedure(arena, definition);
  }
  order_scope(ordering, &scope);
  return build_letrec(ordering->unit, &scope);
}

static void note_reference(struct unit *unit, struct node *node, long argument_count) {
  struct definition *const target = node->kind == NODE_GLOBAL
                                        ? global_of(unit, node->cell)->definition
                                        : node->variable->definition;
  if (target)
    PUSH(unit->arena, target->scope->current->references,
         (struct reference){node, target, argument_count});
}

/* A touch may run a deferred expression or wait for a future, and a failure runs a handler. */
static bool may_run_other_code(const struct node *node) {
  return node->kind == NODE_CALL || node->kind == NODE_FUTURE || node->kind == NODE_IF ||
         (node->kind == NODE_PRIMITIVE && !has_flag(node, PRIMITIVE_DROPS));
}

static struct node *order(struct ordering *ordering, struct node *node) {
  check_depth(node);
  const bool runs_code = ordering->runs_code;
  size_t first = 0;
  switch (node->kind) {
  case NODE_LETREC: return order_letrec(ordering, node);
  case NODE_CASE_LAMBDA:
    node = make_primitive(ordering->unit, node, "%case-lambda", node->count, node->children);
    break;
  case NODE_LOCAL:
  case NODE_SET_LOCAL:
  case NODE_GLOBAL: note_reference(ordering->unit, node, NOT_CALLED); break;
  case NODE_CALL:
    if (node->children[0]->kind == NODE_LOCAL || node->children[0]->kind == NODE_GLOBAL)
      note_reference(ordering->unit, node->children[first++], node->count - 1);
    break;
  default: break;
  }
  order_children(ordering, node, first);
  if (node->kind == NODE_LAMBDA)
    ordering->runs_code = runs_code;
  else if (may_run_other_code(node))
    ordering->runs_code = true;
  return node;
}

void order_definitions(struct unit *unit) {
  struct node *const steps = unit->tree;
  struct scope scope;
  open_scope(unit->arena, &scope, steps->count + 1);
  scope.definitions[steps->count].content = make_constant(unit->arena, UNSPECIFIED);
  for (size_t i = 0; i < steps->count; i++) {
    struct definition *const definition = &scope.definitions[i];
    struct node *const step = definition->content = steps->children[i];
    if (step->kind != NODE_DEFINE || !global_of(unit, step->cell)->is_constant)
      continue;
    definition->store = step;
    definition->content = step->children[0];
    definition->global = global_of(unit, step->cell);
    definition->global->definition = definition;
    declare_procedure(unit->arena, definition);
  }
  order_scope(&(struct ordering){unit}, &scope);
  for (size_t i = 0; i < steps->count; i++)
    steps->children[i] = build_top_step(unit, &scope.definitions[i]);
  unit->tree = make_fix(unit, &scope, 0, scope.reached.count, steps);
}
