/* Splits the tree into procedures that refer to nothing outside themselves. Each lambda is
 *
 *   closed   if it needs no variable: its one closure is a constant;
 *   lifted   if it is only ever called and needs few variables: callers pass them as arguments;
 *   or else a flat closure, which holds just the variables that it needs.
 *
 * Procedures that need each other share one closure, if at most one is used as a value.
 *
 * A variable keeps its identity in the procedures that it is passed to. */
#include "compiler/passes/passes.h"

enum {
  EXTRA_LIMIT = 6,           /* extra arguments of a lifted procedure */
  RECURSIVE_EXTRA_LIMIT = 3, /* fewer, where every frame of a recursion would hold them */
  FUTURE_EXTRA_LIMIT = 32,
  HOIST_LIMIT = 8, /* free variables that are loaded before a loop */
};

struct capture {
  const struct procedure *owner;  /* that binds it */
  const struct procedure *holder; /* whose closure has it at `index` */
  size_t index;
  struct variable *hoisted; /* holds it during the current loop */
  size_t stamp;             /* to keep it from being listed twice */
  bool escapes;             /* a procedure that is used other than by a proper call */
  bool is_unmade;           /* a closure whose group is being made */
};

struct conversion {
  struct unit *unit;
  struct arena *arena;
  struct procedure *procedure;
  size_t stamp;
  bool is_in_loop;
  variable_array hoisted;
};

static void add_once(struct conversion *conversion, variable_array *set,
                     struct variable *variable) {
  if (variable->capture->stamp != conversion->stamp) {
    variable->capture->stamp = conversion->stamp;
    PUSH(conversion->arena, *set, variable);
  }
}

/* ---- Free variables ---- */

static void bind(struct conversion *conversion, struct variable *variable) {
  variable->capture = ARENA_NEW(conversion->arena, struct capture);
  variable->capture->owner = conversion->procedure;
}

/* Top-level procedures are always closed. */
static void note_use(struct conversion *conversion, struct variable *variable) {
  if (variable->capture->owner != conversion->procedure && !variable->global)
    PUSH(conversion->arena, conversion->procedure->free, variable);
}

static void analyse(struct conversion *conversion, struct node *node);

static void analyse_body(struct conversion *conversion, const struct node *lambda) {
  for (size_t i = 0; i < lambda->lambda->count; i++)
    bind(conversion, lambda->lambda->parameters[i]);
  analyse(conversion, lambda->children[0]);
}

static void analyse_procedure(struct conversion *conversion, struct node *node) {
  struct procedure *const outer = conversion->procedure;
  struct procedure *const procedure = ARENA_NEW(conversion->arena, struct procedure);
  procedure->node = node;
  node->lambda->procedure = conversion->procedure = procedure;
  analyse_body(conversion, node);
  conversion->procedure = outer;
  const variable_array uses = procedure->free;
  procedure->free.count = 0;
  conversion->stamp++;
  for (size_t i = 0; i < uses.count; i++)
    add_once(conversion, &procedure->free, uses.items[i]);
  for (size_t i = 0; i < procedure->free.count; i++)
    note_use(conversion, procedure->free.items[i]);
}

static bool is_known_call(const struct node *node) {
  const struct node *const callee = node->kind == NODE_CALL ? node->children[0] : NULL;
  return callee && callee->kind == NODE_LOCAL && callee->variable->procedure &&
         lambda_takes_exactly(callee->variable->procedure->lambda, node->count - 1);
}

static void analyse(struct conversion *conversion, struct node *node) {
  check_depth(node);
  size_t first = 0;
  if (node->kind == NODE_LAMBDA) {
    analyse_procedure(conversion, node);
    return;
  }
  if (node->kind == NODE_LOCAL) {
    node->variable->capture->escapes = true;
    note_use(conversion, node->variable);
  } else if (is_known_call(node)) {
    note_use(conversion, node->children[first++]->variable);
  } else if (node->kind == NODE_LET) {
    bind(conversion, node->variable);
  } else if (node->kind == NODE_FIX) {
    for (size_t i = 0; i + 1 < node->count; i++)
      bind(conversion, node->children[i]->lambda->variable);
  } else if (node->kind == NODE_LABELS) {
    while (first + 1 < node->count)
      analyse_body(conversion, node->children[first++]);
  }
  for (size_t i = first; i < node->count; i++)
    analyse(conversion, node->children[i]);
}

