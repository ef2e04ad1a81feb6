/* The tower against independent references, on seeded random operands: GMP's mpz and mpq layers for
 * exact numbers, and the C library for the text of doubles. */
#include "runtime/number/rational.h"
#include "tests/unit/check.h"

#include <gmp.h>
#include <math.h>
#include <stdlib.h>

enum { ROUNDS = 20000 };

static gmp_randstate_t generator;

static unsigned long below(unsigned long limit) { return gmp_urandomm_ui(generator, limit); }

/* Long runs of ones and zeros, with lengths around those of a fixnum and a few limbs. */
static void draw(mpz_t n) {
  static const unsigned lengths[] = {0, 28, 58, 62, 126, 190, 700};
  mpz_rrandomb(n, generator, lengths[below(COUNT_OF(lengths))] + below(5));
  mpz_add_ui(n, n, below(2));
  if (below(2))
    mpz_neg(n, n);
}

static value parse(const char *text, int radix) { return number_parse(text, strlen(text), radix); }

static value from_mpz(const mpz_t n) {
  char text[4096];
  const int radix = 2 + (int)below(35);
  return parse(mpz_get_str(text, radix, n), radix);
}

static value from_mpq(const mpq_t q) {
  return make_rational(from_mpz(mpq_numref(q)), from_mpz(mpq_denref(q)));
}

static bool prints_as(value number, const char *wanted, int radix) {
  const value text = number_to_text(number, radix);
  return number_is_well_formed(number) && object_length(text) == strlen(wanted) &&
         memcmp(object_bytes(text), wanted, strlen(wanted)) == 0;
}

static bool is_mpz(value got, const mpz_t wanted) {
  char text[16384];
  const int radix = 2 + (int)below(35);
  return prints_as(got, mpz_get_str(text, radix, wanted), radix);
}

static bool is_mpq(value got, const mpq_t wanted) {
  char text[4096];
  return prints_as(got, mpq_get_str(text, 10, wanted), 10);
}

static int sign_of(int n) { return (n > 0) - (n < 0); }

static mpz_t x, y, z, rest;

#define AGREES(got, reference) CHECK(((reference), is_mpz(got, z)))

static void check_division(value a, value b) {
  AGREES(integer_truncate_divide(a, b).quotient, mpz_tdiv_q(z, x, y));
  AGREES(integer_truncate_divide(a, b).remainder, mpz_tdiv_r(z, x, y));
  AGREES(integer_floor_divide(a, b).quotient, mpz_fdiv_q(z, x, y));
  AGREES(integer_floor_divide(a, b).remainder, mpz_fdiv_r(z, x, y));
}

static void check_bits(value a, value b) {
  const unsigned long places = below(2) ? below(200) : 64 * below(4);
  AGREES(integer_combine_bits(BITS_AND, a, b), mpz_and(z, x, y));
  AGREES(integer_combine_bits(BITS_OR, a, b), mpz_ior(z, x, y));
  AGREES(integer_combine_bits(BITS_XOR, a, b), mpz_xor(z, x, y));
  AGREES(integer_shift_left(a, places), mpz_mul_2exp(z, x, places));
  AGREES(integer_shift_right(a, places), mpz_fdiv_q_2exp(z, x, places));
  CHECK_EQUAL(integer_bit(a, places), mpz_tstbit(x, places));
  AGREES(integer_not(a), mpz_com(z, x));
  const mpz_srcptr plain = mpz_sgn(x) < 0 ? z : x;
  CHECK_EQUAL(integer_bit_count(a), mpz_popcount(plain));
  CHECK_EQUAL(integer_length(a), mpz_sgn(plain) ? mpz_sizeinbase(plain, 2) : 0);
}

static void integers_agree_with_mpz(void) {
  for (int round = 0; round < ROUNDS; round++) {
    draw(x);
    draw(y);
    const value a = from_mpz(x), b = from_mpz(y);
    AGREES(integer_add(a, b), mpz_add(z, x, y));
    AGREES(integer_subtract(a, b), mpz_sub(z, x, y));
    AGREES(integer_multiply(a, b), mpz_mul(z, x, y));
    AGREES(integer_gcd(a, b), mpz_gcd(z, x, y));
    AGREES(integer_power(a, round % 9), mpz_pow_ui(z, x, round % 9));
    mpz_abs(rest, x);
    AGREES(integer_sqrt(integer_abs(a)).root, mpz_sqrtrem(z, rest, rest));
    CHECK(is_mpz(integer_sqrt(integer_abs(a)).remainder, rest));
    CHECK_EQUAL(integer_compare(a, b), sign_of(mpz_cmp(x, y)));
    CHECK_EQUAL(number_hash(a), number_hash(integer_subtract(integer_add(a, b), b)));
    int64_t word;
    CHECK_EQUAL(integer_to_int64(a, &word) && word == mpz_get_si(x), mpz_fits_slong_p(x) != 0);
    if (b != ZERO)
      check_division(a, b);
    check_bits(a, b);
  }
}

