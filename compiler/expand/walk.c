/* The walk that turns forms into plain data, and back. It keeps its own stack. */
#include "compiler/expand/form.h"

struct visit {
  value form;
  value original, copy; /* the same until a part changes */
  size_t next;
};

struct walk {
  struct arena arena;
  struct mapping *mapping;
  struct word_map places;  /* from plain lists to the syntax objects that they came from */
  struct word_map results; /* #t for a pair or vector that is still being visited */
  ARRAY_OF(struct visit) stack;
};

static bool is_compound(value datum) { return is_pair(datum) || is_vector(datum); }
static size_t part_count(value datum) { return is_pair(datum) ? 2 : object_length(datum); }
static value *parts_of(value datum) {
  return is_pair(datum) ? &as_pair(datum)->car : object_slots(datum);
}

/* An open placeholder in quoted data stays as it is. */
static value peel(value form) {
  form = resolve(form);
  return is_syntax(form) ? as_syntax(form)->datum : form;
}

static void finish_part(struct visit *visit, value result) {
  const value original = visit->original;
  if (result != parts_of(original)[visit->next]) {
    if (visit->copy == original)
      visit->copy = is_pair(original) ? cons(car(original), cdr(original))
                                      : make_object_from(TYPE_VECTOR, object_length(original),
                                                         object_slots(original));
    gc_store(&parts_of(visit->copy)[visit->next], result);
  }
  visit->next++;
}

static void begin_visit(struct walk *walk, value form, value datum) {
  word_map_put(&walk->arena, &walk->results, datum, TRUE_VALUE);
  PUSH(&walk->arena, walk->stack, (struct visit){form, datum, datum, 0});
}

static void visit_next_part(struct walk *walk, struct visit *visit) {
  const value part = parts_of(visit->original)[visit->next];
  const value datum = peel(part);
  if (!is_compound(datum)) {
    finish_part(visit,
                is_symbol(datum) ? walk->mapping->mapper(part, walk->mapping->context) : datum);
    return;
  }
  const value known = word_map_get(&walk->results, datum);
  walk->mapping->is_circular |= known == TRUE_VALUE;
  if (known)
    finish_part(visit, known == TRUE_VALUE ? datum : known);
  else
    begin_visit(walk, part, datum);
}

static value end_visit(struct walk *walk, const struct visit *visit) {
  struct mapping *const mapping = walk->mapping;
  if (mapping->notes_places && is_syntax(visit->form))
    mapping->places = cons(cons(visit->copy, visit->form), mapping->places);
  const value origin = word_map_get(&walk->places, visit->original);
  value result = visit->copy;
  if (origin) {
    result = make_object_from(TYPE_SYNTAX, SLOTS_OF(struct syntax), object_slots(origin));
    gc_store(&as_syntax(result)->datum, visit->copy);
  }
  word_map_put(&walk->arena, &walk->results, visit->original, result);
  return result;
}

value map_form(value form, struct mapping *mapping) {
  const value root = peel(form);
  if (!is_compound(root))
    return is_symbol(root) ? mapping->mapper(form, mapping->context) : root;
  struct walk walk = {.mapping = mapping};
  arena_open(&walk.arena);
  for (value rest = mapping->places; rest != EMPTY_LIST; rest = cdr(rest))
    word_map_put(&walk.arena, &walk.places, car(car(rest)), cdr(car(rest)));
  begin_visit(&walk, form, root);
  value result = root;
  while (walk.stack.count > 0) {
    struct visit *const visit = &walk.stack.items[walk.stack.count - 1];
    if (visit->next < part_count(visit->original)) {
      visit_next_part(&walk, visit);
      continue;
    }
    result = end_visit(&walk, visit);
    if (--walk.stack.count > 0)
      finish_part(visit - 1, result);
  }
  mapping->size = walk.results.count;
  arena_close(&walk.arena);
  return result;
}

value map_identifiers(value form, identifier_mapper *mapper, void *context) {
  return map_form(form, &(struct mapping){mapper, context, EMPTY_LIST});
}

static value identifier_symbol(value identifier, void *context) { return unwrap(identifier); }

value strip_syntax(value form) { return map_identifiers(form, identifier_symbol, NULL); }
