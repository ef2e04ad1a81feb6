/* The shared stubs: the ways in and out of native code, and the entries of procedures whose
 * arguments need adapting. */
#include "vm/native/convention.h"
#include "vm/native/native.h"
#include "vm/stack.h"
#include "vm/wrapper.h"

struct stubs stubs;
const uint8_t *native_cold_entry, *native_case_lambda_entry, *native_primitive_entry;

static const int8_t callee_saved[] = {RBX, RBP, R12, R13, R14, R15};

enum {
  CALL_BYTES = 5,
  /* The odd word keeps the C stack aligned, after the return address and the saved registers. */
  C_FRAME_BYTES = (PRIMITIVE_ARGUMENTS + 1) * sizeof(value),
};

static const uint8_t *leave, *go_on_at_rax;

static void call_function(uintptr_t function) {
  x86_constant(&cold, RAX, function);
  x86_unary(&cold, CALL_THROUGH, in(RAX));
}

static void call_with_worker(uintptr_t function) {
  x86(&cold, STORE, CURSOR, MUTATOR_FIELD(cursor));
  x86_move(&cold, RDI, WORKER);
  call_function(function);
}

static void emit_leave(void) {
  leave = cold.at;
  x86(&cold, LOAD, RSP, WORKER_FIELD(now.c_stack));
  x86_immediate(&cold, ADD, in(RSP), C_FRAME_BYTES);
  for (size_t i = COUNT_OF(callee_saved); i-- > 0;)
    x86_pop(&cold, callee_saved[i]);
  x86_return(&cold);
}

static void emit_enter(void) {
  stubs.enter = (void (*)(struct worker *, const uint8_t *))(uintptr_t)cold.at;
  for (size_t i = 0; i < COUNT_OF(callee_saved); i++)
    x86_push(&cold, callee_saved[i]);
  x86_immediate(&cold, SUBTRACT, in(RSP), C_FRAME_BYTES);
  /* Whatever lay here would be taken for ambiguous roots. */
  for (intptr_t offset = 0; offset < C_FRAME_BYTES; offset += sizeof(value))
    x86_immediate(&cold, STORE, at(RSP, offset), 0);
  x86_move(&cold, WORKER, RDI);
  x86(&cold, STORE, RSP, WORKER_FIELD(now.c_stack));
  x86_move(&cold, RAX, RSI);
  go_on_at_rax = cold.at;
  x86(&cold, TEST, RAX, in(RAX));
  x86_jump(&cold, IF_EQUAL, leave);
  x86(&cold, LOAD, CURSOR, MUTATOR_FIELD(cursor));
  x86(&cold, LOAD, RESULT, WORKER_FIELD(now.result));
  x86_immediate(&cold, STORE, WORKER_FIELD(now.result), FALSE_VALUE);
  x86(&cold, LOAD, RSP, WORKER_FIELD(now.fp));
  x86_unary(&cold, JUMP_THROUGH, in(RAX));
}

/* From the newest return address, with no frame under it. */
static void go_to_c_stack(void) {
  x86(&cold, STORE, RSP, WORKER_FIELD(now.fp));
  x86_immediate(&cold, STORE, WORKER_FIELD(now.pc), 0);
  x86(&cold, LOAD, RSP, WORKER_FIELD(now.c_stack));
}

/* The function's second argument is in RSI. */
static void hand_over(uintptr_t function) {
  go_to_c_stack();
  call_with_worker(function);
  x86_jump(&cold, ALWAYS, go_on_at_rax);
}

/* The call has put the return point's address back in its slot, but for the call's own length. */
static void emit_returned(void) {
  stubs.returned = cold.at;
  x86_immediate(&cold, SUBTRACT, at(RSP, 0), CALL_BYTES);
  x86_move(&cold, RSI, RESULT);
  hand_over((uintptr_t)native_take_return);
}

static void emit_primitive_returned(void) {
  stubs.primitive_returned = cold.at;
  x86(&cold, LOAD, RSP, WORKER_FIELD(now.c_stack));
  x86_move(&cold, RDI, WORKER);
  x86_move(&cold, RSI, RAX);
  call_function((uintptr_t)native_finish_primitive);
  x86_jump(&cold, ALWAYS, leave);
}

/* The scratch XMM registers too: one may hold an operand while another flonum is boxed. */
static void transfer_machine(int base, intptr_t start, bool saves) {
  for (int reg = 0; reg < REGISTER_COUNT; reg++) {
    x86(&cold, saves ? FLOAT_STORE : FLOAT_LOAD, reg,
        at(base, start + (intptr_t)offsetof(struct machine, xmms[reg])));
    if (reg != RAX && (saves || (reg != RSP && reg != CURSOR)))
      x86(&cold, saves ? STORE : LOAD, reg,
          at(base, start + (intptr_t)offsetof(struct machine, gprs[reg])));
  }
}

