/* Ways to make and to look at nodes that several passes share. */
#include "compiler/node.h"

#include "vm/debug.h"

struct node *make_node(struct arena *arena, enum node_kind kind, const struct node *origin,
                       size_t count) {
  struct node *const node = ARENA_NEW(arena, struct node);
  node->kind = kind;
  node->count = (uint32_t)count;
  node->place = origin ? origin->place : NO_PLACE;
  node->inlining = origin ? origin->inlining : NULL;
  node->children = ARENA_ARRAY(arena, struct node *, count);
  return node;
}

struct node *make_node_from(struct arena *arena, enum node_kind kind, const struct node *origin,
                            size_t count, struct node *const *children) {
  struct node *const node = make_node(arena, kind, origin, count);
  for (size_t i = 0; i < count; i++)
    node->children[i] = children[i];
  return node;
}

struct node *copy_node(struct arena *arena, const struct node *node) {
  struct node *const copy = make_node_from(arena, node->kind, node, node->count, node->children);
  struct node **const children = copy->children;
  *copy = *node;
  copy->children = children;
  return copy;
}

struct node *make_reference(struct arena *arena, struct variable *variable) {
  struct node *const node = make_node(arena, NODE_LOCAL, NULL, 0);
  node->variable = variable;
  variable->references++;
  return node;
}

struct node *make_let(struct arena *arena, struct variable *variable, struct node *content,
                      struct node *body) {
  struct node *const node = make_node_from(arena, NODE_LET, NULL, NODES(content, body));
  node->variable = variable;
  return node;
}

struct node *make_then(struct arena *arena, struct node *first, struct node *second) {
  return make_node_from(arena, NODE_SEQUENCE, NULL, NODES(first, second));
}

struct node *make_primitive(struct unit *unit, const struct node *origin, const char *name,
                            size_t count, struct node *const *arguments) {
  const struct primitive *const primitive = primitive_find(name);
  if (!primitive)
    fail(EMPTY_LIST, "the compiler needs the primitive %s", name);
  struct node *const node = make_node_from(unit->arena, NODE_PRIMITIVE, origin, count, arguments);
  node->builtin = builtin_of(unit, primitive);
  return node;
}

struct variable *name_procedure(struct arena *arena, struct node *lambda) {
  struct variable *const variable = make_variable(arena, lambda->lambda->name);
  variable->procedure = lambda;
  lambda->lambda->variable = variable;
  return variable;
}

bool is_tail_child(const struct node *node, size_t index) {
  switch (node->kind) {
  case NODE_IF: return index > 0;
  case NODE_SEQUENCE:
  case NODE_LET:
  case NODE_FIX:
  case NODE_LABELS: return index + 1 == node->count;
  default: return false;
  }
}

struct node *clause_for(struct node *procedure, size_t count) {
  if (procedure->kind == NODE_LAMBDA)
    return lambda_accepts(procedure->lambda, count) ? procedure : NULL;
  for (size_t i = 0; i < procedure->count; i++)
    if (lambda_accepts(procedure->children[i]->lambda, count))
      return procedure->children[i];
  return NULL;
}

size_t size_up_to(const struct node *node, size_t limit) {
  size_t size = 1;
  for (size_t i = 0; i < node->count && size <= limit; i++)
    size += size_up_to(node->children[i], limit - size);
  return size;
}

static void forget_uses(struct variable *variable) {
  variable->references = 0;
  variable->is_assigned = false;
  variable->copy = NULL;
}

void count_references(struct node *node) {
  check_depth(node);
  if (node->kind == NODE_LOCAL)
    node->variable->references++;
  else if (node->kind == NODE_SET_LOCAL)
    node->variable->is_assigned = true;
  else if (node->kind == NODE_LET)
    forget_uses(node->variable);
  else if (node->kind == NODE_LAMBDA)
    for (size_t i = 0; i < node->lambda->count; i++)
      forget_uses(node->lambda->parameters[i]);
  else if (node->kind == NODE_FIX)
    for (size_t i = 0; i + 1 < node->count; i++)
      forget_uses(node->children[i]->lambda->variable);
  for (size_t i = 0; i < node->count; i++)
    count_references(node->children[i]);
}

void check_depth(const struct node *node) {
  if (node->count && c_stack_is_low())
    fail_at(ERROR_SYNTAX, node->place.source, node->place.offset, EMPTY_LIST,
            "this code is nested too deeply to compile");
}

