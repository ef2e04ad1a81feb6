/* Numbers to text. A flonum always shows a point, and in radix 10 it has an exponent if it is
 * below 1e-7 or from 1e21 up. Longer texts are put together from bytevectors. */
#include "runtime/number/complex.h"
#include "runtime/number/limbs.h"
#include "runtime/number/shortest.h"
#include "runtime/stretch.h"

#include <math.h>
#include <stdlib.h>

/* ---- Into a buffer; each function returns the end of what it wrote ---- */

static char *put_bytes(char *out, const char *bytes, int count) {
  return mempcpy(out, bytes, (size_t)count);
}

static char *put_zeros(char *out, int count) {
  memset(out, '0', (size_t)count);
  return out + count;
}

static char *put_unsigned(char *out, uint64_t n) {
  char digits[20];
  int first = sizeof digits;
  do {
    digits[--first] = (char)('0' + n % 10);
    n /= 10;
  } while (n > 0);
  return put_bytes(out, digits + first, (int)sizeof digits - first);
}

/* The point comes after `point` digits, which may be fewer than none or more than there are. */
static char *put_positional(char *out, const char *digits, int count, int point) {
  if (point <= 0)
    return put_bytes(put_zeros(put_bytes(out, "0.", 2), -point), digits, count);
  if (point >= count)
    return put_bytes(put_zeros(put_bytes(out, digits, count), point - count), ".0", 2);
  out = put_bytes(put_bytes(out, digits, point), ".", 1);
  return put_bytes(out, digits + point, count - point);
}

static char *put_double(char *out, double number) {
  if (!isfinite(number))
    return stpcpy(out, isnan(number) ? "+nan.0" : number > 0 ? "+inf.0" : "-inf.0");
  if (signbit(number))
    *out++ = '-';
  if (number == 0)
    return stpcpy(out, "0.0");
  const struct decimal decimal = shortest_decimal(fabs(number));
  char digits[20];
  const int count = (int)(put_unsigned(digits, decimal.digits) - digits);
  const int exponent = count + decimal.exponent - 1;
  if (exponent >= -7 && exponent < 21)
    return put_positional(out, digits, count, exponent + 1);
  out = stpcpy(put_positional(out, digits, count, 1), exponent < 0 ? "e-" : "e+");
  return put_unsigned(out, (uint64_t)abs(exponent));
}

static char *put_fixnum(char *out, int64_t n) {
  if (n < 0)
    *out++ = '-';
  return put_unsigned(out, (uint64_t)llabs(n));
}

size_t number_format_short(value number, char text[SHORT_NUMBER_SIZE]) {
  char *const end = is_fixnum(number) ? put_fixnum(text, fixnum_value(number))
                                      : put_double(text, flonum_value(number));
  *end = '\0';
  return (size_t)(end - text);
}

/* ---- Into bytevectors ---- */

static value text_from(const char *text) {
  return make_bytevector_from(strlen(text), (const uint8_t *)text);
}

static value join(value left, const char *middle, value right) {
  const size_t length = object_length(left) + strlen(middle) + object_length(right);
  const value text = make_raw_object(TYPE_BYTEVECTOR, length);
  uint8_t *out = mempcpy(object_bytes(text), object_bytes(left), object_length(left));
  out = mempcpy(out, middle, strlen(middle));
  memcpy(out, object_bytes(right), object_length(right));
  return text;
}

static mp_size_t call_get_digits(const struct gmp_call *call) {
  return (mp_size_t)mpn_get_str(call->digits, call->radix, call->rest, call->x_count);
}

static value integer_to_text(value integer, int radix) {
  if (integer == ZERO)
    return text_from("0");
  struct magnitude n;
  magnitude_of(integer, &n);
  /* mpn_get_str destroys its input, and wants room for the most that so many limbs can hold. */
  mp_limb_t *const copy = bignum_allocate(n.count + 1)->limbs;
  mpn_copyi(copy, n.limbs, n.count);
  const size_t room = (size_t)((double)(n.count * LIMB_BITS) / log2(radix)) + 3;
  uint8_t *digits = object_bytes(make_raw_object(TYPE_BYTEVECTOR, room));
  const struct gmp_call call = {call_get_digits, .rest = copy, .x_count = n.count, .digits = digits,
                                .radix = radix};
  size_t count = (size_t)gmp_run(&call, n.count, n.count);
  for (; *digits == 0; digits++)
    count--;

  const value text = make_raw_object(TYPE_BYTEVECTOR, n.negative + count);
  uint8_t *out = object_bytes(text);
  if (n.negative)
    *out++ = '-';
  for (size_t i = 0; i < count; i++) {
    out[i] = (uint8_t)(digits[i] < 10 ? '0' + digits[i] : 'a' + digits[i] - 10);
    check_interrupts_at(i);
  }
  return text;
}

/* Other radixes have no exponents. This tries more and more places until they read back. */
static value double_to_radix(double number, int radix) {
  enum { LONGEST = 1100 }; /* the least double has 1074 binary places */
  const value exact = rational_from_double(fabs(number));
  value unit = ONE, rounded = rational_round(exact, ROUND_TO_EVEN);
  int places = 0;
  for (; number_to_double(make_rational(rounded, unit)) != fabs(number); places++) {
    unit = integer_multiply(unit, make_fixnum(radix));
    rounded = rational_round(rational_multiply(exact, unit), ROUND_TO_EVEN);
  }
  const value digits = integer_to_text(rounded, radix);
  const int count = (int)object_length(digits);
  char text[LONGEST] = "-";
  *put_positional(text + (number < 0), (const char *)object_bytes(digits), count, count - places) =
      '\0';
  return text_from(text);
}

static value complex_to_text(value z, int radix) {
  const value real = real_part(z), imaginary = imaginary_part(z);
  const value left = real == ZERO ? text_from("") : number_to_text(real, radix);
  if (imaginary == ONE || imaginary == MINUS_ONE)
    return join(left, imaginary == ONE ? "+" : "-", text_from("i"));
  const value right = join(number_to_text(imaginary, radix), "", text_from("i"));
  const uint8_t first = object_bytes(right)[0];
  return join(left, first == '+' || first == '-' ? "" : "+", right);
}

value number_to_text(value number, int radix) {
  if (is_complex(number))
    return complex_to_text(number, radix);
  if (is_ratnum(number))
    return join(number_to_text(numerator_of(number), radix), "/",
                number_to_text(denominator_of(number), radix));
  if (is_bignum(number) || (is_fixnum(number) && radix != 10))
    return integer_to_text(number, radix);
  if (radix != 10 && isfinite(flonum_value(number)) && flonum_value(number) != 0)
    return double_to_radix(flonum_value(number), radix);
  char text[SHORT_NUMBER_SIZE];
  number_format_short(number, text);
  return text_from(text);
}
