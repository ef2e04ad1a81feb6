/* Arithmetic on fixnums and unboxed flonums. Overflow, and every other kind of number, leads to a
 * call of the primitive, after which the trace goes on. */
#include "vm/native/translator.h"

/* KIND_FIXNUM if both are, KIND_FLONUM if the other is either, and otherwise KIND_ANY. */
static enum kind guard_numbers(struct translator *t, struct slot *first, struct slot *second) {
  if (t->attempt > 0 && kind_is_vague(second->kind) && second->sample >= SAMPLE_NUMBER)
    return KIND_ANY;
  const enum kind left = guard_number(t, first, second);
  if (left != KIND_FIXNUM && left != KIND_FLONUM)
    return KIND_ANY;
  const enum kind right = guard_number(t, second, first);
  if (right != KIND_FIXNUM && right != KIND_FLONUM)
    return KIND_ANY;
  return left == right ? left : KIND_FLONUM;
}

static bool guard_fixnums(struct translator *t) {
  return guard(t, argument(t, 0), KIND_FIXNUM) && guard(t, argument(t, 1), KIND_FIXNUM);
}

static void apply_to(struct translator *t, enum x86_operation operation, int gpr,
                     struct slot *operand) {
  if (is_immediate(operand))
    x86_immediate(&hot, operation, in(gpr), (int32_t)operand->detail);
  else
    x86(&hot, operation, gpr, use_place(t, operand));
}

static bool finish_as_operand(struct translator *t) {
  struct slot *const operand = argument(t, 0);
  if (!operand->is_constant && operand->xmm == NO_REGISTER)
    use_gpr(t, operand);
  struct slot copy = *operand;
  copy.is_in_frame = false;
  set_slot(t, t->operation->a, copy);
  return true;
}

/* ---- Fixnums ---- */

/* In place where the first operand is not needed again; an overflow is then undone. */
static void add_fixnums(struct translator *t, enum x86_operation operation, struct slot *first,
                        struct slot *second) {
  if (operation == ADD &&
      (first->is_constant || (first->gpr == NO_REGISTER && !second->is_constant))) {
    struct slot *const other = first;
    first = second;
    second = other;
  }
  const int source = use_gpr(t, first);
  const struct place addend = is_immediate(second) ? in(NO_REGISTER) : use_place(t, second);
  const bool is_in_place = !gpr_is_needed_later(t, source) && second->gpr != source;
  const int gpr = is_in_place ? source : fresh_result_gpr(t);
  struct exit *const exit = make_last_retry(t);
  x86_move(&hot, gpr, source);
  apply_to(t, operation, gpr, second);
  if (is_in_place) {
    const enum x86_operation inverse = operation == ADD ? SUBTRACT : ADD;
    x86_jump(&hot, IF_OVERFLOW, cold.at);
    if (is_immediate(second))
      x86_immediate(&cold, inverse, in(gpr), (int32_t)second->detail);
    else
      x86(&cold, inverse, gpr, addend);
    exit_add_site(exit, x86_open_jump(&cold, ALWAYS));
  } else {
    exit_if(exit, IF_OVERFLOW);
  }
  set_result(t, gpr, KIND_FIXNUM);
}

static void multiply_fixnums(struct translator *t, struct slot *first, struct slot *second) {
  struct slot *const factor = is_immediate(first) ? first : second;
  const struct place other = use_place(t, factor == first ? second : first);
  if (is_immediate(factor)) {
    x86_multiply_by(&hot, RAX, other, (int32_t)fixnum_value(factor->detail));
  } else {
    load_slot(t, RAX, factor);
    x86_shift(&hot, SHIFT_SIGNED, RAX, FIXNUM_SHIFT);
    x86(&hot, MULTIPLY, RAX, other);
  }
  exit_if(make_last_retry(t), IF_OVERFLOW);
  finish_from_rax(t, KIND_FIXNUM);
}

static bool divide_by_power_of_two(struct translator *t, enum division division, int32_t divisor) {
  const int gpr = use_gpr(t, argument(t, 0));
  if (division == MODULO) {
    x86_move(&hot, RAX, gpr);
    x86_immediate(&hot, AND, in(RAX), divisor - 1);
    return finish_from_rax(t, KIND_FIXNUM);
  }
  /* The multiple of the divisor that is next towards zero. */
  x86(&hot, LOAD_ADDRESS, RAX, at(gpr, divisor - 1));
  x86(&hot, TEST, gpr, in(gpr));
  x86(&hot, MOVE_IF + IF_NO_SIGN, RAX, in(gpr));
  x86_immediate(&hot, AND, in(RAX), -divisor);
  if (division == QUOTIENT) {
    x86_shift(&hot, SHIFT_SIGNED, RAX, (unsigned)__builtin_ctz((unsigned)divisor) - FIXNUM_SHIFT);
  } else {
    x86_unary(&hot, NEGATE, in(RAX));
    x86(&hot, ADD, RAX, in(gpr));
  }
  return finish_from_rax(t, KIND_FIXNUM);
}

