/* Exact rationals. Sums and products cancel before they multiply (Knuth, section 4.5.1), which
 * keeps the operands of each gcd small. */
#include "runtime/number/rational.h"

#include <float.h>
#include <math.h>

/* Already in lowest terms, with a positive denominator. */
static value make_reduced(value numerator, value denominator) {
  if (denominator == ONE || numerator == ZERO)
    return numerator;
  const value ratio = allocate_object(TYPE_RATIONAL, 2);
  object_slots(ratio)[0] = numerator;
  object_slots(ratio)[1] = denominator;
  return ratio;
}

static value reciprocal(value q) {
  if (q == ZERO)
    fail_division_by_zero();
  if (rational_sign(q) > 0)
    return make_reduced(denominator_of(q), numerator_of(q));
  return make_reduced(integer_negate(denominator_of(q)), integer_negate(numerator_of(q)));
}

value make_rational(value numerator, value denominator) {
  if (denominator == ZERO)
    fail_division_by_zero();
  const value gcd = integer_gcd(numerator, denominator);
  const value divisor = integer_sign(denominator) < 0 ? integer_negate(gcd) : gcd;
  return make_reduced(integer_quotient(numerator, divisor), integer_quotient(denominator, divisor));
}

value rational_negate(value q) {
  return make_reduced(integer_negate(numerator_of(q)), denominator_of(q));
}

static value combine(value a, value b, value (*operation)(value, value)) {
  if (!is_ratnum(a) && !is_ratnum(b))
    return operation(a, b);
  const value common = integer_gcd(denominator_of(a), denominator_of(b));
  const value only_a = integer_quotient(denominator_of(a), common);
  const value only_b = integer_quotient(denominator_of(b), common);
  const value top = operation(integer_multiply(numerator_of(a), only_b),
                              integer_multiply(numerator_of(b), only_a));
  const value gcd = integer_gcd(top, common);
  return make_reduced(integer_quotient(top, gcd),
                      integer_multiply(only_a, integer_quotient(denominator_of(b), gcd)));
}

value rational_add(value a, value b) { return combine(a, b, integer_add); }
value rational_subtract(value a, value b) { return combine(a, b, integer_subtract); }

value rational_multiply(value a, value b) {
  if (!is_ratnum(a) && !is_ratnum(b))
    return integer_multiply(a, b);
  const value falling = integer_gcd(numerator_of(a), denominator_of(b));
  const value rising = integer_gcd(numerator_of(b), denominator_of(a));
  return make_reduced(integer_multiply(integer_quotient(numerator_of(a), falling),
                                       integer_quotient(numerator_of(b), rising)),
                      integer_multiply(integer_quotient(denominator_of(a), rising),
                                       integer_quotient(denominator_of(b), falling)));
}

value rational_divide(value a, value b) {
  if (!is_ratnum(a) && !is_ratnum(b))
    return make_rational(a, b);
  return rational_multiply(a, reciprocal(b));
}

value rational_power(value base, uint64_t exponent) {
  if (!is_ratnum(base))
    return integer_power(base, exponent);
  return make_reduced(integer_power(numerator_of(base), exponent),
                      integer_power(denominator_of(base), exponent));
}

int rational_compare(value a, value b) {
  return integer_compare(integer_multiply(numerator_of(a), denominator_of(b)),
                         integer_multiply(numerator_of(b), denominator_of(a)));
}

static bool is_nearer_above(struct division below, value denominator) {
  const int side = integer_compare(integer_shift_left(below.remainder, 1), denominator);
  return side > 0 || (side == 0 && integer_is_odd(below.quotient));
}

value rational_round(value q, enum rounding rounding) {
  if (!is_ratnum(q))
    return q;
  const struct division below = integer_floor_divide(numerator_of(q), denominator_of(q));
  const bool goes_up = rounding == ROUND_UP ||
                       (rounding == ROUND_TO_ZERO && rational_sign(q) < 0) ||
                       (rounding == ROUND_TO_EVEN && is_nearer_above(below, denominator_of(q)));
  return goes_up ? integer_add(below.quotient, ONE) : below.quotient;
}

/* ---- Doubles ---- */

value rational_from_double(double finite) {
  if (fabs(finite) < 0x1p60 && finite == (double)(int64_t)finite)
    return make_fixnum((int64_t)finite);
  int exponent;
  const int64_t significand = (int64_t)ldexp(frexp(finite, &exponent), DBL_MANT_DIG);
  const int twos = __builtin_ctzll((uint64_t)significand);
  const value odd = make_fixnum(significand >> twos);
  exponent += twos - DBL_MANT_DIG;
  return exponent >= 0 ? integer_shift_left(odd, (uint64_t)exponent)
                       : make_reduced(odd, integer_shift_left(ONE, (uint64_t)-exponent));
}

/* bits * 2^exponent, where 0 < bits < 2^63. ldexp alone would round a subnormal result twice. */
static double round_to_double(uint64_t bits, int64_t exponent) {
  enum { LEAST_EXPONENT = DBL_MIN_EXP - DBL_MANT_DIG };
  const int64_t top = 64 - __builtin_clzll(bits) + exponent, lost = LEAST_EXPONENT - exponent;
  if (top > DBL_MAX_EXP)
    return INFINITY;
  if (top >= DBL_MIN_EXP || lost <= 0)
    return ldexp((double)bits, (int)exponent);
  if (lost >= 64)
    return 0;
  const uint64_t kept = bits >> lost, rest = bits - (kept << lost), half = 1ULL << (lost - 1);
  return ldexp((double)(kept + (rest > half || (rest == half && kept % 2))), LEAST_EXPONENT);
}

int64_t rational_exponent(value q) {
  return (int64_t)integer_magnitude_bits(numerator_of(q)) -
         (int64_t)integer_magnitude_bits(denominator_of(q));
}

/* Like integer_leading_bits. */
static uint64_t ratio_leading_bits(value q, int64_t *exponent) {
  enum { QUOTIENT_BITS = 58 }; /* enough to round, and few enough for a fixnum */
  *exponent = rational_exponent(q) - QUOTIENT_BITS;
  const uint64_t up = *exponent < 0 ? (uint64_t) - *exponent : 0;
  const uint64_t down = *exponent > 0 ? (uint64_t)*exponent : 0;
  const struct division scaled = integer_truncate_divide(
      integer_shift_left(numerator_of(q), up), integer_shift_left(denominator_of(q), down));
  return (uint64_t)fixnum_value(integer_abs(scaled.quotient)) | (scaled.remainder != ZERO);
}

double rational_to_double(value q, int64_t scale) {
  const value top = numerator_of(q), bottom = denominator_of(q);
  if (q == ZERO)
    return 0;
  if (scale == 0 && fits_double(top) && fits_double(bottom))
    return (double)fixnum_value(top) / (double)fixnum_value(bottom);
  int64_t exponent;
  const uint64_t bits =
      is_ratnum(q) ? ratio_leading_bits(q, &exponent) : integer_leading_bits(q, &exponent);
  return rational_sign(q) * round_to_double(bits, exponent + scale);
}
