/* Exact integers. Every `value` here is a fixnum or a bignum, which the caller has checked. */
#ifndef MULT_NUMBER_INTEGER_H
#define MULT_NUMBER_INTEGER_H

#include "runtime/number/number.h"

/* About 1.29 billion decimal digits. */
#define INTEGER_MAX_BITS ((uint64_t)1 << 32)

_Noreturn void fail_too_large(void);
_Noreturn void fail_division_by_zero(void);

#define ZERO ((value)0)
#define ONE ((value)1 << FIXNUM_SHIFT)
#define MINUS_ONE (-ONE)

static inline bool are_fixnums(value a, value b) { return is_fixnum(a | b); }

/* ---- Arithmetic ---- */

int integer_sign(value n);             /* -1, 0 or 1 */
int integer_compare(value a, value b); /* the sign of a - b */
bool integer_is_odd(value n);
value integer_negate(value n);
value integer_abs(value n);
value integer_add(value a, value b);
value integer_subtract(value a, value b);
value integer_multiply(value a, value b);
value integer_power(value base, uint64_t exponent);
value integer_gcd(value a, value b);

struct division {
  value quotient, remainder;
};

struct division integer_truncate_divide(value a, value b);
struct division integer_floor_divide(value a, value b);

static inline value integer_quotient(value a, value b) {
  return b == ONE ? a : integer_truncate_divide(a, b).quotient;
}

struct root {
  value root, remainder;
};

struct root integer_sqrt(value n); /* n >= 0 */

/* ---- Bits, as in two's complement with the sign bit repeated without end ---- */

enum bit_operation { BITS_AND, BITS_OR, BITS_XOR };

value integer_combine_bits(enum bit_operation operation, value a, value b);
value integer_not(value n);
value integer_shift_left(value n, uint64_t places);
value integer_shift_right(value n, uint64_t places); /* rounds down */
bool integer_bit(value n, uint64_t index);
uint64_t integer_bit_count(value n);      /* of the bits that differ from the sign bit */
uint64_t integer_length(value n);         /* without the sign bit */
uint64_t integer_magnitude_bits(value n); /* the length of |n| */
uint64_t integer_trailing_zeros(value n); /* n is not 0 */

/* |n| is close to the result times 2^exponent. The result is below 2^63, and is odd if any bit was
 * lost, so that rounding it again gives the same as rounding |n|. */
uint64_t integer_leading_bits(value n, int64_t *exponent);

#endif
