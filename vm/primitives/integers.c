/* Operations on integers, exact or not. An inexact one is made exact, and the result inexact. */
#include "vm/primitives/numbers.h"

static inline bool is_odd(value integer) {
  if (likely(is_fixnum(integer)))
    return integer & ONE;
  return is_flonum(integer) ? fmod(flonum_value(integer), 2) != 0 : integer_is_odd(integer);
}

static value test_odd(const value *args, size_t count) {
  return make_boolean(is_odd(expect_integer(args[0])));
}
static value test_even(const value *args, size_t count) {
  return make_boolean(!is_odd(expect_integer(args[0])));
}

/* ---- Division ---- */

static struct division divide(const value *args, struct division (*divide_exact)(value, value)) {
  const value a = expect_integer(args[0]), b = expect_integer(args[1]);
  if (!is_flonum(a) && !is_flonum(b))
    return divide_exact(a, b);
  const struct division exact = divide_exact(number_exact(a), number_exact(b));
  return (struct division){number_inexact(exact.quotient), number_inexact(exact.remainder)};
}

/* Nothing can overflow then, and fixnums divide with their tags on. */
static inline bool is_by_positive_fixnum(const value *args) {
  return are_fixnums(args[0], args[1]) && (int64_t)args[1] > 0;
}

static value truncate_quotient(const value *args, size_t count) {
  if (likely(is_by_positive_fixnum(args)))
    return make_fixnum((int64_t)args[0] / (int64_t)args[1]);
  return divide(args, integer_truncate_divide).quotient;
}

static value truncate_remainder(const value *args, size_t count) {
  if (likely(is_by_positive_fixnum(args)))
    return (value)((int64_t)args[0] % (int64_t)args[1]);
  return divide(args, integer_truncate_divide).remainder;
}

static value floor_quotient(const value *args, size_t count) {
  if (unlikely(!is_by_positive_fixnum(args)))
    return divide(args, integer_floor_divide).quotient;
  const int64_t a = (int64_t)args[0], b = (int64_t)args[1];
  return make_fixnum(a / b - (a % b < 0));
}

static value floor_remainder(const value *args, size_t count) {
  if (unlikely(!is_by_positive_fixnum(args)))
    return divide(args, integer_floor_divide).remainder;
  const int64_t rest = (int64_t)args[0] % (int64_t)args[1];
  return (value)rest + (rest < 0 ? args[1] : 0);
}

static value truncate_both(const value *args, size_t count) {
  const struct division result = divide(args, integer_truncate_divide);
  return two_values(result.quotient, result.remainder);
}

static value floor_both(const value *args, size_t count) {
  const struct division result = divide(args, integer_floor_divide);
  return two_values(result.quotient, result.remainder);
}

/* ---- Divisors, multiples and roots ---- */

static value integer_lcm(value a, value b) {
  if (a == ZERO || b == ZERO)
    return ZERO;
  return integer_abs(integer_multiply(a, integer_quotient(b, integer_gcd(a, b))));
}

static value combine_integers(const value *args, size_t count, value identity,
                              value (*combine)(value, value)) {
  value result = identity;
  bool any_inexact = false;
  for (size_t i = 0; i < count; i++) {
    const value n = expect_integer(args[i]);
    any_inexact |= is_flonum(n);
    result = combine(result, is_flonum(n) ? number_exact(n) : n);
    check_interrupts_at_argument(i);
  }
  return any_inexact ? number_inexact(result) : result;
}

static value gcd(const value *args, size_t count) {
  return combine_integers(args, count, ZERO, integer_gcd);
}
static value lcm(const value *args, size_t count) {
  return combine_integers(args, count, ONE, integer_lcm);
}

static value exact_integer_sqrt(const value *args, size_t count) {
  const struct root result = integer_sqrt(expect_natural(args[0]));
  return two_values(result.root, result.remainder);
}

const struct primitive integer_primitives[] = {
    {"odd?", test_odd, 1, 1, PURE_TEST, 0, "n", "Whether the integer is odd.", "3"},
    {"even?", test_even, 1, 1, PURE_TEST, 0, "n", "Whether the integer is even.", "4"},
    {"quotient", truncate_quotient, 2, 2, PURE, 0, "n1 n2", "The same as truncate-quotient.",
     "7 2"},
    {"remainder", truncate_remainder, 2, 2, PURE, 0, "n1 n2", "The same as truncate-remainder.",
     "7 2"},
    {"modulo", floor_remainder, 2, 2, PURE, 0, "n1 n2", "The same as floor-remainder.", "-7 2"},
    {"truncate-quotient", truncate_quotient, 2, 2, PURE, 0, "n1 n2",
     "The quotient, rounded towards zero.", "7 2"},
    {"truncate-remainder", truncate_remainder, 2, 2, PURE, 0, "n1 n2",
     "The remainder with the sign of n1.", "7 2"},
    {"truncate/", truncate_both, 2, 2, 0, 0, "n1 n2",
     "Two values: the quotient, rounded towards zero, and the remainder.", "7 2"},
    {"floor-quotient", floor_quotient, 2, 2, PURE, 0, "n1 n2", "The quotient, rounded down.",
     "-7 2"},
    {"floor-remainder", floor_remainder, 2, 2, PURE, 0, "n1 n2",
     "The remainder with the sign of n2.", "-7 2"},
    {"floor/", floor_both, 2, 2, 0, 0, "n1 n2",
     "Two values: the quotient, rounded down, and the remainder.", "-7 2"},
    {"gcd", gcd, 0, ANY_COUNT, PURE, 0, "n ...", "The greatest common divisor.", "12 18"},
    {"lcm", lcm, 0, ANY_COUNT, PURE, 0, "n ...", "The least common multiple.", "4 6"},
    {"exact-integer-sqrt", exact_integer_sqrt, 1, 1, 0, 0, "k",
     "Two values: the square root, rounded down, and what is left over.", "17"},
    {NULL},
};
