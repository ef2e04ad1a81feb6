/* What the numeric primitives share: checks of arguments, and folds over them. */
#ifndef MULT_PRIMITIVES_NUMBERS_H
#define MULT_PRIMITIVES_NUMBERS_H

#include "runtime/number/complex.h"
#include "vm/primitive.h"

#include <math.h>

enum { PURE = PRIMITIVE_FOLDS, PURE_TEST = PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE };

static inline bool is_whole_double(double number) {
  return isfinite(number) && number == trunc(number);
}

/* In the sense of R7RS, exact or not. */
static inline bool is_integer(value v) {
  return is_exact_integer(v) || (is_flonum(v) && is_whole_double(flonum_value(v)));
}
static inline bool is_rational(value v) {
  return is_exact_rational(v) || (is_flonum(v) && isfinite(flonum_value(v)));
}

static inline value expect_number(value v) { return expect_that(v, is_number, "a number"); }
static inline value expect_real(value v) { return expect_that(v, is_real, "a real number"); }
static inline value expect_integer(value v) { return expect_that(v, is_integer, "an integer"); }
static inline value expect_exact_integer(value v) {
  return expect_that(v, is_exact_integer, "an exact integer");
}
static inline double expect_flonum(value v) {
  return flonum_value(expect_that(v, is_flonum, "a flonum"));
}

static inline value expect_natural(value v) {
  v = touch(v);
  if (unlikely(!is_exact_integer(v) || integer_sign(v) < 0))
    fail_type("an exact integer that is not negative", v);
  return v;
}

static inline value two_values(value first, value second) {
  return make_object_from(TYPE_VALUES, 2, (const value[]){first, second});
}

/* Combines the arguments from the left. There is at least one. */
static inline value fold_arguments(const value *args, size_t count, value (*expect)(value),
                                   value (*combine)(value, value)) {
  value result = expect(args[0]);
  for (size_t i = 1; i < count; i++) {
    check_interrupts_at_argument(i);
    result = combine(result, expect(args[i]));
  }
  return result;
}

#endif
