/* The verifier, which also works out the liveness maps.
 *
 * It guarantees that every operand is in range and every constant is of the kind that its
 * instruction needs, that control stays inside the code and polls on each backward jump, and that
 * no register is read before it is written or after a call has destroyed it. So the collector only
 * ever finds values in frames. It knows nothing of the types of those values, so bytecode is not a
 * sandbox: docs/bytecode.md lists what is taken on trust. */
#include "vm/primitive.h"
#include "vm/routine.h"

#include <stdlib.h>

static const char *const NO_MEMORY = "a procedure is too large for the memory";

static bool is_count(value v, int64_t limit) {
  return is_fixnum(v) && fixnum_value(v) >= 0 && fixnum_value(v) <= limit;
}

static bool has_sound_head(const struct code *code) {
  return is_count(code->required, ARGUMENT_LIMIT) && is_boolean(code->has_rest) &&
         is_count(code->free_count, INT32_MAX) && is_bytevector(code->bytecode) &&
         is_vector(code->constants) &&
         (code->name == FALSE_VALUE || has_type(code->name, TYPE_SYMBOL));
}

static const char *decode(const struct code *code, struct analysis *analysis) {
  const uint8_t *const start = object_bytes(code->bytecode);
  const uint8_t *const end = start + object_length(code->bytecode);
  struct operation operation;
  for (const uint8_t *next = start; next < end; analysis->count++) {
    next = operation_decode(next, end, &operation);
    if (!next || analysis->count == INSTRUCTION_LIMIT - 1)
      return "an instruction is malformed";
  }
  if (analysis->count == 0)
    return "a procedure is empty";
  analysis->operations = calloc(analysis->count, sizeof(struct operation));
  if (!analysis->operations)
    return NO_MEMORY;
  const uint8_t *next = start;
  for (uint32_t i = 0; i < analysis->count; i++)
    next = operation_decode(next, end, &analysis->operations[i]);
  return NULL;
}

/* ---- Operands ---- */

static int32_t primitive_argument_count(const struct operation *operation) {
  switch (operation->opcode) {
  case OP_PRIMITIVE_1:
  case OP_IF_PRIMITIVE_1: return 1;
  case OP_PRIMITIVE_2:
  case OP_IF_PRIMITIVE_2: return 2;
  default: return operation->c;
  }
}

static bool primitive_fits(const struct operation *operation, const struct primitive *primitive) {
  const int32_t count = primitive_argument_count(operation);
  return primitive && count >= primitive->minimum &&
         (primitive->maximum == ANY_COUNT || count <= primitive->maximum) &&
         (operation->opcode == OP_PRIMITIVE || !(primitive->flags & PRIMITIVE_CONTROL));
}

static bool code_fits(const struct operation *operation, const struct code *code) {
  if (!has_sound_head(code))
    return false;
  if (operation->opcode == OP_CLOSURE)
    return fixnum_value(code->free_count) == operation->c;
  return fixnum_value(code->required) == operation->b && code->has_rest == FALSE_VALUE;
}

static bool constant_fits(const struct code *code, const struct operation *operation, char kind) {
  if ((size_t)operation->k >= object_length(code->constants))
    return false;
  const value constant = code_constant(code, operation->k);
  switch (kind) {
  case 'G': return has_type(constant, TYPE_CELL);
  case 'C': return has_type(constant, TYPE_CODE) && code_fits(operation, as_code(constant));
  case 'P': return primitive_fits(operation, procedure_primitive(constant));
  case 'F': return is_pair(constant) && is_count(car(constant), ARGUMENT_LIMIT);
  default: return true;
  }
}

static bool label_fits(const struct analysis *analysis, uint32_t index) {
  const struct operation *const operation = &analysis->operations[index];
  const uint32_t target = (uint32_t)operation->c;
  return target < analysis->count && (target <= index) == (operation->opcode == OP_LOOP);
}

/* One more than the highest register that an operand reaches, or -1 if the operand is bad. */
static int64_t operand_reach(const struct code *code, const struct analysis *analysis,
                             uint32_t index, int field) {
  const struct operation *const operation = &analysis->operations[index];
  const char kind = opcodes[operation->opcode].operands[field];
  const int64_t operand = operation->operands[field];
  const int64_t lowest_window = opcode_falls_through(operation->opcode) ? 0 : -1;
  switch (kind) {
  case '-': return 0;
  case 'D':
  case 'R': return operand < 0 ? -1 : operand + 1;
  case 'S': return operand < 0 ? -1 : operand + operation->c;
  case 'W': return operand < lowest_window ? -1 : operand + 2 + operation->b;
  case 'N': return operand >= 0 && operand <= ARGUMENT_LIMIT ? 0 : -1;
  case 'I': return operand > -INTEGER_LIMIT && operand < INTEGER_LIMIT ? 0 : -1;
  case 'L': return label_fits(analysis, index) ? 0 : -1;
  default: return constant_fits(code, operation, kind) ? 0 : -1;
  }
}

