/* Which numbers are the same. Each has one representation, so this is a matter of structure, but
 * for NaN: its sign and payload vary with the processor, so all NaNs count as one. */
#include "runtime/number/complex.h"
#include "runtime/number/limbs.h"

#include <math.h>

static uint64_t flonum_bits(value flonum) {
  const double number = flonum_value(flonum), canonical = isnan(number) ? NAN : number;
  uint64_t bits;
  memcpy(&bits, &canonical, sizeof bits);
  return bits;
}

bool number_eqv(value a, value b) {
  if (a == b)
    return true;
  if (is_flonum(a))
    return is_flonum(b) && flonum_bits(a) == flonum_bits(b);
  if (!is_heap_number(a) || !has_type(b, object_type(a)))
    return false;
  if (is_bignum(a))
    return integer_compare(a, b) == 0;
  return number_eqv(object_ref(a, 0), object_ref(b, 0)) &&
         number_eqv(object_ref(a, 1), object_ref(b, 1));
}

static uint64_t mix(uint64_t hash, uint64_t word) {
  const unsigned __int128 product = (unsigned __int128)(hash ^ word) * 0x9E3779B97F4A7C15U;
  return (uint64_t)product ^ (uint64_t)(product >> 64);
}

uint64_t number_hash(value number) {
  if (is_fixnum(number))
    return mix(0, number);
  if (is_flonum(number))
    return mix(TYPE_FLONUM, flonum_bits(number));
  if (!is_bignum(number))
    return mix(mix(object_type(number), number_hash(object_ref(number, 0))),
               number_hash(object_ref(number, 1)));
  struct magnitude n;
  magnitude_of(number, &n);
  uint64_t hash = n.negative;
  for (mp_size_t i = 0; i < n.count; i++)
    hash = mix(hash, n.limbs[i]);
  return hash;
}

/* ---- Numbers from files ---- */

static bool has_shape(value object, enum gc_layout layout, size_t length) {
  return object_words(object)[0] == gc_preamble(layout, object_type(object), length);
}

static bool bignum_is_well_formed(value number) {
  const size_t bytes = object_length(number);
  if (!has_shape(number, GC_LAYOUT_BYTES, bytes) || bytes < 2 * sizeof(mp_limb_t))
    return false;
  const int64_t room = (int64_t)(bytes / sizeof(mp_limb_t)) - 1;
  const int64_t signed_count = as_bignum(number)->signed_count;
  if (signed_count == 0 || signed_count > room || signed_count < -room)
    return false;
  struct magnitude n;
  magnitude_of(number, &n);
  return n.limbs[n.count - 1] > (n.count == 1 ? (mp_limb_t)FIXNUM_MAX + n.negative : 0);
}

static bool parts_are(value number, bool (*is_kind)(value)) {
  return has_shape(number, GC_LAYOUT_WORDS, 2) && is_kind(object_ref(number, 0)) &&
         is_kind(object_ref(number, 1)) && number_is_well_formed(object_ref(number, 0)) &&
         number_is_well_formed(object_ref(number, 1));
}

bool number_is_well_formed(value number) {
  if (!is_heap_number(number))
    return is_number(number);
  switch (object_type(number)) {
  case TYPE_FLONUM:
    return has_shape(number, GC_LAYOUT_BYTES, sizeof(double)) &&
           !is_small_flonum(small_flonum_encode(flonum_value(number)));
  case TYPE_BIGNUM: return bignum_is_well_formed(number);
  case TYPE_RATIONAL:
    return parts_are(number, is_exact_integer) &&
           integer_compare(denominator_of(number), ONE) > 0 &&
           integer_gcd(numerator_of(number), denominator_of(number)) == ONE;
  default:
    return parts_are(number, is_flonum) ||
           (parts_are(number, is_exact_rational) && imaginary_part(number) != ZERO);
  }
}
