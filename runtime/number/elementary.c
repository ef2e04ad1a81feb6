/* Roots, powers, logarithms and trigonometry. A result is exact where the argument is and the
 * answer plainly can be, as with (sqrt 1/4) and (exp 0). Exact arguments beyond the range of
 * doubles are scaled first, so (log (expt 10 400)) is finite. */
#include "runtime/number/complex.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

static bool is_negative(value real) { return number_compare(real, ZERO) == ORDER_LESS; }

/* A power of two to take out of a real so that it becomes a normal double; most often 0. */
static int64_t excess_exponent(value real) {
  enum { SAFE_EXPONENT = 1000 };
  if (is_flonum(real) || is_fixnum(real))
    return 0;
  const int64_t exponent = rational_exponent(real);
  return exponent > SAFE_EXPONENT || exponent < -SAFE_EXPONENT ? exponent : 0;
}

static double scaled_down(value real, int64_t exponent) {
  return exponent == 0 ? number_to_double(real) : rational_to_double(real, -exponent);
}

/* ---- Polar form ---- */

value make_polar(value magnitude, value angle) {
  if (angle == ZERO || magnitude == ZERO)
    return magnitude;
  const double radius = number_to_double(magnitude), theta = number_to_double(angle);
  return make_inexact_complex(radius * cos(theta), radius * sin(theta));
}

value number_magnitude(value z) {
  if (is_flonum(z))
    return make_flonum(fabs(flonum_value(z)));
  if (!is_complex(z))
    return rational_sign(z) < 0 ? rational_negate(z) : z;
  if (is_inexact(z))
    return make_flonum(cabs(complex_value(z)));
  return number_sqrt(
      rational_add(rational_power(real_part(z), 2), rational_power(imaginary_part(z), 2)));
}

value real_atan2(value y, value x) {
  if (is_flonum(y) || is_flonum(x))
    return make_flonum(atan2(number_to_double(y), number_to_double(x)));
  if (y == ZERO && x == ZERO)
    fail(EMPTY_LIST, "the angle of exact zero is undefined");
  if (y == ZERO && rational_sign(x) > 0)
    return ZERO;
  const int64_t excess = excess_exponent(y == ZERO ? x : y);
  return make_flonum(atan2(scaled_down(y, excess), scaled_down(x, excess)));
}

value number_angle(value z) {
  return z == ZERO ? ZERO : real_atan2(imaginary_part(z), real_part(z));
}

/* ---- Square roots ---- */

static value rational_sqrt(value q) {
  const struct root top = integer_sqrt(numerator_of(q));
  if (top.remainder == ZERO) {
    const struct root bottom = integer_sqrt(denominator_of(q));
    if (bottom.remainder == ZERO)
      return bottom.root == ONE ? top.root : make_rational(top.root, bottom.root);
  }
  const int64_t half = excess_exponent(q) / 2;
  return make_flonum(scalbln(sqrt(scaled_down(q, 2 * half)), half));
}

/* The root of an exact complex number if that is exact too, or else #f. */
static value exact_complex_sqrt(value z) {
  const value magnitude = number_magnitude(z), two = make_fixnum(2);
  if (is_flonum(magnitude))
    return FALSE_VALUE;
  const value real = rational_sqrt(rational_divide(rational_add(magnitude, real_part(z)), two));
  if (is_flonum(real))
    return FALSE_VALUE;
  return make_rectangular(real, rational_divide(imaginary_part(z), rational_multiply(two, real)));
}

value number_sqrt(value z) {
  if (!is_complex(z)) {
    if (is_negative(z))
      return make_rectangular(ZERO, number_sqrt(number_negate(z)));
    return is_flonum(z) ? make_flonum(sqrt(flonum_value(z))) : rational_sqrt(z);
  }
  const value exact = is_inexact(z) ? FALSE_VALUE : exact_complex_sqrt(z);
  if (exact != FALSE_VALUE)
    return exact;
  /* Unlike C, R7RS wants a root on the imaginary axis to point upwards. */
  const double _Complex root = csqrt(complex_value(z));
  return make_inexact_complex(creal(root), creal(root) == 0 ? fabs(cimag(root)) : cimag(root));
}

/* ---- Exponentials and logarithms ---- */

static value apply_function(value z, double (*on_real)(double),
                            double _Complex (*on_complex)(double _Complex)) {
  return is_complex(z) ? make_complex_from(on_complex(complex_value(z)))
                       : make_flonum(on_real(number_to_double(z)));
}

value number_exp(value z) { return z == ZERO ? ONE : apply_function(z, exp, cexp); }

