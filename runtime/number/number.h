/* The numeric tower. Every number has one representation, the simplest that holds it:
 *
 *   fixnum     see runtime/value.h
 *   bignum     raw bytes: a signed count of limbs, then the limbs, least significant first
 *   rational   two slots: a numerator and a denominator above 1, in lowest terms
 *   flonum     see runtime/object.h
 *   complex    two slots, the real and imaginary parts: both flonums, or both exact with an
 *              imaginary part that is not 0
 *
 * Numbers never change. These functions do not touch. Arithmetic fails with a Scheme error when it
 * is given something that is not a number, divides by exact zero, or cannot hold its result.
 */
#ifndef MULT_NUMBER_H
#define MULT_NUMBER_H

#include "runtime/error.h"

/* ---- Kinds ---- */

static inline bool is_bignum(value v) { return has_type(v, TYPE_BIGNUM); }
static inline bool is_ratnum(value v) { return has_type(v, TYPE_RATIONAL); }
static inline bool is_complex(value v) { return has_type(v, TYPE_COMPLEX); }
static inline bool is_exact_integer(value v) { return is_fixnum(v) || is_bignum(v); }
static inline bool is_exact_rational(value v) { return is_exact_integer(v) || is_ratnum(v); }
static inline bool is_real(value v) { return is_flonum(v) || is_exact_rational(v); }

_Static_assert(TYPE_COMPLEX - TYPE_FLONUM == 3, "the four types of number are adjacent");

static inline bool is_heap_number(value v) {
  return is_object(v) && object_type(v) >= TYPE_FLONUM && object_type(v) <= TYPE_COMPLEX;
}
static inline bool is_number(value v) {
  return is_fixnum(v) || is_small_flonum(v) || is_heap_number(v);
}

/* Neither allocates. number_eqv takes any two values; numbers that are eqv have the same hash. */
bool number_eqv(value a, value b);
uint64_t number_hash(value number);

/* For an object of a number's type that came from a file: whether it is laid out as above. */
bool number_is_well_formed(value number);

/* ---- To and from C ---- */

value make_big_integer(uint64_t magnitude, bool negative);

static inline value make_integer(int64_t n) {
  if (likely(fits_fixnum(n)))
    return make_fixnum(n);
  return make_big_integer(n < 0 ? -(uint64_t)n : (uint64_t)n, n < 0);
}
static inline value make_unsigned(uint64_t n) {
  return likely(n <= FIXNUM_MAX) ? make_fixnum((int64_t)n) : make_big_integer(n, false);
}

/* False unless `v` is an exact integer within the type's range. */
bool integer_to_int64(value v, int64_t *result);
bool integer_to_uint64(value v, uint64_t *result);

/* The nearest double to a real number. */
double number_to_double(value real);

/* ---- Text, the same in every locale ---- */

/* The number that `text` spells, with any prefixes, or #f. The radix is from 2 to 36. It fails
 * only if the number is too large to hold, as #e1e999999999999 is. */
value number_parse(const char *text, size_t length, int radix);

/* The shortest ASCII text that reads back as the number, in a new bytevector. */
value number_to_text(value number, int radix);

/* The same for a fixnum or flonum in radix 10, without allocating. Returns the length; the text
 * ends with a NUL too. */
enum { SHORT_NUMBER_SIZE = 32 };
size_t number_format_short(value number, char text[SHORT_NUMBER_SIZE]);

/* ---- Arithmetic ---- */

value number_add(value a, value b);
value number_subtract(value a, value b);
value number_multiply(value a, value b);
value number_divide(value a, value b);
value number_negate(value number);

/* One bit each, so that a test such as <= is a mask. */
enum order { ORDER_NONE = 0 /* a NaN */, ORDER_LESS = 1, ORDER_EQUAL = 2, ORDER_GREATER = 4 };

/* Both compare the exact values that their arguments stand for, so they are transitive. */
enum order number_compare(value real_a, value real_b);
bool number_equal(value a, value b);

value number_exact(value number);
value number_inexact(value number);

#endif
