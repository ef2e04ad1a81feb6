/* Placeholders, and finding the open ones in data. */
#include "vm/extent.h"
#include "vm/primitive.h"
#include "vm/tasks/placeholder.h"
#include "vm/worker.h"

#include <stdlib.h>

static value touch_value(const value *args, size_t count) { return touch(args[0]); }

static value make_open_placeholder(const value *args, size_t count) {
  return make_placeholder(FALSE_VALUE);
}

static value determine(const value *args, size_t count) {
  const value placeholder = args[0];
  if (is_placeholder(placeholder) && as_placeholder(placeholder)->origin != FALSE_VALUE &&
      !is_settled(placeholder))
    fail(EMPTY_LIST, "the placeholder belongs to a future, which alone may determine it");
  /* The collector replaces a determined placeholder by its value, so the two cannot be told apart.
   */
  const enum determination result = is_placeholder(placeholder) && !placeholder_failure(placeholder)
                                        ? placeholder_determine(placeholder, args[1])
                                        : ALREADY_DETERMINED;
  if (result == ALREADY_DETERMINED)
    fail(LIST(resolve(placeholder)), "expected a placeholder that has no value yet, got");
  if (result == WOULD_BE_CYCLE)
    fail(EMPTY_LIST, "a placeholder cannot be its own value: that would be a cycle");
  return UNSPECIFIED;
}

static value is_determined(const value *args, size_t count) {
  return make_boolean(is_settled(args[0]));
}

static value has_value(const value *args, size_t count) {
  return make_boolean(!is_placeholder(resolve(args[0])));
}

static value has_failed(const value *args, size_t count) {
  return make_boolean(placeholder_failure(resolve(args[0])));
}

static value defer(const value *args, size_t count) {
  return make_placeholder(cons(expect_procedure(args[0]), this_worker->now.extent));
}

static value vector_load(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  return __atomic_load_n(&object_slots(vector)[expect_index(args[1], object_length(vector))],
                         __ATOMIC_SEQ_CST);
}

static value vector_swap(const value *args, size_t count) {
  const value vector = expect_vector(args[0]);
  value *const slot = &object_slots(vector)[expect_index(args[1], object_length(vector))];
  /* The collector may have spliced one of two references to a placeholder, and not the other. */
  for (value found = __atomic_load_n(slot, __ATOMIC_ACQUIRE); resolve(found) == resolve(args[2]);)
    if (__atomic_compare_exchange_n(slot, &found, args[3], false, __ATOMIC_SEQ_CST,
                                    __ATOMIC_ACQUIRE)) {
      gc_barrier(slot, args[3]);
      return TRUE_VALUE;
    }
  return FALSE_VALUE;
}

enum { STRIDE = 4096 }; /* steps between looks for a kill */

/* Brent's method ends the walk of a circular list. */
static value open_tail(const value *args, size_t count) {
  value at = resolve(args[0]), landmark = FALSE_VALUE;
  for (size_t steps = 1; is_pair(at) && at != landmark; steps++) {
    if ((steps & (steps - 1)) == 0)
      landmark = at;
    if (steps % STRIDE == 0)
      check_interrupts();
    at = resolve(cdr(at));
  }
  return is_placeholder(at) ? cons(at, EMPTY_LIST) : EMPTY_LIST;
}

/* A search holds addresses, so does not allocate in the heap until it is over. */
struct search {
  value *seen; /* a hash set */
  size_t seen_count, seen_capacity;
  value *work; /* the open placeholders from the front, and what is yet to be looked into after */
  size_t open_count, work_count, work_capacity;
  bool is_root;
};

static void search_free(void *context) {
  const struct search *const search = context;
  if (search->is_root)
    gc_remove_range(search->work);
  free(search->seen);
  free(search->work);
}

static value *find_seen(value *seen, size_t capacity, value v) {
  size_t at = v * 0x9E3779B97F4A7C15U >> 24;
  while (seen[at % capacity] && seen[at % capacity] != v)
    at++;
  return &seen[at % capacity];
}

