/* Linking: from verified bytecode to the threaded instructions of a routine. */
#include "vm/interpret.h"
#include "vm/native/native.h"
#include "vm/observe/hooks.h"
#include "vm/primitive.h"
#include "vm/routine.h"

#include <stdlib.h>

struct routine unlinked_routine = {.exact_count = NO_EXACT_COUNT, .is_watched = true};

static const struct primitive *opcode_primitives[OPCODE_COUNT];

void link_start(void) {
  for (size_t i = 0; i < OPCODE_COUNT; i++)
    opcode_primitives[i] = opcodes[i].primitive ? primitive_find(opcodes[i].primitive) : NULL;
}

const struct primitive *operation_primitive(const struct code *code,
                                            const struct operation *operation) {
  if (opcodes[operation->opcode].operands[3] == 'P')
    return procedure_primitive(code_constant(code, operation->k));
  return opcode_primitives[operation->opcode];
}

static int32_t link_operand(char kind, int32_t operand, uint32_t index) {
  switch (kind) {
  case 'D':
  case 'R':
  case 'S':
  case 'W': return register_offset(operand);
  case 'I': return operand * (1 << FIXNUM_SHIFT);
  case 'L': return (operand - (int32_t)index) * (int32_t)sizeof(struct instruction);
  default: return operand;
  }
}

/* Returns whether the instruction's usual handler can run it. */
static bool link_constant(const struct code *code, const struct operation *operation,
                          struct instruction *instruction) {
  const char kind = opcodes[operation->opcode].operands[3];
  const value constant = kind == '-' ? FALSE_VALUE : code_constant(code, operation->k);
  switch (kind) {
  case 'G': instruction->k.cell = as_cell(constant); return true;
  case 'C': instruction->k.code = as_code(constant); return true;
  case 'F': instruction->k.slot = (size_t)fixnum_value(car(constant)) + 1; return true;
  case 'P':
    instruction->k.primitive = procedure_primitive(constant);
    return !(instruction->k.primitive->flags & PRIMITIVE_CONTROL);
  default:
    instruction->k.constant = never_moves(constant) ? constant : FALSE_VALUE;
    return never_moves(constant) || operation->opcode == OP_CHECK_BOUND;
  }
}

/* Goes backwards, because an instruction may be fused with the one after it. */
static void link_instructions(struct routine *routine) {
  const struct operation *follower = NULL;
  for (uint32_t i = routine->analysis.count; i-- > 0;) {
    const struct operation *const operation = &routine->analysis.operations[i];
    const char *const kinds = opcodes[operation->opcode].operands;
    struct instruction *const instruction = &routine->instructions[i];
    *instruction = (struct instruction){.a = link_operand(kinds[0], operation->a, i),
                                        .b = link_operand(kinds[1], operation->b, i),
                                        .c = link_operand(kinds[2], operation->c, i),
                                        .index = i,
                                        .opcode = operation->opcode};
    const bool is_usual = link_constant(routine->code, operation, instruction);
    instruction->handler =
        is_usual ? interpreter_handler(operation, follower) : interpreter_rare_handler(operation);
    follower = is_usual ? operation : NULL;
  }
}

static void routine_free(struct routine *routine) {
  native_forget(routine);
  analysis_free(&routine->analysis);
  free(routine);
}

static void release_code(value code) {
  observe_forget(as_code(code)->routine);
  routine_free(as_code(code)->routine);
  as_code(code)->routine = &unlinked_routine; /* a walk of the heap may still meet the code */
}

static struct routine *routine_allocate(const struct analysis *analysis) {
  struct routine *const routine =
      calloc(1, sizeof(struct routine) + analysis->count * sizeof(struct instruction));
  if (routine)
    routine->analysis = *analysis;
  return routine;
}

struct routine *code_try_link(struct code *code, const char **problem) {
  struct routine *installed = code_routine(code);
  if (installed != &unlinked_routine)
    return installed;
  struct analysis analysis;
  *problem = code_analyse(code, &analysis);
  if (*problem)
    return NULL;
  struct routine *const routine = routine_allocate(&analysis);
  if (!routine) {
    analysis_free(&analysis);
    *problem = "out of memory";
    return NULL;
  }
  routine->code = code;
  routine->exact_count =
      code->has_rest == TRUE_VALUE ? NO_EXACT_COUNT : (int32_t)fixnum_value(code->required);
  routine->heat = native_starting_heat;
  routine->is_watched = routine->heat > 0;
  link_instructions(routine);
  if (!__atomic_compare_exchange_n(&code->routine, &installed, routine, false, __ATOMIC_ACQ_REL,
                                   __ATOMIC_ACQUIRE)) {
    routine_free(routine);
    return installed;
  }
  gc_release_with(code_value(code), release_code);
  if (is_observing())
    observe_routine(routine);
  return routine;
}

struct routine *code_link(struct code *code) {
  const char *problem = NULL;
  struct routine *const routine = code_try_link(code, &problem);
  if (!routine)
    fail(LIST(code->name), "cannot run bytecode: %s, in", problem);
  return routine;
}

const struct instruction *make_return_point(unsigned opcode, unsigned size) {
  static uint64_t all_live[] = {UINT64_MAX, UINT64_MAX};
  struct routine *const routine =
      routine_allocate(&(struct analysis){.live = all_live, .count = 2, .map_words = 1});
  if (!routine)
    return NULL;
  routine->instructions[0] =
      (struct instruction){.a = register_offset((int32_t)size), .opcode = OP_CALL};
  routine->instructions[1] = (struct instruction){
      .handler = interpreter_handler(&(struct operation){.opcode = opcode}, NULL),
      .index = 1,
      .opcode = opcode};
  return &routine->instructions[1];
}
