/* The comparisons of reals, characters and strings, which take any number of arguments. */
#ifndef MULT_COMPARISON_H
#define MULT_COMPARISON_H

#include "runtime/number/number.h"
#include "vm/primitive.h"

/* Whether each argument stands to the next in one of the `allowed` orders. `prepare` checks an
 * argument; all are checked, even once the answer is known. */
static inline value compare_chain(const value *args, size_t count, unsigned allowed,
                                  value (*prepare)(value), enum order (*compare)(value, value)) {
  bool holds = true;
  value previous = prepare(args[0]);
  for (size_t i = 1; i < count; i++) {
    const value next = prepare(args[i]);
    holds = holds && compare(previous, next) & allowed;
    previous = next;
    check_interrupts_at_argument(i);
  }
  return make_boolean(holds);
}

static inline enum order compare_words(value a, value b) {
  if (a == b)
    return ORDER_EQUAL;
  return a < b ? ORDER_LESS : ORDER_GREATER;
}

#define DEFINE_COMPARISON(name, allowed, prepare, compare)                                         \
  static value name(const value *args, size_t count) {                                             \
    return compare_chain(args, count, allowed, prepare, compare);                                  \
  }

#define DEFINE_COMPARISONS(stem, prepare, compare)                                                 \
  DEFINE_COMPARISON(stem##_equal, ORDER_EQUAL, prepare, compare)                                   \
  DEFINE_COMPARISON(stem##_less, ORDER_LESS, prepare, compare)                                     \
  DEFINE_COMPARISON(stem##_greater, ORDER_GREATER, prepare, compare)                               \
  DEFINE_COMPARISON(stem##_at_most, ORDER_LESS | ORDER_EQUAL, prepare, compare)                    \
  DEFINE_COMPARISON(stem##_at_least, ORDER_GREATER | ORDER_EQUAL, prepare, compare)

#endif
