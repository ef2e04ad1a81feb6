/* A primitive uses the instruction that vm/instructions.def gives it, in the variant for a constant
 * operand where there is one. */
#include "compiler/emit/select.h"

static struct selection plain(enum opcode opcode, size_t count) {
  return (struct selection){{.opcode = opcode}, count};
}

static struct selection with_constant(struct assembly *assembly, enum opcode opcode, size_t count,
                                      value constant) {
  struct selection selection = plain(opcode, count);
  selection.operation.k = pool_index(assembly->arena, &assembly->constants, constant);
  return selection;
}

static struct selection with_integer(enum opcode opcode, size_t count, int64_t integer) {
  struct selection selection = plain(opcode, count);
  const char *const operands = opcodes[opcode].operands;
  selection.operation.operands[strchr(operands, 'I') - operands] = (int32_t)integer;
  return selection;
}

static bool is_small_integer(const struct node *node) {
  return node->kind == NODE_CONSTANT && is_fixnum(node->constant) &&
         fixnum_value(node->constant) > -INTEGER_LIMIT &&
         fixnum_value(node->constant) < INTEGER_LIMIT;
}

static enum opcode integer_variant(enum opcode opcode) {
  switch (opcode) {
  case OP_IF_EQUAL: return OP_IF_EQUAL_INTEGER;
  case OP_IF_LESS: return OP_IF_LESS_INTEGER;
  case OP_IF_GREATER: return OP_IF_GREATER_INTEGER;
  case OP_IF_AT_MOST: return OP_IF_AT_MOST_INTEGER;
  case OP_IF_AT_LEAST: return OP_IF_AT_LEAST_INTEGER;
  case OP_ADD: return OP_ADD_INTEGER;
  case OP_SUBTRACT: return OP_SUBTRACT_INTEGER;
  case OP_VECTOR_REF: return OP_VECTOR_REF_INTEGER;
  default: return opcode;
  }
}

static bool fits_instruction(const struct node *node) {
  const char *const operands = opcodes[node->builtin->opcode].operands;
  size_t count = 0;
  for (const char *letter = operands; *letter; letter++)
    count += *letter == 'R' || *letter == 'F';
  if (node->builtin->opcode == OP_PRIMITIVE || strchr(operands, 'S'))
    return node->builtin->opcode != OP_PRIMITIVE;
  if (count != node->count || !strchr(operands, 'F'))
    return count == node->count;
  const struct node *const field = *last_child(node);
  return field->kind == NODE_CONSTANT && is_pair(field->constant) &&
         is_fixnum(car(field->constant));
}

static struct selection select_call(struct assembly *assembly, const struct node *node,
                                    bool is_test) {
  const bool branches = is_test && has_flag(node, PRIMITIVE_PREDICATE);
  enum opcode opcode = OP_PRIMITIVE;
  if (node->count == 1)
    opcode = branches ? OP_IF_PRIMITIVE_1 : OP_PRIMITIVE_1;
  else if (node->count == 2)
    opcode = branches ? OP_IF_PRIMITIVE_2 : OP_PRIMITIVE_2;
  return with_constant(assembly, opcode, node->count,
                       primitive_procedure(node->builtin->primitive));
}

static struct selection select_primitive(struct assembly *assembly, struct node *node,
                                         bool is_test) {
  const enum opcode opcode = node->builtin->opcode;
  struct node **const operands = node->children;
  if (!fits_instruction(node))
    return select_call(assembly, node, is_test);
  if (strchr(opcodes[opcode].operands, 'F'))
    return with_constant(assembly, opcode, node->count - 1, (*last_child(node))->constant);
  if ((opcode == OP_ADD || opcode == OP_IF_EQUAL || opcode == OP_IF_EQ) &&
      operands[0]->kind == NODE_CONSTANT) {
    struct node *const constant = operands[0];
    operands[0] = operands[1];
    operands[1] = constant;
  }
  if (integer_variant(opcode) != opcode && is_small_integer(operands[1]))
    return with_integer(integer_variant(opcode), 1, fixnum_value(operands[1]->constant));
  if (opcode == OP_IF_EQ && operands[1]->kind == NODE_CONSTANT &&
      !is_placeholder(operands[1]->constant))
    return with_constant(assembly, OP_IF_EQ_CONSTANT, 1, operands[1]->constant);
  return plain(opcode, node->count);
}

struct selection select_instruction(struct assembly *assembly, struct node *node, bool is_test) {
  switch (node->kind) {
  case NODE_CONSTANT: return with_constant(assembly, OP_CONSTANT, 0, node->constant);
  case NODE_GLOBAL: return with_constant(assembly, OP_GLOBAL, 0, node->cell);
  case NODE_SET_GLOBAL: return with_constant(assembly, OP_SET_GLOBAL, 1, node->cell);
  case NODE_DEFINE: return with_constant(assembly, OP_DEFINE, 1, node->cell);
  case NODE_CHECK_BOUND: return with_constant(assembly, OP_CHECK_BOUND, 1, node->constant);
  case NODE_CLOSURE:
    return with_constant(assembly, OP_CLOSURE, node->count, node->lambda->procedure->code);
  case NODE_BOX: return plain(OP_BOX, 1);
  case NODE_UNBOX: return plain(OP_UNBOX, 1);
  case NODE_SET_BOX: return plain(OP_SET_BOX, 2);
  case NODE_FREE: return with_integer(OP_FREE, 1, (int64_t)node->index);
  case NODE_PATCH: return with_integer(OP_PATCH, 2, (int64_t)node->index);
  default: return select_primitive(assembly, node, is_test);
  }
}
