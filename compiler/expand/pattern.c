/* Compiling and matching patterns. A compiled pattern is one of:
 *
 *   a fixnum       a variable's slot          #t              anything
 *   an identifier  a literal                  (datum)         an equal datum
 *   a vector       a list or vector pattern: see struct sequence */
#include "compiler/expand/pattern.h"

#include "runtime/equal.h"

struct sequence {
  gc_word preamble;
  value is_vector;
  value before;                 /* a list of patterns */
  value repeated;               /* the pattern that an ellipsis follows, or #f */
  value first_slot, slot_limit; /* of the variables in that pattern */
  value after;                  /* a list of patterns */
  value tail;                   /* a pattern, or () */
};

static struct sequence *as_sequence(value v) { return (struct sequence *)object_words(v); }

value make_use(value mark, value locals, value scope, value macro_scope) {
  const value slots[] = {mark, locals, scope, macro_scope, make_fixnum(0)};
  return make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
}

/* ---- Compiling ---- */

static bool is_literal(const struct notation *notation, value identifier) {
  for (value rest = notation->literals; !is_empty(rest);)
    if (same_identifier(take(&rest), identifier))
      return true;
  return false;
}

struct notation make_notation(struct expander *x, const struct form *form, value ellipsis,
                              value literals) {
  struct notation notation = {x, ellipsis, literals};
  for (size_t count = expect_parts(x, form, literals, 0, ANY); count > 0; count--) {
    const value literal = take(&literals);
    if (!is_identifier(literal))
      fail_usage(x, form, literal);
    if (is_ellipsis(&notation, literal))
      notation.ellipsis = FALSE_VALUE;
  }
  return notation;
}

bool is_ellipsis(const struct notation *notation, value form) {
  if (notation->ellipsis == FALSE_VALUE || !is_identifier(form))
    return false;
  return notation->ellipsis == TRUE_VALUE ? is_keyword(notation->x, form, CORE_ELLIPSIS)
                                          : same_identifier(form, notation->ellipsis);
}

static value compile_name(const struct notation *notation, value name, size_t ellipses,
                          struct pattern_variables *variables) {
  if (is_literal(notation, name))
    return bare_identifier(name);
  if (is_ellipsis(notation, name))
    fail_syntax(notation->x, name,
                "a list in a pattern may have one ellipsis, after a subpattern:");
  if (is_keyword(notation->x, name, CORE_UNDERSCORE))
    return TRUE_VALUE;
  if (variables->all.count == 0)
    variables->positions = make_lexicon();
  else if (lexicon_get(variables->positions, name) != FALSE_VALUE)
    fail_syntax(notation->x, name, "duplicate pattern variable");
  const value slot = make_fixnum((int64_t)variables->all.count);
  lexicon_put(variables->positions, name, slot);
  PUSH(notation->x->arena, variables->all, (struct pattern_variable){name, ellipses});
  return slot;
}

static value compile_part(const struct notation *notation, value form, size_t ellipses,
                          struct pattern_variables *variables);

static value compile_sequence(const struct notation *notation, value list, size_t ellipses,
                              struct pattern_variables *variables) {
  const struct list_shape shape = measure_list(list);
  if (is_pair(shape.tail))
    fail_syntax(notation->x, list, "a pattern cannot be circular:");
  const value result = make_vector(SLOTS_OF(struct sequence), FALSE_VALUE);
  struct sequence *const sequence = as_sequence(result);
  struct list_builder before = EMPTY_BUILDER;
  struct list_builder after = EMPTY_BUILDER;
  for (size_t i = 0; i < shape.count; i++) {
    const value element = take(&list);
    if (sequence->repeated != FALSE_VALUE) {
      builder_add(&after, compile_part(notation, element, ellipses, variables));
    } else if (i + 1 < shape.count && is_ellipsis(notation, first_of(list))) {
      const size_t first = variables->all.count;
      sequence->first_slot = make_fixnum((int64_t)first);
      gc_store(&sequence->repeated, compile_part(notation, element, ellipses + 1, variables));
      sequence->slot_limit = make_fixnum((int64_t)variables->all.count);
      for (size_t slot = first; slot < variables->all.count; slot++)
        variables->all.items[slot].family = first;
      take(&list);
      i++;
    } else {
      builder_add(&before, compile_part(notation, element, ellipses, variables));
    }
  }
  gc_store(&sequence->before, before.head);
  gc_store(&sequence->after, after.head);
  gc_store(&sequence->tail, shape.tail == EMPTY_LIST
                                ? EMPTY_LIST
                                : compile_part(notation, shape.tail, ellipses, variables));
  return result;
}

static value compile_part(const struct notation *notation, value form, size_t ellipses,
                          struct pattern_variables *variables) {
  const value datum = unwrap(form);
  if (is_symbol(datum))
    return compile_name(notation, form, ellipses, variables);
  if (!is_pair(datum) && !is_vector(datum))
    return LIST(datum);
  const struct position outer = descend(notation->x, form);
  const value result = compile_sequence(notation, is_pair(datum) ? form : vector_elements(datum),
                                        ellipses, variables);
  as_sequence(result)->is_vector = make_boolean(is_vector(datum));
  notation->x->at = outer;
  return result;
}

