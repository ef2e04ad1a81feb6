/* Strings: mutable arrays of characters. */
#include "runtime/text.h"
#include "runtime/unicode.h"
#include "vm/primitive.h"
#include "vm/primitives/comparison.h"

/* A string's characters from the optional start to the optional end that follow it. */
struct span {
  uint32_t *chars;
  size_t length;
};

static struct span expect_span(const value *args, size_t count, size_t at, size_t range_at) {
  const value string = expect_string(args[at]);
  const struct range range = expect_range(args, count, range_at, object_length(string));
  return (struct span){string_chars(string) + range.start, range.end - range.start};
}

static void fill_chars(uint32_t *chars, size_t length, uint32_t code) {
  for (struct stretch part = stretch_first(length); part.size > 0; stretch_next(&part))
    for (size_t i = 0; i < part.size; i++)
      chars[part.start + i] = code;
}

static value string_p(const value *args, size_t count) {
  return make_boolean(is_string(touch(args[0])));
}

static value string_make(const value *args, size_t count) {
  const size_t length = expect_size(args[0]);
  const uint32_t fill = count > 1 ? expect_char(args[1]) : ' ';
  const value string = allocate_string(length);
  fill_chars(string_chars(string), length, fill);
  return string;
}

static value string_of_items(const value *items, size_t count) {
  const value string = allocate_string(count);
  for (size_t i = 0; i < count; i++) {
    string_chars(string)[i] = expect_char(items[i]);
    check_interrupts_at(i);
  }
  return string;
}

static value string_length(const value *args, size_t count) {
  return make_fixnum((int64_t)object_length(expect_string(args[0])));
}

static value string_ref(const value *args, size_t count) {
  const value string = expect_string(args[0]);
  return make_char(string_chars(string)[expect_index(args[1], object_length(string))]);
}

static value string_set(const value *args, size_t count) {
  const value string = expect_string(args[0]);
  const size_t index = expect_index(args[1], object_length(string));
  string_chars(string)[index] = expect_char(args[2]);
  return UNSPECIFIED;
}

static value string_copy(const value *args, size_t count) {
  const struct span span = expect_span(args, count, 0, 1);
  return string_from_chars(span.chars, span.length);
}

static value string_copy_into(const value *args, size_t count) {
  const struct span to = expect_span(args, 2, 0, 1);
  const struct span from = expect_span(args, count, 2, 3);
  if (from.length > to.length)
    fail(EMPTY_LIST, "cannot copy %zu characters to where there is room for %zu", from.length,
         to.length);
  stretch_copy(to.chars, from.chars, from.length * sizeof *from.chars);
  return UNSPECIFIED;
}

static value string_fill(const value *args, size_t count) {
  const struct span span = expect_span(args, count, 0, 2);
  fill_chars(span.chars, span.length, expect_char(args[1]));
  return UNSPECIFIED;
}

static value string_append(const value *args, size_t count) {
  size_t length = 0;
  for (size_t i = 0; i < count; i++)
    length += object_length(expect_string(args[i]));
  const value result = allocate_string(length);
  uint32_t *out = string_chars(result);
  for (size_t i = 0; i < count; i++) {
    const value string = resolve(args[i]);
    stretch_copy(out, string_chars(string), object_length(string) * sizeof *out);
    out += object_length(string);
    check_interrupts_at_argument(i);
  }
  return result;
}

/* ---- To and from lists and vectors ---- */

static value string_to_list(const value *args, size_t count) {
  const struct span span = expect_span(args, count, 0, 1);
  value list = EMPTY_LIST;
  const uint32_t *next = span.chars + span.length;
  for (struct stretch part = stretch_first(span.length); part.size > 0; stretch_next(&part))
    for (const uint32_t *const last = next - part.size; next != last;)
      list = cons(make_char(*--next), list);
  return list;
}

/* An element of `holder`. If it has to wait, it waits for them all. */
static uint32_t expect_char_in(value item, value holder) {
  if (unlikely(is_placeholder(resolve(item))))
    escape(ESCAPE_TOUCH_ITEMS, holder);
  return expect_char(item);
}

static value list_to_string(const value *args, size_t count) {
  const size_t length = expect_list(args[0]);
  const value list = touch(args[0]);
  const value string = allocate_string(length);
  value rest = list;
  for (size_t i = 0; i < length; i++) {
    rest = expect_pair(rest);
    string_chars(string)[i] = expect_char_in(car(rest), list);
    rest = cdr(rest);
    check_interrupts_at(i);
  }
  return string;
}

