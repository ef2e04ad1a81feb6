/* The optimiser's rules for primitives. A primitive touches and checks its operands, so there are
 * no algebraic rules: (+ x 0) waits for x, and fails unless it is a number. */
#include "compiler/optimise/optimiser.h"
#include "runtime/symbol.h"

enum {
  FOLD_COUNT = 4,      /* operands */
  FOLD_EXPONENT = 128, /* so that folding takes no time to speak of */
  SEARCH_LENGTH = 12,
};

/* Whether eq? tells it from everything that eqv? and equal? do. */
static bool is_unique(value constant) {
  return is_symbol(constant) || (!gc_is_reference(constant) && !is_small_flonum(constant));
}

static bool is_unique_constant(const struct node *node) {
  return node->kind == NODE_CONSTANT && is_unique(node->constant);
}

/* Returns UNBOUND if the call fails, which is left to happen at run time. */
static value try_primitive(const struct primitive *primitive, const value *operands, size_t count) {
  struct catcher catcher;
  if (CATCH(&catcher)) {
    if (catcher.kind != ESCAPE_RAISE)
      escape(catcher.kind, catcher.subject);
    return UNBOUND;
  }
  const value result = primitive->function(operands, count);
  catcher_remove(&catcher);
  return result;
}

static bool is_slow(const struct node *node, const value *operands) {
  return (is_primitive(node, "expt") || is_primitive(node, "arithmetic-shift")) &&
         is_fixnum(operands[1]) &&
         (fixnum_value(operands[1]) > FOLD_EXPONENT || fixnum_value(operands[1]) < -FOLD_EXPONENT);
}

/* Returns UNBOUND if the value is not known. */
static value evaluate(const struct node *node) {
  const bool is_type_test = has_flag(node, PRIMITIVE_PREDICATE) && node->count == 1 &&
                            node->builtin->opcode != OP_PRIMITIVE;
  value operands[FOLD_COUNT] = {0};
  if (!has_flag(node, PRIMITIVE_FOLDS) || node->count > FOLD_COUNT)
    return UNBOUND;
  for (size_t i = 0; i < node->count; i++) {
    if (node->children[i]->kind != NODE_CONSTANT)
      return UNBOUND;
    operands[i] = node->children[i]->constant;
    if (is_placeholder(operands[i]) ||
        !(is_type_test || is_unique(operands[i]) || is_flonum(operands[i])))
      return UNBOUND;
  }
  if (is_slow(node, operands))
    return UNBOUND;
  const value result = try_primitive(node->builtin->primitive, operands, node->count);
  return is_unique(result) || is_flonum(result) ? result : UNBOUND;
}

struct node *visible_pair(struct node *node) {
  if (node->kind == NODE_LOCAL)
    return node->variable->structure;
  return is_primitive(node, "cons") ? node : NULL;
}

static struct node *fold_inspection(struct optimiser *optimiser, struct node *node) {
  const enum opcode opcode = node->builtin->opcode;
  const struct node *const pair = visible_pair(node->children[0]);
  if (!pair || !is_droppable(pair))
    return node;
  struct node *const result =
      opcode == OP_CAR || opcode == OP_CDR
          ? duplicate(optimiser->arena, pair->children[opcode == OP_CDR])
          : make_constant(optimiser->arena, make_boolean(opcode == OP_IF_PAIR));
  discard(node);
  optimiser->has_changed = true;
  return result;
}

static struct node *fold_comparison(struct optimiser *optimiser, struct node *node) {
  const size_t index = is_unique_constant(node->children[1]) ? 1 : 0;
  struct node *const constant = node->children[index], *const other = node->children[1 - index];
  if (!is_unique_constant(constant))
    return node;
  if (constant->constant == EMPTY_LIST)
    return make_primitive(optimiser->unit, node, "null?", NODES(other));
  if (constant->constant == FALSE_VALUE)
    return make_node_from(optimiser->arena, NODE_IF, node,
                          NODES(other, constant, make_constant(optimiser->arena, TRUE_VALUE)));
  return node->builtin->opcode == OP_IF_EQ
             ? node
             : make_primitive(optimiser->unit, node, "eq?", NODES(other, constant));
}

struct node *fold_primitive(struct optimiser *optimiser, struct node *node, enum context context) {
  const value result = evaluate(node);
  if (result != UNBOUND)
    return simplify(optimiser, make_constant(optimiser->arena, result), context);
  switch (node->builtin->opcode) {
  case OP_CAR:
  case OP_CDR:
  case OP_IF_PAIR:
  case OP_IF_NULL: return fold_inspection(optimiser, node);
  case OP_IF_EQ:
  case OP_IF_EQV: return fold_comparison(optimiser, node);
  default: return node;
  }
}

/* ---- Procedures of the standard library that compare with a constant ---- */

/* Only the built-in libraries come without their text. */
bool is_standard(const struct node *lambda, const char *name) {
  const value source = lambda->place.source, own = lambda->lambda->name;
  return source != FALSE_VALUE && as_source(source)->text == FALSE_VALUE && own != FALSE_VALUE &&
         strcmp(symbol_text(own), name) == 0;
}

static bool is_short_unique_list(const struct node *node) {
  value rest = node->kind == NODE_CONSTANT ? node->constant : FALSE_VALUE;
  int length = 0;
  for (; is_pair(rest) && is_unique(car(rest)) && length < SEARCH_LENGTH; rest = cdr(rest))
    length++;
  return rest == EMPTY_LIST && length;
}

static struct node *compare_with_each(struct optimiser *optimiser, const struct node *call,
                                      struct variable *key, value items) {
  struct arena *const arena = optimiser->arena;
  struct node *const test =
      make_primitive(optimiser->unit, call, "eq?",
                     NODES(make_reference(arena, key), make_constant(arena, car(items))));
  if (cdr(items) == EMPTY_LIST)
    return test;
  return make_node_from(arena, NODE_IF, call,
                        NODES(test, make_constant(arena, TRUE_VALUE),
                              compare_with_each(optimiser, call, key, cdr(items))));
}

struct node *fold_search(struct optimiser *optimiser, const struct node *lambda, struct node *call,
                         enum context context) {
  if (call->count != 3 || call->children[0]->kind != NODE_GLOBAL)
    return NULL;
  struct node *const key = call->children[1], *const other = call->children[2];
  if (is_standard(lambda, "equal?") && (is_unique_constant(key) || is_unique_constant(other)))
    return fold_primitive(optimiser,
                          make_primitive(optimiser->unit, call, "eq?", NODES(key, other)), context);
  /* A list that some variable names could be changed through it. */
  if (context != CONTEXT_TEST || !other->is_literal || !is_short_unique_list(other) ||
      !(is_standard(lambda, "memq") || is_standard(lambda, "memv") ||
        is_standard(lambda, "member")))
    return NULL;
  struct variable *const variable = make_variable(optimiser->arena, FALSE_VALUE);
  optimiser->has_changed = true;
  return make_let(optimiser->arena, variable, key,
                  compare_with_each(optimiser, call, variable, other->constant));
}