static bool is_first_sight(struct search *search, value v) {
  if (2 * search->seen_count >= search->seen_capacity) {
    const size_t capacity = search->seen_capacity ? 4 * search->seen_capacity : 64;
    value *const seen = checked_calloc(capacity, sizeof(value));
    for (size_t i = 0; i < search->seen_capacity; i++)
      if (search->seen[i])
        *find_seen(seen, capacity, search->seen[i]) = search->seen[i];
    free(search->seen);
    search->seen = seen;
    search->seen_capacity = capacity;
  }
  value *const slot = find_seen(search->seen, search->seen_capacity, v);
  const bool is_first = !*slot;
  search->seen_count += is_first;
  *slot = v;
  return is_first;
}

static void meet(struct search *search, value v) {
  v = resolve(v);
  if (!(is_placeholder(v) || is_pair(v) || is_vector(v) || has_type(v, TYPE_RECORD)) ||
      !is_first_sight(search, v))
    return;
  if (search->seen_count % STRIDE == 0)
    escape_if_wanted();
  if (search->work_count == search->work_capacity) {
    search->work = checked_realloc(search->work, 2 * (search->work_count + 8) * sizeof(value));
    search->work_capacity = 2 * (search->work_count + 8);
  }
  search->work[search->work_count++] = v;
  if (is_placeholder(v)) {
    search->work[search->work_count - 1] = search->work[search->open_count];
    search->work[search->open_count++] = v;
  }
}

static value open_parts(const value *args, size_t count) {
  struct search search = {0};
  struct cleanup cleanup;
  cleanup_push(&cleanup, search_free, &search);
  for (meet(&search, args[0]); search.work_count > search.open_count;) {
    const value v = search.work[--search.work_count];
    const value *const parts = is_pair(v) ? gc_address(v) : object_slots(v);
    for (size_t i = 0; i < (is_pair(v) ? 2 : object_length(v)); i++)
      meet(&search, parts[i]);
  }
  search.is_root = search.open_count > 0;
  if (search.is_root)
    gc_add_range(search.work, search.open_count * sizeof(value));
  const value open = make_list_from(search.open_count, search.work);
  cleanup_pop(&cleanup);
  return open;
}

const struct primitive placeholder_primitives[] = {
    {"touch", touch_value, 1, 1, PRIMITIVE_FOLDS, 0, "object",
     "Waits until a placeholder has its value, and returns that; any other object as it is.", "1"},
    {"make-placeholder", make_open_placeholder, 0, 0, PRIMITIVE_DROPS, 0, "",
     "A new placeholder, for determine! to give a value.", ""},
    {"determine!", determine, 2, 2, 0, LAZY_ALL, "placeholder object",
     "Gives a placeholder its value, once, and wakes the tasks that wait for it.",
     "(make-placeholder) 1"},
    {"determined?", is_determined, 1, 1, PRIMITIVE_PREDICATE, LAZY(0), "object",
     "Whether touching the object would not wait. It never waits itself.", "1"},
    {"%has-value?", has_value, 1, 1, PRIMITIVE_PREDICATE, LAZY(0), "object",
     "Whether touching the object would neither wait nor fail.", "1"},
    {"%failed?", has_failed, 1, 1, PRIMITIVE_PREDICATE, LAZY(0), "object",
     "Whether it is a placeholder that has failed.", "1"},
    {"%defer", defer, 1, 1, 0, 0, "thunk", "A placeholder that the thunk computes when touched.",
     NULL},
    {"%vector-load", vector_load, 2, 2, 0, 0, "vector index",
     "An element, read in order with the swaps of other tasks.", "(vector 1) 0"},
    {"%vector-swap!", vector_swap, 4, 4, PRIMITIVE_PREDICATE, LAZY(2) | LAZY(3),
     "vector index old new", "Atomically replaces an element, if it is still the old one.",
     "(vector 1) 0 1 2"},
    {"%open-tail", open_tail, 1, 1, 0, LAZY(0), "list",
     "A list of the placeholder that a list ends in, or the empty list.", "'(1)"},
    {"%open-parts", open_parts, 1, 1, 0, LAZY(0), "object",
     "The placeholders without values that pairs, vectors and records lead to.", "'(1)"},
    {NULL},
};