/* As IDIV would, by Granlund and Montgomery's multiplication. A tagged dividend is a multiple of 8
 * and so is the divisor, which leaves the bits to spare for a multiplier that fits in 63. */
static void divide_by_constant(int dividend, int64_t tagged_divisor) {
  const uint64_t divisor = (uint64_t)tagged_divisor;
  const unsigned shift = 62 - (unsigned)__builtin_clzll(divisor);
  x86_constant(&hot, RAX, (uint64_t)((((unsigned __int128)1 << (64 + shift)) / divisor) + 1));
  x86_unary(&hot, MULTIPLY_WIDE, in(dividend));
  x86_shift(&hot, SHIFT_SIGNED, RDX, shift);
  x86_move(&hot, RAX, dividend);
  x86_shift(&hot, SHIFT_RIGHT, RAX, 63);
  x86(&hot, ADD, RAX, in(RDX));
  x86_constant(&hot, RDX, -divisor);
  x86(&hot, MULTIPLY, RDX, in(RAX));
  x86(&hot, ADD, RDX, in(dividend));
}

/* Divisors that are not positive are left to the primitive. */
bool translate_division(struct translator *t, int division) {
  struct slot *const first = argument(t, 0), *const second = argument(t, 1);
  if (!guard_fixnums(t) || (second->is_constant && (int64_t)second->detail <= 0))
    return false;
  const bool is_power = second->is_constant && (second->detail & (second->detail - 1)) == 0;
  if (is_power && is_immediate(second))
    return divide_by_power_of_two(t, division, (int32_t)second->detail);
  vacate_gpr(t, RDX);
  const int dividend = use_gpr(t, first);
  if (second->is_constant && !is_power) {
    divide_by_constant(dividend, (int64_t)second->detail);
  } else {
    const int divisor = use_gpr(t, second);
    x86(&hot, TEST, divisor, in(divisor));
    exit_if(make_last_retry(t), IF_LESS_OR_EQUAL);
    x86_move(&hot, RAX, dividend);
    x86_extend_sign(&hot);
    x86_unary(&hot, DIVIDE, in(divisor));
  }
  if (division == QUOTIENT) {
    x86_shift(&hot, SHIFT_LEFT, RAX, FIXNUM_SHIFT);
    return finish_from_rax(t, KIND_FIXNUM);
  }
  if (division == MODULO) {
    load_slot(t, RAX, second);
    x86(&hot, ADD, RAX, in(RDX));
    x86(&hot, TEST, RDX, in(RDX));
    x86(&hot, MOVE_IF + IF_SIGN, RDX, in(RAX));
  }
  set_result(t, RDX, KIND_FIXNUM);
  return true;
}

bool translate_bitwise(struct translator *t, int operation) {
  if (!guard_fixnums(t))
    return false;
  load_slot(t, RAX, argument(t, 0));
  apply_to(t, operation, RAX, argument(t, 1));
  return finish_from_rax(t, KIND_FIXNUM);
}

bool translate_shift(struct translator *t, int unused) {
  enum { LONGEST_LEFT = 30, LONGEST_RIGHT = 63 };
  const struct slot *const amount = argument(t, 1);
  const int64_t count = fixnum_value(amount->detail);
  if (!amount->is_constant || count > LONGEST_LEFT || count < -LONGEST_RIGHT || !guard_fixnums(t))
    return false;
  const int gpr = use_gpr(t, argument(t, 0));
  if (count >= 0) {
    x86_multiply_by(&hot, RAX, in(gpr), 1 << count);
    exit_if(make_last_retry(t), IF_OVERFLOW);
  } else {
    x86_move(&hot, RAX, gpr);
    x86_shift(&hot, SHIFT_SIGNED, RAX, (unsigned)-count);
    x86_immediate(&hot, AND, in(RAX), ~FIXNUM_MASK);
  }
  return finish_from_rax(t, KIND_FIXNUM);
}

bool translate_parity(struct translator *t, int condition) {
  if (!guard(t, argument(t, 0), KIND_FIXNUM))
    return false;
  x86_test_byte(&hot, in(use_gpr(t, argument(t, 0))), (uint8_t)make_fixnum(1));
  finish_test(t, (struct test){.holds = condition});
  return true;
}