/* ---- Choosing representations ---- */

static struct procedure *procedure_of(const struct variable *variable) {
  return variable->procedure ? variable->procedure->lambda->procedure : NULL;
}

/* Adds the variables that really hold what a procedure refers to. */
static void add_needs(struct conversion *conversion, variable_array *set,
                      const struct procedure *procedure) {
  for (size_t i = 0; i < procedure->free.count; i++) {
    struct variable *const variable = procedure->free.items[i];
    const struct procedure *const callee = procedure_of(variable);
    if (!callee || callee->self)
      add_once(conversion, set, callee ? callee->self : variable);
    for (size_t j = 0; callee && j < callee->extras.count; j++)
      add_once(conversion, set, callee->extras.items[j]);
  }
}

static bool calls_own_group(const struct procedure *procedure) {
  const struct lambda *const lambda = procedure->node->lambda;
  for (size_t i = 0; i < procedure->free.count; i++) {
    const struct variable *const variable = procedure->free.items[i];
    if (variable->procedure && variable->procedure->lambda->group == lambda->group &&
        variable->capture->owner == lambda->variable->capture->owner)
      return true;
  }
  return false;
}

static size_t extra_limit(const struct procedure *procedure) {
  const struct lambda *const lambda = procedure->node->lambda;
  if (!lambda->variable || lambda->variable->capture->escapes ||
      lambda->count + EXTRA_LIMIT > ARGUMENT_LIMIT)
    return 0;
  return calls_own_group(procedure) ? RECURSIVE_EXTRA_LIMIT : EXTRA_LIMIT;
}

static void enlist(struct conversion *conversion, struct procedure *procedure) {
  procedure->code = make_code();
  PUSH(conversion->arena, conversion->unit->procedures, procedure);
}

/* The variable of the one closure that a whole group can share, or NULL. A procedure that is only
 * called does not mind whose code is in its closure. */
static struct variable *shared_closure(struct node *const *group, size_t count) {
  struct variable *leader = group[0]->lambda->variable;
  for (size_t i = 1; i < count; i++) {
    if (!group[i]->lambda->variable->capture->escapes)
      continue;
    if (leader->capture->escapes)
      return NULL;
    leader = group[i]->lambda->variable;
  }
  return leader;
}

static void choose_for_group(struct conversion *conversion, struct node *const *group, size_t count,
                             size_t limit) {
  struct variable *const shared = shared_closure(group, count);
  variable_array needs = {0};
  conversion->stamp++;
  for (size_t i = 0; i < count; i++)
    add_needs(conversion, &needs, group[i]->lambda->procedure);
  for (size_t i = 0; i < count; i++) {
    const struct lambda *const lambda = group[i]->lambda;
    enlist(conversion, lambda->procedure);
    if (needs.count <= limit)
      lambda->procedure->extras = needs;
    else if (lambda->variable)
      lambda->procedure->self = shared ? shared : lambda->variable;
    else
      bind(conversion, lambda->procedure->self = make_variable(conversion->arena, FALSE_VALUE));
  }
  for (size_t i = 0; i < count && needs.count > limit; i++) {
    struct procedure *const procedure = group[i]->lambda->procedure;
    procedure->self->capture->stamp = ++conversion->stamp;
    if (shared)
      procedure->captured = needs;
    else
      add_needs(conversion, &procedure->captured, procedure);
  }
}

/* ---- Rewriting ---- */

static struct node *convert(struct conversion *conversion, struct node *node);

static struct node *constant_closure(const struct conversion *conversion,
                                     struct procedure *procedure) {
  if (!procedure->constant)
    procedure->constant = make_constant_closure(procedure->code);
  return make_constant(conversion->arena, procedure->constant);
}

