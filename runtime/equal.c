/* equal?.
 *
 * equal? follows Adams and Dybvig (2008): long stretches of plain comparison alternate with short
 * ones that record, in a union-find structure, which objects are taken to be equal. Meeting a
 * recorded couple ends that branch and prolongs the recording, so cycles end and shared structure
 * costs linear time, while trees run at nearly the speed of the plain walk.
 *
 * A comparison neither allocates in the heap nor reaches a safepoint, so addresses are stable.
 */
#include "runtime/equal.h"

#include "runtime/stretch.h"

#include <stdlib.h>

static bool same_bytes(value a, value b, size_t unit) {
  return object_length(a) == object_length(b) &&
         stretch_equal(object_bytes(a), object_bytes(b), object_length(a) * unit);
}

/* For values that are not identical and hold no others. */
static inline bool equal_leaves(value a, value b) {
  if (!is_object(a) || !is_object(b) || object_type(a) != object_type(b))
    return is_small_flonum(a) && number_eqv(a, b);
  if (object_type(a) == TYPE_STRING)
    return same_bytes(a, b, sizeof(uint32_t));
  return holds_plain_bytes(a) ? same_bytes(a, b, 1) : number_eqv(a, b);
}

/* ---- The state of one comparison ---- */

/* Slots that are still to be compared. */
struct span {
  const value *a, *b;
  size_t count;
};

struct couple {
  value a, b;
};

enum { LOCAL_SPANS = 64, LOCAL_COUPLES = 8, FIRST_LINKS = 256 };
enum { PLAIN_STEPS = 1024, RECORDED_STEPS = 16 };

struct comparison {
  struct span *spans;
  size_t span_capacity;
  struct couple *undecided;
  size_t undecided_count, undecided_capacity;
  struct couple *links; /* an open-addressed map from an object to one that it was merged with */
  size_t link_count, link_capacity;
  unsigned recorded;
  bool undecided_are_roots;
  struct span local_spans[LOCAL_SPANS];
  struct couple local_undecided[LOCAL_COUPLES];
};

static void release(void *context) {
  const struct comparison *const state = context;
  if (state->undecided_are_roots)
    gc_remove_range(state->undecided);
  if (state->spans != state->local_spans)
    free(state->spans);
  if (state->undecided != state->local_undecided)
    free(state->undecided);
  if (state->links)
    free(state->links);
}

/* Doubles an array that starts out in `local`. */
static void *enlarge(void *items, const void *local, size_t *capacity, size_t size) {
  const size_t bytes = *capacity * size;
  void *const larger = items == local ? memcpy(checked_malloc(2 * bytes), local, bytes)
                                      : checked_realloc(items, 2 * bytes);
  *capacity *= 2;
  return larger;
}

static void postpone(struct comparison *state, value a, value b) {
  if (state->undecided_count == state->undecided_capacity)
    state->undecided = enlarge(state->undecided, state->local_undecided, &state->undecided_capacity,
                               sizeof(struct couple));
  state->undecided[state->undecided_count++] = (struct couple){a, b};
}

/* ---- Union-find ---- */

static struct couple *find_link(const struct comparison *state, value object) {
  const size_t mask = state->link_capacity - 1;
  size_t at = hash_mix(object) & mask;
  while (state->links[at].a != object && state->links[at].a != 0)
    at = (at + 1) & mask;
  return &state->links[at];
}

static void enlarge_links(struct comparison *state) {
  struct couple *const old = state->links;
  const size_t old_capacity = state->link_capacity;
  const size_t capacity = old ? 4 * old_capacity : FIRST_LINKS;
  state->links = checked_calloc(capacity, sizeof *old);
  state->link_capacity = capacity;
  for (size_t i = 0; old && i < old_capacity; i++)
    if (old[i].a != 0)
      *find_link(state, old[i].a) = old[i];
  free(old);
}

/* A representative has no link. Paths are halved on the way. */
static value representative(const struct comparison *state, value object) {
  for (;;) {
    struct couple *const link = find_link(state, object);
    if (link->a == 0)
      return object;
    const struct couple *const next = find_link(state, link->b);
    if (next->a == 0)
      return link->b;
    object = link->b = next->b;
  }
}

/* Returns false if the two were taken to be equal already. */
static bool merge(struct comparison *state, value a, value b) {
  if (2 * state->link_count >= state->link_capacity)
    enlarge_links(state);
  if (find_link(state, a)->b == b)
    return false;
  a = representative(state, a);
  b = representative(state, b);
  if (a == b)
    return false;
  *find_link(state, a) = (struct couple){a, b};
  state->link_count++;
  return true;
}