/* `condition` says when the first operand loses. */
bool translate_extreme(struct translator *t, int condition) {
  if (!guard_fixnums(t))
    return false;
  const int other = use_gpr(t, argument(t, 1));
  load_slot(t, RAX, argument(t, 0));
  x86(&hot, COMPARE, RAX, in(other));
  x86(&hot, MOVE_IF + condition, RAX, in(other));
  return finish_from_rax(t, KIND_FIXNUM);
}

/* ---- Flonums ---- */

static void convert_fixnum(struct translator *t, int xmm, const struct slot *slot) {
  load_slot(t, RAX, slot);
  x86_shift(&hot, SHIFT_SIGNED, RAX, FIXNUM_SHIFT);
  x86(&hot, FLOAT_CLEAR, xmm, in(xmm));
  x86(&hot, FLOAT_FROM_INTEGER, xmm, in(RAX));
}

/* A fixnum is converted into XMM 0. */
static int use_as_flonum(struct translator *t, struct slot *slot) {
  if (slot->kind == KIND_FLONUM)
    return use_xmm(t, slot);
  convert_fixnum(t, 0, slot);
  return 0;
}

static void combine_flonums(struct translator *t, enum x86_operation operation, struct slot *first,
                            struct slot *second) {
  if (operation == FLOAT_DIVIDE && second->kind == KIND_FIXNUM) {
    x86_immediate(&hot, COMPARE, use_place(t, second), 0);
    exit_if(make_last_retry(t), IF_EQUAL);
  }
  const int left = use_as_flonum(t, first), right = use_as_flonum(t, second);
  const int xmm = result_xmm(t, left);
  if (xmm != left)
    x86(&hot, FLOAT_COPY, xmm, in(left));
  x86(&hot, operation, xmm, in(right));
  set_flonum_result(t, xmm);
}

/* Flips or clears the sign: `operation` is XOR or AND. */
static bool change_sign(struct translator *t, enum x86_operation operation) {
  const int source = use_xmm(t, argument(t, 0)), xmm = result_xmm(t, source);
  x86(&hot, FLOAT_TO_BITS, source, in(RAX));
  x86_constant(&hot, R11, operation == XOR ? (uint64_t)INT64_MIN : INT64_MAX);
  x86(&hot, operation, RAX, in(R11));
  x86(&hot, FLOAT_FROM_BITS, xmm, in(RAX));
  set_flonum_result(t, xmm);
  return true;
}

/* ---- Either ---- */

static enum kind guard_one_number(struct translator *t) {
  return guard_number(t, argument(t, 0), argument(t, 0));
}

static bool negate(struct translator *t, bool only_if_negative) {
  const enum kind kind = guard_one_number(t);
  if (kind != KIND_FIXNUM)
    return kind == KIND_FLONUM && change_sign(t, only_if_negative ? AND : XOR);
  const int gpr = use_gpr(t, argument(t, 0));
  x86_move(&hot, RAX, gpr);
  x86_unary(&hot, NEGATE, in(RAX));
  exit_if(make_last_retry(t), IF_OVERFLOW);
  if (only_if_negative)
    x86(&hot, MOVE_IF + IF_SIGN, RAX, in(gpr));
  return finish_from_rax(t, KIND_FIXNUM);
}

bool translate_abs(struct translator *t, int unused) { return negate(t, true); }

/* With one argument, the operation is negation or squaring. */
bool translate_arithmetic(struct translator *t, int operation) {
  if (argument_count(t) == 1 && operation == FLOAT_SUBTRACT)
    return negate(t, false);
  struct slot *const first = argument(t, 0), *const second = argument(t, argument_count(t) - 1);
  const enum kind kind = guard_numbers(t, first, second);
  if (kind == KIND_FLONUM)
    combine_flonums(t, operation, first, second);
  else if (kind != KIND_FIXNUM || operation == FLOAT_DIVIDE)
    return false;
  else if (operation == FLOAT_MULTIPLY)
    multiply_fixnums(t, first, second);
  else
    add_fixnums(t, operation == FLOAT_ADD ? ADD : SUBTRACT, first, second);
  return true;
}

/* Comparison is exact, so a fixnum may be converted only if that loses nothing. */
static void guard_convertible(struct translator *t, struct slot *slot) {
  enum { SPARE_BITS = 64 - FIXNUM_SHIFT - 53 };
  if (slot->kind != KIND_FIXNUM || is_immediate(slot))
    return;
  x86_multiply_by(&hot, RAX, use_place(t, slot), 1 << SPARE_BITS);
  exit_if(make_last_retry(t), IF_OVERFLOW);
}

