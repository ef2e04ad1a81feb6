/* Compiling and filling templates. A compiled template is one of:
 *
 *   a fixnum                      the form in that slot
 *   an identifier                 itself, with the mark of the use
 *   (datum)                       that datum
 *   #(LIST elements tail)         `elements` is a list of templates and repeats
 *   #(VECTOR elements tail)       the tail is ignored
 *   #(REPEAT element walks)       `walks` is a list of (from . to)
 *
 * A repeat walks the lists in its `from` slots in step, and puts their elements in the `to` slots.
 * A variable with n ellipses is walked by the n innermost repeats around it, unless it was
 * matched together with a deeper one, as `a` in ((a b ...) ...): then it keeps in step with that.
 */
#include "compiler/expand/pattern.h"

enum template_kind { TEMPLATE_LIST, TEMPLATE_VECTOR, TEMPLATE_REPEAT };
enum { KIND_SLOT, CONTENT_SLOT, EXTRA_SLOT, TEMPLATE_SLOTS };

enum {
  REPEAT_LIMIT = 4000000, /* in one template; only a macro that keeps doubling gets here */
  REPEAT_WORK = 3, /* making an element takes memory, so it counts for more than matching one */
};

struct repeat {
  value element;
  value walks; /* a list of (from . to) */
  struct repeat *outer;
};

struct builder {
  struct notation notation;
  const struct pattern_variables *variables; /* of a rule, or NULL */
  node_array *inputs;                        /* of a syntax template, or NULL */
  size_t slot_count;
  struct word_map slots; /* from the bindings of pattern variables to their slots, plus 1 */
  bool is_quasi;
  size_t level; /* of inner quasisyntax forms */
};

static value make_template(enum template_kind kind, value content, value extra) {
  const value slots[] = {make_fixnum(kind), content, extra};
  return make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
}

static bool is_repeat(value template) {
  return is_vector(template) && object_ref(template, KIND_SLOT) == make_fixnum(TEMPLATE_REPEAT);
}

/* `input` is NULL for a slot that a repeat fills. */
static value add_slot(struct builder *builder, struct node *input) {
  const struct expander *const x = builder->notation.x;
  if (builder->inputs)
    PUSH(x->arena, *builder->inputs, input ? input : constant(x, FALSE_VALUE));
  return make_fixnum((int64_t)builder->slot_count++);
}

static value walked_slot(struct builder *builder, value name, value slot, size_t ellipses,
                         struct repeat *repeat) {
  if (ellipses == 0)
    return slot;
  if (!repeat)
    fail_syntax(builder->notation.x, name, "too few ellipses in the template follow");
  const value from = walked_slot(builder, name, slot, ellipses - 1, repeat->outer);
  for (value rest = repeat->walks; rest != EMPTY_LIST; rest = cdr(rest))
    if (car(car(rest)) == from)
      return cdr(car(rest));
  const value to = add_slot(builder, NULL);
  repeat->walks = cons(cons(from, to), repeat->walks);
  return to;
}

/* What a name in a template stands for. */
struct reference {
  value binding; /* a slot in a rule, a struct local in a syntax template, or #f */
  size_t ellipses, family;
  const struct variable *match;
};

static struct reference find_variable(const struct builder *builder, value name) {
  const struct pattern_variables *const variables = builder->variables;
  if (variables) {
    const value slot = variables->all.count ? lexicon_get(variables->positions, name) : FALSE_VALUE;
    if (slot == FALSE_VALUE)
      return (struct reference){FALSE_VALUE};
    const struct pattern_variable *const variable = &variables->all.items[fixnum_value(slot)];
    return (struct reference){slot, variable->ellipses, variable->family};
  }
  const struct expander *const x = builder->notation.x;
  const value binding = local_binding(x->locals, x->scope, name);
  if (!is_local(binding) || as_local(binding)->index == FALSE_VALUE)
    return (struct reference){FALSE_VALUE};
  const struct local *const local = as_local(binding);
  return (struct reference){binding, (size_t)fixnum_value(local->ellipses),
                            (size_t)fixnum_value(local->family), local->variable};
}

struct kin_search {
  const struct builder *builder;
  struct reference deepest;
};

