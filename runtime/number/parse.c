/* Text to numbers: the syntax of R7RS, and also a point in any radix and the exponent marks s, f, d
 * and l. The whole text is scanned before any of it is converted, so what is not a number costs no
 * arithmetic and causes no error. */
#include "runtime/number/complex.h"
#include "runtime/number/limbs.h"
#include "runtime/stretch.h"

#include <math.h>
#include <stdlib.h>

struct scanner {
  const char *next, *end;
  int radix;
  enum { AS_WRITTEN, EXACT, INEXACT } exactness;
};

struct digits {
  const char *start;
  size_t count;
};

/* A real number as it was written. */
struct literal {
  enum { FORM_INTEGER, FORM_RATIO, FORM_DECIMAL, FORM_INFINITY, FORM_NAN } form;
  bool has_sign, negative;
  struct digits whole, fraction, denominator;
  int64_t exponent;
};

/* ---- Scanning ---- */

static int lower(char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; }

static int digit_value(char c) {
  if (c >= '0' && c <= '9')
    return c - '0';
  return lower(c) >= 'a' && lower(c) <= 'z' ? lower(c) - 'a' + 10 : INT8_MAX;
}

static bool at_end(const struct scanner *scanner) { return scanner->next == scanner->end; }

static inline bool accept(struct scanner *scanner, int c) {
  const bool matches = !at_end(scanner) && lower(*scanner->next) == c;
  scanner->next += matches;
  return matches;
}

static bool accept_word(struct scanner *scanner, const char *word) {
  const char *const start = scanner->next;
  while (*word && accept(scanner, *word))
    word++;
  if (*word)
    scanner->next = start;
  return !*word;
}

/* Moves over the whole stretches that are all digits. */
FOR_LONG_DATA const char *pass_digits(const char *next, const char *end, int radix) {
  for (; end - next > STRETCH_LIMIT; next += STRETCH_LIMIT) {
    for (size_t i = 0; i < STRETCH_LIMIT; i++)
      if (digit_value(next[i]) >= radix)
        return next + i;
    check_interrupts();
  }
  return next;
}

static inline struct digits scan_digits(struct scanner *scanner) {
  const char *const start = scanner->next, *next = start;
  if (!is_one_stretch((size_t)(scanner->end - start)))
    next = pass_digits(start, scanner->end, scanner->radix);
  while (next < scanner->end && digit_value(*next) < scanner->radix)
    next++;
  scanner->next = next;
  return (struct digits){start, (size_t)(next - start)};
}

static bool scan_prefixes(struct scanner *scanner) {
  int radix = 0;
  while (accept(scanner, '#')) {
    const int mark = at_end(scanner) ? 0 : lower(*scanner->next++);
    const int named = mark == 'b' ? 2 : mark == 'o' ? 8 : mark == 'd' ? 10 : mark == 'x' ? 16 : 0;
    if (named != 0 && radix == 0)
      scanner->radix = radix = named;
    else if ((mark == 'e' || mark == 'i') && scanner->exactness == AS_WRITTEN)
      scanner->exactness = mark == 'e' ? EXACT : INEXACT;
    else
      return false;
  }
  return true;
}

static inline bool accept_exponent_mark(struct scanner *scanner) {
  return scanner->radix == 10 && !at_end(scanner) &&
         (accept(scanner, 'e') || accept(scanner, 's') || accept(scanner, 'f') ||
          accept(scanner, 'd') || accept(scanner, 'l'));
}

static bool scan_exponent(struct scanner *scanner, int64_t *exponent) {
  const int64_t beyond_any_use = (int64_t)1 << 50;
  const bool negative = !accept(scanner, '+') && accept(scanner, '-');
  const struct digits digits = scan_digits(scanner);
  int64_t size = 0;
  for (size_t i = 0; i < digits.count && size < beyond_any_use; i++)
    size = size * 10 + digit_value(digits.start[i]);
  *exponent = negative ? -size : size;
  return digits.count > 0;
}

