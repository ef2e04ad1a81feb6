/* Characters: Unicode scalar values. */
#include "runtime/text.h"
#include "runtime/unicode.h"
#include "vm/primitive.h"
#include "vm/primitives/comparison.h"

#include <unicase.h>
#include <unictype.h>

static value char_p(const value *args, size_t count) {
  return make_boolean(is_char(touch(args[0])));
}

static value char_to_integer(const value *args, size_t count) {
  return make_fixnum(expect_char(args[0]));
}

static value integer_to_char(const value *args, size_t count) {
  const value code = touch(args[0]);
  if (!is_fixnum(code) || !is_scalar_value(fixnum_value(code)))
    fail_type("a Unicode scalar value", code);
  return make_char((uint32_t)fixnum_value(code));
}

static value plain_char(value v) { return make_char(expect_char(v)); }
static value folded_char(value v) {
  return make_char(char_convert_case(expect_char(v), CASE_FOLD));
}

DEFINE_COMPARISONS(chars, plain_char, compare_words)
DEFINE_COMPARISONS(folded, folded_char, compare_words)

static value alphabetic_p(const value *args, size_t count) {
  const uint32_t code = expect_char(args[0]);
  return make_boolean(code < ASCII_END ? (code | 0x20) - 'a' < 26
                                       : uc_is_property_alphabetic(code));
}

/* From 0 to 9, or -1. */
static int decimal_value(uint32_t code) {
  if (code < ASCII_END)
    return code - '0' < 10 ? (int)code - '0' : -1;
  return uc_decimal_value(code);
}

static value numeric_p(const value *args, size_t count) {
  return make_boolean(decimal_value(expect_char(args[0])) >= 0);
}

static value digit_value(const value *args, size_t count) {
  const int digit = decimal_value(expect_char(args[0]));
  return digit >= 0 ? make_fixnum(digit) : FALSE_VALUE;
}

static value whitespace_p(const value *args, size_t count) {
  const uint32_t code = expect_char(args[0]);
  return make_boolean(code < ASCII_END ? code == ' ' || (code >= '\t' && code <= '\r')
                                       : uc_is_property_white_space(code));
}

static value upper_case_p(const value *args, size_t count) {
  const uint32_t code = expect_char(args[0]);
  return make_boolean(code < ASCII_END ? code - 'A' < 26 : uc_is_property_uppercase(code));
}

static value lower_case_p(const value *args, size_t count) {
  const uint32_t code = expect_char(args[0]);
  return make_boolean(code < ASCII_END ? code - 'a' < 26 : uc_is_property_lowercase(code));
}

static value char_upcase(const value *args, size_t count) {
  return make_char(char_convert_case(expect_char(args[0]), CASE_UP));
}

static value char_downcase(const value *args, size_t count) {
  return make_char(char_convert_case(expect_char(args[0]), CASE_DOWN));
}

static value char_foldcase(const value *args, size_t count) { return folded_char(args[0]); }

static value char_titlecase(const value *args, size_t count) {
  return make_char(uc_totitle(expect_char(args[0])));
}

/* Two letters such as Lu, as one fixnum, so that asking allocates nothing. */
static value char_category(const value *args, size_t count) {
  const char *const name = uc_general_category_name(uc_general_category(expect_char(args[0])));
  return make_fixnum(name ? name[0] << 8 | name[1] : 0);
}

enum { TEST = PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE };

const struct primitive char_primitives[] = {
    {"char?", char_p, 1, 1, TEST, 0, "object", "Whether the object is a character.", "#\\a"},
    {"char->integer", char_to_integer, 1, 1, PRIMITIVE_FOLDS, 0, "char",
     "The character's Unicode code.", "#\\a"},
    {"integer->char", integer_to_char, 1, 1, PRIMITIVE_FOLDS, 0, "code",
     "The character with the Unicode code.", "955"},
    {"char=?", chars_equal, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters are all the same.", "#\\a #\\b"},
    {"char<?", chars_less, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters increase.", "#\\a #\\b"},
    {"char>?", chars_greater, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters decrease.", "#\\a #\\b"},
    {"char<=?", chars_at_most, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters never decrease.", "#\\a #\\b"},
    {"char>=?", chars_at_least, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters never increase.", "#\\a #\\b"},
    {"char-ci=?", folded_equal, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters are all the same, ignoring case.", "#\\a #\\B"},
    {"char-ci<?", folded_less, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters increase, ignoring case.", "#\\a #\\B"},
    {"char-ci>?", folded_greater, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters decrease, ignoring case.", "#\\a #\\B"},
    {"char-ci<=?", folded_at_most, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters never decrease, ignoring case.", "#\\a #\\B"},
    {"char-ci>=?", folded_at_least, 1, ANY_COUNT, TEST, 0, "char char ...",
     "Whether the characters never increase, ignoring case.", "#\\a #\\B"},
    {"char-alphabetic?", alphabetic_p, 1, 1, TEST, 0, "char", "Whether the character is a letter.",
     "#\\a"},
    {"char-numeric?", numeric_p, 1, 1, TEST, 0, "char",
     "Whether the character is a decimal digit of any script.", "#\\1"},
    {"char-whitespace?", whitespace_p, 1, 1, TEST, 0, "char",
     "Whether the character is white space.", "#\\space"},
    {"char-upper-case?", upper_case_p, 1, 1, TEST, 0, "char",
     "Whether the character is in upper case.", "#\\A"},
    {"char-lower-case?", lower_case_p, 1, 1, TEST, 0, "char",
     "Whether the character is in lower case.", "#\\a"},
    {"digit-value", digit_value, 1, 1, PRIMITIVE_FOLDS, 0, "char",
     "The value of a decimal digit, or #f.", "#\\7"},
    {"char-upcase", char_upcase, 1, 1, PRIMITIVE_FOLDS, 0, "char", "The character in upper case.",
     "#\\a"},
    {"char-downcase", char_downcase, 1, 1, PRIMITIVE_FOLDS, 0, "char",
     "The character in lower case.", "#\\A"},
    {"char-foldcase", char_foldcase, 1, 1, PRIMITIVE_FOLDS, 0, "char",
     "The character with its case folded.", "#\\A"},
    {"%char-titlecase", char_titlecase, 1, 1, PRIMITIVE_FOLDS, 0, "char",
     "The character in title case.", "#\\a"},
    {"%char-category", char_category, 1, 1, PRIMITIVE_FOLDS, 0, "char",
     "The codes of the two letters of the character's general category, in base 256.", "#\\a"},
    {NULL},
};
