/* Booleans, equivalence and hashing. */
#include "runtime/equal.h"
#include "vm/primitive.h"

static value boolean_not(const value *args, size_t count) {
  return make_boolean(touch(args[0]) == FALSE_VALUE);
}

static value boolean_p(const value *args, size_t count) {
  return make_boolean(is_boolean(touch(args[0])));
}

static value same_booleans(const value *args, size_t count) {
  const value first = expect_that(args[0], is_boolean, "a boolean");
  bool same = true;
  for (size_t i = 1; i < count; i++)
    same &= expect_that(args[i], is_boolean, "a boolean") == first;
  return make_boolean(same);
}

static value procedure_p(const value *args, size_t count) {
  return make_boolean(is_procedure(touch(args[0])));
}

static value eq_p(const value *args, size_t count) {
  const value a = touch(args[0]);
  return make_boolean(a == touch(args[1]));
}

static value same_word_p(const value *args, size_t count) {
  return make_boolean(args[0] == args[1]);
}

static value eqv_p(const value *args, size_t count) {
  const value a = touch(args[0]);
  return make_boolean(eqv(a, touch(args[1])));
}

static value compare_so_far(const value *args, size_t count) {
  const value a = touch(args[0]);
  return equal_so_far(a, touch(args[1]));
}

static value hash_for_eqv(const value *args, size_t count) {
  return make_fixnum((int64_t)eqv_hash(touch(args[0])));
}

static value hash_for_equal(const value *args, size_t count) {
  return make_fixnum((int64_t)equal_hash(args[0]));
}

enum { TEST = PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE };

const struct primitive equivalence_primitives[] = {
    {"not", boolean_not, 1, 1, TEST, 0, "object", "Whether the object is #f.", "#f"},
    {"boolean?", boolean_p, 1, 1, TEST, 0, "object", "Whether the object is #t or #f.", "#t"},
    {"boolean=?", same_booleans, 2, ANY_COUNT, TEST, 0, "boolean boolean ...",
     "Whether the booleans are all the same.", "#t #t #t"},
    {"procedure?", procedure_p, 1, 1, TEST, 0, "object", "Whether the object is a procedure.",
     "car"},
    {"eq?", eq_p, 2, 2, TEST, 0, "a b", "Whether the two are one object.", "'a 'a"},
    {"%same-word?", same_word_p, 2, 2, PRIMITIVE_DROPS | PRIMITIVE_PREDICATE, LAZY_ALL, "a b",
     "Like eq?, but a placeholder stands only for itself.", "1 2"},
    {"eqv?", eqv_p, 2, 2, TEST, 0, "a b", "Whether the two are one object, or the same number.",
     "1e100 1e100"},
    {"%equal-so-far", compare_so_far, 2, 2, 0, 0, "a b",
     "Compares like equal?, but gives a list of the pairs (a . b) that it would have to wait for.",
     "\"a\" \"a\""},
    {"%eqv-hash", hash_for_eqv, 1, 1, 0, 0, "object", "A hash that agrees with eqv?.", "'a"},
    {"%equal-hash", hash_for_equal, 1, 1, 0, 0, "object", "A hash that agrees with equal?.",
     "(list 1 \"a\")"},
    {NULL},
};
