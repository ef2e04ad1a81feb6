/* Tests, other than of numbers. The trace goes on along one side, and the other is an exit. */
#include "vm/native/translator.h"

static uint32_t side(const struct translator *t, bool holds) {
  return holds != t->operation->negated ? (uint32_t)t->operation->c : t->index + 1;
}

/* Whether the code from here runs straight into a primitive that never returns. */
static bool is_doomed(const struct translator *t, uint32_t index) {
  enum { LOOK_AHEAD = 8 };
  for (uint32_t i = index; i < index + LOOK_AHEAD; i++) {
    const struct operation *const operation = &t->routine->analysis.operations[i];
    if (opcode_is_test(operation->opcode) || !opcode_falls_through(operation->opcode))
      break;
    if (opcodes[operation->opcode].operands[3] == 'P' &&
        (operation_primitive(t->routine->code, operation)->flags & PRIMITIVE_FAILS))
      return true;
  }
  return false;
}

static int32_t promise(const struct translator *t, uint32_t index) {
  const struct point *const points = t->native->points;
  return is_doomed(t, index) ? -2 : loop_around(points, points[index].next_loop, t->index);
}

/* The side that stays in the innermost loop, or else the one that comes next. */
static bool likelier_outcome(const struct translator *t) {
  const bool jumps = promise(t, (uint32_t)t->operation->c) > promise(t, t->index + 1);
  return jumps != t->operation->negated;
}

static void land_early_failures(struct test test) {
  for (size_t i = 0; i < test.early_count; i++)
    x86_retarget(&hot, test.early_failures[i], hot.at);
}

static void make_boolean_result(struct translator *t, struct test test) {
  if (test.holds == ALWAYS || test.holds == NEVER) {
    set_slot(t, t->operation->a, constant_slot(make_boolean(test.holds == ALWAYS)));
    return;
  }
  x86_constant(&hot, RAX, TRUE_VALUE);
  const uint8_t *const holds = x86_skip(&hot, test.holds);
  land_early_failures(test);
  x86_constant(&hot, RAX, FALSE_VALUE);
  x86_land(&hot, holds);
  finish_from_rax(t, KIND_OTHER_IMMEDIATE);
}

void finish_test(struct translator *t, struct test test) {
  if (!opcode_is_test(t->operation->opcode)) {
    make_boolean_result(t, test);
    return;
  }
  const bool is_decided = test.holds == ALWAYS || test.holds == NEVER;
  const bool outcome = is_decided ? test.holds == ALWAYS : likelier_outcome(t);
  t->next = side(t, outcome);
  if (is_decided)
    return;
  struct exit *const other = make_exit(t, EXIT_JUMP, side(t, !outcome));
  if (outcome) {
    exit_unless(other, test);
  } else {
    exit_if(other, test.holds);
    land_early_failures(test);
  }
}

/* ---- Tests of one value, which a placeholder always fails ---- */

/* What a test asks: a kind, a record type, or one constant. */
struct question {
  enum kind kind;
  struct slot *type;
  bool is_constant;
  value constant;
};

static void compare_with(struct translator *t, int gpr, struct slot *other) {
  if (is_immediate(other))
    x86_immediate(&hot, COMPARE, in(gpr), (int32_t)other->detail);
  else
    x86(&hot, COMPARE, gpr, use_place(t, other));
}

static struct test ask(struct translator *t, struct slot *slot, struct question question) {
  if (question.type)
    return test_record(t, slot, question.type);
  if (!question.is_constant)
    return test_kind(t, slot, question.kind);
  if (slot->is_constant)
    return (struct test){.holds = slot->detail == question.constant ? ALWAYS : NEVER};
  if (!kind_is_vague(slot->kind) && slot->kind != question.kind)
    return (struct test){.holds = NEVER};
  const int gpr = use_gpr(t, slot);
  if (fits_immediate(question.constant)) {
    x86_immediate(&hot, COMPARE, in(gpr), (int32_t)question.constant);
  } else {
    x86_constant(&hot, RAX, question.constant);
    x86(&hot, COMPARE, gpr, in(RAX));
  }
  return (struct test){.holds = IF_EQUAL};
}

static void learn_answer(struct translator *t, struct slot *slot, struct question question) {
  const bool has_type = question.type && question.type->is_constant;
  learn(t, slot, question.kind == KIND_FLONUM ? KIND_TOUCHED : question.kind,
        has_type ? question.type->detail : 0);
}

/* After `null?` fails, the test for a pair that is about to be made can stand for the touch. */
static bool is_taken_apart_next(const struct translator *t) {
  const uint32_t index = side(t, false);
  const struct operation *const next = &t->routine->analysis.operations[index];
  return t->attempt == 0 && (next->opcode == OP_CAR || next->opcode == OP_CDR) &&
         next->b == t->operation->a;
}

static void go_on_refuted(struct translator *t, struct slot *slot) {
  if (slot->kind == KIND_ANY && is_taken_apart_next(t))
    guard(t, slot, KIND_PAIR);
  else
    guard_touched(t, slot);
  t->next = side(t, false);
}

