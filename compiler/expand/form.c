/* Marks, identifiers, and lists of forms. */
#include "compiler/expand/form.h"

#include "compiler/library/session.h"
#include "vm/primitive.h"

static int64_t last_mark;

value fresh_mark(void) { return make_fixnum(__atomic_add_fetch(&last_mark, 1, __ATOMIC_RELAXED)); }

int64_t marks_used(void) { return __atomic_load_n(&last_mark, __ATOMIC_RELAXED); }

void reserve_marks(int64_t count) {
  const int64_t used = marks_used();
  if (count > used)
    __atomic_add_fetch(&last_mark, count - used, __ATOMIC_RELAXED);
}

value make_context(value mark, value scope, value outer) {
  const value slots[] = {mark, scope, outer};
  return make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
}

value await_value(value placeholder) {
  const value known = resolve(placeholder);
  if (!is_placeholder(known))
    return known;
  return run_scheme(primitive_procedure(primitive_find("touch")), LIST(known), NO_PLACE);
}

value make_identifier(value symbol, value context) {
  const value identifier = allocate_object(TYPE_SYNTAX, SLOTS_OF(struct syntax));
  as_syntax(identifier)->datum = symbol;
  as_syntax(identifier)->context = context;
  as_syntax(identifier)->source = FALSE_VALUE;
  as_syntax(identifier)->offset = make_fixnum(0);
  return identifier;
}

value bare_identifier(value identifier) {
  return identifier_context(identifier) == EMPTY_LIST ? unwrap(identifier) : settle(identifier);
}

bool same_marks(value context, value other) {
  while (context != other) {
    if (context == EMPTY_LIST || other == EMPTY_LIST ||
        as_context(context)->mark != as_context(other)->mark)
      return false;
    context = as_context(context)->outer;
    other = as_context(other)->outer;
  }
  return true;
}

bool same_identifier(value identifier, value other) {
  return unwrap(identifier) == unwrap(other) &&
         same_marks(identifier_context(identifier), identifier_context(other));
}

bool is_named(value form, const char *text) {
  return is_identifier(form) && strcmp(symbol_text(unwrap(form)), text) == 0;
}

struct place form_place(value form, struct place fallback) {
  if (!is_syntax(form) || as_syntax(form)->source == FALSE_VALUE)
    return fallback;
  return (struct place){as_syntax(form)->source, (size_t)fixnum_value(as_syntax(form)->offset)};
}

/* Brent's method finds a cycle: remember the pair at each power of two. */
struct list_shape measure_list(value form) {
  struct list_shape shape = {0, form, true};
  value remembered = EMPTY_LIST;
  for (value pair = unwrap(form); is_pair(pair); pair = unwrap(shape.tail)) {
    if (pair == remembered)
      return (struct list_shape){shape.count, pair};
    shape.count++;
    if ((shape.count & (shape.count - 1)) == 0)
      remembered = pair;
    shape.tail = cdr(pair);
    shape.is_plain &= is_pair(shape.tail) || shape.tail == EMPTY_LIST;
  }
  if (is_empty(shape.tail))
    shape.tail = EMPTY_LIST;
  return shape;
}

value take(value *list) {
  const value pair = unwrap(*list);
  if (unlikely(!is_pair(pair)))
    fail_as(ERROR_SYNTAX, EMPTY_LIST, "a form was changed while it was being expanded");
  *list = cdr(pair);
  return settle(car(pair));
}

void builder_add(struct list_builder *builder, value item) {
  const value pair = cons(item, EMPTY_LIST);
  if (builder->last == EMPTY_LIST)
    builder->head = pair;
  else
    set_cdr(builder->last, pair);
  builder->last = pair;
}

value builder_finish(const struct list_builder *builder, value tail) {
  if (builder->last == EMPTY_LIST)
    return tail;
  set_cdr(builder->last, tail);
  return builder->head;
}

value builder_vector(const struct list_builder *builder) {
  value rest = builder->head;
  const value vector = make_vector(measure_list(rest).count, FALSE_VALUE);
  for (size_t i = 0; i < object_length(vector); i++, rest = cdr(rest))
    object_set(vector, i, car(rest));
  return vector;
}

void require_sound(bool condition) {
  if (!condition)
    fail_as(ERROR_FILE, EMPTY_LIST, "the compiled code is damaged");
}

bool is_plain_list(value v) {
  const struct list_shape shape = measure_list(v);
  return !is_syntax(v) && shape.is_plain && shape.tail == EMPTY_LIST;
}

bool is_list_of(value v, bool (*test)(value)) {
  if (!is_plain_list(v))
    return false;
  while (v != EMPTY_LIST && test(car(v)))
    v = cdr(v);
  return v == EMPTY_LIST;
}
