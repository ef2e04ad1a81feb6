/* Equivalence, and hashes that agree with it. Nothing here recurses without a bound. */
#ifndef MULT_EQUAL_H
#define MULT_EQUAL_H

#include "runtime/number/number.h"

/* Neither argument is a placeholder. All NaNs are eqv, whatever their bits. */
static inline bool eqv(value a, value b) {
  return a == b || ((is_small_flonum(a) || is_heap_number(a)) && number_eqv(a, b));
}

/* Bytevectors and numeric vectors, which equal? compares byte for byte. */
static inline bool holds_plain_bytes(value v) {
  return is_object(v) && object_type(v) >= TYPE_BYTEVECTOR && object_type(v) < TYPE_SYMBOL;
}

/* Compares as far as it can without waiting. The result is #f, #t, or, if the answer depends on
 * open placeholders, the list of the comparisons (a . b) that are left, from left to right. */
value equal_so_far(value a, value b);

/* Escapes to wait for a placeholder that the answer depends on. */
bool equal(value a, value b);

/* Hashes are below 2^60, so they fit in fixnums, and their low bits are well spread. */
enum { HASH_BITS = 60 };

static inline uint64_t hash_mix(uint64_t bits) {
  const __uint128_t product = (__uint128_t)(bits ^ 0x2D358DCCAA6C78A5U) * 0x9E3779B97F4A7C15U;
  return ((uint64_t)product ^ (uint64_t)(product >> 64)) >> (64 - HASH_BITS);
}

/* Runs of 64 integers get runs of hashes, so a table that is filled or read in order stays in the
 * cache. */
static inline uint64_t fixnum_hash(value fixnum) {
  const uint64_t n = fixnum >> FIXNUM_SHIFT;
  return (hash_mix(n >> 6) >> 1) + (n & 63);
}

uint64_t eqv_hash(value v);   /* `v` is not a placeholder */
uint64_t equal_hash(value v); /* touches what it looks at: a bounded part of pairs and vectors */

#endif
