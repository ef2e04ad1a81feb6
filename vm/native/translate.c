/* Following a trace, and an instruction's operands as slots. */
#include "runtime/number/number.h"
#include "vm/native/translator.h"
#include "vm/observe/hooks.h"

enum kind kind_of(value v) {
  if (is_placeholder(v))
    return KIND_ANY;
  if (is_fixnum(v) || is_small_flonum(v))
    return is_fixnum(v) ? KIND_FIXNUM : KIND_FLONUM;
  if (!gc_is_reference(v))
    return is_char(v) ? KIND_CHAR : KIND_OTHER_IMMEDIATE;
  return is_pair(v) ? KIND_PAIR : is_procedure(v) ? KIND_PROCEDURE : object_kind(object_type(v));
}

enum sample sample_of(value v) {
  if (is_fixnum(v) || is_flonum(v))
    return is_fixnum(v) ? SAMPLE_FIXNUM : SAMPLE_FLONUM;
  return is_placeholder(v) ? SAMPLE_PLACEHOLDER : is_number(v) ? SAMPLE_NUMBER : SAMPLE_OTHER;
}

struct slot constant_slot(value constant) {
  return (struct slot){.kind = kind_of(constant),
                       .gpr = NO_REGISTER,
                       .xmm = NO_REGISTER,
                       .is_constant = true,
                       .detail = constant};
}

static bool is_argument(char kind) {
  return kind == 'R' || kind == 'I' || kind == 'K' || kind == 'F';
}

size_t argument_count(const struct translator *t) {
  const char *const kinds = opcodes[t->operation->opcode].operands;
  size_t count = kinds[1] == 'S' ? (size_t)t->operation->c : 0;
  for (int field = 0; field < OPERAND_COUNT; field++)
    count += is_argument(kinds[field]);
  return count;
}

struct slot *argument(struct translator *t, size_t which) {
  const char *const kinds = opcodes[t->operation->opcode].operands;
  if (kinds[1] == 'S')
    return slot_of(t, t->operation->b + (int32_t)which);
  int field = 0;
  while (!is_argument(kinds[field]) || which-- > 0)
    field++;
  return kinds[field] == 'R' ? slot_of(t, t->operation->operands[field]) : &t->immediate;
}

/* A constant that may move is a dead slot, which only call_in_c can use. */
static struct slot immediate_slot(const struct translator *t) {
  const char *const kinds = opcodes[t->operation->opcode].operands;
  if (kinds[1] == 'I' || kinds[2] == 'I')
    return constant_slot(make_fixnum(t->operation->operands[kinds[1] == 'I' ? 1 : 2]));
  return kinds[3] == 'K' && never_moves(operation_constant(t))
             ? constant_slot(operation_constant(t))
             : DEAD_SLOT;
}

/* The most that one instruction and a join can need: each register boxed and stored, twice over. */
static size_t worst_bytes(const struct translator *t) {
  enum { FIXED = 1024, FOR_EACH_REGISTER = 2 * 96 };
  _Static_assert(2 * FIXED + FOR_EACH_REGISTER * SLOT_LIMIT < ARENA_BYTES, "it fits in an arena");
  const size_t registers = t->routine->analysis.register_count;
  return FIXED + FOR_EACH_REGISTER * (registers < SLOT_LIMIT ? registers : SLOT_LIMIT);
}

/* What an instruction reads is in the context already. A call also writes its procedure. */
static bool writes_beyond_context(const struct operation *operation) {
  const char kind = opcodes[operation->opcode].operands[0];
  return (kind == 'D' || kind == 'W') && operation->a + 1 >= SLOT_LIMIT;
}

static void make_room(struct translator *t, bool goes_on) {
  if (!space_reserve(&hot, worst_bytes(t), &t->native->holding, goes_on) ||
      !space_reserve(&cold, worst_bytes(t), &t->native->holding, false))
    compiler_give_up();
}

void translator_start(struct translator *t, struct native_routine *native,
                      const struct context *context, uint32_t index) {
  memset(t, 0, offsetof(struct translator, context));
  t->native = native;
  t->routine = native->routine;
  t->index = index;
  t->operation = &t->routine->analysis.operations[index];
  memcpy(&t->context, context, context_bytes(context));
  keep_live(t, &t->context, index);
  make_room(t, false);
  if (is_observing())
    observe_native(hot.at, &t->routine->instructions[index]);
}

static void translate_instruction(struct translator *t) {
  t->operation = &t->routine->analysis.operations[t->index];
  t->next = t->index + 1;
  t->immediate = immediate_slot(t);
  t->locked_gprs = t->locked_xmms = 0;
  if (t->operation->opcode == OP_JUMP || t->operation->opcode == OP_LOOP)
    t->next = (uint32_t)t->operation->c;
  else if (writes_beyond_context(t->operation))
    end_in_interpreter(t);
  else
    translate_operation(t);
  /* The cases of one instruction meet again after it, or their number would multiply. */
  if (t->attempt > 0 && !t->has_ended)
    t->native->points[t->next].is_join = true;
  t->attempt = 0;
  t->is_refuted = false;
}

void translate_trace(struct translator *t, bool may_join) {
  for (bool polls = false; !t->has_ended; may_join = true) {
    if (is_observing())
      observe_native(hot.at, &t->routine->instructions[t->index]);
    if (may_join && t->native->points[t->index].is_join)
      arrive_at_join(t, polls);
    if (t->has_ended)
      break;
    translate_instruction(t);
    polls = t->operation->opcode == OP_LOOP;
    t->index = t->next;
    keep_live(t, &t->context, t->index);
    make_room(t, !t->has_ended);
  }
  pass_return_point(t);
}
