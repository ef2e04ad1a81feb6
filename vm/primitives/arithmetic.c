/* The four operations, comparisons, and questions about numbers. The VM calls these for whatever
 * its instructions do not handle themselves, so the cases with two operands come first. */
#include "vm/primitives/comparison.h"
#include "vm/primitives/numbers.h"

static inline bool are_flonums(value a, value b) { return is_flonum(a) && is_flonum(b); }

/* Whether both are inexact complex numbers whose parts are held in their slots. */
static inline bool are_plain_complex(value a, value b) {
  return is_complex(a) && is_complex(b) && is_small_flonum(object_ref(a, 0)) &&
         is_small_flonum(object_ref(a, 1)) && is_small_flonum(object_ref(b, 0)) &&
         is_small_flonum(object_ref(b, 1));
}

static inline double part(value z, size_t index) {
  return small_flonum_value(object_ref(z, index));
}

/* ---- The four operations ---- */

static value add(const value *args, size_t count) {
  if (likely(count == 2)) {
    const value a = args[0], b = args[1];
    if (are_plain_complex(a, b))
      return make_inexact_complex(part(a, 0) + part(b, 0), part(a, 1) + part(b, 1));
    if (are_flonums(a, b))
      return make_flonum(flonum_value(a) + flonum_value(b));
    if (is_exact_integer(a) && is_exact_integer(b))
      return integer_add(a, b);
  }
  return count == 0 ? ZERO : fold_arguments(args, count, expect_number, number_add);
}

static value subtract(const value *args, size_t count) {
  if (count == 1)
    return number_negate(touch(args[0]));
  if (likely(count == 2)) {
    const value a = args[0], b = args[1];
    if (are_plain_complex(a, b))
      return make_inexact_complex(part(a, 0) - part(b, 0), part(a, 1) - part(b, 1));
    if (are_flonums(a, b))
      return make_flonum(flonum_value(a) - flonum_value(b));
    if (is_exact_integer(a) && is_exact_integer(b))
      return integer_subtract(a, b);
  }
  return fold_arguments(args, count, expect_number, number_subtract);
}

static value multiply(const value *args, size_t count) {
  if (likely(count == 2)) {
    const value a = args[0], b = args[1];
    if (are_plain_complex(a, b))
      return make_inexact_complex(part(a, 0) * part(b, 0) - part(a, 1) * part(b, 1),
                                  part(a, 0) * part(b, 1) + part(a, 1) * part(b, 0));
    if (are_flonums(a, b))
      return make_flonum(flonum_value(a) * flonum_value(b));
    if (is_exact_integer(a) && is_exact_integer(b))
      return integer_multiply(a, b);
  }
  return count == 0 ? ONE : fold_arguments(args, count, expect_number, number_multiply);
}

static value divide(const value *args, size_t count) {
  if (likely(count == 2) && are_flonums(args[0], args[1]))
    return make_flonum(flonum_value(args[0]) / flonum_value(args[1]));
  return count == 1 ? number_divide(ONE, touch(args[0]))
                    : fold_arguments(args, count, expect_number, number_divide);
}

static value square(const value *args, size_t count) {
  const value z = touch(args[0]);
  return number_multiply(z, z);
}

static value absolute(const value *args, size_t count) {
  if (is_fixnum(args[0]) && fixnum_value(args[0]) >= 0)
    return args[0];
  return number_magnitude(expect_real(args[0]));
}

/* ---- Comparisons ---- */

static inline enum order compare(value a, value b) {
  if (!are_fixnums(a, b))
    return number_compare(a, b);
  return (int64_t)a < (int64_t)b ? ORDER_LESS : a == b ? ORDER_EQUAL : ORDER_GREATER;
}

DEFINE_COMPARISON(less, ORDER_LESS, expect_real, compare)
DEFINE_COMPARISON(greater, ORDER_GREATER, expect_real, compare)
DEFINE_COMPARISON(at_most, ORDER_LESS | ORDER_EQUAL, expect_real, compare)
DEFINE_COMPARISON(at_least, ORDER_GREATER | ORDER_EQUAL, expect_real, compare)

static value all_equal(const value *args, size_t count) {
  bool holds = true;
  const value first = expect_number(args[0]);
  for (size_t i = 1; i < count; i++) {
    const value next = expect_number(args[i]);
    holds = holds && (are_fixnums(first, next) ? first == next : number_equal(first, next));
    check_interrupts_at_argument(i);
  }
  return make_boolean(holds);
}

static bool is_nan(value real) { return is_flonum(real) && isnan(flonum_value(real)); }
static bool is_infinite(value real) { return is_flonum(real) && isinf(flonum_value(real)); }

/* Both inexactness and NaN are catching. */
static inline value extreme(value a, value b, enum order loses) {
  const value winner = compare(a, b) == loses || is_nan(b) ? b : a;
  return is_flonum(a) != is_flonum(b) ? number_inexact(winner) : winner;
}

static value larger(value a, value b) { return extreme(a, b, ORDER_LESS); }
static value smaller(value a, value b) { return extreme(a, b, ORDER_GREATER); }

static value maximum(const value *args, size_t count) {
  return fold_arguments(args, count, expect_real, larger);
}
static value minimum(const value *args, size_t count) {
  return fold_arguments(args, count, expect_real, smaller);
}

/* ---- Predicates: PREDICATE(name, how the argument x is fetched, the test) ---- */