value compile_pattern(const struct notation *notation, value form,
                      struct pattern_variables *variables) {
  return compile_part(notation, form, 0, variables);
}

/* ---- Checking ---- */

static bool are_sound_patterns(value patterns, size_t slot_count) {
  if (!is_plain_list(patterns))
    return false;
  while (patterns != EMPTY_LIST && is_sound_pattern(car(patterns), slot_count))
    patterns = cdr(patterns);
  return patterns == EMPTY_LIST;
}

static bool is_sound_repetition(const struct sequence *sequence, size_t slot_count) {
  return is_index(sequence->slot_limit, slot_count + 1) &&
         is_index(sequence->first_slot, (size_t)fixnum_value(sequence->slot_limit) + 1) &&
         is_sound_pattern(sequence->repeated, slot_count) &&
         are_sound_patterns(sequence->after, slot_count);
}

bool is_sound_pattern(value pattern, size_t slot_count) {
  if (!is_vector(pattern))
    return is_index(pattern, slot_count) || pattern == TRUE_VALUE || is_pair(pattern) ||
           is_sound_identifier(pattern);
  const struct sequence *const sequence = as_sequence(pattern);
  return !c_stack_is_low() && object_length(pattern) == SLOTS_OF(struct sequence) &&
         are_sound_patterns(sequence->before, slot_count) &&
         (sequence->repeated == FALSE_VALUE || is_sound_repetition(sequence, slot_count)) &&
         (sequence->tail == EMPTY_LIST || is_sound_pattern(sequence->tail, slot_count));
}

/* ---- Matching ---- */

struct matcher {
  value slots, scope;
  struct use *use;
};

static bool match(const struct matcher *matcher, value pattern, value form);

static bool match_each(const struct matcher *matcher, value patterns, value *list) {
  for (; patterns != EMPTY_LIST; patterns = cdr(patterns))
    if (!is_pair(unwrap(*list)) || !match(matcher, car(patterns), take(list)))
      return false;
  return true;
}

static value reverse_in_place(value list) {
  value reversed = EMPTY_LIST;
  while (list != EMPTY_LIST) {
    const value rest = cdr(list);
    set_cdr(list, reversed);
    reversed = list;
    list = rest;
  }
  return reversed;
}

static bool match_repeats(const struct matcher *matcher, const struct sequence *sequence,
                          size_t count, value *list) {
  const size_t first = (size_t)fixnum_value(sequence->first_slot);
  const size_t width = (size_t)fixnum_value(sequence->slot_limit) - first;
  const value gathered = make_vector(width, EMPTY_LIST);
  for (; count > 0; count--) {
    if (!match(matcher, sequence->repeated, take(list)))
      return false;
    for (size_t i = 0; i < width; i++)
      object_set(gathered, i, cons(object_ref(matcher->slots, first + i), object_ref(gathered, i)));
  }
  for (size_t i = 0; i < width; i++)
    object_set(matcher->slots, first + i, reverse_in_place(object_ref(gathered, i)));
  return true;
}

static bool match_sequence(const struct matcher *matcher, const struct sequence *sequence,
                           value list) {
  if (c_stack_is_low())
    fail_as(ERROR_SYNTAX, EMPTY_LIST,
            "a pattern is nested too deeply, or a macro expands without end");
  if (!match_each(matcher, sequence->before, &list))
    return false;
  if (sequence->repeated != FALSE_VALUE) {
    const struct list_shape shape = measure_list(list);
    const size_t reserved = measure_list(sequence->after).count;
    if (is_pair(shape.tail) || shape.count < reserved)
      return false;
    add_work(matcher->use, shape.count);
    /* A macro that recurs on `rest ...` would otherwise copy the rest at every step. */
    if (is_fixnum(sequence->repeated) && shape.is_plain && reserved == 0 &&
        sequence->tail == EMPTY_LIST) {
      object_set(matcher->slots, (size_t)fixnum_value(sequence->repeated), unwrap(list));
      return shape.tail == EMPTY_LIST;
    }
    if (!match_repeats(matcher, sequence, shape.count - reserved, &list) ||
        !match_each(matcher, sequence->after, &list))
      return false;
  }
  return sequence->tail == EMPTY_LIST ? is_empty(list) : match(matcher, sequence->tail, list);
}

static bool match(const struct matcher *matcher, value pattern, value form) {
  if (is_fixnum(pattern)) {
    object_set(matcher->slots, (size_t)fixnum_value(pattern), form);
    return true;
  }
  if (pattern == TRUE_VALUE)
    return true;
  const value datum = unwrap(form);
  if (is_pair(pattern))
    return equal(car(pattern), datum);
  if (!is_vector(pattern))
    return is_symbol(datum) &&
           same_meaning(matcher->use->locals, matcher->use->scope, form, matcher->scope, pattern);
  const struct sequence *const sequence = as_sequence(pattern);
  if (sequence->is_vector == FALSE_VALUE)
    return match_sequence(matcher, sequence, form);
  return is_vector(datum) && match_sequence(matcher, sequence, vector_elements(datum));
}

bool match_pattern(value pattern, value form, value slots, value scope, value use) {
  return match(&(struct matcher){slots, scope, as_use(use)}, pattern, form);
}
