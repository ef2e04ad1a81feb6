/* Calls of Scheme procedures and of C primitives, and returns. */
#include "vm/call.h"
#include "vm/native/native.h"
#include "vm/native/translator.h"
#include "vm/wrapper.h"

bool native_counts_futures;

/* A frame polls before its first call, not on entry, so a path that calls nothing pays nothing. A
 * future's check is a poll as well. The interpreter deals with both by making the call itself. */
void poll_before_call(struct translator *t) {
  const bool is_future = t->operation->opcode == OP_FUTURE;
  if (is_future || !t->context.has_polled) {
    x86(&hot, COMPARE, RSP, is_future ? WORKER_FIELD(future_limit) : WORKER_FIELD(limit));
    exit_if(make_exit(t, EXIT_INTERPRET, t->index), IF_BELOW);
  }
  t->context.has_polled = true;
  if (is_future && native_counts_futures)
    x86_immediate(&hot, ADD, WORKER_FIELD(futures), 1);
}

/* Picks now the clause or the wrapper that the call would pick, and returns its code. */
static struct code *pick(struct translator *t, struct slot *callee, value procedure) {
  const size_t count = (size_t)t->operation->b;
  if (procedure_primitive(procedure))
    return existing_wrapper(procedure, count);
  const value clause = procedure_clause(procedure, count);
  if (clause == FALSE_VALUE)
    return NULL;
  intptr_t index = 0;
  while (as_closure(procedure)->free[index] != clause)
    index++;
  if (never_moves(clause)) {
    *callee = constant_slot(clause);
  } else {
    const int source = use_gpr(t, callee), gpr = take_gpr(t);
    x86(&hot, LOAD, gpr, closure_word(source, 2 + index));
    *callee = loaded_slot(gpr, clause);
  }
  return as_code(as_closure(clause)->code);
}

/* Loads and checks the callee. Returns its code, if that is known and takes just these arguments.
 */
static struct code *prepare_callee(struct translator *t) {
  const struct operation *const call = t->operation;
  const char kind = opcodes[call->opcode].operands[3];
  if (kind == 'C')
    return as_code(operation_constant(t));
  const value content = kind == 'G' ? load_global(t, call->a + 1) : UNBOUND;
  struct slot *const callee = slot_of(t, call->a + 1);
  const value procedure = callee->is_constant ? callee->detail : content;
  const struct test test = test_kind(t, callee, KIND_PROCEDURE);
  if (test.holds != ALWAYS)
    exit_unless(make_exit(t, EXIT_INTERPRET, t->index), test);
  if (test.holds != ALWAYS || !callee->detail)
    return NULL;
  struct code *code =
      as_code(is_procedure(procedure) ? as_closure(procedure)->code : callee->detail);
  if (code_only_picks(code))
    code = is_procedure(procedure) ? pick(t, callee, procedure) : NULL;
  return code && code->has_rest == FALSE_VALUE && code->required == make_fixnum(call->b) ? code
                                                                                         : NULL;
}

/* Puts the arguments where the callee wants them, and says where that is. */
static void pass_arguments(struct translator *t, const struct code *known, bool is_tail,
                           struct context *entry) {
  const struct operation *const call = t->operation;
  struct shuffle wanted = {{NULL}, {NULL}};
  entry->depth = 0;
  entry->count = (uint16_t)(call->b + 1);
  entry->has_polled = call->opcode == OP_FUTURE;
  for (size_t reg = 0; reg < entry->count; reg++) {
    struct slot *const argument = slot_of(t, call->a + 1 + (int32_t)reg);
    const bool is_passed = reg > 0 || !known || known->free_count != make_fixnum(0);
    const struct slot slot = is_passed ? passed_slot(argument, reg, known) : DEAD_SLOT;
    entry->slots[reg] = slot;
    if (slot.is_in_frame)
      spill(t, argument);
    else if (slot.xmm != NO_REGISTER)
      wanted.xmms[slot.xmm] = argument;
    else if (slot.gpr != NO_REGISTER)
      wanted.gprs[slot.gpr] = argument;
  }
  shuffle(t, &wanted);
  for (int32_t reg = REGISTER_ARGUMENTS + 1; is_tail && call->a >= 0 && reg <= call->b; reg++) {
    x86(&hot, LOAD, RAX, frame_place(t, slot_of(t, call->a + 1 + reg)));
    x86(&hot, STORE, RAX, frame_place(t, slot_of(t, reg)));
  }
}

static void go_to_known(struct translator *t, struct code *callee, const struct context *entry,
                        bool is_tail) {
  const struct native_routine *const native = code_routine(callee)->native;
  const uint8_t *const address = native ? find_entry(native, entry) : NULL;
  if (address && is_tail) {
    x86_jump(&hot, ALWAYS, address);
  } else if (address) {
    x86_call(&hot, address);
  } else {
    struct exit *const exit = make_exit(t, EXIT_ENTRY, 0);
    exit->callee = callee;
    exit->context = context_save(t->native, entry);
    exit_add_site(exit, is_tail ? x86_open_jump(&hot, ALWAYS) : x86_open_call(&hot));
  }
}

/* The high half of ARGUMENT_COUNT, for a tail call that this instruction makes. */
uint64_t make_tail_site(const struct translator *t) {
  x86_pad(&cold, -(uintptr_t)cold.at % sizeof(value));
  const uint64_t offset = (uintptr_t)cold.at - native_space.start;
  x86_word(&cold, (uintptr_t)&t->routine->instructions[t->index]);
  return offset << 32;
}

