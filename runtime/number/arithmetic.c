/* Arithmetic and comparison across the tower: each operation is done at the level of its more
 * general operand. */
#include "runtime/number/complex.h"

#include <math.h>

/* Arranged so that the level of two numbers is the OR of theirs. */
enum level {
  EXACT_REAL = 0,
  INEXACT_REAL = 1,
  EXACT_COMPLEX = 2,
  INEXACT_COMPLEX = INEXACT_REAL | EXACT_COMPLEX,
};

static inline enum level level_of(value v) {
  if (is_small_flonum(v))
    return INEXACT_REAL;
  if (is_fixnum(v))
    return EXACT_REAL;
  if (unlikely(!is_heap_number(v)))
    fail_type("a number", v);
  if (object_type(v) == TYPE_COMPLEX)
    return is_flonum(object_ref(v, 0)) ? INEXACT_COMPLEX : EXACT_COMPLEX;
  return object_type(v) == TYPE_FLONUM ? INEXACT_REAL : EXACT_REAL;
}

static inline enum level common_level(value a, value b) {
  const enum level first = level_of(a);
  return first | level_of(b);
}

static inline double to_double(value real) {
  if (likely(is_flonum(real)))
    return flonum_value(real);
  return is_fixnum(real) ? (double)fixnum_value(real) : rational_to_double(real, 0);
}

static inline double real_double(value z) { return to_double(real_part(z)); }

/* A real has -0.0 here, the one double that changes nothing when it is added. */
static inline double imaginary_double(value z) {
  return is_complex(z) ? to_double(object_ref(z, 1)) : -0.0;
}

double number_to_double(value real) { return to_double(real); }

value make_rectangular(value real, value imaginary) {
  if (imaginary == ZERO)
    return real;
  if (is_flonum(real) == is_flonum(imaginary))
    return allocate_complex(real, imaginary);
  return make_inexact_complex(to_double(real), to_double(imaginary));
}

value number_exact(value number) {
  switch (level_of(number)) {
  case INEXACT_REAL:
    if (!isfinite(flonum_value(number)))
      fail_type("a finite number", number);
    return rational_from_double(flonum_value(number));
  case INEXACT_COMPLEX:
    return make_rectangular(number_exact(real_part(number)), number_exact(imaginary_part(number)));
  default: return number;
  }
}

value number_inexact(value number) {
  switch (level_of(number)) {
  case EXACT_REAL: return make_flonum(to_double(number));
  case EXACT_COMPLEX: return make_complex_from(complex_value(number));
  default: return number;
  }
}

/* ---- The four operations ---- */

value number_negate(value number) {
  switch (level_of(number)) {
  case EXACT_REAL: return rational_negate(number);
  case INEXACT_REAL: return make_flonum(-flonum_value(number));
  default:
    return allocate_complex(number_negate(real_part(number)),
                            number_negate(imaginary_part(number)));
  }
}

value number_add(value a, value b) {
  if (are_fixnums(a, b))
    return integer_add(a, b);
  switch (common_level(a, b)) {
  case EXACT_REAL: return rational_add(a, b);
  case INEXACT_REAL: return make_flonum(to_double(a) + to_double(b));
  case EXACT_COMPLEX:
    return make_rectangular(rational_add(real_part(a), real_part(b)),
                            rational_add(imaginary_part(a), imaginary_part(b)));
  default:
    return make_inexact_complex(real_double(a) + real_double(b),
                                imaginary_double(a) + imaginary_double(b));
  }
}

value number_subtract(value a, value b) {
  if (are_fixnums(a, b))
    return integer_subtract(a, b);
  switch (common_level(a, b)) {
  case EXACT_REAL: return rational_subtract(a, b);
  case INEXACT_REAL: return make_flonum(to_double(a) - to_double(b));
  case EXACT_COMPLEX:
    return make_rectangular(rational_subtract(real_part(a), real_part(b)),
                            rational_subtract(imaginary_part(a), imaginary_part(b)));
  default:
    return make_inexact_complex(real_double(a) - real_double(b),
                                imaginary_double(a) - (is_complex(b) ? imaginary_double(b) : 0));
  }
}

static value multiply_exact_complex(value a, value b) {
  const value p = real_part(a), q = imaginary_part(a), r = real_part(b), s = imaginary_part(b);
  return make_rectangular(rational_subtract(rational_multiply(p, r), rational_multiply(q, s)),
                          rational_add(rational_multiply(p, s), rational_multiply(q, r)));
}

/* A real factor scales each part, so that an infinite part does not meet a zero. */
static inline value multiply_inexact_complex(value a, value b) {
  const double p = real_double(a), q = imaginary_double(a);
  const double r = real_double(b), s = imaginary_double(b);
  if (!is_complex(a))
    return make_inexact_complex(p * r, p * s);
  if (!is_complex(b))
    return make_inexact_complex(p * r, q * r);
  return make_inexact_complex(p * r - q * s, p * s + q * r);
}

value number_multiply(value a, value b) {
  if (are_fixnums(a, b))
    return integer_multiply(a, b);
  switch (common_level(a, b)) {
  case EXACT_REAL: return rational_multiply(a, b);
  case INEXACT_REAL: return make_flonum(to_double(a) * to_double(b));
  case EXACT_COMPLEX: return multiply_exact_complex(a, b);
  default: return multiply_inexact_complex(a, b);
  }
}

static value divide_by_real(value z, value real) {
  return make_rectangular(number_divide(real_part(z), real),
                          number_divide(imaginary_part(z), real));
}

value number_divide(value a, value b) {
  const enum level level = common_level(a, b);
  if (b == ZERO)
    fail_division_by_zero();
  if (level == EXACT_REAL)
    return rational_divide(a, b);
  if (level == INEXACT_REAL)
    return make_flonum(to_double(a) / to_double(b));
  if (!is_complex(b))
    return divide_by_real(a, b);
  if (level == INEXACT_COMPLEX)
    return make_complex_from(complex_value(a) / complex_value(b));
  const value conjugate = allocate_complex(real_part(b), rational_negate(imaginary_part(b)));
  return divide_by_real(multiply_exact_complex(a, conjugate), multiply_exact_complex(b, conjugate));
}

/* ---- Comparison ---- */

static enum order compare_doubles(double a, double b) {
  return (a < b) * ORDER_LESS | (a == b) * ORDER_EQUAL | (a > b) * ORDER_GREATER;
}

static inline bool is_double_as_it_is(value real) { return is_flonum(real) || fits_double(real); }
static bool is_beyond_rationals(value real) {
  return is_flonum(real) && !isfinite(flonum_value(real));
}

enum order number_compare(value real_a, value real_b) {
  if (is_double_as_it_is(real_a) && is_double_as_it_is(real_b))
    return compare_doubles(to_double(real_a), to_double(real_b));
  if (!is_real(real_a) || !is_real(real_b))
    fail_type("a real number", is_real(real_a) ? real_b : real_a);
  if (is_beyond_rationals(real_a))
    return compare_doubles(flonum_value(real_a), 0);
  if (is_beyond_rationals(real_b))
    return compare_doubles(0, flonum_value(real_b));
  return compare_doubles(rational_compare(number_exact(real_a), number_exact(real_b)), 0);
}

bool number_equal(value a, value b) {
  const enum level level = common_level(a, b);
  if (level == EXACT_REAL || level == EXACT_COMPLEX)
    return number_eqv(a, b);
  return number_compare(real_part(a), real_part(b)) == ORDER_EQUAL &&
         (level == INEXACT_REAL ||
          number_compare(imaginary_part(a), imaginary_part(b)) == ORDER_EQUAL);
}
