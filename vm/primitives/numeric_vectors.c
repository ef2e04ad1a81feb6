/* The vectors of SRFI 4: eight primitives for each kind. The u8 kind is the bytevector, which
 * lacks only the conversions to and from lists. */
#include "runtime/number/numeric_vector.h"
#include "vm/primitives/numbers.h"

static value make_filled(enum numeric_kind kind, const value *args, size_t count) {
  const size_t length = expect_size(args[0]), size = numeric_size(kind);
  uint64_t fill = 0;
  if (count > 1)
    numeric_store(kind, &fill, touch(args[1]));
  const value vector = make_numeric_vector(kind, length);
  for (size_t i = 0; fill != 0 && i < length; i++) {
    memcpy(object_bytes(vector) + i * size, &fill, size);
    check_interrupts_at(i);
  }
  return vector;
}

static value from_arguments(enum numeric_kind kind, const value *args, size_t count) {
  const value vector = make_numeric_vector(kind, count);
  for (size_t i = 0; i < count; i++)
    numeric_vector_set(vector, i, touch(args[i]));
  return vector;
}

static value from_list(enum numeric_kind kind, value list) {
  const size_t length = expect_list(list);
  const value vector = make_numeric_vector(kind, length);
  for (size_t i = 0; i < length; i++) {
    const value pair = expect_pair(list), item = resolve(car(pair));
    if (is_placeholder(item))
      escape(ESCAPE_TOUCH_ITEMS, pair);
    numeric_vector_set(vector, i, item);
    list = cdr(pair);
    check_interrupts_at(i);
  }
  return vector;
}

static value to_list(value vector, const value *args, size_t count) {
  const struct range range = expect_range(args, count, 1, numeric_vector_length(vector));
  value list = EMPTY_LIST;
  for (size_t i = range.end; i > range.start; i--) {
    list = cons(numeric_vector_ref(vector, i - 1), list);
    check_interrupts_at(i);
  }
  return list;
}

static inline uint8_t *element(enum numeric_kind kind, value vector, value index) {
  const size_t size = numeric_size(kind), length = object_length(vector) / size;
  const bool is_inside = is_fixnum(index) && (size_t)fixnum_value(index) < length;
  return object_bytes(vector) +
         size * (likely(is_inside) ? (size_t)fixnum_value(index) : expect_index(index, length));
}

/* KIND(tag, kind, article) */
#define EACH_KIND(KIND)                                                                            \
  KIND(s8, NUMERIC_S8, "an")                                                                       \
  KIND(u16, NUMERIC_U16, "a")                                                                      \
  KIND(s16, NUMERIC_S16, "an")                                                                     \
  KIND(u32, NUMERIC_U32, "a")                                                                      \
  KIND(s32, NUMERIC_S32, "an")                                                                     \
  KIND(u64, NUMERIC_U64, "a")                                                                      \
  KIND(s64, NUMERIC_S64, "an")                                                                     \
  KIND(f32, NUMERIC_F32, "an")                                                                     \
  KIND(f64, NUMERIC_F64, "an")

#define FUNCTIONS(tag, kind, article)                                                              \
  static inline value expect_##tag(value v) {                                                      \
    return expect_type(v, numeric_vector_type(kind), article " " #tag "vector");                   \
  }                                                                                                \
  static value tag##_test(const value *args, size_t count) {                                       \
    return make_boolean(has_type(touch(args[0]), numeric_vector_type(kind)));                      \
  }                                                                                                \
  static value tag##_make(const value *args, size_t count) {                                       \
    return make_filled(kind, args, count);                                                         \
  }                                                                                                \
  static value tag##_of(const value *args, size_t count) {                                         \
    return from_arguments(kind, args, count);                                                      \
  }                                                                                                \
  static value tag##_length(const value *args, size_t count) {                                     \
    return make_unsigned(object_length(expect_##tag(args[0])) / numeric_size(kind));               \
  }                                                                                                \
  static value tag##_ref(const value *args, size_t count) {                                        \
    return numeric_load(kind, element(kind, expect_##tag(args[0]), args[1]));                      \
  }                                                                                                \
  static value tag##_set(const value *args, size_t count) {                                        \
    uint8_t *const place = element(kind, expect_##tag(args[0]), args[1]);                          \
    numeric_store(kind, place, touch(args[2]));                                                    \
    return UNSPECIFIED;                                                                            \
  }                                                                                                \
  static value tag##_to_list(const value *args, size_t count) {                                    \
    return to_list(expect_##tag(args[0]), args, count);                                            \
  }                                                                                                \
  static value tag##_from_list(const value *args, size_t count) { return from_list(kind, args[0]); }

EACH_KIND(FUNCTIONS)

static value u8_to_list(const value *args, size_t count) {
  return to_list(expect_bytevector(args[0]), args, count);
}
static value u8_from_list(const value *args, size_t count) {
  return from_list(NUMERIC_U8, args[0]);
}

/* clang-format off */
#define EXAMPLE(tag) "(" #tag "vector 1 2 3)"
#define ROWS(tag, kind, article)                                                                   \
  {#tag "vector?", tag##_test, 1, 1, PURE_TEST, 0, "object",                                       \
   "Whether it is " article " " #tag "vector.", EXAMPLE(tag)},                                     \
  {"make-" #tag "vector", tag##_make, 1, 2, 0, 0, "length [fill]",                                 \
   "A new " #tag "vector, by default of zeros.", "3 1"},                                           \
  {#tag "vector", tag##_of, 0, ANY_COUNT, 0, 0, "number ...",                                      \
   "A new " #tag "vector of the arguments.", "1 2 3"},                                             \
  {#tag "vector-length", tag##_length, 1, 1, PURE, 0, "vector",                                    \
   "The number of elements.", EXAMPLE(tag)},                                                       \
  {#tag "vector-ref", tag##_ref, 2, 2, 0, 0, "vector index",                                       \
   "The element at an index.", EXAMPLE(tag) " 1"},                                                 \
  {#tag "vector-set!", tag##_set, 3, 3, 0, 0, "vector index number",                               \
   "Replaces the element at an index.", EXAMPLE(tag) " 1 7"},                                      \
  {#tag "vector->list", tag##_to_list, 1, 3, 0, 0, "vector [start [end]]",                         \
   "A new list of the elements.", EXAMPLE(tag) " 1 2"},                                            \
  {"list->" #tag "vector", tag##_from_list, 1, 1, 0, 0, "list",                                    \
   "A new " #tag "vector of the list's elements.", "(list 1 2 3)"},
/* clang-format on */

const struct primitive numeric_vector_primitives[] = {
    {"u8vector->list", u8_to_list, 1, 3, 0, 0, "vector [start [end]]",
     "A new list of the elements.", "(bytevector 1 2 3) 1 2"},
    {"list->u8vector", u8_from_list, 1, 1, 0, 0, "list", "A new bytevector of the list's elements.",
     "(list 1 2 3)"},
    EACH_KIND(ROWS){NULL},
};
