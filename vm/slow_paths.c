/* The general case of each instruction. Most are a call of the primitive that it stands for. */
#include "vm/slow_paths.h"

#include "vm/call.h"
#include "vm/native/native.h"
#include "vm/primitive.h"

enum { FEW_ARGUMENTS = 16 };

static value constant_of(const struct instruction *pc) {
  return code_constant(routine_of(pc)->code, operation_of(pc)->k);
}

/* `args` has room for them all. */
static size_t collect_arguments(value *fp, const struct instruction *pc, value *args) {
  const struct operation *const operation = operation_of(pc);
  size_t count = 0;
  for (int field = 0; field < OPERAND_COUNT; field++) {
    const int32_t operand = operation->operands[field];
    switch (opcodes[operation->opcode].operands[field]) {
    case 'R': args[count++] = *frame_register(fp, (size_t)operand); break;
    case 'I': args[count++] = make_fixnum(operand); break;
    case 'K':
    case 'F': args[count++] = constant_of(pc); break;
    case 'S':
      for (int32_t i = 0; i < operation->c; i++)
        args[count++] = *frame_register(fp, (size_t)operand + (size_t)i);
      break;
    default: break;
    }
  }
  return count;
}

static value call_primitive(value *fp, const struct instruction *pc) {
  const struct operation *const operation = operation_of(pc);
  const struct primitive *const primitive = operation_primitive(routine_of(pc)->code, operation);
  const bool is_long =
      opcodes[operation->opcode].operands[1] == 'S' && operation->c > FEW_ARGUMENTS;
  value args[is_long ? operation->c : FEW_ARGUMENTS];
  return primitive->function(args, collect_arguments(fp, pc, args));
}

static _Noreturn void fail_unbound(const struct cell *cell) {
  fail_as(ERROR_UNBOUND, LIST(cell->name), "unbound variable");
}

static void change_global(struct cell *cell, const value *item) {
  if (gc_fetch(&cell->content) == UNBOUND)
    fail_unbound(cell);
  native_global_will_change(cell);
  gc_store(&cell->content, *item);
}

static value checked_callee(value callee, size_t count) {
  callee = touch(callee);
  if (!is_procedure(callee))
    fail(LIST(callee), "expected a procedure to call, got");
  if (!procedure_accepts(callee, count))
    fail_argument_count(callee, count);
  return callee;
}

/* Only a determined placeholder gets as far as the store. */
static void check_global_callee(struct cell *cell, size_t count) {
  value content = gc_fetch(&cell->content);
  if (content == UNBOUND)
    fail_unbound(cell);
  const value callee = checked_callee(content, count);
  if (__atomic_compare_exchange_n(&cell->content, &content, callee, false, __ATOMIC_RELEASE,
                                  __ATOMIC_RELAXED))
    gc_barrier(&cell->content, callee);
}

const struct instruction *slow_path(value *fp, const struct instruction *pc) {
  const struct operation *const operation = operation_of(pc);
  value *const a = frame_register(fp, (size_t)operation->a);
  switch (operation->opcode) {
  case OP_GLOBAL: fail_unbound(pc->k.cell);
  case OP_SET_GLOBAL:
  case OP_DEFINE: change_global(pc->k.cell, a); return pc + 1;
  case OP_CHECK_BOUND: fail(LIST(constant_of(pc)), "variable used before its definition:");
  case OP_CALL:
  case OP_TAIL_CALL: a[-1] = checked_callee(a[-1], (size_t)operation->b); return pc;
  case OP_CALL_GLOBAL:
  case OP_TAIL_CALL_GLOBAL: check_global_callee(pc->k.cell, (size_t)operation->b); return pc;
  case OP_TAIL_CALL_KNOWN: code_link(pc->k.code); return pc;
  default: break;
  }
  return finish_primitive(fp, pc, call_primitive(fp, pc));
}

const struct instruction *finish_primitive(value *fp, const struct instruction *pc, value result) {
  const struct operation *const operation = operation_of(pc);
  if (opcode_is_test(operation->opcode) && (result != FALSE_VALUE) != operation->negated)
    return &routine_of(pc)->instructions[operation->c];
  if (opcodes[operation->opcode].operands[0] == 'D')
    *frame_register(fp, (size_t)operation->a) = result;
  return pc + 1;
}

void control_path(struct activation *activation) {
  activation->next = NEXT_RETURN;
  activation->result = call_primitive(activation->fp, activation->pc);
  if (activation->next == NEXT_RETURN) {
    activation->pc = NULL;
    activation->pending = 0;
  }
}
