/* Vectors. Slots are copied a word at a time, never by memcpy, which could tear a reference that
 * another task is storing. */
#include "vm/primitive.h"

static inline void fill_slots(value *to, size_t count, value fill) {
  for (struct stretch part = stretch_first(count); part.size > 0; stretch_next(&part))
    for (size_t i = 0; i < part.size; i++)
      gc_store(&to[part.start + i], fill);
}

static void copy_slots(value *to, const value *from, size_t count) {
  for (struct stretch part = stretch_first(count); part.size > 0; stretch_next(&part))
    for (size_t i = part.start; i < part.start + part.size; i++)
      gc_store(&to[i], gc_fetch(&from[i]));
}

/* Into a part of what new_vector has made. */
static inline void copy_to_new(value vector, size_t at, const value *from, size_t count) {
  value *const to = object_slots(vector) + at;
  if (is_long_object(object_length(vector))) {
    check_interrupts();
    copy_slots(to, from, count);
    return;
  }
  for (size_t i = 0; i < count; i++)
    to[i] = gc_fetch(&from[i]);
}

static value vector_p(const value *args, size_t count) {
  return make_boolean(is_vector(touch(args[0])));
}

static value vector_of(const value *args, size_t count) {
  return make_object_from(TYPE_VECTOR, count, args);
}

static value vector_make(const value *args, size_t count) {
  const size_t length = expect_size(args[0]);
  const value fill = count > 1 ? args[1] : make_fixnum(0);
  if (!is_long_object(length))
    return make_vector(length, fill);
  if (!gc_is_reference(fill))
    return make_long_object(gc_preamble(GC_LAYOUT_WORDS, TYPE_VECTOR, length), length, fill);
  const value vector = new_vector(length);
  fill_slots(object_slots(vector), length, fill);
  return vector;
}

static value vector_length(const value *args, size_t count) {
  return make_fixnum((int64_t)object_length(expect_vector(args[0])));
}

static value vector_ref(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  return object_ref(vector, expect_index(args[1], object_length(vector)));
}

static value vector_set(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  object_set(vector, expect_index(args[1], object_length(vector)), args[2]);
  return UNSPECIFIED;
}

static value vector_fill(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  const struct range range = expect_range(args, count, 2, object_length(vector));
  fill_slots(object_slots(vector) + range.start, range.end - range.start, args[1]);
  return UNSPECIFIED;
}

static value vector_copy(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  const struct range range = expect_range(args, count, 1, object_length(vector));
  const value copy = new_vector(range.end - range.start);
  copy_to_new(copy, 0, object_slots(vector) + range.start, range.end - range.start);
  return copy;
}

static value vector_copy_into(const value *args, size_t count) {
  const value target = expect_vector(args[0]);
  const size_t at = expect_index(args[1], object_length(target) + 1);
  const value source = expect_vector(args[2]);
  const struct range range = expect_range(args, count, 3, object_length(source));
  const size_t length = range.end - range.start;
  if (length > object_length(target) - at)
    fail(EMPTY_LIST, "%zu elements do not fit at index %zu of a vector of length %zu", length, at,
         object_length(target));
  value *const to = object_slots(target) + at;
  const value *const from = object_slots(source) + range.start;
  /* A copy within one vector could not start over, so it is not interrupted. */
  if (target != source) {
    copy_slots(to, from, length);
  } else if (at > range.start) {
    for (size_t i = length; i-- > 0;)
      gc_store(&to[i], gc_fetch(&from[i]));
  } else {
    for (size_t i = 0; i < length; i++)
      gc_store(&to[i], gc_fetch(&from[i]));
  }
  return UNSPECIFIED;
}

static value vector_append(const value *args, size_t count) {
  size_t length = 0;
  for (size_t i = 0; i < count; i++)
    length += object_length(expect_vector(args[i]));
  const value joined = new_vector(length);
  for (size_t i = 0, at = 0; i < count; i++) {
    const value part = resolve(args[i]);
    copy_to_new(joined, at, object_slots(part), object_length(part));
    at += object_length(part);
  }
  return joined;
}

static value vector_to_list(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  const struct range range = expect_range(args, count, 1, object_length(vector));
  value list = EMPTY_LIST;
  const value *item = object_slots(vector) + range.end;
  for (struct stretch part = stretch_first(range.end - range.start); part.size > 0;
       stretch_next(&part))
    for (const value *const last = item - part.size; item != last;)
      list = cons(*--item, list);
  return list;
}

/* Takes the next item of a list that has been counted; #f if another task has cut it since. */
static inline value take_item(value *rest) {
  const value pair = resolve(*rest);
  if (unlikely(!is_pair(pair)))
    return FALSE_VALUE;
  *rest = gc_fetch(&as_pair(pair)->cdr);
  return car(pair);
}

static value list_to_vector(const value *args, size_t count) {
  const size_t length = expect_list(args[0]);
  const value vector = new_vector(length);
  value rest = args[0];
  if (is_long_object(length)) {
    for (size_t i = 0; i < length; i++)
      new_vector_put(vector, length, i, take_item(&rest));
  } else {
    for (size_t i = 0; i < length; i++)
      object_slots(vector)[i] = take_item(&rest);
  }
  return vector;
}

const struct primitive vector_primitives[] = {
    {"vector?", vector_p, 1, 1, PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a vector.", "(vector)"},
    {"vector", vector_of, 0, ANY_COUNT, PRIMITIVE_DROPS, LAZY_ALL, "object ...",
     "A new vector of the objects.", "1 2"},
    {"make-vector", vector_make, 1, 2, 0, LAZY(1), "length [fill]",
     "A new vector whose elements are all the fill.", "3 'a"},
    {"vector-length", vector_length, 1, 1, PRIMITIVE_FOLDS, 0, "vector", "The number of elements.",
     "(vector 1 2)"},
    {"vector-ref", vector_ref, 2, 2, 0, 0, "vector index", "The element at the index.",
     "(vector 1 2) 1"},
    {"vector-set!", vector_set, 3, 3, 0, LAZY(2), "vector index object",
     "Changes the element at the index.", "(vector 1 2) 1 'a"},
    {"vector-fill!", vector_fill, 2, 4, 0, LAZY(1), "vector fill [start [end]]",
     "Changes the elements to the fill.", "(vector 1 2 3) 'a 1 2"},
    {"vector-copy", vector_copy, 1, 3, 0, 0, "vector [start [end]]",
     "A new vector with the same elements.", "(vector 1 2 3) 1 2"},
    {"vector-copy!", vector_copy_into, 3, 5, 0, 0, "to at from [start [end]]",
     "Copies elements into a vector; the two parts may overlap.",
     "(vector 1 2 3) 1 (vector 4 5 6) 1 3"},
    {"vector-append", vector_append, 0, ANY_COUNT, 0, 0, "vector ...",
     "A new vector with the elements of all.", "(vector 1) (vector 2 3)"},
    {"vector->list", vector_to_list, 1, 3, 0, 0, "vector [start [end]]",
     "A new list of the elements.", "(vector 1 2 3) 1 2"},
    {"list->vector", list_to_vector, 1, 1, 0, 0, "list", "A new vector of the elements.",
     "(list 1 2)"},
    {NULL},
};