static value consider_kin(value name, void *context) {
  struct kin_search *const search = context;
  const struct reference other = find_variable(search->builder, name);
  if (other.ellipses > search->deepest.ellipses && other.family == search->deepest.family &&
      other.match == search->deepest.match)
    search->deepest = other;
  return name;
}

static size_t repeat_depth(const struct repeat *repeat) {
  size_t depth = 0;
  for (; repeat; repeat = repeat->outer)
    depth++;
  return depth;
}

/* The innermost of the repeats that walk a variable. */
static struct repeat *walker_of(const struct builder *builder, struct reference variable,
                                struct repeat *repeat) {
  const size_t depth = repeat_depth(repeat);
  if (variable.ellipses == 0 || depth <= variable.ellipses)
    return repeat;
  struct kin_search search = {builder, variable};
  map_identifiers(repeat->element, consider_kin, &search);
  for (size_t level = variable.ellipses; level < search.deepest.ellipses && level < depth; level++)
    repeat = repeat->outer;
  return repeat;
}

static value input_slot(struct builder *builder, value name, value binding) {
  const struct expander *const x = builder->notation.x;
  const struct local *const local = as_local(binding);
  if (local->unit != x->unit->number)
    fail_syntax(x, name, "a macro's transformer runs too early to use this pattern variable:");
  if (!word_map_get(&builder->slots, binding)) {
    add_slot(builder, CALL_PRIMITIVE(x, "vector-ref", read_local(x, local->variable),
                                     constant(x, local->index)));
    word_map_put(x->arena, &builder->slots, binding, builder->slot_count);
  }
  return make_fixnum((int64_t)word_map_get(&builder->slots, binding) - 1);
}

static value compile_name(struct builder *builder, value name, struct repeat *repeat) {
  const struct reference variable = find_variable(builder, name);
  if (variable.binding == FALSE_VALUE)
    return bare_identifier(name);
  const value slot =
      is_fixnum(variable.binding) ? variable.binding : input_slot(builder, name, variable.binding);
  return walked_slot(builder, name, slot, variable.ellipses, walker_of(builder, variable, repeat));
}

static bool is_escape(const struct builder *builder, value form, enum core keyword) {
  const value pair = unwrap(form);
  return builder->is_quasi && is_pair(pair) && is_pair(unwrap(cdr(pair))) &&
         is_empty(rest_of(cdr(pair))) && is_keyword(builder->notation.x, car(pair), keyword);
}

static value compile_unsyntax(struct builder *builder, value form) {
  return add_slot(builder, expand(builder->notation.x, first_of(rest_of(form))));
}

static value compile(struct builder *builder, value form, struct repeat *repeat);

/* An element that `ellipses` ellipses follow. */
static value compile_element(struct builder *builder, value form, size_t ellipses,
                             struct repeat *outer) {
  if (builder->level == 0 && is_escape(builder, form, CORE_UNSYNTAX_SPLICING)) {
    const value from = compile_unsyntax(builder, form);
    const value to = add_slot(builder, NULL);
    return make_template(TEMPLATE_REPEAT, to, LIST(cons(from, to)));
  }
  if (ellipses == 0)
    return compile(builder, form, outer);
  struct expander *const x = builder->notation.x;
  const struct position position = descend(x, form);
  struct repeat repeat = {form, EMPTY_LIST, outer};
  const value element = compile_element(builder, form, ellipses - 1, &repeat);
  if (repeat.walks == EMPTY_LIST)
    fail_syntax(x, form, "too many ellipses in the template follow");
  x->at = position;
  return make_template(TEMPLATE_REPEAT, element, repeat.walks);
}

static value compile_sequence(struct builder *builder, enum template_kind kind, value list,
                              struct repeat *repeat) {
  const struct list_shape shape = measure_list(list);
  if (is_pair(shape.tail))
    return LIST(strip_syntax(list));
  struct list_builder elements = EMPTY_BUILDER;
  for (size_t left = shape.count; left > 0;) {
    const value form = take(&list);
    size_t ellipses = 0;
    for (left--; left > 0 && is_ellipsis(&builder->notation, first_of(list)); left--, ellipses++)
      take(&list);
    builder_add(&elements, compile_element(builder, form, ellipses, repeat));
    if (kind == TEMPLATE_LIST && is_escape(builder, list, CORE_UNSYNTAX))
      break;
  }
  return make_template(kind, elements.head, compile(builder, list, repeat));
}

