/* Pairs, and the operations that need the whole of a list. Those that may stop early, or that call
 * a procedure, are in lib/mult/internal/lists.sld. */
#include "vm/primitive.h"
#include "vm/primitives/list_walk.h"
#include "vm/tasks/placeholder.h"

static value pair_p(const value *args, size_t count) {
  return make_boolean(is_pair(touch(args[0])));
}

static value null_p(const value *args, size_t count) {
  return make_boolean(touch(args[0]) == EMPTY_LIST);
}

static value pair_make(const value *args, size_t count) { return cons(args[0], args[1]); }
static value pair_car(const value *args, size_t count) { return car(expect_pair(args[0])); }
static value pair_cdr(const value *args, size_t count) { return cdr(expect_pair(args[0])); }

static value pair_set_car(const value *args, size_t count) {
  set_car(expect_pair(args[0]), args[1]);
  return UNSPECIFIED;
}

static value pair_set_cdr(const value *args, size_t count) {
  set_cdr(expect_pair(args[0]), args[1]);
  return UNSPECIFIED;
}

static value list_of(const value *args, size_t count) { return make_list_from(count, args); }

static value list_make(const value *args, size_t count) {
  const size_t length = expect_size(args[0]);
  const value fill = count > 1 ? args[1] : make_fixnum(0);
  if (!gc_could_allocate(length * sizeof(struct pair)))
    fail_out_of_memory();
  value list = EMPTY_LIST;
  for (size_t i = 0; i < length; i++) {
    list = cons(fill, list);
    check_interrupts_at(i);
  }
  return list;
}

static inline value end_of(value list) {
  struct list_walk walk = walk_start(list);
  while (walk_next(&walk))
    continue;
  return walk.rest;
}

static value list_p(const value *args, size_t count) {
  return make_boolean(end_of(args[0]) == EMPTY_LIST);
}

static value list_end(const value *args, size_t count) { return end_of(args[0]); }

static value list_length(const value *args, size_t count) {
  return make_fixnum((int64_t)expect_list(args[0]));
}

static value list_reverse(const value *args, size_t count) {
  struct list_walk walk = walk_start(args[0]);
  value reversed = EMPTY_LIST;
  while (walk_next(&walk))
    reversed = cons(walk.item, reversed);
  walk_finish(&walk);
  return reversed;
}

/* The walk is of the first of `lists`. Waiting for one at a time would start over for each. */
static inline bool walk_next_among(struct list_walk *walk, const value *lists, size_t count) {
  if (!is_pair(walk->rest) && is_placeholder(walk->rest) && !is_settled(walk->rest))
    escape(ESCAPE_TOUCH_LISTS, make_list_from(count, lists));
  return walk_next(walk);
}

static value list_append(const value *args, size_t count) {
  if (count == 0)
    return EMPTY_LIST;
  struct list_builder builder = builder_start();
  for (size_t i = 0; i + 1 < count; i++) {
    struct list_walk walk = walk_start(args[i]);
    while (walk_next_among(&walk, args + i, count - 1 - i))
      builder_add(&builder, walk.item);
    walk_finish(&walk);
  }
  return builder_finish(&builder, args[count - 1]);
}

static value list_copy(const value *args, size_t count) {
  struct list_builder builder = builder_start();
  struct list_walk walk = walk_start(args[0]);
  while (walk_next(&walk))
    builder_add(&builder, walk.item);
  if (is_pair(walk.rest))
    fail_improper_list(walk.list, walk.rest);
  return builder_finish(&builder, walk.rest);
}

enum { TEST = PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE };

const struct primitive list_primitives[] = {
    {"pair?", pair_p, 1, 1, TEST, 0, "object", "Whether the object is a pair.", "(cons 1 2)"},
    {"null?", null_p, 1, 1, TEST, 0, "object", "Whether the object is the empty list.", "'()"},
    {"cons", pair_make, 2, 2, PRIMITIVE_DROPS, LAZY_ALL, "first rest", "A new pair.", "1 2"},
    {"car", pair_car, 1, 1, 0, 0, "pair", "The first part of the pair.", "(cons 1 2)"},
    {"cdr", pair_cdr, 1, 1, 0, 0, "pair", "The second part of the pair.", "(cons 1 2)"},
    {"set-car!", pair_set_car, 2, 2, 0, LAZY(1), "pair object",
     "Changes the first part of the pair.", "(cons 1 2) 3"},
    {"set-cdr!", pair_set_cdr, 2, 2, 0, LAZY(1), "pair object",
     "Changes the second part of the pair.", "(cons 1 2) 3"},
    {"list", list_of, 0, ANY_COUNT, PRIMITIVE_DROPS, LAZY_ALL, "object ...",
     "A new list of the objects.", "1 2 3"},
    {"make-list", list_make, 1, 2, 0, LAZY(1), "length [fill]",
     "A new list whose elements are all the fill.", "3 'a"},
    {"list?", list_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a list that ends in ().", "(list 1 2)"},
    {"%list-end", list_end, 1, 1, 0, 0, "object",
     "The last tail of a chain of pairs, or one of the pairs if it is circular.", "(cons 1 2)"},
    {"length", list_length, 1, 1, 0, 0, "list", "The number of elements.", "(list 1 2)"},
    {"reverse", list_reverse, 1, 1, 0, 0, "list", "A new list in the opposite order.",
     "(list 1 2)"},
    {"append", list_append, 0, ANY_COUNT, 0, 0, "list ... tail",
     "The elements of the lists in front of the tail, which is shared.",
     "(list 1 2) (list 3) (list 4)"},
    {"list-copy", list_copy, 1, 1, 0, 0, "list", "A list of new pairs with the same elements.",
     "(list 1 2)"},
    {NULL},
};
