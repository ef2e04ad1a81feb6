/* Numbers the nodes of a procedure, and lists the uses of its variables. */
#include "compiler/emit/lifetimes.h"

enum {
  QUIET_SIZE = 24,    /* nodes in an operand that may change places with another */
  REORDER_LIMIT = 16, /* arguments of a jump */
};

struct loop {
  uint32_t start;
  ARRAY_OF(struct lifetime *) held;
};

struct numbering {
  struct arena *arena;
  uint32_t now;
  ARRAY_OF(struct loop) loops;
};

uint32_t next_use(const struct lifetime *lifetime, uint32_t moment) {
  size_t low = 0, high = lifetime->uses.count;
  while (low < high) {
    const size_t middle = (low + high) / 2;
    if (lifetime->uses.items[middle] > moment)
      high = middle;
    else
      low = middle + 1;
  }
  return low < lifetime->uses.count ? lifetime->uses.items[low] : 0;
}

static void bind(struct numbering *numbering, struct variable *variable, size_t loop_depth) {
  variable->lifetime = ARENA_NEW(numbering->arena, struct lifetime);
  *variable->lifetime = (struct lifetime){
      .register_index = NO_REGISTER, .name = variable->name, .loop_depth = loop_depth};
}

static void use(struct numbering *numbering, const struct variable *variable) {
  struct lifetime *const lifetime = variable->lifetime;
  PUSH(numbering->arena, lifetime->uses, numbering->now);
  if (lifetime->loop_depth >= numbering->loops.count)
    return;
  struct loop *const loop = &numbering->loops.items[lifetime->loop_depth];
  if (lifetime->held_by != loop->start)
    PUSH(numbering->arena, loop->held, lifetime);
  lifetime->held_by = loop->start;
}

static bool changes_nothing(const struct node *node) {
  switch (node->kind) {
  case NODE_PRIMITIVE:
    if (!has_flag(node, PRIMITIVE_FOLDS | PRIMITIVE_DROPS) &&
        (node->builtin->opcode == OP_PRIMITIVE ||
         !strpbrk(opcodes[node->builtin->opcode].operands, "DL")))
      return false;
    break;
  case NODE_CONSTANT:
  case NODE_LOCAL:
  case NODE_GLOBAL:
  case NODE_IF:
  case NODE_LET:
  case NODE_UNBOX:
  case NODE_FREE:
  case NODE_CLOSURE: break;
  default: return false;
  }
  for (size_t i = 0; i < node->count; i++)
    if (!changes_nothing(node->children[i]))
      return false;
  return true;
}

static bool is_quiet(const struct node *node) {
  return size_up_to(node, QUIET_SIZE) <= QUIET_SIZE && changes_nothing(node);
}

static bool mentions(const struct node *node, const struct variable *variable) {
  for (size_t i = 0; i < node->count; i++)
    if (mentions(node->children[i], variable))
      return true;
  return is_reference(node, variable);
}

/* In (loop (+ i 1) (+ sum i)), computing the sum first lets both be computed in place. */
static bool is_better_late(const struct node *jump, size_t index, bool rest_is_quiet) {
  if (!rest_is_quiet)
    return jump->children[index]->is_harmless;
  for (size_t i = index + 1; i < jump->count; i++)
    if (!jump->children[i]->is_direct &&
        mentions(jump->children[i], jump->lambda->parameters[index]))
      return true;
  return false;
}

static void classify_operands(const struct node *node) {
  const bool may_reorder = node->kind == NODE_JUMP && node->count <= REORDER_LIMIT;
  bool rest_is_quiet = true;
  for (size_t i = node->count; i--;) {
    struct node *const operand = node->children[i];
    const bool is_operator = node->kind == NODE_CALL && i == 0;
    operand->is_direct = is_atom(operand) || (operand->kind == NODE_LOCAL && rest_is_quiet) ||
                         (operand->kind == NODE_GLOBAL && (operand->is_bound || is_operator));
    rest_is_quiet = rest_is_quiet && is_quiet(operand);
    operand->is_late = may_reorder && !operand->is_direct && is_better_late(node, i, rest_is_quiet);
  }
}