/* In (... template), ellipses are ordinary identifiers. */
static value compile_literally(struct builder *builder, value form, struct repeat *repeat) {
  const struct list_shape shape = measure_list(form);
  if (shape.count != 2 || shape.tail != EMPTY_LIST)
    fail_syntax(builder->notation.x, form, "an ellipsis must follow a subtemplate in");
  const value ellipsis = builder->notation.ellipsis;
  builder->notation.ellipsis = FALSE_VALUE;
  const value template = compile(builder, first_of(rest_of(form)), repeat);
  builder->notation.ellipsis = ellipsis;
  return template;
}

static value compile_list(struct builder *builder, value form, struct repeat *repeat) {
  if (is_ellipsis(&builder->notation, first_of(form)))
    return compile_literally(builder, form, repeat);
  const size_t level = builder->level;
  if (is_escape(builder, form, CORE_UNSYNTAX) || is_escape(builder, form, CORE_UNSYNTAX_SPLICING)) {
    if (level == 0)
      return compile_unsyntax(builder, form);
    builder->level--;
  } else if (is_escape(builder, form, CORE_QUASISYNTAX)) {
    builder->level++;
  }
  const value template = compile_sequence(builder, TEMPLATE_LIST, form, repeat);
  builder->level = level;
  return template;
}

static value compile(struct builder *builder, value form, struct repeat *repeat) {
  const value datum = unwrap(form);
  if (is_symbol(datum))
    return compile_name(builder, form, repeat);
  if (!is_pair(datum) && !is_vector(datum))
    return LIST(datum);
  const struct position outer = descend(builder->notation.x, form);
  const value template =
      is_pair(datum) ? compile_list(builder, form, repeat)
                     : compile_sequence(builder, TEMPLATE_VECTOR, vector_elements(datum), repeat);
  builder->notation.x->at = outer;
  return template;
}

struct template compile_rule_template(const struct notation *notation, value form,
                                      const struct pattern_variables *variables) {
  struct builder builder = {*notation, .variables = variables, .slot_count = variables->all.count};
  const value root = compile(&builder, form, NULL);
  return (struct template){root, builder.slot_count};
}

struct template compile_syntax_template(struct expander *x, value form, bool is_quasi,
                                        node_array *inputs) {
  struct builder builder = {{x, TRUE_VALUE, EMPTY_LIST}, .inputs = inputs, .is_quasi = is_quasi};
  const value root = compile(&builder, form, NULL);
  return (struct template){root, builder.slot_count};
}

/* ---- Checking ---- */

static bool are_sound_walks(value walks, size_t slot_count) {
  if (walks == EMPTY_LIST || !is_list_of(walks, is_pair))
    return false;
  for (; walks != EMPTY_LIST; walks = cdr(walks))
    if (!is_index(car(car(walks)), slot_count) || !is_index(cdr(car(walks)), slot_count))
      return false;
  return true;
}

static bool is_sound_element(value element, size_t slot_count) {
  for (size_t repeats = 0; is_vector_of(element, TEMPLATE_SLOTS) && is_repeat(element); repeats++) {
    /* Each repeat fills a slot of its own. */
    if (repeats == slot_count || !are_sound_walks(object_ref(element, EXTRA_SLOT), slot_count))
      return false;
    element = object_ref(element, CONTENT_SLOT);
  }
  return is_sound_template(element, slot_count);
}

bool is_sound_template(value template, size_t slot_count) {
  if (is_pair(template))
    return !is_syntax(car(template));
  if (!is_vector(template))
    return is_index(template, slot_count) || is_sound_identifier(template);
  if (c_stack_is_low() || object_length(template) != TEMPLATE_SLOTS || is_repeat(template) ||
      !is_plain_list(object_ref(template, CONTENT_SLOT)))
    return false;
  for (value rest = object_ref(template, CONTENT_SLOT); rest != EMPTY_LIST; rest = cdr(rest))
    if (!is_sound_element(car(rest), slot_count))
      return false;
  return is_sound_template(object_ref(template, EXTRA_SLOT), slot_count);
}

/* ---- Filling ---- */

struct filler {
  value slots;
  value context; /* for identifiers that have none in the template */
  struct use *use;
  value work_limit;
  struct place place;
};