static void emit_exit(void) {
  const intptr_t size = sizeof(struct machine);
  stubs.exit = cold.at;
  x86(&cold, LOAD, RAX, WORKER_FIELD(now.c_stack));
  transfer_machine(RAX, -size, true);
  x86(&cold, LOAD_ADDRESS, RSP, at(RAX, -size));
  x86_move(&cold, RSI, R11);
  x86_move(&cold, RDX, RSP);
  call_with_worker((uintptr_t)native_take_exit);
  x86(&cold, TEST, RAX, in(RAX));
  x86_jump(&cold, IF_EQUAL, leave);
  transfer_machine(RSP, 0, false);
  x86(&cold, LOAD, CURSOR, MUTATOR_FIELD(cursor));
  x86(&cold, LOAD, RSP, at(RSP, offsetof(struct machine, gprs[RSP])));
  x86_unary(&cold, JUMP_THROUGH, in(RAX));
}

static void emit_control(void) {
  stubs.control = cold.at;
  x86_move(&cold, RDX, RAX);
  x86_move(&cold, RCX, WORKER);
  call_function((uintptr_t)native_control);
  x86_jump(&cold, ALWAYS, go_on_at_rax);
}

/* C preserves the receiver's register, and a collection pins what that refers to. */
static void emit_capture(void) {
  stubs.capture = cold.at;
  x86_immediate(&cold, STORE, WORKER_FIELD(now.pending), 0);
  go_to_c_stack();
  x86(&cold, STORE, CURSOR, MUTATOR_FIELD(cursor));
  x86(&cold, LOAD_ADDRESS, RDI, WORKER_FIELD(now));
  call_function((uintptr_t)stack_capture);
  x86(&cold, LOAD, CURSOR, MUTATOR_FIELD(cursor));
  x86(&cold, LOAD, RSP, WORKER_FIELD(now.fp));
  x86_move(&cold, argument_gpr(1), RAX);
  x86(&cold, LOAD, argument_gpr(2), WORKER_FIELD(now.extent));
  x86_constant(&cold, ARGUMENT_COUNT, 2);
  x86(&cold, LOAD, CALLEE_CODE, closure_word(CLOSURE, 1));
  x86_unary(&cold, JUMP_THROUGH, CODE_FIELD(CALLEE_CODE, native_entry));
}

/* ---- Entries: RSP is at the return address, and the arguments are where a call puts them ---- */

static const uint8_t *call_from_frame;

static void store_arguments(struct assembler *code) {
  for (size_t reg = 0; reg <= REGISTER_ARGUMENTS; reg++)
    x86(code, STORE, argument_gpr(reg), at(RSP, register_offset((int32_t)reg)));
}

static void emit_cold_entry(void) {
  native_cold_entry = cold.at;
  store_arguments(&cold);
  call_from_frame = cold.at;
  x86_move(&cold, RSI, ARGUMENT_COUNT);
  hand_over((uintptr_t)native_take_call);
}

static void emit_rest_entry(void) {
  enum { REQUIRED = RCX, LAST = RDX, LIST = RSI, END = RDI };
  stubs.rest_entry = hot.at;
  store_arguments(&hot);
  x86(&hot, LOAD, REQUIRED, CODE_FIELD(CALLEE_CODE, required));
  x86(&hot, LOAD_32, LAST, in(ARGUMENT_COUNT));
  x86_shift(&hot, SHIFT_LEFT, LAST, FIXNUM_SHIFT);
  x86_move(&hot, END, LAST);
  x86(&hot, SUBTRACT, END, in(REQUIRED));
  x86_jump(&hot, IF_LESS, call_from_frame);
  x86(&hot, LOAD_ADDRESS, END, at_index(CURSOR, END, 1, 0));
  x86(&hot, COMPARE, END, MUTATOR_FIELD(limit));
  x86_jump(&hot, IF_ABOVE, call_from_frame);
  x86_unary(&hot, NEGATE, in(LAST));
  x86_constant(&hot, LIST, EMPTY_LIST);
  const uint8_t *const again = hot.at;
  x86(&hot, COMPARE, CURSOR, in(END));
  const uint8_t *const done = x86_skip(&hot, IF_EQUAL);
  x86(&hot, LOAD, RAX, at_index(RSP, LAST, 0, register_offset(0)));
  x86(&hot, STORE, RAX, at(CURSOR, offsetof(struct pair, car)));
  x86(&hot, STORE, LIST, at(CURSOR, offsetof(struct pair, cdr)));
  x86(&hot, LOAD_ADDRESS, LIST, at(CURSOR, GC_TAG_PAIR));
  x86_immediate(&hot, ADD, in(CURSOR), sizeof(struct pair));
  x86_immediate(&hot, ADD, in(LAST), sizeof(value));
  x86_jump(&hot, ALWAYS, again);
  x86_land(&hot, done);
  x86(&hot, STORE, LIST, at_index(RSP, LAST, 0, register_offset(1)));
  x86_unary(&hot, JUMP_THROUGH, in(RBP));
}

