/* Passes multiple values in registers. Where an expression whose values are taken apart at once
 * ends in calls of `values`, the receiver becomes a label, and those calls become jumps to it. */
#include "compiler/passes/passes.h"

enum { VALUE_LIMIT = 32, NESTING_LIMIT = 64 };

/* For (let ((variable (%expect-values producer count))) ...). */
struct receiver {
  const struct node *check;
  size_t count;
  node_array selections; /* the calls of %values-ref on the variable */
};

typedef ARRAY_OF(struct node **) slot_array;

/* The integer that is a primitive's second operand, if it is below `limit`; or else `limit`. */
static size_t second_operand(const struct node *node, size_t limit) {
  const struct node *const operand = node->children[1];
  if (operand->kind != NODE_CONSTANT || !is_fixnum(operand->constant))
    return limit;
  const size_t number = (size_t)fixnum_value(operand->constant);
  return number < limit ? number : limit;
}

/* Returns false if they lie too deep. */
static bool collect_tails(struct arena *arena, struct node **slot, slot_array *tails, int depth) {
  const struct node *const node = *slot;
  if (depth == NESTING_LIMIT)
    return false;
  if (node->kind != NODE_JUMP && !(node->count && is_tail_child(node, node->count - 1)))
    PUSH(arena, *tails, slot);
  for (size_t i = 0; i < node->count; i++) {
    const bool is_label = node->kind == NODE_LABELS && i + 1 < node->count;
    struct node **const child = is_label ? node->children[i]->children : &node->children[i];
    if ((is_label || is_tail_child(node, i)) && !collect_tails(arena, child, tails, depth + 1))
      return false;
  }
  return true;
}

static bool gives_values(const struct node *node, size_t count) {
  return is_primitive(node, "values") && node->count == count;
}

static struct node *jump_with_values(struct unit *unit, const struct receiver *receiver,
                                     struct lambda *label, struct node *tail) {
  struct arena *const arena = unit->arena;
  struct node *const jump = make_node(arena, NODE_JUMP, NULL, receiver->count);
  jump->lambda = label;
  if (gives_values(tail, receiver->count)) {
    jump->children = tail->children;
    return jump;
  }
  struct variable *const values = make_variable(arena, FALSE_VALUE);
  for (size_t i = 0; i < receiver->count; i++)
    jump->children[i] = make_primitive(
        unit, receiver->check, "%values-ref",
        NODES(make_reference(arena, values), make_constant(arena, make_fixnum((int64_t)i))));
  struct node *const check = copy_node(arena, receiver->check);
  check->children[0] = tail;
  check->children[1] = copy_node(arena, check->children[1]);
  return make_let(arena, values, check, jump);
}

static struct node *spread(struct unit *unit, struct node *let) {
  struct arena *const arena = unit->arena;
  const struct receiver *const receiver = let->variable->receiver;
  struct node **const producer = let->children[0]->children;
  slot_array tails = {0};
  if (receiver->selections.count != let->variable->references ||
      !collect_tails(arena, producer, &tails, 0))
    return let;
  bool pays = false;
  for (size_t i = 0; i < tails.count; i++)
    pays |= gives_values(*tails.items[i], receiver->count);
  if (!pays)
    return let;
  struct variable *parameters[VALUE_LIMIT];
  for (size_t i = 0; i < receiver->count; i++)
    parameters[i] = make_variable(arena, FALSE_VALUE);
  for (size_t i = 0; i < receiver->selections.count; i++) {
    struct node *const selection = receiver->selections.items[i];
    *selection = *make_reference(arena, parameters[second_operand(selection, receiver->count)]);
  }
  struct node *const label = make_lambda(arena, NO_PLACE, FALSE_VALUE, receiver->count, parameters,
                                         false, let->children[1]);
  for (size_t i = 0; i < tails.count; i++)
    *tails.items[i] = jump_with_values(unit, receiver, label->lambda, *tails.items[i]);
  return make_node_from(arena, NODE_LABELS, NULL, NODES(label, *producer));
}

static struct node *walk(struct unit *unit, struct node *node) {
  check_depth(node);
  const bool receives = node->kind == NODE_LET && !node->variable->is_assigned &&
                        is_primitive(node->children[0], "%expect-values") &&
                        second_operand(node->children[0], VALUE_LIMIT) < VALUE_LIMIT;
  if (receives) {
    node->variable->receiver = ARENA_NEW(unit->arena, struct receiver);
    *node->variable->receiver =
        (struct receiver){node->children[0], second_operand(node->children[0], VALUE_LIMIT)};
  }
  for (size_t i = 0; i < node->count; i++)
    node->children[i] = walk(unit, node->children[i]);
  if (is_primitive(node, "%values-ref") && node->children[0]->kind == NODE_LOCAL) {
    struct receiver *const receiver = node->children[0]->variable->receiver;
    if (receiver && second_operand(node, receiver->count) < receiver->count)
      PUSH(unit->arena, receiver->selections, node);
  }
  return receives ? spread(unit, node) : node;
}

void spread_values(struct unit *unit) {
  count_references(unit->tree);
  unit->tree = walk(unit, unit->tree);
}
