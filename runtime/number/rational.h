/* Exact rationals, integers among them, and the ways between them and doubles. */
#ifndef MULT_NUMBER_RATIONAL_H
#define MULT_NUMBER_RATIONAL_H

#include "runtime/number/integer.h"

static inline value numerator_of(value q) { return is_ratnum(q) ? object_ref(q, 0) : q; }
static inline value denominator_of(value q) { return is_ratnum(q) ? object_ref(q, 1) : ONE; }
static inline int rational_sign(value q) { return integer_sign(numerator_of(q)); }

value make_rational(value numerator, value denominator); /* of any two integers */

value rational_negate(value q);
value rational_add(value a, value b);
value rational_subtract(value a, value b);
value rational_multiply(value a, value b);
value rational_divide(value a, value b);
value rational_power(value base, uint64_t exponent);
int rational_compare(value a, value b); /* the sign of a - b */

enum rounding { ROUND_DOWN, ROUND_UP, ROUND_TO_ZERO, ROUND_TO_EVEN };

value rational_round(value q, enum rounding rounding);

/* Whether `v` is a fixnum that is sure to convert without rounding. */
static inline bool fits_double(value v) {
  const int64_t limit = (int64_t)1 << 53;
  return is_fixnum(v) && fixnum_value(v) >= -limit && fixnum_value(v) <= limit;
}

value rational_from_double(double finite);

/* The double nearest to q * 2^scale. */
double rational_to_double(value q, int64_t scale);

/* q / 2^result lies between 1/2 and 2 in magnitude; q is not 0. */
int64_t rational_exponent(value q);

#endif
