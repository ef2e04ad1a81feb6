/* Arithmetic on exact integers: words where they suffice, and GMP on limbs in our heap. */
#include "runtime/number/limbs.h"

#include <math.h>

void fail_division_by_zero(void) { fail(EMPTY_LIST, "division by zero"); }

value make_big_integer(uint64_t magnitude, bool negative) {
  struct bignum *const big = bignum_allocate(1);
  big->limbs[0] = magnitude;
  return bignum_finish(big, 1, negative);
}

bool integer_to_int64(value v, int64_t *result) {
  if (!is_exact_integer(v))
    return false;
  struct magnitude n;
  magnitude_of(v, &n);
  if (n.count > 1 || n.limbs[0] > (uint64_t)INT64_MAX + n.negative)
    return false;
  *result = (int64_t)(n.negative ? -n.limbs[0] : n.limbs[0]);
  return true;
}

bool integer_to_uint64(value v, uint64_t *result) {
  if (!is_exact_integer(v))
    return false;
  struct magnitude n;
  magnitude_of(v, &n);
  if (n.count > 1 || n.negative)
    return false;
  *result = n.limbs[0];
  return true;
}

/* ---- Signs and order ---- */

static int sign_of(int64_t n) { return (n > 0) - (n < 0); }

int integer_sign(value n) {
  return sign_of(is_fixnum(n) ? fixnum_value(n) : as_bignum(n)->signed_count);
}

bool integer_is_odd(value n) { return is_fixnum(n) ? n & ONE : as_bignum(n)->limbs[0] & 1; }

static int compare_magnitudes(const struct magnitude *a, const struct magnitude *b) {
  return sign_of(a->count != b->count ? a->count - b->count
                                      : mpn_cmp(a->limbs, b->limbs, a->count));
}

int integer_compare(value a, value b) {
  if (are_fixnums(a, b))
    return sign_of(fixnum_value(a) - fixnum_value(b));
  struct magnitude x, y;
  magnitude_of(a, &x);
  magnitude_of(b, &y);
  const int order = x.negative == y.negative ? compare_magnitudes(&x, &y) : 1;
  return x.negative ? -order : order;
}

value integer_negate(value n) {
  if (is_fixnum(n))
    return make_integer(-fixnum_value(n));
  struct magnitude x;
  magnitude_of(n, &x);
  return integer_from_limbs(x.limbs, x.count, !x.negative);
}

value integer_abs(value n) { return integer_sign(n) < 0 ? integer_negate(n) : n; }

/* ---- Sums and products ---- */

static value add_ordered(const struct magnitude *large, const struct magnitude *small) {
  const mp_size_t count = large->count;
  if (large->negative != small->negative) {
    struct bignum *const difference = bignum_allocate(count);
    mpn_sub(difference->limbs, large->limbs, count, small->limbs, small->count);
    return bignum_finish(difference, count, large->negative);
  }
  struct bignum *const sum = bignum_allocate(count + 1);
  sum->limbs[count] = mpn_add(sum->limbs, large->limbs, count, small->limbs, small->count);
  return bignum_finish(sum, count + 1, large->negative);
}

static value add_signed(value a, value b, bool negates_b) {
  if (b == ZERO)
    return a;
  if (a == ZERO)
    return negates_b ? integer_negate(b) : b;
  struct magnitude x, y;
  magnitude_of(a, &x);
  magnitude_of(b, &y);
  y.negative ^= negates_b;
  return compare_magnitudes(&x, &y) >= 0 ? add_ordered(&x, &y) : add_ordered(&y, &x);
}

value integer_add(value a, value b) {
  return are_fixnums(a, b) ? make_integer(fixnum_value(a) + fixnum_value(b))
                           : add_signed(a, b, false);
}

value integer_subtract(value a, value b) {
  return are_fixnums(a, b) ? make_integer(fixnum_value(a) - fixnum_value(b))
                           : add_signed(a, b, true);
}

static mp_size_t call_multiply(const struct gmp_call *call) {
  if (call->x == call->y)
    mpn_sqr(call->result, call->x, call->x_count);
  else
    mpn_mul(call->result, call->x, call->x_count, call->y, call->y_count);
  return 0;
}

static value multiply_ordered(const struct magnitude *longer, const struct magnitude *shorter) {
  const mp_size_t count = longer->count + shorter->count;
  struct bignum *const product = bignum_allocate(count);
  if (shorter->count == 1) {
    product->limbs[count - 1] =
        mpn_mul_1(product->limbs, longer->limbs, longer->count, shorter->limbs[0]);
  } else {
    const struct gmp_call call = {call_multiply,  product->limbs, NULL,          longer->limbs,
                                  shorter->limbs, longer->count,  shorter->count};
    gmp_run(&call, longer->count, shorter->count);
  }
  return bignum_finish(product, count, longer->negative != shorter->negative);
}

value integer_multiply(value a, value b) {
  int64_t product;
  if (are_fixnums(a, b) && !__builtin_mul_overflow((int64_t)a, fixnum_value(b), &product))
    return (value)product;
  if (a == ZERO || b == ONE)
    return a;
  if (b == ZERO || a == ONE)
    return b;
  struct magnitude x, y;
  magnitude_of(a, &x);
  magnitude_of(b, &y);
  return x.count >= y.count ? multiply_ordered(&x, &y) : multiply_ordered(&y, &x);
}

/* So that a power that cannot be held is refused at once, and not after minutes of squaring. */
static void check_power_size(value base, uint64_t exponent) {
  int64_t scale;
  const uint64_t leading = integer_leading_bits(base, &scale);
  const double bits = (log2((double)leading) + (double)scale) * (double)exponent;
  if (bits >= (double)INTEGER_MAX_BITS || !gc_could_allocate((size_t)(bits / 8)))
    fail_too_large();
}

