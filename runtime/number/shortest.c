/* Giulietti's Schubfach method. The reals that round to a double form an interval. Scaled by the
 * right power of ten, its width is between 1 and 10, so it holds at least one integer and at most
 * one multiple of ten. That multiple, or failing it the nearest integer, is the answer. */
#include "runtime/number/shortest.h"

#include <gmp.h>
#include <pthread.h>
#include <stdbool.h>
#include <string.h>

typedef unsigned __int128 uint128;

enum { LEAST_POWER = -292, GREATEST_POWER = 324, POWER_LIMBS = 21 };

/* The first 128 bits of each power of ten, rounded up. */
static uint128 powers[GREATEST_POWER - LEAST_POWER + 1];

static uint128 leading_bits(const mp_limb_t limbs[POWER_LIMBS], bool is_truncated) {
  mp_size_t count = POWER_LIMBS;
  while (limbs[count - 1] == 0)
    count--;
  mp_limb_t shifted[POWER_LIMBS];
  const int spare = __builtin_clzll(limbs[count - 1]);
  mpn_mul_1(shifted, limbs, count, (mp_limb_t)1 << spare);
  const bool loses_bits = is_truncated || !mpn_zero_p(shifted, count - 2);
  return ((uint128)shifted[count - 1] << 64 | shifted[count - 2]) + loses_bits;
}

static void compute_powers(void) {
  mp_limb_t rising[POWER_LIMBS] = {[2] = 1}, falling[POWER_LIMBS] = {[POWER_LIMBS - 1] = 1};
  for (int power = 0; power <= GREATEST_POWER; power++) {
    powers[power - LEAST_POWER] = leading_bits(rising, false);
    mpn_mul_1(rising, rising, POWER_LIMBS, 10);
  }
  for (int power = -1; power >= LEAST_POWER; power--) {
    mpn_divrem_1(falling, 0, falling, POWER_LIMBS, 10);
    powers[power - LEAST_POWER] = leading_bits(falling, true);
  }
}

/* n * power / 2^128, made odd if it is not whole, which keeps its order against even numbers. */
static uint64_t scale(uint64_t n, uint128 power) {
  const uint128 product = (power >> 64) * n + ((uint128)(uint64_t)power * n >> 64);
  return (uint64_t)(product >> 64) | ((uint64_t)product > 1);
}

/* All three are in quarters, and the ends belong to the interval. */
static uint64_t choose(uint64_t low, uint64_t middle, uint64_t high) {
  const uint64_t below = middle / 4, ten_below = below / 10 * 10;
  if (below >= 10 && low <= 4 * ten_below)
    return ten_below;
  if (below >= 10 && 4 * (ten_below + 10) <= high)
    return ten_below + 10;
  if (4 * below < low)
    return below + 1;
  if (4 * (below + 1) > high)
    return below;
  return below + (middle % 4 == 3 || (middle % 4 == 2 && below % 2 == 1));
}

struct decimal shortest_decimal(double number) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, compute_powers);

  uint64_t bits;
  memcpy(&bits, &number, sizeof bits);
  const uint64_t hidden_bit = (uint64_t)1 << 52, fraction = bits % hidden_bit;
  const int biased = (int)(bits / hidden_bit), twos = (biased == 0 ? 1 : biased) - 1075;
  const uint64_t quarters = 4 * (biased == 0 ? fraction : hidden_bit + fraction);
  /* Doubles are twice as dense just below a power of two. A tie reads as the even neighbour. */
  const bool is_lopsided = fraction == 0 && biased > 1, excludes_ends = fraction % 2;

  /* The constants are log10(2), log10(4/3) and log2(10) in fixed point. */
  const int tens = (twos * 1262611 - (is_lopsided ? 524031 : 0)) >> 22;
  const int shift = twos + (-tens * 1741647 >> 19) + 1;
  const uint128 power = powers[-tens - LEAST_POWER];
  const uint64_t low = scale((quarters - 2 + is_lopsided) << shift, power) + excludes_ends;
  const uint64_t high = scale((quarters + 2) << shift, power) - excludes_ends;

  struct decimal result = {choose(low, scale(quarters << shift, power), high), tens};
  while (result.digits % 10 == 0) {
    result.digits /= 10;
    result.exponent++;
  }
  return result;
}
