/* Integers as GMP's mpn layer sees them, and the rules for calling it. */
#ifndef MULT_NUMBER_LIMBS_H
#define MULT_NUMBER_LIMBS_H

#include "runtime/number/integer.h"

#include <gmp.h>

enum { LIMB_BITS = 64 };

/* Multiplying operands of this many limbs takes a tenth of a millisecond or so. */
enum { LONG_LIMBS = 1000 };

_Static_assert(GMP_NUMB_BITS == LIMB_BITS, "a limb is a whole word");

/* The object may have room for more limbs than it uses. The last limb in use is not 0. */
struct bignum {
  gc_word preamble;
  int64_t signed_count;
  mp_limb_t limbs[];
};

static inline struct bignum *as_bignum(value v) { return (struct bignum *)object_words(v); }

/* Either kind of integer as a sign and a magnitude. It may point into itself: do not copy it. */
struct magnitude {
  const mp_limb_t *limbs;
  mp_size_t count; /* 0 for zero */
  bool negative;
  mp_limb_t only_limb;
};

static inline void magnitude_of(value integer, struct magnitude *result) {
  if (is_fixnum(integer)) {
    const int64_t n = fixnum_value(integer);
    result->only_limb = (mp_limb_t)(n < 0 ? -n : n);
    result->limbs = &result->only_limb;
    result->count = n != 0;
    result->negative = n < 0;
  } else {
    const struct bignum *const big = as_bignum(integer);
    result->limbs = big->limbs;
    result->count = big->signed_count < 0 ? -big->signed_count : big->signed_count;
    result->negative = big->signed_count < 0;
  }
}

void bignum_prepare_long(mp_size_t count);

/* Room for a result, or for scratch work, that lives as long as a C local points into it. Asking
 * for much of it lets interrupts through. */
static inline struct bignum *bignum_allocate(mp_size_t count) {
  if (unlikely(count >= LONG_LIMBS))
    bignum_prepare_long(count);
  const size_t bytes = sizeof(struct bignum) + (size_t)count * sizeof(mp_limb_t);
  gc_word *const words = gc_allocate(gc_align(bytes));
  words[0] = gc_preamble(GC_LAYOUT_BYTES, TYPE_BIGNUM, bytes - sizeof(gc_word));
  return (struct bignum *)words;
}

/* The integer in the first `count` limbs, which may end with zeros. */
value bignum_finish(struct bignum *big, mp_size_t count, bool negative);
value integer_from_limbs(const mp_limb_t *limbs, mp_size_t count, bool negative);

/* A call of an mpn function that takes more than linear time. It holds all that the function reads
 * and writes, which pins that; `function` passes on the fields that it needs. */
struct gmp_call {
  mp_size_t (*function)(const struct gmp_call *call);
  mp_limb_t *result, *rest;
  const mp_limb_t *x, *y;
  mp_size_t x_count, y_count;
  uint8_t *digits;
  int radix;
};

/* Returns what the function does. Its work is at most that of a product of `longer` by `shorter`
 * limbs. A lack of scratch memory is a Scheme error. Collections go on during a long call, and a
 * very long one may be interrupted. */
mp_size_t gmp_run(const struct gmp_call *call, mp_size_t longer, mp_size_t shorter);

#endif