static bool scan_unsigned(struct scanner *scanner, struct literal *literal) {
  literal->whole = scan_digits(scanner);
  if (accept(scanner, '/')) {
    literal->form = FORM_RATIO;
    literal->denominator = scan_digits(scanner);
    return literal->whole.count > 0 && literal->denominator.count > 0;
  }
  if (accept(scanner, '.')) {
    literal->form = FORM_DECIMAL;
    literal->fraction = scan_digits(scanner);
  }
  if (literal->whole.count + literal->fraction.count == 0)
    return false;
  if (!accept_exponent_mark(scanner))
    return true;
  literal->form = FORM_DECIMAL;
  return scan_exponent(scanner, &literal->exponent);
}

/* In an imaginary part, whose i has been cut off, a sign alone stands for 1. */
static bool scan_real(struct scanner *scanner, struct literal *literal, bool may_be_sign) {
  *literal = (struct literal){.negative = accept(scanner, '-')};
  literal->has_sign = literal->negative || accept(scanner, '+');
  if (!literal->has_sign)
    return scan_unsigned(scanner, literal);
  if (may_be_sign && at_end(scanner))
    literal->whole = (struct digits){"1", 1};
  else if (accept_word(scanner, "inf.0"))
    literal->form = FORM_INFINITY;
  else if (accept_word(scanner, "nan.0"))
    literal->form = FORM_NAN;
  else
    return scan_unsigned(scanner, literal);
  return true;
}

/* ---- Converting ---- */

/* Appends digits to *n, and returns false if it overflows. */
static inline bool accumulate(struct digits digits, int radix, uint64_t *n) {
  uint64_t sum = *n;
  for (size_t i = 0; i < digits.count; i++)
    if (__builtin_mul_overflow(sum, (uint64_t)radix, &sum) ||
        __builtin_add_overflow(sum, (uint64_t)digit_value(digits.start[i]), &sum))
      return false;
  *n = sum;
  return true;
}

static mp_size_t call_set_digits(const struct gmp_call *call) {
  return mpn_set_str(call->result, call->digits, (size_t)call->x_count, call->radix);
}

static value digits_to_integer(struct digits digits, int radix) {
  uint64_t small = 0;
  if (accumulate(digits, radix, &small))
    return make_unsigned(small);
  uint8_t *const values = object_bytes(make_raw_object(TYPE_BYTEVECTOR, digits.count));
  for (size_t i = 0; i < digits.count; i++) {
    values[i] = (uint8_t)digit_value(digits.start[i]);
    check_interrupts_at(i);
  }
  const mp_size_t room = (mp_size_t)((double)digits.count * log2(radix) / LIMB_BITS) + 3;
  mp_limb_t *const limbs = bignum_allocate(room)->limbs;
  const struct gmp_call call = {call_set_digits, limbs, .x_count = (mp_size_t)digits.count,
                                .digits = values, .radix = radix};
  return integer_from_limbs(limbs, gmp_run(&call, room, room), false);
}

static value exact_decimal(const struct literal *literal, int radix) {
  const value base = make_fixnum(radix);
  const value digits = integer_add(integer_multiply(digits_to_integer(literal->whole, radix),
                                                    integer_power(base, literal->fraction.count)),
                                   digits_to_integer(literal->fraction, radix));
  if (digits == ZERO)
    return ZERO;
  return number_multiply(
      digits, number_expt(base, make_fixnum(literal->exponent - (int64_t)literal->fraction.count)));
}

/* strtod rounds correctly, and the locale has no say in a text without a point. No more than 768
 * digits can decide a rounding; of the rest it matters only whether any is not 0. */
static double round_decimal(const struct literal *literal, int64_t exponent) {
  enum { KEPT_DIGITS = 800 };
  char text[KEPT_DIGITS + 2 + SHORT_NUMBER_SIZE] = "0";
  size_t length = 0;
  const struct digits whole = literal->whole, fraction = literal->fraction;
  for (size_t i = 0; i < whole.count + fraction.count; i++) {
    const char *const digit =
        i < whole.count ? whole.start + i : fraction.start + (i - whole.count);
    if (length == KEPT_DIGITS) {
      exponent++;
      if (*digit != '0')
        text[length - 1] = '1';
    } else if (length > 0 || *digit != '0') {
      text[length++] = *digit;
    }
  }
  length += length == 0;
  text[length++] = 'e';
  number_format_short(make_fixnum(exponent), text + length);
  return strtod(text, NULL);
}