value number_log(value z) {
  if (z == ONE)
    return ZERO;
  if (is_complex(z) && is_inexact(z))
    return make_complex_from(clog(complex_value(z)));
  if (is_complex(z) || is_negative(z))
    return make_rectangular(number_log(number_magnitude(z)), number_angle(z));
  const int64_t excess = excess_exponent(z);
  return make_flonum(log(scaled_down(z, excess)) + (double)excess * M_LN2);
}

/* ---- Powers ---- */

static value power_by_squaring(value base, uint64_t exponent) {
  value power = base;
  for (int bit = 62 - __builtin_clzll(exponent); bit >= 0; bit--) {
    power = number_multiply(power, power);
    if (exponent >> bit & 1)
      power = number_multiply(power, base);
  }
  return power;
}

static bool is_exact_unit(value z) {
  const value only_part = real_part(z) == ZERO ? imaginary_part(z) : z;
  return only_part == ONE || only_part == MINUS_ONE;
}

static value exact_power(value base, value exponent) {
  if (is_exact_unit(base))
    exponent = integer_floor_divide(exponent, make_fixnum(4)).remainder;
  if (exponent == ZERO)
    return ONE;
  if (integer_sign(exponent) < 0)
    return exact_power(number_divide(ONE, base), integer_negate(exponent));
  if (base == ZERO)
    return ZERO;
  uint64_t count;
  if (!integer_to_uint64(exponent, &count) || count > 2 * INTEGER_MAX_BITS)
    fail_too_large();
  return is_complex(base) ? power_by_squaring(base, count) : rational_power(base, count);
}

static value power_by_logarithm(value base, value exponent) {
  if (!number_equal(base, ZERO))
    return number_exp(number_multiply(exponent, number_inexact(number_log(base))));
  if (number_equal(exponent, ZERO))
    return make_flonum(1);
  if (number_compare(real_part(exponent), ZERO) != ORDER_GREATER)
    fail(LIST(exponent), "zero cannot be raised to the power");
  return is_inexact(base) || is_inexact(exponent) ? make_flonum(0) : ZERO;
}

static value integer_exponent_power(value base, value exponent) {
  if (!is_inexact(base))
    return exact_power(base, exponent);
  if (exponent == ZERO)
    return make_flonum(1);
  if (is_flonum(base)) {
    /* A large exponent loses its parity as a double. */
    const double x = flonum_value(base), size = pow(fabs(x), number_to_double(exponent));
    return make_flonum(integer_is_odd(exponent) ? copysign(size, x) : size);
  }
  if (!is_fixnum(exponent))
    return power_by_logarithm(base, exponent);
  const value power = power_by_squaring(base, (uint64_t)llabs(fixnum_value(exponent)));
  return fixnum_value(exponent) < 0 ? number_divide(ONE, power) : power;
}

value number_expt(value base, value exponent) {
  if (is_exact_integer(exponent))
    return integer_exponent_power(base, exponent);
  if (!is_inexact(base) && denominator_of(exponent) == make_fixnum(2)) {
    const value root = number_sqrt(base);
    if (!is_inexact(root))
      return exact_power(root, numerator_of(exponent));
  }
  if (is_complex(base) || is_complex(exponent) || excess_exponent(base) != 0)
    return power_by_logarithm(base, exponent);
  const double x = number_to_double(base), y = number_to_double(exponent);
  if (x < 0 && isfinite(y) && y != floor(y))
    return make_polar(make_flonum(pow(-x, y)), make_flonum(M_PI * y));
  return make_flonum(pow(x, y));
}

/* ---- Trigonometry ---- */

value number_sin(value z) { return z == ZERO ? ZERO : apply_function(z, sin, csin); }
value number_cos(value z) { return z == ZERO ? ONE : apply_function(z, cos, ccos); }
value number_tan(value z) { return z == ZERO ? ZERO : apply_function(z, tan, ctan); }

/* A real beyond 1 or -1 lies on a branch cut. The signed zero picks the side that the formulas of
 * R7RS give: below the positive axis and above the negative one. */
static value beside_cut(value z) {
  if (is_complex(z) || !(fabs(number_to_double(z)) > 1))
    return z;
  return make_inexact_complex(number_to_double(z), is_negative(z) ? 0.0 : -0.0);
}

value number_asin(value z) { return z == ZERO ? ZERO : apply_function(beside_cut(z), asin, casin); }
value number_acos(value z) { return z == ONE ? ZERO : apply_function(beside_cut(z), acos, cacos); }

value number_atan(value z) {
  if (is_complex(z) && is_exact_unit(z))
    fail(LIST(z), "undefined for");
  return z == ZERO ? ZERO : apply_function(z, atan, catan);
}