#define PREDICATE(name, expect, test)                                                              \
  static value name(const value *args, size_t count) {                                             \
    const value x = expect(args[0]);                                                               \
    return make_boolean(test);                                                                     \
  }

PREDICATE(test_number, touch, is_number(x))
PREDICATE(test_real, touch, is_real(x))
PREDICATE(test_rational, touch, is_rational(x))
PREDICATE(test_integer, touch, is_integer(x))
PREDICATE(test_exact_integer, touch, is_exact_integer(x))
PREDICATE(test_fixnum, touch, is_fixnum(x))
PREDICATE(test_flonum, touch, is_flonum(x))
PREDICATE(test_exact, expect_number, !is_inexact(x))
PREDICATE(test_inexact, expect_number, is_inexact(x))
PREDICATE(test_finite, expect_number, is_rational(real_part(x)) && is_rational(imaginary_part(x)))
PREDICATE(test_infinite, expect_number, is_infinite(real_part(x)) || is_infinite(imaginary_part(x)))
PREDICATE(test_nan, expect_number, is_nan(real_part(x)) || is_nan(imaginary_part(x)))
PREDICATE(test_zero, expect_number, is_inexact(x) ? number_equal(x, ZERO) : x == ZERO)
PREDICATE(test_positive, expect_real, compare(x, ZERO) == ORDER_GREATER)
PREDICATE(test_negative, expect_real, compare(x, ZERO) == ORDER_LESS)

const struct primitive arithmetic_primitives[] = {
    {"+", add, 0, ANY_COUNT, PURE, 0, "z ...", "The sum.", "1 2.5 3"},
    {"-", subtract, 1, ANY_COUNT, PURE, 0, "z1 z2 ...",
     "The first less the others, or the negation of one number.", "1 2.5 3"},
    {"*", multiply, 0, ANY_COUNT, PURE, 0, "z ...", "The product.", "2 2.5 3"},
    {"/", divide, 1, ANY_COUNT, PURE, 0, "z1 z2 ...",
     "The first divided by the others, or the reciprocal of one number.", "1 2 3"},
    {"square", square, 1, 1, PURE, 0, "z", "The number times itself.", "3"},
    {"abs", absolute, 1, 1, PURE, 0, "x", "The absolute value.", "-3"},
    {"=", all_equal, 1, ANY_COUNT, PURE_TEST, 0, "z1 z2 ...", "Whether the numbers are equal.",
     "1 1.0 1"},
    {"<", less, 1, ANY_COUNT, PURE_TEST, 0, "x1 x2 ...", "Whether the numbers increase.",
     "1 2.0 3"},
    {">", greater, 1, ANY_COUNT, PURE_TEST, 0, "x1 x2 ...", "Whether the numbers decrease.",
     "3 2.0 1"},
    {"<=", at_most, 1, ANY_COUNT, PURE_TEST, 0, "x1 x2 ...", "Whether the numbers never decrease.",
     "1 1.0 3"},
    {">=", at_least, 1, ANY_COUNT, PURE_TEST, 0, "x1 x2 ...", "Whether the numbers never increase.",
     "3 1.0 1"},
    {"max", maximum, 1, ANY_COUNT, PURE, 0, "x1 x2 ...", "The largest, inexact if any is.",
     "1 3 2"},
    {"min", minimum, 1, ANY_COUNT, PURE, 0, "x1 x2 ...", "The smallest, inexact if any is.",
     "2 1 3"},
    {"number?", test_number, 1, 1, PURE_TEST, 0, "object", "Whether it is a number.", "1"},
    {"complex?", test_number, 1, 1, PURE_TEST, 0, "object", "The same as number?.", "1"},
    {"real?", test_real, 1, 1, PURE_TEST, 0, "object",
     "Whether it is a number whose imaginary part is exact zero.", "1.5"},
    {"rational?", test_rational, 1, 1, PURE_TEST, 0, "object", "Whether it is a finite real.",
     "1/2"},
    {"integer?", test_integer, 1, 1, PURE_TEST, 0, "object",
     "Whether it is an integer, exact or not.", "1.0"},
    {"exact-integer?", test_exact_integer, 1, 1, PURE_TEST, 0, "object",
     "Whether it is an exact integer.", "1"},
    {"fixnum?", test_fixnum, 1, 1, PURE_TEST, 0, "object",
     "Whether it is an exact integer that fits in 61 bits.", "1"},
    {"flonum?", test_flonum, 1, 1, PURE_TEST, 0, "object", "Whether it is an inexact real.", "1.0"},
    {"exact?", test_exact, 1, 1, PURE_TEST, 0, "z", "Whether the number is exact.", "1"},
    {"inexact?", test_inexact, 1, 1, PURE_TEST, 0, "z", "Whether the number is inexact.", "1.0"},
    {"finite?", test_finite, 1, 1, PURE_TEST, 0, "z", "Whether neither part is infinite or NaN.",
     "1.0"},
    {"infinite?", test_infinite, 1, 1, PURE_TEST, 0, "z", "Whether either part is infinite.",
     "+inf.0"},
    {"nan?", test_nan, 1, 1, PURE_TEST, 0, "z", "Whether either part is NaN.", "+nan.0"},
    {"zero?", test_zero, 1, 1, PURE_TEST, 0, "z", "Whether the number is zero.", "0"},
    {"positive?", test_positive, 1, 1, PURE_TEST, 0, "x", "Whether the number is above zero.", "1"},
    {"negative?", test_negative, 1, 1, PURE_TEST, 0, "x", "Whether the number is below zero.",
     "-1"},
    {NULL},
};
