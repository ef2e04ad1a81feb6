/* The part of SRFI 144 that is the C maths library. lib/srfi/144.sld has the rest. */
#include "vm/primitives/numbers.h"

#include <limits.h>

/* lgamma sets a global variable. */
static value log_gamma(const value *args, size_t count) {
  int sign;
  const double logarithm = lgamma_r(expect_flonum(args[0]), &sign);
  return two_values(make_flonum(logarithm), make_flonum(sign));
}

static double double_numerator(double x) {
  return x == 0 || !isfinite(x) ? x : number_to_double(numerator_of(rational_from_double(x)));
}

static double double_denominator(double x) {
  if (!isfinite(x))
    return isnan(x) ? x : 1;
  return number_to_double(denominator_of(rational_from_double(x)));
}

/* FUNCTION(name, C function, summary) */
#define EACH_UNARY(FUNCTION)                                                                       \
  FUNCTION("flexponent", logb, "The binary exponent.")                                             \
  FUNCTION("flnumerator", double_numerator, "The numerator, in lowest terms.")                     \
  FUNCTION("fldenominator", double_denominator, "The denominator, in lowest terms.")               \
  FUNCTION("flexp", exp, "e to the power x.")                                                      \
  FUNCTION("flexp2", exp2, "2 to the power x.")                                                    \
  FUNCTION("flexp-1", expm1, "e to the power x, less 1; accurate near 0.")                         \
  FUNCTION("flcbrt", cbrt, "The cube root.")                                                       \
  FUNCTION("fllog", log, "The natural logarithm.")                                                 \
  FUNCTION("fllog1+", log1p, "The natural logarithm of x + 1; accurate near 0.")                   \
  FUNCTION("fllog2", log2, "The logarithm to base 2.")                                             \
  FUNCTION("fllog10", log10, "The logarithm to base 10.")                                          \
  FUNCTION("flsin", sin, "The sine.")                                                              \
  FUNCTION("flcos", cos, "The cosine.")                                                            \
  FUNCTION("fltan", tan, "The tangent.")                                                           \
  FUNCTION("flasin", asin, "The arcsine.")                                                         \
  FUNCTION("flacos", acos, "The arccosine.")                                                       \
  FUNCTION("flsinh", sinh, "The hyperbolic sine.")                                                 \
  FUNCTION("flcosh", cosh, "The hyperbolic cosine.")                                               \
  FUNCTION("fltanh", tanh, "The hyperbolic tangent.")                                              \
  FUNCTION("flasinh", asinh, "The inverse hyperbolic sine.")                                       \
  FUNCTION("flacosh", acosh, "The inverse hyperbolic cosine.")                                     \
  FUNCTION("flatanh", atanh, "The inverse hyperbolic tangent.")                                    \
  FUNCTION("flgamma", tgamma, "The gamma function.")                                               \
  FUNCTION("flerf", erf, "The error function.")                                                    \
  FUNCTION("flerfc", erfc, "The complementary error function.")

#define EACH_BINARY(FUNCTION)                                                                      \
  FUNCTION("fladjacent", nextafter, "The flonum next to x in the direction of y.")                 \
  FUNCTION("flcopysign", copysign, "The magnitude of x with the sign of y.")                       \
  FUNCTION("flposdiff", fdim, "x - y if that is positive, or else zero.")                          \
  FUNCTION("flhypot", hypot, "The square root of x^2 + y^2, without overflow on the way.")         \
  FUNCTION("flexpt", pow, "x to the power y.")                                                     \
  FUNCTION("flremainder", fmod, "What is left of x by a quotient rounded towards zero.")

#define DEFINE_UNARY(name, function, summary)                                                      \
  static value call_##function(const value *args, size_t count) {                                  \
    return make_flonum(function(expect_flonum(args[0])));                                          \
  }

#define DEFINE_BINARY(name, function, summary)                                                     \
  static value call_##function(const value *args, size_t count) {                                  \
    const double x = expect_flonum(args[0]);                                                       \
    return make_flonum(function(x, expect_flonum(args[1])));                                       \
  }

EACH_UNARY(DEFINE_UNARY)
EACH_BINARY(DEFINE_BINARY)

static value arctangent(const value *args, size_t count) {
  const double y = expect_flonum(args[0]);
  return make_flonum(count == 1 ? atan(y) : atan2(y, expect_flonum(args[1])));
}

