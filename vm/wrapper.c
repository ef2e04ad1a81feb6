/* A wrapper is one instruction and a return. It is ordinary bytecode, so it waits, fails and gets
 * compiled like any other. The wrappers are kept in the constants of the primitive's own code. */
#include "vm/wrapper.h"

#include "vm/primitive.h"
#include "vm/routine.h"

enum { PRIMITIVE_CONSTANT, SECOND_CONSTANT, TRUE_CONSTANT = SECOND_CONSTANT, FALSE_CONSTANT };

static value assemble(value procedure, size_t required, value constants,
                      const struct operation *operations, size_t count) {
  uint8_t bytes[5 * OPERATION_BYTES_MAX];
  size_t length = 0;
  for (size_t i = 0; i < count; i++)
    length += operation_encode(&operations[i], bytes + length);
  const value code = make_code();
  gc_store(&as_code(code)->name, procedure_name(procedure));
  gc_store(&as_code(code)->bytecode, make_bytevector_from(length, bytes));
  gc_store(&as_code(code)->constants, constants);
  as_code(code)->required = make_fixnum((int64_t)required);
  as_code(code)->free_count = make_fixnum(0);
  return code;
}

/* Fills in an instruction that takes exactly registers 1 to `count`, if there is one. */
static bool find_instruction(const struct primitive *primitive, size_t count,
                             struct operation *found) {
  for (unsigned opcode = 0; opcode < OPCODE_COUNT; opcode++) {
    const struct opcode_info *const info = &opcodes[opcode];
    if (!info->primitive || strcmp(info->primitive, primitive->name) != 0 ||
        strpbrk(info->operands, "SIKF") || (info->operands[0] != 'D' && !opcode_is_test(opcode)))
      continue;
    *found = (struct operation){.opcode = opcode};
    int32_t next = 1;
    for (int field = 0; field < OPERAND_COUNT; field++)
      if (info->operands[field] == 'R')
        found->operands[field] = next++;
    if ((size_t)next == count + 1)
      return true;
  }
  return false;
}

static value make_wrapper(value procedure, size_t count) {
  const value constants =
      make_object_from(TYPE_VECTOR, 3, (const value[]){procedure, TRUE_VALUE, FALSE_VALUE});
  const struct operation leave = {.opcode = OP_RETURN};
  struct operation first;
  if (!find_instruction(procedure_primitive(procedure), count, &first))
    first = (struct operation){.opcode = OP_PRIMITIVE, .b = 1, .c = (int32_t)count};
  if (!opcode_is_test(first.opcode))
    return assemble(procedure, count, constants, (const struct operation[]){first, leave}, 2);
  first.c = 3;
  const struct operation test[] = {first,
                                   {.opcode = OP_CONSTANT, .k = FALSE_CONSTANT},
                                   leave,
                                   {.opcode = OP_CONSTANT, .k = TRUE_CONSTANT},
                                   leave};
  return assemble(procedure, count, constants, test, COUNT_OF(test));
}

/* (lambda arguments (%spread procedure arguments)) */
static value make_list_wrapper(value procedure) {
  const value spread = primitive_procedure(primitive_find("%spread"));
  const value constants = make_object_from(TYPE_VECTOR, 2, (const value[]){spread, procedure});
  const struct operation operations[] = {{.opcode = OP_CONSTANT, .k = SECOND_CONSTANT},
                                         {.opcode = OP_PRIMITIVE, .c = 2},
                                         {.opcode = OP_RETURN}};
  const value code = assemble(procedure, 0, constants, operations, COUNT_OF(operations));
  as_code(code)->has_rest = TRUE_VALUE;
  return code;
}

/* Workers may race to fill a slot. Native code may hold on to the first, so that one stays. */
static value fill_once(value *slot, value item) {
  value found = FALSE_VALUE;
  if (!__atomic_compare_exchange_n(slot, &found, item, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
    return found;
  gc_barrier(slot, item);
  return item;
}

struct code *primitive_wrapper(value procedure, size_t count) {
  struct code *const code = as_code(as_closure(procedure)->code);
  value wrappers = __atomic_load_n(&code->constants, __ATOMIC_ACQUIRE);
  if (wrappers == FALSE_VALUE)
    wrappers = fill_once(&code->constants, make_vector(WRAPPER_COUNT_LIMIT + 2, FALSE_VALUE));
  const bool is_long = count > WRAPPER_COUNT_LIMIT;
  value *const slot = &object_slots(wrappers)[is_long ? WRAPPER_COUNT_LIMIT + 1 : count];
  const value wrapper = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
  if (wrapper != FALSE_VALUE)
    return as_code(wrapper);
  return as_code(
      fill_once(slot, is_long ? make_list_wrapper(procedure) : make_wrapper(procedure, count)));
}

struct code *existing_wrapper(value procedure, size_t count) {
  const value wrappers =
      __atomic_load_n(&as_code(as_closure(procedure)->code)->constants, __ATOMIC_ACQUIRE);
  if (wrappers == FALSE_VALUE || count > WRAPPER_COUNT_LIMIT)
    return NULL;
  const value wrapper = __atomic_load_n(&object_slots(wrappers)[count], __ATOMIC_ACQUIRE);
  return wrapper == FALSE_VALUE ? NULL : as_code(wrapper);
}
