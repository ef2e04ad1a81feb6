/* The bits of exact integers. Bignums hold a sign and a magnitude, and act as two's complement. */
#include "runtime/number/limbs.h"

value integer_not(value n) { return integer_subtract(MINUS_ONE, n); }

/* A copy in `count` limbs, which is more than its magnitude has. */
static struct bignum *twos_complement(const struct magnitude *n, mp_size_t count) {
  struct bignum *const copy = bignum_allocate(count);
  for (mp_size_t i = 0; i < count; i++)
    copy->limbs[i] = i < n->count ? n->limbs[i] : 0;
  if (n->negative)
    mpn_neg(copy->limbs, copy->limbs, count);
  return copy;
}

static mp_limb_t low_limb(value n) {
  struct magnitude x;
  magnitude_of(n, &x);
  return x.negative ? -x.limbs[0] : x.limbs[0];
}

static bool is_small_mask(value n) { return is_fixnum(n) && fixnum_value(n) >= 0; }

value integer_combine_bits(enum bit_operation operation, value a, value b) {
  /* Hash functions and generators cut a product down to a word in this way. */
  if (operation == BITS_AND && (is_small_mask(a) || is_small_mask(b)))
    return make_fixnum((int64_t)(low_limb(a) & low_limb(b)));
  struct magnitude x, y;
  magnitude_of(a, &x);
  magnitude_of(b, &y);
  const mp_size_t count = (x.count > y.count ? x.count : y.count) + 1;
  struct bignum *const result = twos_complement(&x, count);
  const mp_limb_t *const other = twos_complement(&y, count)->limbs;
  switch (operation) {
  case BITS_AND: mpn_and_n(result->limbs, result->limbs, other, count); break;
  case BITS_OR: mpn_ior_n(result->limbs, result->limbs, other, count); break;
  case BITS_XOR: mpn_xor_n(result->limbs, result->limbs, other, count); break;
  }
  const bool negative = result->limbs[count - 1] != 0;
  if (negative)
    mpn_neg(result->limbs, result->limbs, count);
  return bignum_finish(result, count, negative);
}

/* ---- Shifts ---- */

value integer_shift_left(value n, uint64_t places) {
  if (n == ZERO || places == 0)
    return n;
  if (is_fixnum(n) && places <= (uint64_t)__builtin_clrsbll((int64_t)n))
    return n << places;
  struct magnitude x;
  magnitude_of(n, &x);
  const mp_size_t whole = (mp_size_t)(places / LIMB_BITS), count = whole + x.count + 1;
  const unsigned part = places % LIMB_BITS;
  struct bignum *const result = bignum_allocate(count);
  memset(result->limbs, 0, (size_t)whole * sizeof(mp_limb_t));
  result->limbs[count - 1] = 0;
  if (part == 0)
    mpn_copyi(result->limbs + whole, x.limbs, x.count);
  else
    result->limbs[count - 1] = mpn_lshift(result->limbs + whole, x.limbs, x.count, part);
  return bignum_finish(result, count, x.negative);
}

value integer_shift_right(value n, uint64_t places) {
  if (is_fixnum(n))
    return make_fixnum(fixnum_value(n) >> (places < LIMB_BITS ? places : LIMB_BITS - 1));
  if (places == 0)
    return n;
  struct magnitude x;
  magnitude_of(n, &x);
  const mp_size_t whole = (mp_size_t)(places / LIMB_BITS), count = x.count - whole;
  if (count <= 0)
    return x.negative ? MINUS_ONE : ZERO;
  const unsigned part = places % LIMB_BITS;
  struct bignum *const result = bignum_allocate(count + 1);
  if (part == 0)
    mpn_copyi(result->limbs, x.limbs + whole, count);
  else
    mpn_rshift(result->limbs, x.limbs + whole, count, part);
  const bool rounds_away = x.negative && integer_trailing_zeros(n) < places;
  result->limbs[count] = rounds_away ? mpn_add_1(result->limbs, result->limbs, count, 1) : 0;
  return bignum_finish(result, count + 1, x.negative);
}

/* ---- Looking at bits ---- */

uint64_t integer_trailing_zeros(value n) {
  return is_fixnum(n) ? (uint64_t)__builtin_ctzll(n) - FIXNUM_SHIFT
                      : mpn_scan1(as_bignum(n)->limbs, 0);
}

uint64_t integer_magnitude_bits(value n) {
  struct magnitude x;
  magnitude_of(n, &x);
  if (x.count == 0)
    return 0;
  return (uint64_t)(x.count * LIMB_BITS - __builtin_clzll(x.limbs[x.count - 1]));
}

uint64_t integer_length(value n) {
  const uint64_t bits = integer_magnitude_bits(n);
  const bool is_negated_power = integer_sign(n) < 0 && integer_trailing_zeros(n) == bits - 1;
  return bits - is_negated_power;
}

/* Negation keeps the lowest 1 and the zeros below it, and flips the bits above. */
bool integer_bit(value n, uint64_t index) {
  struct magnitude x;
  magnitude_of(n, &x);
  const uint64_t limb = index / LIMB_BITS;
  const bool bit = limb < (uint64_t)x.count && (x.limbs[limb] >> index % LIMB_BITS & 1);
  return bit != (x.negative && index > integer_trailing_zeros(n));
}

uint64_t integer_bit_count(value n) {
  struct magnitude x;
  magnitude_of(n, &x);
  const uint64_t ones = x.count == 0 ? 0 : mpn_popcount(x.limbs, x.count);
  return x.negative ? ones - 1 + integer_trailing_zeros(n) : ones;
}

uint64_t integer_leading_bits(value n, int64_t *exponent) {
  enum { KEPT = LIMB_BITS - 1 };
  struct magnitude x;
  magnitude_of(n, &x);
  const uint64_t bits = integer_magnitude_bits(n), lost = bits > KEPT ? bits - KEPT : 0;
  *exponent = (int64_t)lost;
  if (lost == 0)
    return x.limbs[0];
  const mp_size_t low = (mp_size_t)(lost / LIMB_BITS);
  const unsigned __int128 high = low + 1 < x.count ? x.limbs[low + 1] : 0;
  const uint64_t leading = (uint64_t)((high << LIMB_BITS | x.limbs[low]) >> lost % LIMB_BITS);
  return leading | (integer_trailing_zeros(n) < lost);
}