/* Where the digits and the power of ten are both doubles, one operation rounds correctly. */
static double decimal_to_double(const struct literal *literal) {
  static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                  1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                  1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  const int64_t exponent = literal->exponent - (int64_t)literal->fraction.count;
  uint64_t digits = 0;
  if (llabs(exponent) >= (int64_t)COUNT_OF(powers) || !accumulate(literal->whole, 10, &digits) ||
      !accumulate(literal->fraction, 10, &digits) || digits > (uint64_t)1 << 53)
    return round_decimal(literal, exponent);
  return exponent < 0 ? (double)digits / powers[-exponent] : (double)digits * powers[exponent];
}

static value convert_unsigned(const struct scanner *scanner, const struct literal *literal) {
  const int radix = scanner->radix;
  switch (literal->form) {
  case FORM_INTEGER: return digits_to_integer(literal->whole, radix);
  case FORM_RATIO: {
    const value denominator = digits_to_integer(literal->denominator, radix);
    return denominator == ZERO
               ? FALSE_VALUE
               : make_rational(digits_to_integer(literal->whole, radix), denominator);
  }
  case FORM_DECIMAL:
    if (scanner->exactness == EXACT)
      return exact_decimal(literal, radix);
    return radix == 10 ? make_flonum(decimal_to_double(literal))
                       : number_inexact(exact_decimal(literal, radix));
  default:
    return scanner->exactness == EXACT ? FALSE_VALUE
                                       : make_flonum(literal->form == FORM_NAN ? NAN : INFINITY);
  }
}

static value convert(const struct scanner *scanner, const struct literal *literal) {
  value number = convert_unsigned(scanner, literal);
  if (number == FALSE_VALUE || literal->form == FORM_NAN)
    return number;
  if (scanner->exactness == INEXACT)
    number = number_inexact(number);
  return literal->negative ? number_negate(number) : number;
}

/* ---- Whole numbers, real and complex ---- */

static value convert_pair(const struct scanner *scanner, const struct literal *first,
                          const struct literal *second, value (*make)(value, value)) {
  const value a = convert(scanner, first), b = convert(scanner, second);
  if (a == FALSE_VALUE || b == FALSE_VALUE)
    return FALSE_VALUE;
  const value z = make(a, b);
  if (scanner->exactness != EXACT || !is_inexact(z))
    return z;
  const double _Complex parts = complex_value(z);
  return isfinite(__real__ parts) && isfinite(__imag__ parts) ? number_exact(z) : FALSE_VALUE;
}

/* The final i has been cut off, since in a large radix it is a digit too. */
static value parse_rectangular(struct scanner scanner) {
  struct literal real = {0}, imaginary;
  if (!scan_real(&scanner, &imaginary, true))
    return FALSE_VALUE;
  if (!at_end(&scanner)) {
    real = imaginary;
    if (!scan_real(&scanner, &imaginary, true) || !at_end(&scanner))
      return FALSE_VALUE;
  }
  return imaginary.has_sign ? convert_pair(&scanner, &real, &imaginary, make_rectangular)
                            : FALSE_VALUE;
}

value number_parse(const char *text, size_t length, int radix) {
  struct scanner scanner = {text, text + length, radix, AS_WRITTEN};
  if (!scan_prefixes(&scanner) || at_end(&scanner))
    return FALSE_VALUE;
  const char *const start = scanner.next;
  struct literal first, angle;
  if (scan_real(&scanner, &first, false)) {
    if (at_end(&scanner))
      return convert(&scanner, &first);
    if (accept(&scanner, '@') && scan_real(&scanner, &angle, false) && at_end(&scanner))
      return convert_pair(&scanner, &first, &angle, make_polar);
  }
  scanner.next = start;
  scanner.end--;
  return lower(*scanner.end) == 'i' ? parse_rectangular(scanner) : FALSE_VALUE;
}