static struct node *load_free(const struct conversion *conversion,
                              const struct variable *variable) {
  struct node *const self = make_reference(conversion->arena, conversion->procedure->self);
  struct node *const node = make_node_from(conversion->arena, NODE_FREE, NULL, NODES(self));
  node->index = variable->capture->index;
  return node;
}

static struct node *access(struct conversion *conversion, struct variable *variable) {
  struct procedure *const procedure = procedure_of(variable);
  if (procedure && !procedure->self)
    return constant_closure(conversion, procedure);
  if (procedure)
    variable = procedure->self;
  struct capture *const capture = variable->capture;
  if (capture->holder != conversion->procedure)
    return make_reference(conversion->arena, variable);
  if (!capture->hoisted && conversion->is_in_loop && conversion->hoisted.count < HOIST_LIMIT) {
    capture->hoisted = make_variable(conversion->arena, variable->name);
    PUSH(conversion->arena, conversion->hoisted, variable);
  }
  return capture->hoisted ? make_reference(conversion->arena, capture->hoisted)
                          : load_free(conversion, variable);
}

/* Closures of the same group that do not exist yet are left to `patches`. */
static struct node *make_closure(struct conversion *conversion, const struct node *lambda,
                                 node_array *patches) {
  struct arena *const arena = conversion->arena;
  struct procedure *const procedure = lambda->lambda->procedure;
  if (!procedure->self)
    return constant_closure(conversion, procedure);
  struct node *const node = make_node(arena, NODE_CLOSURE, lambda, procedure->captured.count);
  node->lambda = lambda->lambda;
  for (size_t i = 0; i < node->count; i++) {
    struct variable *const variable = procedure->captured.items[i];
    node->children[i] = access(conversion, variable);
    if (!variable->capture->is_unmade)
      continue;
    struct node *const patch = make_node_from(
        arena, NODE_PATCH, NULL, NODES(make_reference(arena, procedure->self), node->children[i]));
    patch->index = i;
    PUSH(arena, *patches, patch);
    node->children[i] = make_constant(arena, FALSE_VALUE);
  }
  return node;
}

/* Puts the bindings in `*root`, and returns the place for what follows. */
static struct node **bind_group(struct conversion *conversion, struct node *const *group,
                                size_t count, struct node **root) {
  size_t limit = EXTRA_LIMIT;
  for (size_t i = 0; i < count; i++) {
    const size_t own = extra_limit(group[i]->lambda->procedure);
    limit = own < limit ? own : limit;
  }
  choose_for_group(conversion, group, count, limit);
  if (!group[0]->lambda->procedure->self)
    return root;
  node_array patches = {0};
  for (size_t i = 0; i < count; i++)
    group[i]->lambda->variable->capture->is_unmade = true;
  for (size_t i = 0; i < count; i++) {
    struct variable *const variable = group[i]->lambda->variable;
    if (group[i]->lambda->procedure->self != variable)
      continue;
    *root =
        make_let(conversion->arena, variable, make_closure(conversion, group[i], &patches), NULL);
    root = last_child(*root);
    variable->capture->is_unmade = false;
  }
  if (!patches.count)
    return root;
  *root = make_then(conversion->arena,
                    make_sequence(conversion->arena, patches.count, patches.items), NULL);
  return last_child(*root);
}

static struct node *convert_fix(struct conversion *conversion, const struct node *node) {
  struct node *root = NULL, **body = &root;
  struct node *const *const lambdas = node->children;
  for (size_t start = 0, end = 0; start + 1 < node->count; start = end) {
    while (end + 1 < node->count && lambdas[end]->lambda->group == lambdas[start]->lambda->group)
      end++;
    body = bind_group(conversion, lambdas + start, end - start, body);
  }
  *body = convert(conversion, *last_child(node));
  return root;
}

