/* The threaded interpreter: dispatch, calls and returns. What each instruction does in the common
 * case is in fast_paths.h, and everything else is in slow_paths.c. */
#include "vm/interpret.h"

#include "vm/call.h"
#include "vm/fast_paths.h"
#include "vm/slow_paths.h"
#include "vm/stack.h"
#include "vm/tasks/task.h"

/* clang-format off */
#define EACH_STEP(X) \
  X(MOVE) X(CONSTANT) X(GLOBAL) X(SET_GLOBAL) X(DEFINE) X(FREE) X(CLOSURE) X(PATCH) X(BOX) \
  X(UNBOX) X(SET_BOX) X(CHECK_BOUND) X(PRIMITIVE_1) X(PRIMITIVE_2) X(PRIMITIVE) X(TOUCH) X(ADD) \
  X(SUBTRACT) X(MULTIPLY) X(DIVIDE) X(ADD_INTEGER) X(SUBTRACT_INTEGER) X(QUOTIENT) X(REMAINDER) \
  X(CONS) X(CAR) X(CDR) X(SET_CAR) X(SET_CDR) X(VECTOR) X(VECTOR_LENGTH) X(VECTOR_REF) \
  X(VECTOR_REF_INTEGER) X(VECTOR_SET) X(STRING_LENGTH) X(STRING_REF) X(STRING_SET) X(BYTE_REF) \
  X(BYTE_SET) X(RECORD) X(RECORD_REF) X(RECORD_SET)
#define EACH_TEST(X) \
  X(IF_FALSE) X(IF_NULL) X(IF_PAIR) X(IF_SYMBOL) X(IF_VECTOR) X(IF_RECORD) X(IF_EQ) \
  X(IF_EQ_CONSTANT) X(IF_EQV) X(IF_SAME_CHAR) X(IF_EQUAL) X(IF_LESS) X(IF_GREATER) X(IF_AT_MOST) \
  X(IF_AT_LEAST) X(IF_EQUAL_INTEGER) X(IF_LESS_INTEGER) X(IF_GREATER_INTEGER) \
  X(IF_AT_MOST_INTEGER) X(IF_AT_LEAST_INTEGER) X(IF_ZERO) X(IF_PRIMITIVE_1) X(IF_PRIMITIVE_2)
/* clang-format on */

/* bench/instruction-pairs compiles this file with its own definition. */
#ifndef COUNT_PAIR
#define COUNT_PAIR(pc)
#endif

struct fusion {
  enum opcode first, second;
  bool is_negated; /* the second */
  const void *handler;
};

struct handlers {
  const void *plain[ALL_OPCODE_COUNT], *negated[OPCODE_COUNT];
  const void *moving_constant, *control, *slow;
  const struct fusion *fusions; /* up to a null handler */
};

static const struct handlers *handlers;
static const void *fused[OPCODE_COUNT][OPCODE_COUNT][2];

void interpreter_start(void) {
  interpret(NULL);
  for (const struct fusion *fusion = handlers->fusions; fusion->handler; fusion++)
    fused[fusion->first][fusion->second][fusion->is_negated] = fusion->handler;
}

const void *interpreter_handler(const struct operation *operation,
                                const struct operation *follower) {
  if (follower && fused[operation->opcode][follower->opcode][follower->negated])
    return fused[operation->opcode][follower->opcode][follower->negated];
  return (operation->negated ? handlers->negated : handlers->plain)[operation->opcode];
}

const void *interpreter_rare_handler(const struct operation *operation) {
  switch (operation->opcode) {
  case OP_CONSTANT: return handlers->moving_constant;
  case OP_PRIMITIVE: return handlers->control;
  default: return handlers->slow;
  }
}

INLINE bool is_below(const value *fp, const uintptr_t *limit) {
  return unlikely((uintptr_t)fp < __atomic_load_n(limit, __ATOMIC_RELAXED));
}

