/* The bits of exact integers: the core of SRFI 151. */
#include "vm/primitives/numbers.h"

static inline value bits_and(value a, value b) {
  return likely(are_fixnums(a, b)) ? a & b : integer_combine_bits(BITS_AND, a, b);
}
static inline value bits_or(value a, value b) {
  return likely(are_fixnums(a, b)) ? a | b : integer_combine_bits(BITS_OR, a, b);
}
static inline value bits_xor(value a, value b) {
  return likely(are_fixnums(a, b)) ? a ^ b : integer_combine_bits(BITS_XOR, a, b);
}

static inline value combine(const value *args, size_t count, value identity,
                            value (*operation)(value, value)) {
  if (likely(count == 2 && are_fixnums(args[0], args[1])))
    return operation(args[0], args[1]);
  return count == 0 ? identity : fold_arguments(args, count, expect_exact_integer, operation);
}

static value bitwise_and(const value *args, size_t count) {
  return combine(args, count, MINUS_ONE, bits_and);
}
static value bitwise_ior(const value *args, size_t count) {
  return combine(args, count, ZERO, bits_or);
}
static value bitwise_xor(const value *args, size_t count) {
  return combine(args, count, ZERO, bits_xor);
}
static value bitwise_not(const value *args, size_t count) {
  return integer_not(expect_exact_integer(args[0]));
}

/* No integer has as many bits as the largest fixnum, so that one can stand for any bignum. */
static int64_t clamped(value n) {
  return is_fixnum(n) ? fixnum_value(n) : integer_sign(n) * FIXNUM_MAX;
}

static value arithmetic_shift(const value *args, size_t count) {
  const value n = expect_exact_integer(args[0]);
  const int64_t places = clamped(expect_exact_integer(args[1]));
  return places >= 0 ? integer_shift_left(n, (uint64_t)places)
                     : integer_shift_right(n, (uint64_t)-places);
}

static value bit_count(const value *args, size_t count) {
  return make_unsigned(integer_bit_count(expect_exact_integer(args[0])));
}

static value length(const value *args, size_t count) {
  return make_unsigned(integer_length(expect_exact_integer(args[0])));
}

static value test_bit(const value *args, size_t count) {
  const uint64_t index = (uint64_t)clamped(expect_natural(args[0]));
  return make_boolean(integer_bit(expect_exact_integer(args[1]), index));
}

static value first_set_bit(const value *args, size_t count) {
  const value n = expect_exact_integer(args[0]);
  return n == ZERO ? MINUS_ONE : make_unsigned(integer_trailing_zeros(n));
}

const struct primitive bit_primitives[] = {
    {"bitwise-and", bitwise_and, 0, ANY_COUNT, PURE, 0, "i ...", "The bits set in all.", "12 10"},
    {"bitwise-ior", bitwise_ior, 0, ANY_COUNT, PURE, 0, "i ...", "The bits set in any.", "12 10"},
    {"bitwise-xor", bitwise_xor, 0, ANY_COUNT, PURE, 0, "i ...",
     "The bits set in an odd number of the integers.", "12 10"},
    {"bitwise-not", bitwise_not, 1, 1, PURE, 0, "i", "The integer with each bit flipped.", "12"},
    {"arithmetic-shift", arithmetic_shift, 2, 2, PURE, 0, "i count",
     "The integer shifted left, or right if the count is negative.", "12 2"},
    {"bit-count", bit_count, 1, 1, PURE, 0, "i", "How many bits differ from the sign bit.", "12"},
    {"integer-length", length, 1, 1, PURE, 0, "i", "How many bits it needs, besides the sign.",
     "12"},
    {"bit-set?", test_bit, 2, 2, PURE_TEST, 0, "index i", "Whether that bit is 1.", "2 12"},
    {"first-set-bit", first_set_bit, 1, 1, PURE, 0, "i",
     "The index of the lowest 1, or -1 if there is none.", "12"},
    {NULL},
};
