/* The generator behind SRFI 27. Its state is a bytevector that holds a counter and a key, and each
 * word of the stream is a hash of the two. A draw is one atomic addition, so any number of workers
 * may share a stream, and none gets another's word. It is not for secrets. */
#include "runtime/number/limbs.h"
#include "vm/primitives/numbers.h"

#include <errno.h>
#include <unistd.h>

struct generator {
  uint64_t counter, key[2];
};

static bool is_state(value v) {
  return is_bytevector(v) && object_length(v) == sizeof(struct generator);
}

static struct generator *expect_generator(value v) {
  return (struct generator *)object_bytes(expect_that(v, is_state, "the state of a random source"));
}

/* A permutation in which each bit changes all others: Stafford's 13th mix, as in SplitMix64. */
static uint64_t scramble(uint64_t word) {
  word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9U;
  word = (word ^ word >> 27) * 0x94D049BB133111EBU;
  return word ^ word >> 31;
}

static uint64_t next_word(struct generator *generator) {
  const uint64_t step = 0x9E3779B97F4A7C15U;
  const uint64_t counter = __atomic_add_fetch(&generator->counter, step, __ATOMIC_RELAXED);
  return scramble(scramble(counter ^ generator->key[0]) + generator->key[1]);
}

/* Lemire's method: the high half of a product, less the few words that would bias it. */
static uint64_t word_below(struct generator *generator, uint64_t limit) {
  for (;;) {
    const unsigned __int128 product = (unsigned __int128)next_word(generator) * limit;
    if ((uint64_t)product >= limit || (uint64_t)product >= -limit % limit)
      return (uint64_t)(product >> 64);
  }
}

/* Draws as many bits as the limit has until they come out below it: at worst, twice on average. */
static value bignum_below(struct generator *generator, value limit) {
  struct magnitude bound;
  magnitude_of(limit, &bound);
  const mp_size_t top = bound.count - 1;
  struct bignum *const drawn = bignum_allocate(bound.count);
  do {
    for (mp_size_t i = 0; i <= top; i++)
      drawn->limbs[i] = next_word(generator);
    drawn->limbs[top] >>= __builtin_clzll(bound.limbs[top]);
  } while (mpn_cmp(drawn->limbs, bound.limbs, bound.count) >= 0);
  return bignum_finish(drawn, bound.count, false);
}

static bool is_limit(value v) { return is_exact_integer(v) && integer_sign(v) > 0; }

static value random_integer(const value *args, size_t count) {
  struct generator *const generator = expect_generator(args[0]);
  const value limit = expect_that(args[1], is_limit, "an exact integer above 0");
  return is_fixnum(limit) ? make_unsigned(word_below(generator, (uint64_t)fixnum_value(limit)))
                          : bignum_below(generator, limit);
}

static value random_real(const value *args, size_t count) {
  return make_flonum((double)(next_word(expect_generator(args[0])) >> 11 | 1) * 0x1p-53);
}

static value make_state(uint64_t first, uint64_t second) {
  const uint64_t key = scramble(first + scramble(~second));
  const struct generator generator = {0, {key, scramble(key ^ second)}};
  return make_bytevector_from(sizeof generator, (const uint8_t *)&generator);
}

static value seeded_state(const value *args, size_t count) {
  const uint64_t first = number_hash(expect_natural(args[0]));
  return make_state(first, number_hash(expect_natural(args[1])));
}

static value fresh_state(const value *args, size_t count) {
  uint64_t seed[2];
  if (getentropy(seed, sizeof seed) != 0)
    fail(EMPTY_LIST, "cannot get a seed from the system: %s", strerror(errno));
  return make_state(seed[0], seed[1]);
}

const struct primitive random_primitives[] = {
    {"%random-integer", random_integer, 2, 2, 0, 0, "state n", "Draws an integer from 0 below n.",
     "(make-bytevector 24 1) 10"},
    {"%random-real", random_real, 1, 1, 0, 0, "state", "Draws a flonum between 0 and 1.",
     "(make-bytevector 24 1)"},
    {"%seeded-random-state", seeded_state, 2, 2, 0, 0, "i j",
     "A new state that depends only on two integers.", "1 2"},
    {"%fresh-random-state", fresh_state, 0, 0, 0, 0, "", "A new state from the system's entropy.",
     NULL},
    {NULL},
};