/* The wrapper for long calls follows those for each count. */
static void emit_primitive_entry(void) {
  enum { INDEX = RBP };
  native_primitive_entry = hot.at;
  x86(&hot, LOAD, CALLEE_CODE, CODE_FIELD(CALLEE_CODE, constants));
  x86_immediate(&hot, COMPARE, in(CALLEE_CODE), FALSE_VALUE);
  x86_jump(&hot, IF_EQUAL, native_cold_entry);
  x86(&hot, LOAD_32, INDEX, in(ARGUMENT_COUNT));
  x86_immediate(&hot, COMPARE, in(INDEX), WRAPPER_COUNT_LIMIT);
  const uint8_t *const is_short = x86_skip(&hot, IF_BELOW_OR_EQUAL);
  x86_constant(&hot, INDEX, WRAPPER_COUNT_LIMIT + 1);
  x86_land(&hot, is_short);
  x86(&hot, LOAD, CALLEE_CODE, at_index(CALLEE_CODE, INDEX, 3, object_word(0, 1).offset));
  x86_immediate(&hot, COMPARE, in(CALLEE_CODE), FALSE_VALUE);
  x86_jump(&hot, IF_EQUAL, native_cold_entry);
  x86_unary(&hot, JUMP_THROUGH, CODE_FIELD(CALLEE_CODE, native_entry));
}

static void emit_case_lambda_entry(void) {
  enum { WORD = RBP, SCRATCH = R12 };
  native_case_lambda_entry = hot.at;
  x86_constant(&hot, WORD, 1);
  const uint8_t *const again = hot.at;
  x86(&hot, LOAD, SCRATCH, closure_word(CLOSURE, 0));
  x86_shift(&hot, SHIFT_RIGHT, SCRATCH, GC_LENGTH_SHIFT);
  x86(&hot, COMPARE, WORD, in(SCRATCH));
  x86_jump(&hot, IF_ABOVE_OR_EQUAL, native_cold_entry);
  x86_immediate(&hot, ADD, in(WORD), 1);
  const struct place clause = at_index(CLOSURE, WORD, 3, -GC_TAG_PROCEDURE);
  x86(&hot, LOAD, CALLEE_CODE, clause);
  x86(&hot, LOAD, CALLEE_CODE, closure_word(CALLEE_CODE, 1));
  x86(&hot, LOAD, SCRATCH, CODE_FIELD(CALLEE_CODE, required));
  x86_shift(&hot, SHIFT_RIGHT, SCRATCH, FIXNUM_SHIFT);
  x86(&hot, COMPARE_32, ARGUMENT_COUNT, in(SCRATCH));
  x86_jump(&hot, IF_BELOW, again);
  const uint8_t *const is_exact = x86_skip(&hot, IF_EQUAL);
  x86_immediate(&hot, COMPARE, CODE_FIELD(CALLEE_CODE, has_rest), FALSE_VALUE);
  x86_jump(&hot, IF_EQUAL, again);
  x86_land(&hot, is_exact);
  x86(&hot, LOAD, CLOSURE, clause);
  x86_unary(&hot, JUMP_THROUGH, CODE_FIELD(CALLEE_CODE, native_entry));
}

/* gc_local is in the static block of thread-local storage, so its offset is the same for all. */
static intptr_t find_mutator(void) {
  uintptr_t thread_pointer;
  __asm__("mov %%fs:0, %0" : "=r"(thread_pointer));
  return (intptr_t)((uintptr_t)&gc_local - thread_pointer);
}

void stubs_start(void) {
  stubs.mutator = find_mutator();
  stubs.flonum_bias = hot.at;
  x86_word(&hot, FLONUM_BIAS);
  stubs.young_pages = hot.at;
  x86_word(&hot, (uintptr_t)gc_young_pages);
  x86_pad(&hot, 48);
  emit_leave();
  emit_enter();
  emit_returned();
  emit_primitive_returned();
  emit_exit();
  emit_control();
  emit_capture();
  emit_cold_entry();
  emit_rest_entry();
  emit_primitive_entry();
  emit_case_lambda_entry();
}