/* Counts a call or a turn of a loop. Workers may lose each other's counts, which does no harm. */
INLINE bool is_hot(struct routine *routine) {
  const int32_t heat = __atomic_load_n(&routine->heat, __ATOMIC_RELAXED);
  if (heat > 1)
    __atomic_store_n(&routine->heat, heat - 1, __ATOMIC_RELAXED);
  return heat == 1;
}

INLINE void slide_window(value *fp, const value *window, size_t count) {
  for (size_t reg = 0; window != fp && reg <= count; reg++) {
    *frame_register(fp, reg) = window[-1 - (ptrdiff_t)reg];
    __asm__ volatile(""); /* a few words: keep this a loop, not a call of memmove */
  }
}

/* clang-format off */
#define DISPATCH() goto *pc->handler
#define NEXT() goto *(++pc)->handler
#define JUMP() pc = (const struct instruction *)((const char *)pc + pc->c)

#define RUN_STEP(name) COUNT_PAIR(pc); if (unlikely(!step_##name(worker, fp, pc))) goto slow;
#define STEP_HANDLER(name) op_##name: RUN_STEP(name) NEXT();
#define RUN_TEST(name, jumps_on) \
  switch (test_##name(worker, fp, pc)) { \
  case UNDECIDED: goto slow; \
  case jumps_on: JUMP(); DISPATCH(); \
  default: NEXT(); \
  }
#define TEST_HANDLERS(name) op_##name: RUN_TEST(name, HOLDS) op_NOT_##name: RUN_TEST(name, FAILS)

/* Each kind of call has its own copy of the last jump, so that the processor predicts them apart. */
#define ENTER() \
  if (unlikely(routine->is_watched) || is_below(fp, &worker->limit)) goto enter; \
  pc = routine->instructions; \
  DISPATCH()
#define PUSH_FRAME() fp = &A; *fp = (value)(pc + 1)
#define FIND_ROUTINE() \
  if (unlikely(!is_procedure(callee))) goto slow; \
  routine = code_routine(as_code(as_closure(callee)->code)); \
  count = (size_t)pc->b