const struct builtin *builtin_of(struct unit *unit, const struct primitive *primitive) {
  struct builtin *builtin = (struct builtin *)word_map_get(&unit->builtins, (uintptr_t)primitive);
  if (builtin)
    return builtin;
  builtin = ARENA_NEW(unit->arena, struct builtin);
  *builtin = (struct builtin){primitive, OP_PRIMITIVE};
  /* Where instructions share a primitive, the table has the general one first. */
  for (int opcode = OPCODE_COUNT - 1; opcode >= 0; opcode--)
    if (opcodes[opcode].primitive && strcmp(opcodes[opcode].primitive, primitive->name) == 0)
      builtin->opcode = (enum opcode)opcode;
  word_map_put(unit->arena, &unit->builtins, (uintptr_t)primitive, (uintptr_t)builtin);
  return builtin;
}

struct global *global_of(struct unit *unit, value cell) {
  struct global *global = (struct global *)word_map_get(&unit->global_map, cell);
  if (!global) {
    global = ARENA_NEW(unit->arena, struct global);
    global->cell = cell;
    word_map_put(unit->arena, &unit->global_map, cell, (uintptr_t)global);
    PUSH(unit->arena, unit->globals, global);
  }
  return global;
}

/* ---- Chains of inlined calls ---- */

struct graft {
  struct arena *arena;
  const struct inlining *base;
  struct word_map copies;
};

/* A chain that would grow too long loses its innermost calls. */
static const struct inlining *extend_chain(struct arena *arena, const struct inlining *outer,
                                           value name, struct place call) {
  const unsigned depth = outer ? outer->depth + 1 : 1;
  if (depth >= DEBUG_PLACES_MAX)
    return outer;
  struct inlining *const inlining = ARENA_NEW(arena, struct inlining);
  *inlining = (struct inlining){name, call, outer, depth};
  return inlining;
}

static const struct inlining *graft_chain(struct graft *graft, const struct inlining *chain) {
  if (!chain)
    return graft->base;
  const struct inlining *copy =
      (const struct inlining *)word_map_get(&graft->copies, (uintptr_t)chain);
  if (!copy) {
    copy = extend_chain(graft->arena, graft_chain(graft, chain->outer), chain->name, chain->call);
    word_map_put(graft->arena, &graft->copies, (uintptr_t)chain, (uintptr_t)copy);
  }
  return copy;
}

static void graft_node(struct graft *graft, struct node *node) {
  check_depth(node);
  node->inlining = graft_chain(graft, node->inlining);
  if (node->kind == NODE_LAMBDA)
    return;
  for (size_t i = 0; i < node->count; i++) {
    const bool is_label = node->kind == NODE_LABELS && i + 1 < node->count;
    graft_node(graft, is_label ? node->children[i]->children[0] : node->children[i]);
  }
}

static struct graft graft_at(struct arena *arena, const struct lambda *lambda,
                             const struct node *call) {
  return (struct graft){
      arena, lambda->is_loop ? call->inlining
                             : extend_chain(arena, call->inlining, lambda->name, call->place)};
}

void mark_inlined(struct arena *arena, struct node *body, const struct lambda *lambda,
                  const struct node *call) {
  struct graft graft = graft_at(arena, lambda, call);
  if (graft.base)
    graft_node(&graft, body);
}

/* The body of a LABELS goes first: it holds the labels' entries, whose chains must be complete. */
static void graft_labels(struct graft *graft, struct node *node) {
  check_depth(node);
  if (graft->base)
    node->inlining = graft_chain(graft, node->inlining);
  struct graft inner = {graft->arena};
  for (size_t i = node->count; i-- > 0;) {
    struct node *const child = node->children[i];
    if (node->kind != NODE_LABELS || i + 1 == node->count) {
      graft_labels(node->kind == NODE_LAMBDA ? &inner : graft, child);
    } else if (child->lambda->entry) {
      inner = graft_at(graft->arena, child->lambda, child->lambda->entry);
      graft_labels(&inner, child->children[0]);
    } else {
      graft_labels(graft, child->children[0]);
    }
  }
}

void mark_labels_inlined(struct arena *arena, struct node *tree) {
  graft_labels(&(struct graft){arena}, tree);
}