/* The touch is needed only on the side where the test fails. */
static bool translate_question(struct translator *t, struct slot *slot, struct question question) {
  if (!opcode_is_test(t->operation->opcode)) {
    guard_touched(t, slot);
    finish_test(t, ask(t, slot, question));
    return true;
  }
  const struct test test = t->is_refuted ? (struct test){.holds = NEVER} : ask(t, slot, question);
  if (test.holds == ALWAYS) {
    t->next = side(t, true);
  } else if (test.holds == NEVER) {
    go_on_refuted(t, slot);
  } else if (likelier_outcome(t)) {
    struct exit *const exit =
        slot->kind == KIND_ANY ? make_retry(t) : make_exit(t, EXIT_JUMP, side(t, false));
    exit->is_refuted = true;
    exit->attempt = (uint8_t)t->attempt;
    exit_unless(exit, test);
    learn_answer(t, slot, question);
    t->next = side(t, true);
  } else {
    struct context before;
    memcpy(&before, &t->context, context_bytes(&t->context));
    learn_answer(t, slot, question);
    exit_if(make_exit(t, EXIT_JUMP, side(t, true)), test.holds);
    memcpy(&t->context, &before, context_bytes(&before));
    land_early_failures(test);
    go_on_refuted(t, slot);
  }
  return true;
}

bool translate_is_kind(struct translator *t, int kind) {
  return translate_question(t, argument(t, 0), (struct question){.kind = kind});
}

static bool translate_is(struct translator *t, struct slot *slot, value constant) {
  return translate_question(
      t, slot,
      (struct question){.kind = kind_of(constant), .is_constant = true, .constant = constant});
}

bool translate_is_constant(struct translator *t, int constant) {
  return translate_is(t, argument(t, 0), (value)constant);
}

bool translate_is_record(struct translator *t, int unused) {
  struct slot *const type = argument(t, 1);
  guard_touched(t, type);
  return translate_question(t, argument(t, 0),
                            (struct question){.kind = object_kind(TYPE_RECORD), .type = type});
}

bool translate_is_boolean(struct translator *t, int unused) {
  guard_touched(t, argument(t, 0));
  x86_move(&hot, RAX, use_gpr(t, argument(t, 0)));
  x86_immediate(&hot, OR, in(RAX), TRUE_VALUE ^ FALSE_VALUE);
  x86_immediate(&hot, COMPARE, in(RAX), TRUE_VALUE);
  finish_test(t, (struct test){.holds = IF_EQUAL});
  return true;
}

/* An open placeholder fails the guard, and is left to the primitive. */
bool translate_has_value(struct translator *t, int unused) {
  guard_touched(t, argument(t, 0));
  finish_test(t, (struct test){.holds = ALWAYS});
  return true;
}

/* ---- Tests of two values ---- */

bool translate_eq(struct translator *t, int unused) {
  struct slot *const first = argument(t, 0), *const second = argument(t, 1);
  if (!slot_is_live(second))
    return false; /* a constant that may move */
  if (first->is_constant || second->is_constant)
    return second->is_constant ? translate_is(t, first, second->detail)
                               : translate_is(t, second, first->detail);
  guard_touched(t, first);
  guard_touched(t, second);
  compare_with(t, use_gpr(t, first), second);
  finish_test(t, (struct test){.holds = IF_EQUAL});
  return true;
}

/* Numbers other than fixnums are left to the primitive. */
bool translate_eqv(struct translator *t, int unused) {
  struct slot *const first = argument(t, 0), *const second = argument(t, 1);
  if (is_known_by_address(first) || is_known_by_address(second))
    return translate_eq(t, 0);
  if (!kind_is_vague(first->kind) || !kind_is_vague(second->kind) ||
      (t->attempt > 0 && (first->sample == SAMPLE_FLONUM || first->sample == SAMPLE_NUMBER)))
    return false;
  guard_known_by_address(t, first);
  return translate_eq(t, 0);
}

/* `equal?` is `eq?` on a symbol and on an immediate, NaNs apart. */
bool translate_equal(struct translator *t, int unused) {
  struct slot *const first = argument(t, 0);
  guard_touched(t, first);
  guard_touched(t, argument(t, 1));
  if (kind_is_vague(first->kind)) {
    const int gpr = use_gpr(t, first);
    struct exit *const exit = make_last_retry(t);
    x86_test_byte(&hot, in(gpr), FIXNUM_MASK);
    const uint8_t *const is_fixnum = x86_skip(&hot, IF_EQUAL);
    x86(&hot, LOAD_ADDRESS_32, RAX, at(gpr, -GC_TAG_IMMEDIATE));
    x86_test_byte(&hot, in(RAX), GC_TAG_MASK);
    const uint8_t *const is_immediate = x86_skip(&hot, IF_EQUAL);
    exit_unless(exit, test_kind(t, first, object_kind(TYPE_SYMBOL)));
    x86_land(&hot, is_fixnum);
    x86_land(&hot, is_immediate);
  } else if (first->kind == KIND_FLONUM ||
             (first->kind >= KIND_PAIR && first->kind != object_kind(TYPE_SYMBOL))) {
    return false;
  }
  return translate_eq(t, 0);
}

bool translate_compare_chars(struct translator *t, int condition) {
  struct slot *const first = argument(t, 0), *const second = argument(t, 1);
  if (!guard(t, first, KIND_CHAR) || !guard(t, second, KIND_CHAR))
    return false;
  compare_with(t, use_gpr(t, first), second);
  finish_test(t, (struct test){.holds = condition});
  return true;
}
