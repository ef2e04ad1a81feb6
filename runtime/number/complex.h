/* Complex numbers, reals among them, and the functions that may lead from the reals into them.
 * The caller has checked that each `value` is a number. */
#ifndef MULT_NUMBER_COMPLEX_H
#define MULT_NUMBER_COMPLEX_H

#include "runtime/number/rational.h"

static inline value real_part(value z) { return is_complex(z) ? object_ref(z, 0) : z; }
static inline value imaginary_part(value z) { return is_complex(z) ? object_ref(z, 1) : ZERO; }
static inline bool is_inexact(value z) { return is_flonum(real_part(z)); }

/* The parts are as number.h says. */
static inline value allocate_complex(value real, value imaginary) {
  const value z = allocate_object(TYPE_COMPLEX, 2);
  object_slots(z)[0] = real;
  object_slots(z)[1] = imaginary;
  return z;
}

static inline value make_inexact_complex(double real, double imaginary) {
  return allocate_complex(make_flonum(real), make_flonum(imaginary));
}

static inline double _Complex complex_value(value z) {
  return __builtin_complex(number_to_double(real_part(z)), number_to_double(imaginary_part(z)));
}

static inline value make_complex_from(double _Complex z) {
  return make_inexact_complex(__real__ z, __imag__ z);
}

/* Each takes any two reals. */
value make_rectangular(value real, value imaginary);
value make_polar(value magnitude, value angle);

value number_magnitude(value z);
value number_angle(value z);
value number_sqrt(value z);
value number_expt(value base, value exponent);
value number_exp(value z);
value number_log(value z);
value number_sin(value z);
value number_cos(value z);
value number_tan(value z);
value number_asin(value z);
value number_acos(value z);
value number_atan(value z);
value real_atan2(value y, value x);

#endif