static value string_to_vector(const value *args, size_t count) {
  const struct span span = expect_span(args, count, 0, 1);
  const value vector = new_vector(span.length);
  for (size_t i = 0; i < span.length; i++)
    new_vector_put(vector, span.length, i, make_char(span.chars[i]));
  return vector;
}

static value vector_to_string(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  const struct range range = expect_range(args, count, 1, object_length(vector));
  const size_t length = range.end - range.start;
  if (length < object_length(vector))
    return string_of_items(object_slots(vector) + range.start, length);
  const value string = allocate_string(length);
  for (size_t i = 0; i < length; i++) {
    string_chars(string)[i] = expect_char_in(object_ref(vector, i), vector);
    check_interrupts_at(i);
  }
  return string;
}

/* ---- Order and case ---- */

/* How many characters are sure to be the same, in whole stretches. */
FOR_LONG_DATA size_t same_stretches(const uint32_t *a, const uint32_t *b, size_t length) {
  size_t same = 0;
  for (;
       length - same > STRETCH_LIMIT && memcmp(a + same, b + same, STRETCH_LIMIT * sizeof *a) == 0;
       same += STRETCH_LIMIT)
    check_interrupts();
  return same;
}

static enum order compare_strings(value a, value b) {
  const size_t shorter = object_length(a) < object_length(b) ? object_length(a) : object_length(b);
  size_t i =
      is_one_stretch(shorter) ? 0 : same_stretches(string_chars(a), string_chars(b), shorter);
  for (; i < shorter; i++)
    if (string_chars(a)[i] != string_chars(b)[i])
      return compare_words(string_chars(a)[i], string_chars(b)[i]);
  return compare_words(object_length(a), object_length(b));
}

static enum order compare_for_equality(value a, value b) {
  const bool same =
      object_length(a) == object_length(b) &&
      stretch_equal(object_bytes(a), object_bytes(b), object_length(a) * sizeof(uint32_t));
  return same ? ORDER_EQUAL : ORDER_NONE;
}

static value folded_string(value v) { return string_convert_case(expect_string(v), CASE_FOLD); }

DEFINE_COMPARISON(strings_equal, ORDER_EQUAL, expect_string, compare_for_equality)
DEFINE_COMPARISON(strings_less, ORDER_LESS, expect_string, compare_strings)
DEFINE_COMPARISON(strings_greater, ORDER_GREATER, expect_string, compare_strings)
DEFINE_COMPARISON(strings_at_most, ORDER_LESS | ORDER_EQUAL, expect_string, compare_strings)
DEFINE_COMPARISON(strings_at_least, ORDER_GREATER | ORDER_EQUAL, expect_string, compare_strings)
DEFINE_COMPARISONS(folded, folded_string, compare_strings)

/* The start and end are for SRFI 13. */
static value convert_part(const value *args, size_t count, enum case_conversion conversion) {
  return string_convert_case(count > 1 ? string_copy(args, count) : expect_string(args[0]),
                             conversion);
}

static value string_upcase(const value *args, size_t count) {
  return convert_part(args, count, CASE_UP);
}

static value string_downcase(const value *args, size_t count) {
  return convert_part(args, count, CASE_DOWN);
}

static value string_foldcase(const value *args, size_t count) { return folded_string(args[0]); }

/* memmem takes linear time, but may match between two characters. It is given a window at a time.
 */
static value string_search(const value *args, size_t count) {
  const struct span pattern = expect_span(args, 1, 0, 1);
  const struct span text = expect_span(args, count, 1, 2);
  const size_t unit = sizeof *text.chars, window = STRETCH_LIMIT + 2 * pattern.length;
  const ptrdiff_t skipped = text.chars - string_chars(resolve(args[1]));
  for (size_t from = 0;; check_interrupts()) {
    const size_t length = text.length - from < window ? text.length - from : window;
    const uint8_t *const start = (const uint8_t *)(text.chars + from);
    const uint8_t *const found = memmem(start, length * unit, pattern.chars, pattern.length * unit);
    if (!found && from + length == text.length)
      return FALSE_VALUE;
    if (found && (size_t)(found - start) % unit == 0)
      return make_fixnum(skipped + (int64_t)(from + (size_t)(found - start) / unit));
    from += found ? (size_t)(found - start) / unit + 1 : length - pattern.length;
  }
}