static _Noreturn void fail_filling(const struct filler *filler, const char *message) {
  fail_at(ERROR_SYNTAX, filler->place.source, filler->place.offset, EMPTY_LIST, "%s", message);
}

static void check_stack(const struct filler *filler) {
  if (c_stack_is_low())
    fail_filling(filler, "a template is nested too deeply, or a macro expands without end");
}

static value slot_ref(const struct filler *filler, value slot) {
  return object_ref(filler->slots, (size_t)fixnum_value(slot));
}

static size_t repeat_count(const struct filler *filler, value walks) {
  size_t count = ANY;
  for (; walks != EMPTY_LIST; walks = cdr(walks)) {
    const struct list_shape shape = measure_list(slot_ref(filler, car(car(walks))));
    if (shape.tail != EMPTY_LIST)
      fail_filling(filler, "unsyntax-splicing: expected a list to splice");
    if (count != ANY && count != shape.count)
      fail_filling(filler,
                   "pattern variables under one ellipsis matched different numbers of forms");
    count = shape.count;
  }
  add_work(filler->use, REPEAT_WORK * count);
  if (filler->use->work > filler->work_limit)
    fail_filling(filler, "a macro's expansion is too large: it may be growing without end");
  return count;
}

static value fill(const struct filler *filler, value template);

static void fill_element(const struct filler *filler, value template, struct list_builder *result) {
  if (!is_repeat(template)) {
    builder_add(result, fill(filler, template));
    return;
  }
  check_stack(filler);
  const value walks = object_ref(template, EXTRA_SLOT);
  size_t count = repeat_count(filler, walks);
  value lists = EMPTY_LIST; /* of (what is left of a list . the slot for its elements) */
  for (value rest = walks; rest != EMPTY_LIST; rest = cdr(rest))
    lists = cons(cons(slot_ref(filler, car(car(rest))), cdr(car(rest))), lists);
  for (; count > 0; count--) {
    for (value rest = lists; rest != EMPTY_LIST; rest = cdr(rest)) {
      value left = car(car(rest));
      object_set(filler->slots, (size_t)fixnum_value(cdr(car(rest))), take(&left));
      set_car(car(rest), left);
    }
    fill_element(filler, object_ref(template, CONTENT_SLOT), result);
  }
}

/* The list that a template of the form `variable ...` stands for, or #f for any other. */
static value whole_list(const struct filler *filler, value template) {
  if (!is_repeat(template) || !is_fixnum(object_ref(template, CONTENT_SLOT)))
    return FALSE_VALUE;
  const value list = slot_ref(filler, car(car(object_ref(template, EXTRA_SLOT))));
  return is_pair(list) ? list : FALSE_VALUE;
}

static value fill_sequence(const struct filler *filler, value template) {
  check_stack(filler);
  const bool is_list = object_ref(template, KIND_SLOT) == make_fixnum(TEMPLATE_LIST);
  const value tail = fill(filler, object_ref(template, EXTRA_SLOT));
  struct list_builder result = EMPTY_BUILDER;
  for (value rest = object_ref(template, CONTENT_SLOT); rest != EMPTY_LIST; rest = cdr(rest)) {
    const bool ends_list = is_list && cdr(rest) == EMPTY_LIST && tail == EMPTY_LIST;
    const value shared = ends_list ? whole_list(filler, car(rest)) : FALSE_VALUE;
    if (shared != FALSE_VALUE)
      return builder_finish(&result, shared);
    fill_element(filler, car(rest), &result);
  }
  return is_list ? builder_finish(&result, tail) : builder_vector(&result);
}

static value fill(const struct filler *filler, value template) {
  if (is_fixnum(template))
    return slot_ref(filler, template);
  if (is_pair(template))
    return car(template);
  if (is_vector(template))
    return fill_sequence(filler, template);
  if (is_symbol(template))
    return make_identifier(template, filler->context);
  const struct context *const context = as_context(filler->context);
  return make_identifier(unwrap(template),
                         make_context(context->mark, context->scope, identifier_context(template)));
}

value fill_template(value root, value slots, value scope, value use, struct place place) {
  const value context = make_context(as_use(use)->mark, scope, EMPTY_LIST);
  const value limit = as_use(use)->work + make_fixnum((int64_t)REPEAT_WORK * REPEAT_LIMIT);
  return fill(&(struct filler){slots, context, as_use(use), limit, place}, root);
}
