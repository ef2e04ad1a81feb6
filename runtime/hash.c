/* Hashes for eqv? and equal?. Only those of objects that are compared by identity differ from run
 * to run. */
#include "runtime/equal.h"

#include "runtime/stretch.h"
#include "runtime/symbol.h"

/* How many values of a structure count. The walk ignores sharing, so equal structures get the same
 * hash however they are folded or cycle, and this also bounds its recursion. */
enum { HASHED_VALUES = 512 };

static inline uint64_t combine(uint64_t hash, uint64_t more) {
  return hash_mix((hash << (64 - HASH_BITS)) + more);
}

static inline uint64_t hash_stretch(uint64_t hash, const uint8_t *bytes, size_t length) {
  uint64_t word;
  for (; length >= sizeof word; length -= sizeof word, bytes += sizeof word) {
    memcpy(&word, bytes, sizeof word);
    hash = combine(hash, word);
  }
  word = 0;
  if (length >= sizeof(uint32_t)) {
    uint32_t half;
    memcpy(&half, bytes + length - sizeof half, sizeof half);
    word = half;
    length -= sizeof half;
  }
  while (length > 0)
    word = word << 8 | bytes[--length];
  return combine(hash, word);
}

static uint64_t hash_bytes(const uint8_t *bytes, size_t length) {
  uint64_t hash = length;
  for (; unlikely(length > STRETCH_LIMIT); length -= STRETCH_LIMIT, bytes += STRETCH_LIMIT) {
    hash = hash_stretch(hash, bytes, STRETCH_LIMIT);
    check_interrupts();
  }
  return hash_stretch(hash, bytes, length);
}

uint64_t eqv_hash(value v) {
  if (is_fixnum(v))
    return fixnum_hash(v);
  if (!gc_is_reference(v))
    return hash_mix(is_small_flonum(v) ? number_hash(v) : v);
  if (is_symbol(v))
    return hash_mix(symbol_hash(v));
  if (is_heap_number(v))
    return hash_mix(number_hash(v));
  return fixnum_hash(make_fixnum(gc_identity_hash(v)));
}

static inline uint64_t hash_leaf(value v) {
  if (is_string(v))
    return hash_bytes(object_bytes(v), object_length(v) * sizeof(uint32_t));
  return holds_plain_bytes(v) ? hash_bytes(object_bytes(v), object_length(v)) : eqv_hash(v);
}

static uint64_t hash_structure(uint64_t hash, value v, int *budget) {
  while (--*budget >= 0) {
    v = touch(v);
    if (is_vector(v)) {
      hash = combine(hash, object_length(v));
      for (size_t i = 0; i < object_length(v) && *budget > 0; i++)
        hash = hash_structure(hash, object_ref(v, i), budget);
      return hash;
    }
    if (!is_pair(v))
      return combine(hash, is_fixnum(v) || v == EMPTY_LIST ? v : hash_leaf(v));
    hash = hash_structure(hash ^ 1, car(v), budget);
    v = cdr(v);
  }
  return hash;
}

uint64_t equal_hash(value v) {
  v = touch(v);
  if (!is_pair(v) && !is_vector(v))
    return hash_leaf(v);
  int budget = HASHED_VALUES;
  return hash_structure(0, v, &budget);
}