value integer_power(value base, uint64_t exponent) {
  if (exponent == 0)
    return ONE;
  if (base == ZERO)
    return ZERO;
  if (exponent > LIMB_BITS || !is_fixnum(base))
    check_power_size(base, exponent);
  const uint64_t twos = integer_trailing_zeros(base);
  const value odd = integer_shift_right(base, twos);
  value power = odd;
  for (int bit = LIMB_BITS - 2 - __builtin_clzll(exponent); bit >= 0; bit--) {
    power = integer_multiply(power, power);
    if (exponent >> bit & 1)
      power = integer_multiply(power, odd);
  }
  return integer_shift_left(power, twos * exponent);
}

/* ---- Division ---- */

static mp_size_t call_divide(const struct gmp_call *call) {
  mpn_tdiv_qr(call->result, call->rest, 0, call->x, call->x_count, call->y, call->y_count);
  return 0;
}

static struct division divide_magnitudes(const struct magnitude *x, const struct magnitude *y) {
  const mp_size_t count = x->count - y->count + 1;
  struct bignum *const quotient = bignum_allocate(count);
  struct bignum *const remainder = bignum_allocate(y->count);
  const struct gmp_call call = {call_divide, quotient->limbs, remainder->limbs, x->limbs,
                                y->limbs,    x->count,        y->count};
  gmp_run(&call, x->count, count < y->count ? count : y->count);
  return (struct division){bignum_finish(quotient, count, x->negative != y->negative),
                           bignum_finish(remainder, y->count, x->negative)};
}

struct division integer_truncate_divide(value a, value b) {
  if (b == ZERO)
    fail_division_by_zero();
  if (are_fixnums(a, b))
    return (struct division){make_integer(fixnum_value(a) / fixnum_value(b)),
                             make_fixnum(fixnum_value(a) % fixnum_value(b))};
  if (a == b) /* GMP lets no two operands overlap */
    return (struct division){ONE, ZERO};
  struct magnitude x, y;
  magnitude_of(a, &x);
  magnitude_of(b, &y);
  return x.count < y.count ? (struct division){ZERO, a} : divide_magnitudes(&x, &y);
}

struct division integer_floor_divide(value a, value b) {
  const struct division result = integer_truncate_divide(a, b);
  if (integer_sign(result.remainder) * integer_sign(b) >= 0)
    return result;
  return (struct division){integer_subtract(result.quotient, ONE),
                           integer_add(result.remainder, b)};
}

/* mpn_gcd wants the longer operand first and one of them odd, and destroys both. */
static mp_size_t call_gcd(const struct gmp_call *call) {
  return mpn_gcd(call->result, (mp_limb_t *)call->x, call->x_count, (mp_limb_t *)call->y,
                 call->y_count);
}

static value gcd_of_odd(const struct magnitude *longer, const struct magnitude *shorter) {
  mp_limb_t *const x = bignum_allocate(longer->count)->limbs;
  mp_limb_t *const y = bignum_allocate(shorter->count)->limbs;
  mp_limb_t *const gcd = bignum_allocate(shorter->count)->limbs;
  mpn_copyi(x, longer->limbs, longer->count);
  mpn_copyi(y, shorter->limbs, shorter->count);
  const struct gmp_call call = {call_gcd, gcd, NULL, x, y, longer->count, shorter->count};
  return integer_from_limbs(gcd, gmp_run(&call, longer->count + shorter->count, shorter->count),
                            false);
}

value integer_gcd(value a, value b) {
  if (a == ZERO || b == ZERO)
    return integer_abs(a == ZERO ? b : a);
  if (a == ONE || b == ONE)
    return ONE;
  struct magnitude x, y;
  magnitude_of(a, &x);
  magnitude_of(b, &y);
  if (y.count == 1)
    return make_unsigned(mpn_gcd_1(x.limbs, x.count, y.limbs[0]));
  if (x.count == 1)
    return make_unsigned(mpn_gcd_1(y.limbs, y.count, x.limbs[0]));
  const uint64_t a_twos = integer_trailing_zeros(a), b_twos = integer_trailing_zeros(b);
  magnitude_of(integer_shift_right(a, a_twos), &x);
  magnitude_of(integer_shift_right(b, b_twos), &y);
  const value odd = compare_magnitudes(&x, &y) >= 0 ? gcd_of_odd(&x, &y) : gcd_of_odd(&y, &x);
  return integer_shift_left(odd, a_twos < b_twos ? a_twos : b_twos);
}

/* ---- Square roots ---- */

static struct root fixnum_sqrt(int64_t n) {
  int64_t root = (int64_t)sqrt((double)n);
  while (root * root > n) /* n may have been rounded up to a square */
    root--;
  while ((root + 1) * (root + 1) <= n)
    root++;
  return (struct root){make_fixnum(root), make_fixnum(n - root * root)};
}

static mp_size_t call_sqrt(const struct gmp_call *call) {
  return mpn_sqrtrem(call->result, call->rest, call->x, call->x_count);
}

struct root integer_sqrt(value n) {
  if (is_fixnum(n))
    return fixnum_sqrt(fixnum_value(n));
  struct magnitude x;
  magnitude_of(n, &x);
  const mp_size_t count = (x.count + 1) / 2;
  struct bignum *const root = bignum_allocate(count);
  mp_limb_t *const rest = bignum_allocate(x.count)->limbs;
  const struct gmp_call call = {call_sqrt, root->limbs, rest, x.limbs, .x_count = x.count};
  const mp_size_t rest_count = gmp_run(&call, x.count, count);
  return (struct root){bignum_finish(root, count, false),
                       integer_from_limbs(rest, rest_count, false)};
}