/* NOLINTNEXTLINE(readability-function-*): one function, so that handlers can jump to each other */
void interpret(struct worker *worker) {
  static const struct fusion fusions[] = {
#define FUSE(first, second) {OP_##first, OP_##second, false, &&first##_##second},
#define FUSE_TEST(first, second) \
    FUSE(first, second) {OP_##first, OP_##second, true, &&first##_NOT_##second},
#include "vm/superinstructions.def"
#undef FUSE
#undef FUSE_TEST
    {0}};
  static const struct handlers table = {
    .plain = {
#define INSTRUCTION(name, operands, primitive, summary) &&op_##name,
#include "vm/instructions.def"
#undef INSTRUCTION
      &&op_ANCHOR, &&op_TASK_END},
#define NEGATED(name) [OP_##name] = &&op_NOT_##name,
    .negated = {EACH_TEST(NEGATED)},
    .moving_constant = &&moving_constant, .control = &&control, .slow = &&slow,
    .fusions = fusions};
  if (!worker) {
    handlers = &table;
    return;
  }

  value *fp;
  const struct instruction *pc;
  struct routine *routine;
  value callee, result;
  size_t count;

resume:
  fp = worker->now.fp;
  pc = worker->now.pc;
  switch (worker->now.next) {
  case NEXT_RUN: DISPATCH();
  case NEXT_ENTER: routine = routine_of(pc); goto check;
  case NEXT_RETURN: result = worker->now.result; worker->now.result = FALSE_VALUE; goto leave;
  case NEXT_CALL: call_adapt(&worker->now); goto resume;
  case NEXT_POLL:
  case NEXT_SCHEDULE: return;
  }

  EACH_STEP(STEP_HANDLER)
  EACH_TEST(TEST_HANDLERS)
#define FUSE(first, second) first##_##second: RUN_STEP(first) pc++; goto op_##second;
#define FUSE_TEST(first, second) FUSE(first, second) FUSE(first, NOT_##second)
#include "vm/superinstructions.def"

moving_constant:
  A = code_constant(routine_of(pc)->code, operation_of(pc)->k);
  NEXT();
slow:
  show_frame(worker, fp, pc);
  pc = slow_path(fp, pc);
  DISPATCH();
control:
  show_frame(worker, fp, pc);
  control_path(&worker->now);
  goto resume;

op_JUMP:
  JUMP();
  DISPATCH();
op_LOOP:
  JUMP();
  if (is_below(fp, &worker->limit)) goto poll;
  if (likely(native_starting_heat == 0)) DISPATCH();
  routine = routine_of(pc);
  goto warm;

op_CALL_GLOBAL:
  callee = gc_fetch(&pc->k.cell->content);
  REGISTER(pc->a - 8) = callee;
  goto call;
op_CALL:
  callee = REGISTER(pc->a - 8);
call:
  FIND_ROUTINE();
  PUSH_FRAME();
  if (unlikely(routine->exact_count != (int32_t)count)) goto adapt;
  ENTER();
op_TAIL_CALL_GLOBAL:
  callee = gc_fetch(&pc->k.cell->content);
  REGISTER(pc->a - 8) = callee;
  goto tail_call;
op_TAIL_CALL:
  callee = REGISTER(pc->a - 8);
tail_call:
  FIND_ROUTINE();
  if (unlikely(routine->exact_count != (int32_t)count)) goto adapt_tail_call;
  slide_window(fp, &A, count);
  ENTER();
adapt_tail_call:
  /* A wrong count is reported while the frame can still say where the call was. */
  if (!procedure_accepts(callee, count)) goto slow;
  slide_window(fp, &A, count);
adapt:
  show_frame(worker, fp, NULL);
  worker->now.pending = count + 1;
  call_adapt(&worker->now);
  goto resume;

op_FUTURE:
  worker->futures++;
  if (is_below(fp, &worker->future_limit)) {
    show_frame(worker, fp, pc);
    future_is_starting(worker);
  }
op_CALL_KNOWN:
  routine = code_routine(pc->k.code);
  if (unlikely(routine == &unlinked_routine)) {
    show_frame(worker, fp, pc);
    routine = code_link(pc->k.code);
  }
  PUSH_FRAME();
  ENTER();
op_TAIL_CALL_KNOWN:
  routine = code_routine(pc->k.code);
  if (unlikely(routine == &unlinked_routine)) goto slow;
  slide_window(fp, &A, (size_t)pc->b);
  ENTER();

enter:
  pc = routine->instructions;
check:
  if (is_below(fp, &worker->limit)) goto poll;
warm:
  if (!is_hot(routine)) DISPATCH();
  show_frame(worker, fp, pc);
  if (native_enter(worker)) goto resume;
  DISPATCH();
poll:
  show_frame(worker, fp, pc);
  worker->now.next = NEXT_POLL;
  return;

op_RETURN:
  result = A;
leave:
  if (unlikely((*fp & INTERRUPTED) || native_contains(*fp))) goto leave_slowly;
  pc = (const struct instruction *)*fp;
  *fp = result;
  fp = (value *)((char *)fp - pc[-1].a);
  DISPATCH();
leave_slowly:
  if (native_contains(*fp)) {
    worker->now.fp = fp;
    worker->now.result = result;
    if (native_return(worker)) goto resume;
    fp = worker->now.fp;
    worker->now.result = FALSE_VALUE;
  }
  const struct frame frame = frame_of(*fp);
  *fp = result;
  fp += frame.size + 1;
  pc = frame.pc;
  DISPATCH();

op_ANCHOR:
  show_frame(worker, fp - ANCHOR_WORDS, NULL);
  result = fp[-ANCHOR_WORDS];
  fp[-ANCHOR_WORDS] = anchor_address;
  stack_underflow(&worker->now);
  fp = worker->now.fp;
  goto leave;
op_TASK_END:
  task_end(worker, fp[-1]);
}
/* clang-format on */