void go_to_unknown(bool is_tail) {
  x86(&hot, LOAD, CALLEE_CODE, closure_word(CLOSURE, 1));
  x86_unary(&hot, is_tail ? JUMP_THROUGH : CALL_THROUGH, CODE_FIELD(CALLEE_CODE, native_entry));
}

/* Discarding the code puts a call over each return point, so nothing else may lead there. */
void pass_return_point(const struct translator *t) {
  enum { CALL_BYTES = 5 };
  const uintptr_t distance = (uintptr_t)hot.at - (uintptr_t)t->return_point;
  if (distance < CALL_BYTES)
    x86_pad(&hot, CALL_BYTES - distance);
}

static void add_return_point(struct translator *t, const uint8_t *stub) {
  struct return_point *const point = routine_allocate(t->native, sizeof *point);
  *point = (struct return_point){t->native->return_points, hot.at, stub};
  t->native->return_points = point;
  t->return_point = hot.at;
}

static void come_back(struct translator *t) {
  add_return_point(t, stubs.returned);
  space_set_origin(hot.at, (value)&t->routine->instructions[t->index + 1]);
  forget_registers(t);
  t->context.count =
      (uint16_t)(t->operation->a < t->context.count ? t->operation->a : t->context.count);
  set_result(t, RESULT, KIND_ANY);
}

bool translate_call(struct translator *t, int is_tail) {
  const struct operation *const call = t->operation;
  poll_before_call(t);
  struct code *const known = prepare_callee(t);
  for (int32_t reg = 0; !is_tail && reg < call->a && reg < t->context.count; reg++)
    spill(t, slot_of(t, reg));
  struct context entry;
  pass_arguments(t, known, is_tail, &entry);
  set_depth(t, is_tail ? 0 : call->a * (int32_t)sizeof(value));
  pass_return_point(t);
  if (known) {
    go_to_known(t, known, &entry, is_tail);
  } else {
    x86_constant(&hot, ARGUMENT_COUNT, (uint64_t)call->b + (is_tail ? make_tail_site(t) : 0));
    go_to_unknown(is_tail);
  }
  if (!is_tail)
    come_back(t);
  t->has_ended = is_tail;
  return true;
}

bool translate_return(struct translator *t, int unused) {
  load_slot(t, RESULT, argument(t, 0));
  set_depth(t, 0);
  x86_return(&hot);
  t->has_ended = true;
  return true;
}

/* ---- Primitives ---- */

static void show_frame(struct translator *t) {
  x86(&hot, LOAD_ADDRESS, RBX, at(RSP, t->context.depth));
  x86(&hot, STORE, RBX, WORKER_FIELD(now.fp));
  x86_constant(&hot, R11, (uintptr_t)&t->routine->instructions[t->index]);
  x86(&hot, STORE, R11, WORKER_FIELD(now.pc));
}

static void store_primitive_argument(struct translator *t, size_t which) {
  const struct place place = at(RAX, (intptr_t)(which * sizeof(value)));
  const struct slot *const slot = argument(t, which);
  if (slot_is_live(slot)) {
    store_slot(t, place, slot);
    return;
  }
  x86_constant(&hot, R11, (uintptr_t)&t->routine->code->constants);
  x86(&hot, LOAD, R11, at(R11, 0));
  x86(&hot, LOAD, R11, object_word(R11, 1 + (intptr_t)t->operation->k));
  x86(&hot, STORE, R11, place);
}

static void take_primitive_result(struct translator *t, enum kind kind) {
  if (opcode_is_test(t->operation->opcode)) {
    x86_immediate(&hot, COMPARE, in(RAX), FALSE_VALUE);
    finish_test(t, (struct test){.holds = IF_NOT_EQUAL});
  } else if (opcodes[t->operation->opcode].operands[0] == 'D') {
    finish_from_rax(t, kind);
  }
}

/* The frame is left as the interpreter would have it, so an escape needs nothing more. */
void call_in_c(struct translator *t, const struct primitive *primitive, enum kind result) {
  const size_t count = argument_count(t);
  const bool is_control = primitive->flags & PRIMITIVE_CONTROL;
  if (count > PRIMITIVE_ARGUMENTS || (primitive->flags & PRIMITIVE_FAILS)) {
    end_in_interpreter(t);
    return;
  }
  for (size_t reg = 0; reg < t->context.count; reg++)
    spill(t, &t->context.slots[reg]);
  x86(&hot, LOAD, RAX, WORKER_FIELD(now.c_stack));
  for (size_t i = 0; i < count; i++)
    store_primitive_argument(t, i);
  show_frame(t);
  x86(&hot, STORE, CURSOR, MUTATOR_FIELD(cursor));
  x86_move(&hot, RSP, RAX);
  x86_move(&hot, RDI, RAX);
  x86_constant(&hot, RSI, count);
  x86_constant(&hot, RAX, (uintptr_t)primitive->function);
  if (is_control) {
    x86_jump(&hot, ALWAYS, stubs.control);
    t->has_ended = true;
    return;
  }
  x86_unary(&hot, CALL_THROUGH, in(RAX));
  add_return_point(t, stubs.primitive_returned);
  x86_move(&hot, RSP, RBX);
  x86(&hot, LOAD, CURSOR, MUTATOR_FIELD(cursor));
  t->context.depth = 0;
  forget_registers(t);
  take_primitive_result(t, result);
}
