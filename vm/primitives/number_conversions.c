/* From one kind of number to another, and between numbers and strings. */
#include "runtime/text.h"
#include "vm/primitives/numbers.h"

static value exact(const value *args, size_t count) { return number_exact(touch(args[0])); }

static value inexact(const value *args, size_t count) {
  if (likely(is_fixnum(args[0])))
    return make_flonum((double)fixnum_value(args[0]));
  return number_inexact(touch(args[0]));
}

/* ---- Rounding, and the parts of fractions ---- */

static inline value round_real(value v, double (*round_double)(double), enum rounding rounding) {
  const value x = expect_real(v);
  return is_flonum(x) ? make_flonum(round_double(flonum_value(x))) : rational_round(x, rounding);
}

static value round_down(const value *args, size_t count) {
  return round_real(args[0], floor, ROUND_DOWN);
}
static value round_up(const value *args, size_t count) {
  return round_real(args[0], ceil, ROUND_UP);
}
static value round_to_zero(const value *args, size_t count) {
  return round_real(args[0], trunc, ROUND_TO_ZERO);
}
static value round_to_even(const value *args, size_t count) {
  return round_real(args[0], rint, ROUND_TO_EVEN);
}

static value fraction_part(value v, value (*part_of)(value)) {
  const value q = expect_that(v, is_rational, "a rational number");
  return is_flonum(q) ? number_inexact(part_of(number_exact(q))) : part_of(q);
}

static value numerator(const value *args, size_t count) {
  return fraction_part(args[0], numerator_of);
}
static value denominator(const value *args, size_t count) {
  return fraction_part(args[0], denominator_of);
}

/* ---- Strings ---- */

static bool is_radix(value v) {
  return is_fixnum(v) && fixnum_value(v) >= 2 && fixnum_value(v) <= 36;
}

static int optional_radix(const value *args, size_t count) {
  return count < 2 ? 10 : (int)fixnum_value(expect_that(args[1], is_radix, "a radix from 2 to 36"));
}

static value number_to_string(const value *args, size_t count) {
  const value number = expect_number(args[0]);
  const int radix = optional_radix(args, count);
  if (radix == 10 && (is_fixnum(number) || is_flonum(number))) {
    char text[SHORT_NUMBER_SIZE];
    return string_from_utf8(text, number_format_short(number, text));
  }
  const value text = number_to_text(number, radix);
  return string_from_utf8((const char *)object_bytes(text), object_length(text));
}

static value string_to_number(const value *args, size_t count) {
  const value string = expect_string(args[0]);
  const int radix = optional_radix(args, count);
  size_t length;
  const char *const text = string_to_utf8(string, &length);
  return number_parse(text, length, radix);
}

const struct primitive number_conversion_primitives[] = {
    {"exact", exact, 1, 1, PURE, 0, "z", "The exact number that equals z.", "0.5"},
    {"inexact", inexact, 1, 1, PURE, 0, "z", "The inexact number nearest to z.", "1/2"},
    {"inexact->exact", exact, 1, 1, PURE, 0, "z", "The same as exact.", "0.5"},
    {"exact->inexact", inexact, 1, 1, PURE, 0, "z", "The same as inexact.", "1/2"},
    {"floor", round_down, 1, 1, PURE, 0, "x", "The largest integer not above x.", "2.5"},
    {"ceiling", round_up, 1, 1, PURE, 0, "x", "The smallest integer not below x.", "2.5"},
    {"truncate", round_to_zero, 1, 1, PURE, 0, "x", "The number without its fraction.", "2.5"},
    {"round", round_to_even, 1, 1, PURE, 0, "x", "The nearest integer; of two, the even one.",
     "2.5"},
    {"numerator", numerator, 1, 1, PURE, 0, "q", "The numerator, in lowest terms.", "3/4"},
    {"denominator", denominator, 1, 1, PURE, 0, "q", "The denominator, in lowest terms.", "3/4"},
    {"number->string", number_to_string, 1, 2, 0, 0, "z [radix]",
     "The shortest text that reads back as the number.", "255 16"},
    {"string->number", string_to_number, 1, 2, 0, 0, "string [radix]",
     "The number that the string spells, or #f.", "\"ff\" 16"},
    {NULL},
};