static void number(struct numbering *numbering, struct node *node);

static void number_operands(struct numbering *numbering, struct node *node) {
  classify_operands(node);
  for (size_t i = 0; i < node->count; i++)
    if (!node->children[i]->is_direct && !node->children[i]->is_late)
      number(numbering, node->children[i]);
  for (size_t i = node->count; i--;)
    if (node->children[i]->is_late)
      number(numbering, node->children[i]);
  node->end = ++numbering->now;
  for (size_t i = 0; i < node->count; i++)
    if (node->children[i]->is_direct && node->children[i]->kind == NODE_LOCAL)
      use(numbering, node->children[i]->variable);
}

static void note_jump(struct numbering *numbering, const struct node *jump) {
  struct label *const label = jump->lambda->label;
  if (!label->is_reached)
    PUSH(numbering->arena, *label->reached, label->node);
  label->is_reached = true;
  for (size_t i = 0; i < jump->count; i++)
    if (jump->children[i]->kind == NODE_LOCAL)
      jump->children[i]->variable->lifetime->partner = jump->lambda->parameters[i]->lifetime;
}

static void number_labels(struct numbering *numbering, struct node *node) {
  const bool is_loop = node->children[0]->lambda->is_recursive;
  struct node *const body = *last_child(node);
  node_array *const reached = ARENA_NEW(numbering->arena, node_array);
  for (size_t i = 0; i + 1 < node->count; i++) {
    struct lambda *const lambda = node->children[i]->lambda;
    lambda->label = ARENA_NEW(numbering->arena, struct label);
    *lambda->label = (struct label){node->children[i], reached};
    for (size_t j = 0; j < lambda->count; j++)
      bind(numbering, lambda->parameters[j], numbering->loops.count + is_loop);
  }
  number(numbering, body);
  if (is_loop)
    PUSH(numbering->arena, numbering->loops, (struct loop){.start = ++numbering->now});
  for (size_t i = 0; i < reached->count; i++) {
    node->children[i] = reached->items[i];
    number(numbering, node->children[i]->children[0]);
  }
  node->count = (uint32_t)reached->count + 1;
  *last_child(node) = body;
  node->end = ++numbering->now;
  if (!is_loop)
    return;
  const struct loop *const loop = &numbering->loops.items[--numbering->loops.count];
  for (size_t i = 0; i < loop->held.count; i++)
    PUSH(numbering->arena, loop->held.items[i]->uses, node->end);
}

static void number(struct numbering *numbering, struct node *node) {
  check_depth(node);
  switch (node->kind) {
  case NODE_LABELS: number_labels(numbering, node); break;
  case NODE_LET:
  case NODE_IF:
  case NODE_SEQUENCE:
  case NODE_LOCAL:
  case NODE_SET_LOCAL:
    if (node->kind == NODE_LET)
      bind(numbering, node->variable, numbering->loops.count);
    for (size_t i = 0; i < node->count; i++)
      number(numbering, node->children[i]);
    node->end = ++numbering->now;
    if (node->kind == NODE_LOCAL || node->kind == NODE_SET_LOCAL)
      use(numbering, node->variable);
    break;
  default:
    number_operands(numbering, node);
    if (node->kind == NODE_JUMP)
      note_jump(numbering, node);
  }
}

void find_lifetimes(struct arena *arena, const struct procedure *procedure) {
  struct numbering numbering = {arena};
  const struct lambda *const lambda = procedure->node->lambda;
  if (procedure->self)
    bind(&numbering, procedure->self, 0);
  for (size_t i = 0; i < lambda->count; i++)
    bind(&numbering, lambda->parameters[i], 0);
  for (size_t i = 0; i < procedure->extras.count; i++)
    bind(&numbering, procedure->extras.items[i], 0);
  number(&numbering, procedure->node->children[0]);
}