static value multiply_add(const value *args, size_t count) {
  const double x = expect_flonum(args[0]), y = expect_flonum(args[1]);
  return make_flonum(fma(x, y, expect_flonum(args[2])));
}

/* ---- Taking flonums apart ---- */

static value scale(const value *args, size_t count) {
  const double x = expect_flonum(args[0]);
  const value n = expect_exact_integer(args[1]);
  return make_flonum(scalbln(x, is_fixnum(n) ? fixnum_value(n) : integer_sign(n) * FIXNUM_MAX));
}

static value integer_fraction(const value *args, size_t count) {
  double whole;
  const double fraction = modf(expect_flonum(args[0]), &whole);
  return two_values(make_flonum(whole), make_flonum(fraction));
}

static value integer_exponent(const value *args, size_t count) {
  const double x = expect_flonum(args[0]);
  /* C leaves these two to the processor. */
  return make_fixnum(x == 0 || isnan(x) ? INT_MIN : ilogb(x));
}

static value fraction_exponent(const value *args, size_t count) {
  int exponent = 0;
  const double fraction = frexp(expect_flonum(args[0]), &exponent);
  return two_values(make_flonum(fraction), make_fixnum(exponent));
}

static value sign_bit(const value *args, size_t count) {
  return signbit(expect_flonum(args[0])) ? ONE : ZERO;
}

static value remainder_quotient(const value *args, size_t count) {
  int quotient = 0;
  const double x = expect_flonum(args[0]), rest = remquo(x, expect_flonum(args[1]), &quotient);
  return two_values(make_flonum(rest), make_fixnum(quotient));
}

/* ---- Bessel functions, whose time grows with their order ---- */

static bool is_order(value v) {
  enum { GREATEST_ORDER = 1000000 };
  return is_fixnum(v) && fixnum_value(v) >= -GREATEST_ORDER && fixnum_value(v) <= GREATEST_ORDER;
}

static value bessel(const value *args, double (*function)(int, double)) {
  const value order = expect_that(args[0], is_order, "an order from -1000000 to 1000000");
  return make_flonum(function((int)fixnum_value(order), expect_flonum(args[1])));
}

static value first_bessel(const value *args, size_t count) { return bessel(args, jn); }
static value second_bessel(const value *args, size_t count) { return bessel(args, yn); }

#define UNARY_ROW(name, function, summary)                                                         \
  {name, call_##function, 1, 1, PURE, 0, "x", summary, "1.0"},
#define BINARY_ROW(name, function, summary)                                                        \
  {name, call_##function, 2, 2, PURE, 0, "x y", summary, "3.0 2.0"},

const struct primitive flonum_primitives[] = {
    {"flatan", arctangent, 1, 2, PURE, 0, "y [x]",
     "The arctangent, or the angle of the point (x, y).", "1.0 2.0"},
    {"fl+*", multiply_add, 3, 3, PURE, 0, "x y z", "x * y + z, rounded once.", "2.0 3.0 4.0"},
    {"make-flonum", scale, 2, 2, PURE, 0, "x n", "x times 2 to the power n.", "1.5 3"},
    {"flinteger-fraction", integer_fraction, 1, 1, 0, 0, "x",
     "Two values: the whole part and the fraction.", "1.5"},
    {"flinteger-exponent", integer_exponent, 1, 1, PURE, 0, "x",
     "The binary exponent, as an exact integer.", "8.0"},
    {"flnormalized-fraction-exponent", fraction_exponent, 1, 1, 0, 0, "x",
     "Two values: a fraction from 1/2 up to 1, and its binary exponent.", "8.0"},
    {"flsign-bit", sign_bit, 1, 1, PURE, 0, "x", "1 if the sign is negative, or else 0.", "-0.0"},
    {"flremquo", remainder_quotient, 2, 2, 0, 0, "x y",
     "Two values: the remainder by the nearest quotient, and that quotient's lowest bits.",
     "7.0 2.0"},
    {"flloggamma", log_gamma, 1, 1, 0, 0, "x",
     "Two values: the logarithm of the gamma function's magnitude, and its sign.", "3.0"},
    {"flfirst-bessel", first_bessel, 2, 2, PURE, 0, "n x",
     "The Bessel function of the first kind and order n.", "1 2.0"},
    {"flsecond-bessel", second_bessel, 2, 2, PURE, 0, "n x",
     "The Bessel function of the second kind and order n.", "1 2.0"},
    EACH_UNARY(UNARY_ROW) EACH_BINARY(BINARY_ROW){NULL},
};