/* The caller fills in the closure and the ordinary arguments. */
static struct node *make_known_call(struct conversion *conversion, const struct node *origin,
                                    struct lambda *lambda) {
  const variable_array *const extras = &lambda->procedure->extras;
  struct node *const node =
      make_node(conversion->arena, NODE_KNOWN_CALL, origin, 1 + lambda->count + extras->count);
  node->lambda = lambda;
  node->children[0] = make_constant(conversion->arena, FALSE_VALUE);
  for (size_t i = 0; i < extras->count; i++)
    node->children[1 + lambda->count + i] = access(conversion, extras->items[i]);
  return node;
}

static struct node *convert_known_call(struct conversion *conversion, const struct node *call) {
  struct lambda *const lambda = call->children[0]->variable->procedure->lambda;
  struct node *const node = make_known_call(conversion, call, lambda);
  for (size_t i = lambda->procedure->self ? 0 : 1; i < call->count; i++)
    node->children[i] = convert(conversion, call->children[i]);
  return node;
}

static struct node *convert_future(struct conversion *conversion, const struct node *future) {
  const struct node *const thunk = future->children[0], *const body = thunk->children[0];
  bool is_direct = is_known_call(body);
  for (size_t i = 1; is_direct && i < body->count; i++)
    is_direct = is_atom(body->children[i]) || body->children[i]->is_harmless;
  struct node *node;
  if (is_direct) {
    node = convert_known_call(conversion, body);
    node->place = future->place;
    node->inlining = future->inlining;
  } else {
    choose_for_group(conversion, future->children, 1, FUTURE_EXTRA_LIMIT);
    node = make_known_call(conversion, future, thunk->lambda);
    if (thunk->lambda->procedure->self)
      node->children[0] = make_closure(conversion, thunk, &(node_array){0});
  }
  node->kind = NODE_KNOWN_FUTURE;
  return node;
}

/* A free variable that a loop uses is loaded once, so its type need be tested only once. */
static struct node *convert_labels(struct conversion *conversion, struct node *node) {
  const bool is_outermost = !conversion->is_in_loop && node->children[0]->lambda->is_recursive;
  conversion->is_in_loop |= is_outermost;
  for (size_t i = 0; i + 1 < node->count; i++)
    node->children[i]->children[0] = convert(conversion, node->children[i]->children[0]);
  if (!is_outermost) {
    *last_child(node) = convert(conversion, *last_child(node));
    return node;
  }
  conversion->is_in_loop = false;
  struct node *const labels = node;
  while (conversion->hoisted.count) {
    const struct variable *const variable = conversion->hoisted.items[--conversion->hoisted.count];
    node = make_let(conversion->arena, variable->capture->hoisted, load_free(conversion, variable),
                    node);
    variable->capture->hoisted = NULL;
  }
  *last_child(labels) = convert(conversion, *last_child(labels));
  return node;
}

static struct node *convert(struct conversion *conversion, struct node *node) {
  check_depth(node);
  switch (node->kind) {
  case NODE_LOCAL: return access(conversion, node->variable);
  case NODE_LAMBDA:
    choose_for_group(conversion, &node, 1, 0);
    return make_closure(conversion, node, &(node_array){0});
  case NODE_FIX: return convert_fix(conversion, node);
  case NODE_FUTURE: return convert_future(conversion, node);
  case NODE_LABELS: return convert_labels(conversion, node);
  default: break;
  }
  if (is_known_call(node))
    return convert_known_call(conversion, node);
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = convert(conversion, node->children[i]);
  return node;
}

void convert_closures(struct unit *unit) {
  struct conversion conversion = {unit, unit->arena};
  struct node *const top =
      make_lambda(unit->arena, NO_PLACE, unit->options->name, 0, NULL, false, unit->tree);
  analyse_procedure(&conversion, top);
  top->lambda->procedure->keeps_frame = unit->options->keeps_frame;
  enlist(&conversion, top->lambda->procedure);
  for (size_t i = 0; i < unit->procedures.count; i++) {
    struct procedure *const procedure = conversion.procedure = unit->procedures.items[i];
    for (size_t index = 0; index < procedure->captured.count; index++) {
      procedure->captured.items[index]->capture->holder = procedure;
      procedure->captured.items[index]->capture->index = index;
    }
    procedure->node->children[0] = convert(&conversion, procedure->node->children[0]);
  }
}