const struct primitive string_primitives[] = {
    {"string?", string_p, 1, 1, PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a string.", "\"abc\""},
    {"make-string", string_make, 1, 2, 0, 0, "length [fill]",
     "A new string whose characters are all the fill, or spaces.", "3 #\\a"},
    {"string", string_of_items, 0, ANY_COUNT, 0, 0, "char ...", "A new string of the characters.",
     "#\\a #\\b"},
    {"string-length", string_length, 1, 1, PRIMITIVE_FOLDS, 0, "string",
     "The number of characters.", "\"abc\""},
    {"string-ref", string_ref, 2, 2, 0, 0, "string index", "The character at the index.",
     "\"abc\" 1"},
    {"string-set!", string_set, 3, 3, 0, 0, "string index char",
     "Changes the character at the index.", "(string #\\a #\\b) 1 #\\c"},
    {"substring", string_copy, 2, 3, 0, 0, "string start [end]",
     "A new string with the characters from the start to the end.", "\"abc\" 1 2"},
    {"string-copy", string_copy, 1, 3, 0, 0, "string [start [end]]",
     "A new string with the same characters.", "\"abc\" 1 2"},
    {"string-copy!", string_copy_into, 3, 5, 0, 0, "to at from [start [end]]",
     "Copies characters into a string; the two parts may overlap.",
     "(make-string 4) 1 \"abc\" 1 3"},
    {"string-fill!", string_fill, 2, 4, 0, 0, "string fill [start [end]]",
     "Changes the characters to the fill.", "(make-string 4) #\\a 1 3"},
    {"string-append", string_append, 0, ANY_COUNT, 0, 0, "string ...",
     "A new string with the characters of all.", "\"ab\" \"c\""},
    {"string->list", string_to_list, 1, 3, 0, 0, "string [start [end]]",
     "A new list of the characters.", "\"abc\" 1 2"},
    {"list->string", list_to_string, 1, 1, 0, 0, "list", "A new string of the characters.",
     "(list #\\a #\\b)"},
    {"string->vector", string_to_vector, 1, 3, 0, 0, "string [start [end]]",
     "A new vector of the characters.", "\"abc\" 1 2"},
    {"vector->string", vector_to_string, 1, 3, 0, 0, "vector [start [end]]",
     "A new string of the characters.", "(vector #\\a #\\b) 1 2"},
    {"string=?", strings_equal, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings are all the same.", "\"a\" \"b\""},
    {"string<?", strings_less, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings increase.", "\"a\" \"b\""},
    {"string>?", strings_greater, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings decrease.", "\"a\" \"b\""},
    {"string<=?", strings_at_most, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings never decrease.", "\"a\" \"b\""},
    {"string>=?", strings_at_least, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings never increase.", "\"a\" \"b\""},
    {"string-ci=?", folded_equal, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings are all the same, ignoring case.", "\"a\" \"B\""},
    {"string-ci<?", folded_less, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings increase, ignoring case.", "\"a\" \"B\""},
    {"string-ci>?", folded_greater, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings decrease, ignoring case.", "\"a\" \"B\""},
    {"string-ci<=?", folded_at_most, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings never decrease, ignoring case.", "\"a\" \"B\""},
    {"string-ci>=?", folded_at_least, 1, ANY_COUNT, PRIMITIVE_PREDICATE, 0, "string string ...",
     "Whether the strings never increase, ignoring case.", "\"a\" \"B\""},
    {"string-upcase", string_upcase, 1, 3, 0, 0, "string [start [end]]",
     "A new string in upper case.", "\"abc\" 1 2"},
    {"string-downcase", string_downcase, 1, 3, 0, 0, "string [start [end]]",
     "A new string in lower case.", "\"ABC\" 1 2"},
    {"string-foldcase", string_foldcase, 1, 1, 0, 0, "string", "A new string with its case folded.",
     "\"ABC\""},
    {"%string-search", string_search, 2, 4, 0, 0, "pattern string [start [end]]",
     "The first index at which the pattern occurs in the string, or #f.", "\"b\" \"abc\" 0 3"},
    {NULL},
};