/* Records a couple. The result is negative if it needs no comparing, and otherwise the number of
 * plain steps to take next, which varies so as not to fall in step with a cycle. */
static ptrdiff_t record(struct comparison *state, value a, value b) {
  escape_if_wanted();
  if (!merge(state, a, b)) {
    state->recorded = 0;
    return -1;
  }
  if (++state->recorded < RECORDED_STEPS)
    return 0;
  state->recorded = 0;
  return (ptrdiff_t)(hash_mix(state->link_count) % (2 * (uint64_t)PLAIN_STEPS));
}

/* Long strings and the like are always recorded, so that each couple of them is compared once. */
static inline bool are_known_leaves(struct comparison *state, value a, value b) {
  enum { LONG_LEAF = 4096 };
  return is_object(a) && unlikely(object_length(a) > LONG_LEAF) && is_object(b) &&
         record(state, a, b) < 0;
}

/* ---- The walk ---- */

static inline value load(const value *slot) { return __atomic_load_n(slot, __ATOMIC_ACQUIRE); }

/* Returns false on finding a difference. */
static bool compare(struct comparison *state, struct span span) {
  size_t depth = 0;
  ptrdiff_t steps = PLAIN_STEPS;
  for (;;) {
    if (span.count == 0) {
      if (depth == 0)
        return true;
      span = state->spans[--depth];
    }
    value a = load(span.a++);
    value b = load(span.b++);
    span.count--;
    if (a == b)
      continue;
    if (unlikely(is_placeholder(a | b))) {
      a = resolve(a);
      b = resolve(b);
      if (a == b)
        continue;
      if (is_placeholder(a | b)) {
        postpone(state, a, b);
        continue;
      }
    }

    struct span inner;
    if (is_pair(a) && is_pair(b))
      inner = (struct span){gc_address(a), gc_address(b), 2};
    else if (is_vector(a) && is_vector(b) && object_length(a) == object_length(b))
      inner = (struct span){object_slots(a), object_slots(b), object_length(a)};
    else if (are_known_leaves(state, a, b) || equal_leaves(a, b))
      continue;
    else
      return false;

    steps -= (ptrdiff_t)(inner.count / 2 + (inner.count & 1));
    if (unlikely(steps < 0) && (steps = record(state, a, b)) < 0)
      continue;
    if (span.count > 1 || (span.count == 1 && load(span.a) != load(span.b))) {
      if (unlikely(depth == state->span_capacity))
        state->spans =
            enlarge(state->spans, state->local_spans, &state->span_capacity, sizeof span);
      state->spans[depth++] = span;
    }
    span = inner;
  }
}

static value list_undecided(struct comparison *state) {
  if (state->undecided != state->local_undecided) {
    gc_add_range(state->undecided, state->undecided_count * sizeof(struct couple));
    state->undecided_are_roots = true;
  }
  value list = EMPTY_LIST;
  for (size_t i = state->undecided_count; i-- > 0;)
    list = cons(cons(state->undecided[i].a, state->undecided[i].b), list);
  return list;
}

static value equal_structures(value a, value b) {
  struct comparison state; /* set field by field: clearing the local arrays would cost too much */
  state.spans = state.local_spans;
  state.span_capacity = LOCAL_SPANS;
  state.undecided = state.local_undecided;
  state.undecided_capacity = LOCAL_COUPLES;
  state.links = NULL;
  state.undecided_count = state.link_count = state.link_capacity = state.recorded = 0;
  state.undecided_are_roots = false;

  struct cleanup cleanup;
  cleanup_push(&cleanup, release, &state);
  value verdict = make_boolean(compare(&state, (struct span){&a, &b, 1}));
  if (verdict == TRUE_VALUE && state.undecided_count > 0)
    verdict = list_undecided(&state);
  cleanup_pop(&cleanup);
  return verdict;
}

value equal_so_far(value a, value b) {
  if (a == b)
    return TRUE_VALUE;
  if ((is_pair(a) && is_pair(b)) || (is_vector(a) && is_vector(b)) || is_placeholder(a | b))
    return equal_structures(a, b);
  return make_boolean(equal_leaves(a, b));
}

bool equal(value a, value b) {
  for (;;) {
    const value verdict = equal_so_far(a, b);
    if (!is_pair(verdict))
      return verdict == TRUE_VALUE;
    touch(car(car(verdict)));
    touch(cdr(car(verdict)));
  }
}