static void draw_rational(mpq_t q) {
  draw(mpq_numref(q));
  do
    draw(mpq_denref(q));
  while (mpz_sgn(mpq_denref(q)) == 0);
  mpq_canonicalize(q);
}

static void rationals_agree_with_mpq(void) {
  mpq_t p, q, r;
  mpq_inits(p, q, r, NULL);
  for (int round = 0; round < ROUNDS; round++) {
    draw_rational(p);
    draw_rational(q);
    const value a = from_mpq(p), b = from_mpq(q);
    CHECK((mpq_add(r, p, q), is_mpq(number_add(a, b), r)));
    CHECK((mpq_sub(r, p, q), is_mpq(number_subtract(a, b), r)));
    CHECK((mpq_mul(r, p, q), is_mpq(number_multiply(a, b), r)));
    CHECK(b == ZERO || (mpq_div(r, p, q), is_mpq(number_divide(a, b), r)));
    CHECK_EQUAL(rational_compare(a, b), sign_of(mpq_cmp(p, q)));
  }
  mpq_clears(p, q, r, NULL);
}

/* Finite and positive. Some are powers of two or next to one, and some are subnormal. */
static double draw_double(void) {
  const uint64_t fractions[] = {0, 1, below(100), (1UL << 52) - 1, below(1UL << 52)};
  const uint64_t exponent = below(8) ? below(2047) : 0;
  const uint64_t bits = exponent << 52 | fractions[below(2) ? 4 : below(4)];
  double number;
  memcpy(&number, &bits, sizeof number);
  return number > 0 ? number : 1;
}

static int significant_digits(const char *text) {
  int count = 0, zeros = 0;
  for (; *text && *text != 'e'; text++) {
    if (*text == '0') {
      zeros += count > 0;
    } else if (*text != '.') {
      count += zeros + 1;
      zeros = 0;
    }
  }
  return count;
}

static void doubles_print_shortest_and_read_back(void) {
  for (int round = 0; round < 5 * ROUNDS; round++) {
    const double number = draw_double();
    char text[SHORT_NUMBER_SIZE], shorter[64];
    number_format_short(make_flonum(number), text);
    CHECK(strtod(text, NULL) == number);
    CHECK(flonum_value(parse(text, 10)) == number);
    const int digits = significant_digits(text);
    snprintf(shorter, sizeof shorter, "%.*e", digits > 1 ? digits - 2 : 0, number);
    if (!CHECK(digits == 1 || strtod(shorter, NULL) != number))
      fprintf(stderr, "  %s is longer than %s\n", text, shorter);
  }
}

static void doubles_read_back_in_any_radix(void) {
  for (int round = 0; round < 200; round++) {
    const int radix = 2 + (int)below(35);
    const value number = make_flonum(-draw_double()), text = number_to_text(number, radix);
    CHECK(number_eqv(number_parse((char *)object_bytes(text), object_length(text), radix), number));
  }
}

static void decimals_round_as_in_c(void) {
  for (int round = 0; round < ROUNDS; round++) {
    char text[128];
    const int exponent = below(2) ? (int)below(50) - 25 : (int)below(720) - 360;
    snprintf(text, sizeof text, "#e%lu.%lue%d", below(1UL << below(60)), below(1UL << below(60)),
             exponent);
    CHECK(flonum_value(parse(text + 2, 10)) == strtod(text + 2, NULL));
    CHECK(number_to_double(parse(text, 10)) == strtod(text + 2, NULL));
  }
}

static void halfway_rounds_to_even(void) {
  for (int round = 0; round < ROUNDS; round++) {
    const double low = draw_double(), high = nextafter(low, INFINITY);
    if (isinf(high))
      continue;
    const value gap = rational_from_double(high - low),
                nudge = rational_divide(gap, parse("999", 10));
    const value half = rational_add(rational_from_double(low), rational_divide(gap, ONE + ONE));
    CHECK(number_to_double(half) == (fmod(low / (high - low), 2) == 0 ? low : high));
    CHECK(number_to_double(rational_add(half, nudge)) == high);
    CHECK(number_to_double(rational_subtract(half, nudge)) == low);
  }
}

int main(void) {
  static const struct gc_embedder embedder = {0};
  if (!gc_start(&(struct gc_options){.workers = 1}, &embedder))
    return 1;
  gc_attach();
  gmp_randinit_default(generator);
  mpz_inits(x, y, z, rest, NULL);
  RUN(integers_agree_with_mpz);
  RUN(rationals_agree_with_mpq);
  RUN(doubles_print_shortest_and_read_back);
  RUN(doubles_read_back_in_any_radix);
  RUN(decimals_round_as_in_c);
  RUN(halfway_rounds_to_even);
  mpz_clears(x, y, z, rest, NULL);
  gmp_randclear(generator);
  return check_report();
}
