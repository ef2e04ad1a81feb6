/* Powers, logarithms, trigonometry, and the parts of complex numbers. */
#include "vm/primitives/numbers.h"

#define FUNCTION(name, function)                                                                   \
  static value name(const value *args, size_t count) { return function(expect_number(args[0])); }

FUNCTION(exponential, number_exp)
FUNCTION(sine, number_sin)
FUNCTION(cosine, number_cos)
FUNCTION(tangent, number_tan)
FUNCTION(arcsine, number_asin)
FUNCTION(arccosine, number_acos)
FUNCTION(magnitude, number_magnitude)
FUNCTION(angle, number_angle)

static value real(const value *args, size_t count) {
  return likely(is_complex(args[0])) ? object_ref(args[0], 0) : real_part(expect_number(args[0]));
}

static value imaginary(const value *args, size_t count) {
  return likely(is_complex(args[0])) ? object_ref(args[0], 1)
                                     : imaginary_part(expect_number(args[0]));
}

static value square_root(const value *args, size_t count) {
  if (likely(is_flonum(args[0]) && flonum_value(args[0]) >= 0))
    return make_flonum(sqrt(flonum_value(args[0])));
  return number_sqrt(expect_number(args[0]));
}

static value with_two(const value *args, value (*expect)(value), value (*function)(value, value)) {
  const value first = expect(args[0]);
  return function(first, expect(args[1]));
}

/* The usual bases have functions of their own, which are exact on powers of the base. */
static value log_in_base(value z, value base) {
  const double x = is_real(z) ? number_to_double(z) : 0;
  if (x > 0 && isnormal(x) && z != ONE) {
    if (number_equal(base, make_fixnum(2)))
      return make_flonum(log2(x));
    if (number_equal(base, make_fixnum(10)))
      return make_flonum(log10(x));
  }
  return number_divide(number_log(z), number_log(base));
}

static value logarithm(const value *args, size_t count) {
  return count == 1 ? number_log(expect_number(args[0]))
                    : with_two(args, expect_number, log_in_base);
}

static value arctangent(const value *args, size_t count) {
  return count == 1 ? number_atan(expect_number(args[0])) : with_two(args, expect_real, real_atan2);
}

static value power(const value *args, size_t count) {
  return with_two(args, expect_number, number_expt);
}
static value rectangular(const value *args, size_t count) {
  return with_two(args, expect_real, make_rectangular);
}
static value polar(const value *args, size_t count) {
  return with_two(args, expect_real, make_polar);
}

const struct primitive elementary_primitives[] = {
    {"expt", power, 2, 2, PURE, 0, "z1 z2", "z1 to the power z2.", "2 10"},
    {"sqrt", square_root, 1, 1, PURE, 0, "z", "The principal square root, exact if it can be.",
     "16"},
    {"exp", exponential, 1, 1, PURE, 0, "z", "e to the power z.", "1"},
    {"log", logarithm, 1, 2, PURE, 0, "z [base]", "The logarithm, by default the natural one.",
     "8 2"},
    {"sin", sine, 1, 1, PURE, 0, "z", "The sine of an angle in radians.", "1"},
    {"cos", cosine, 1, 1, PURE, 0, "z", "The cosine of an angle in radians.", "1"},
    {"tan", tangent, 1, 1, PURE, 0, "z", "The tangent of an angle in radians.", "1"},
    {"asin", arcsine, 1, 1, PURE, 0, "z", "The arcsine.", "0.5"},
    {"acos", arccosine, 1, 1, PURE, 0, "z", "The arccosine.", "0.5"},
    {"atan", arctangent, 1, 2, PURE, 0, "y [x]",
     "The arctangent, or the angle of the point (x, y).", "1 2"},
    {"make-rectangular", rectangular, 2, 2, PURE, 0, "real imaginary",
     "The complex number with these parts.", "1 2"},
    {"make-polar", polar, 2, 2, PURE, 0, "magnitude angle",
     "The complex number with this magnitude and angle.", "1 2"},
    {"real-part", real, 1, 1, PURE, 0, "z", "The real part.", "1+2i"},
    {"imag-part", imaginary, 1, 1, PURE, 0, "z", "The imaginary part.", "1+2i"},
    {"magnitude", magnitude, 1, 1, PURE, 0, "z", "The distance from zero.", "3+4i"},
    {"angle", angle, 1, 1, PURE, 0, "z", "The angle from the positive real axis.", "3+4i"},
    {NULL},
};