/* "Above" is false of a NaN, and "below" is not, so the operands are turned to suit. */
static struct test compare_flonums(struct translator *t, enum condition condition,
                                   struct slot *first, struct slot *second) {
  guard_convertible(t, first);
  guard_convertible(t, second);
  const int left = use_as_flonum(t, first), right = use_as_flonum(t, second);
  const bool is_turned = condition == IF_LESS || condition == IF_LESS_OR_EQUAL;
  x86(&hot, FLOAT_COMPARE, is_turned ? right : left, in(is_turned ? left : right));
  if (condition == IF_EQUAL)
    return (struct test){IF_EQUAL, {x86_open_jump(&hot, IF_PARITY)}, 1};
  return (struct test){
      .holds = condition == IF_LESS || condition == IF_GREATER ? IF_ABOVE : IF_ABOVE_OR_EQUAL};
}

static bool compare(struct translator *t, enum condition condition, struct slot *first,
                    struct slot *second) {
  const enum kind kind = guard_numbers(t, first, second);
  if (kind == KIND_FIXNUM)
    apply_to(t, COMPARE, use_gpr(t, first), second);
  if (kind != KIND_ANY)
    finish_test(t, kind == KIND_FIXNUM ? (struct test){.holds = condition}
                                       : compare_flonums(t, condition, first, second));
  return kind != KIND_ANY;
}

bool translate_compare(struct translator *t, int condition) {
  return compare(t, condition, argument(t, 0), argument(t, 1));
}

bool translate_compare_zero(struct translator *t, int condition) {
  struct slot zero = constant_slot(make_fixnum(0));
  return compare(t, condition, argument(t, 0), &zero);
}

static bool finish_decided(struct translator *t, bool holds) {
  finish_test(t, (struct test){.holds = holds ? ALWAYS : NEVER});
  return true;
}

bool translate_is_number(struct translator *t, int answers) {
  struct slot *const slot = argument(t, 0);
  if (kind_is_vague(slot->kind) && (answers & OTHERS_FAIL) && slot->sample != SAMPLE_FLONUM &&
      (t->attempt == 0 || slot->sample != SAMPLE_NUMBER)) {
    guard_known_by_address(t, slot);
    return answers & FIXNUMS_PASS ? translate_is_kind(t, KIND_FIXNUM) : finish_decided(t, false);
  }
  const enum kind kind = guard_one_number(t);
  if (kind == KIND_FIXNUM)
    return finish_decided(t, answers & FIXNUMS_PASS);
  if (kind == KIND_FLONUM)
    return (answers & (FLONUMS_PASS | FLONUMS_FAIL)) && finish_decided(t, answers & FLONUMS_PASS);
  return is_known_by_address(slot) && (answers & OTHERS_FAIL) && finish_decided(t, false);
}

bool translate_root(struct translator *t, int unused) {
  if (guard_one_number(t) != KIND_FLONUM)
    return false;
  const int source = use_xmm(t, argument(t, 0));
  x86(&hot, FLOAT_CLEAR, 0, in(0));
  x86(&hot, FLOAT_COMPARE, source, in(0));
  exit_if(make_last_retry(t), IF_BELOW);
  const int xmm = result_xmm(t, source);
  x86(&hot, FLOAT_ROOT, 0, in(source));
  x86(&hot, FLOAT_COPY, xmm, in(0));
  set_flonum_result(t, xmm);
  return true;
}

bool translate_inexact(struct translator *t, int unused) {
  const enum kind kind = guard_number(t, argument(t, 0), &(struct slot){.kind = KIND_FIXNUM});
  if (kind != KIND_FIXNUM)
    return kind == KIND_FLONUM && finish_as_operand(t);
  const int xmm = take_xmm(t);
  convert_fixnum(t, xmm, argument(t, 0));
  set_flonum_result(t, xmm);
  return true;
}

bool translate_exact(struct translator *t, int unused) {
  const enum kind kind = guard_number(t, argument(t, 0), &(struct slot){.kind = KIND_FLONUM});
  if (kind != KIND_FLONUM)
    return kind == KIND_FIXNUM && finish_as_operand(t);
  const int source = use_xmm(t, argument(t, 0));
  struct exit *const exit = make_last_retry(t);
  x86(&hot, FLOAT_TO_INTEGER, RAX, in(source));
  x86(&hot, FLOAT_CLEAR, 0, in(0));
  x86(&hot, FLOAT_FROM_INTEGER, 0, in(RAX));
  x86(&hot, FLOAT_COMPARE, source, in(0));
  exit_if(exit, IF_NOT_EQUAL);
  x86_multiply_by(&hot, RAX, in(RAX), 1 << FIXNUM_SHIFT); /* a NaN has become the least integer */
  exit_if(exit, IF_OVERFLOW);
  return finish_from_rax(t, KIND_FIXNUM);
}

bool translate_move(struct translator *t, int touches) {
  if (touches)
    guard_touched(t, argument(t, 0));
  return finish_as_operand(t);
}