static const char *check_operands(const struct code *code, struct analysis *analysis) {
  int64_t registers = fixnum_value(code->required) + 2;
  for (uint32_t i = 0; i < analysis->count; i++) {
    const struct operation *const operation = &analysis->operations[i];
    if ((operation->negated && !opcode_is_test(operation->opcode)) ||
        (operation->opcode == OP_RECORD && operation->c == 0))
      return "an instruction is malformed";
    for (int field = 0; field < OPERAND_COUNT; field++) {
      const int64_t reach = operand_reach(code, analysis, i, field);
      if (reach < 0 || reach > REGISTER_LIMIT)
        return "an operand is out of range or of the wrong kind";
      registers = reach > registers ? reach : registers;
    }
  }
  if (opcode_falls_through(analysis->operations[analysis->count - 1].opcode))
    return "control runs off the end of a procedure";
  analysis->register_count = (uint32_t)registers;
  analysis->map_words = (uint32_t)registers / 64 + 1;
  return NULL;
}

/* ---- Liveness ---- */

static void map_add(uint64_t *map, int32_t first, int32_t count) {
  for (int32_t reg = first; reg < first + count; reg++)
    map[reg / 64] |= (uint64_t)1 << reg % 64;
}

static bool passes_closure(const struct code *code, const struct operation *call) {
  switch (opcodes[call->opcode].operands[3]) {
  case 'G': return false;
  case 'C': return as_code(code_constant(code, call->k))->free_count != make_fixnum(0);
  default: return true;
  }
}

/* Turns the registers that are live after an operation into those that are live before it. */
static void step_back(const struct code *code, const struct operation *operation, uint64_t *map) {
  const char *const kinds = opcodes[operation->opcode].operands;
  if (kinds[0] == 'D' || (kinds[0] == 'W' && opcode_falls_through(operation->opcode)))
    map[operation->a / 64] &= ~((uint64_t)1 << operation->a % 64);
  if (kinds[0] == 'W') {
    map_add(map, operation->a + 1, passes_closure(code, operation));
    map_add(map, operation->a + 2, operation->b);
  }
  for (int field = 0; field < 3; field++)
    if (kinds[field] == 'R' || kinds[field] == 'S')
      map_add(map, operation->operands[field], kinds[field] == 'S' ? operation->c : 1);
}

/* One backward pass. Returns whether a loop's head changed, so that another is needed. */
static bool propagate(const struct code *code, const struct analysis *analysis, bool *is_head) {
  const size_t words = analysis->map_words;
  uint64_t map[REGISTER_LIMIT / 64 + 1];
  bool changed = false;
  for (uint32_t i = analysis->count; i-- > 0;) {
    const struct operation *const operation = &analysis->operations[i];
    const bool falls = opcode_falls_through(operation->opcode);
    const bool jumps = opcodes[operation->opcode].operands[2] == 'L';
    for (size_t word = 0; word < words; word++)
      map[word] = (falls ? live_map(analysis, i + 1)[word] : 0) |
                  (jumps ? live_map(analysis, (size_t)operation->c)[word] : 0);
    step_back(code, operation, map);
    if (operation->opcode == OP_LOOP)
      is_head[operation->c] = true;
    for (size_t word = 0; word < words; word++) {
      changed |= is_head[i] && analysis->live[i * words + word] != map[word];
      analysis->live[i * words + word] = map[word];
    }
  }
  return changed;
}

static const char *find_liveness(const struct code *code, struct analysis *analysis) {
  analysis->live = calloc((size_t)analysis->count * analysis->map_words, sizeof(uint64_t));
  bool *const is_head = calloc(analysis->count, sizeof(bool));
  const bool has_memory = analysis->live && is_head;
  while (has_memory && propagate(code, analysis, is_head))
    continue;
  free(is_head);
  return has_memory ? NULL : NO_MEMORY;
}

static const char *check_liveness(const struct code *code, const struct analysis *analysis) {
  const size_t given = 1 + (size_t)fixnum_value(code->required) + (code->has_rest == TRUE_VALUE);
  if (live_extent(analysis, 0) > given ||
      (map_has(live_map(analysis, 0), 0) && code->free_count == make_fixnum(0)))
    return "a register is read before it is written";
  for (uint32_t i = 0; i < analysis->count; i++) {
    const struct operation *const operation = &analysis->operations[i];
    if (opcodes[operation->opcode].operands[0] == 'W' && opcode_falls_through(operation->opcode) &&
        live_extent(analysis, i + 1) > (size_t)operation->a + 1)
      return "a register is read after a call has destroyed it";
  }
  return NULL;
}

const char *code_analyse(const struct code *code, struct analysis *analysis) {
  *analysis = (struct analysis){0};
  const char *problem = has_sound_head(code) ? decode(code, analysis) : "a procedure is malformed";
  problem = problem ? problem : check_operands(code, analysis);
  problem = problem ? problem : find_liveness(code, analysis);
  problem = problem ? problem : check_liveness(code, analysis);
  if (problem)
    analysis_free(analysis);
  return problem;
}

void analysis_free(const struct analysis *analysis) {
  free(analysis->operations);
  free(analysis->live);
}

const char *code_verify(value code) {
  struct analysis analysis;
  const char *const problem = code_analyse(as_code(code), &analysis);
  if (!problem)
    analysis_free(&analysis);
  return problem;
}
