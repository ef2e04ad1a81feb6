/* The primitives that transformers, and the code that the expander writes, call. */
#include "compiler/expand/macro.h"
#include "compiler/expand/pattern.h"
#include "compiler/library/session.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/vm.h"

#include <inttypes.h>

/* ---- Transformers ---- */

/* Outside any transformer, all templates share the mark 0 and are compared at the top level. */
static value current_use(void) {
  const value use = vm_parameter(make_fixnum(USE_PARAMETER), FALSE_VALUE);
  if (use != FALSE_VALUE)
    return use;
  return make_use(make_fixnum(0), make_lexicon(), primitive_library(), primitive_library());
}

static value expect_identifier(value v) { return expect_that(v, is_identifier, "an identifier"); }

/* The patterns, templates and scopes that these three get are constants of code, which may have
 * come from a file. */

static value match_form(const value *args, size_t count) {
  const value form = touch(args[0]);
  require_sound(is_index(args[2], SLOT_LIMIT) && is_sound_scope(args[3]) &&
                is_sound_pattern(args[1], (size_t)fixnum_value(args[2])));
  const value slots = make_vector((size_t)fixnum_value(args[2]), FALSE_VALUE);
  return IN_SESSION(match_pattern(args[1], form, slots, args[3], current_use()) ? slots
                                                                                : FALSE_VALUE);
}

static value fill(const value *args, size_t count) {
  require_sound(is_vector(args[1]) && is_sound_scope(args[2]) &&
                is_sound_template(args[0], object_length(args[1])));
  return fill_template(args[0], args[1], args[2], current_use(), NO_PLACE);
}

static value apply_syntax_rules(const value *args, size_t count) {
  const value form = touch(args[1]);
  require_sound(is_sound_macro(args[0]) && as_macro(args[0])->rules != FALSE_VALUE);
  return IN_SESSION(apply_rules(args[0], form, current_use(), NO_PLACE));
}

static value identifier_test(const value *args, size_t count) {
  return make_boolean(is_identifier(touch(args[0])));
}

static value bound_identifier_test(const value *args, size_t count) {
  return make_boolean(same_identifier(expect_identifier(args[0]), expect_identifier(args[1])));
}

static value free_identifier_test(const value *args, size_t count) {
  const value one = expect_identifier(args[0]);
  const value other = expect_identifier(args[1]);
  const struct use *const use = as_use(current_use());
  return IN_SESSION(make_boolean(same_meaning(use->locals, use->scope, one, use->scope, other)));
}

static value syntax_to_datum(const value *args, size_t count) {
  return strip_syntax(touch(args[0]));
}

/* `context` points to the identifier whose context a bare symbol is to get. */
static value adopt_context(value identifier, void *context) {
  const value model = *(const value *)context;
  return is_symbol(identifier) ? make_identifier(identifier, identifier_context(model))
                               : identifier;
}

static value datum_to_syntax(const value *args, size_t count) {
  value model = expect_identifier(args[0]);
  return map_identifiers(touch(args[1]), adopt_context, &model);
}

static value make_temporary(const value *args, size_t count) {
  return make_identifier(intern("temporary"),
                         make_context(fresh_mark(), primitive_library(), EMPTY_LIST));
}

static value gensym(const value *args, size_t count) {
  const value prefix = count > 0 ? touch(args[0]) : intern("g");
  if (!is_symbol(prefix) && !is_string(prefix))
    fail_type("a symbol or a string", prefix);
  char text[256];
  snprintf(text, sizeof text, "%.200s%" PRId64,
           is_symbol(prefix) ? symbol_text(prefix) : string_to_utf8(prefix, NULL),
           fixnum_value(fresh_mark()));
  return make_uninterned_symbol(text, strlen(text));
}

static value syntax_violation(const value *args, size_t count) {
  value who = unwrap(touch(args[0]));
  const value message = expect_string(args[1]);
  const value form = touch(args[2]);
  const value culprit = count > 3 && touch(args[3]) != FALSE_VALUE ? touch(args[3]) : form;
  if (who == FALSE_VALUE)
    who = is_pair(unwrap(form)) ? unwrap(first_of(form)) : unwrap(form);
  if (is_string(who))
    who = intern(string_to_utf8(who, NULL));
  const value error = make_error(ERROR_SYNTAX, message, LIST(strip_syntax(culprit)));
  const struct place place = form_place(culprit, form_place(form, NO_PLACE));
  gc_store(&as_error(error)->who, is_symbol(who) ? who : FALSE_VALUE);
  gc_store(&as_error(error)->source, place.source);
  as_error(error)->offset = make_fixnum((int64_t)place.offset);
  escape(ESCAPE_RAISE, error);
}

/* ---- er-macro-transformer and define-macro, which see plain lists ---- */

enum {
  WALK_WORK = 10, /* walking a pair counts as matching so many elements */
  WALK_LIMIT = 500000,
};

static value bare(value identifier, void *context) { return bare_identifier(identifier); }

/* Returns (datum . places). */
static value unwrap_with(value form, identifier_mapper *mapper, void *context) {
  struct mapping mapping = {mapper, context, EMPTY_LIST, .notes_places = true};
  const value datum = map_form(form, &mapping);
  if (mapping.size > WALK_LIMIT)
    fail_as(ERROR_SYNTAX, EMPTY_LIST,
            "a macro's operands have more than %d pairs: they may be growing without end",
            WALK_LIMIT);
  add_work(as_use(current_use()), WALK_WORK * mapping.size);
  return cons(datum, mapping.places);
}

static value unwrap_form(const value *args, size_t count) {
  return unwrap_with(touch(args[0]), bare, NULL);
}

static value rewrap_form(const value *args, size_t count) {
  return map_form(touch(args[0]), &(struct mapping){bare, NULL, args[1]});
}

static value circular_form_test(const value *args, size_t count) {
  struct mapping mapping = {bare, NULL, EMPTY_LIST};
  map_form(touch(args[0]), &mapping);
  return make_boolean(mapping.is_circular);
}

static value rename_identifier(const value *args, size_t count) {
  const value name = expect_identifier(args[0]);
  const struct use *const use = as_use(current_use());
  return make_identifier(unwrap(name),
                         make_context(use->mark, use->macro_scope, identifier_context(name)));
}

struct disguise {
  value originals; /* a table from symbols to the identifiers that they stand for */
  value stand_ins; /* a table from those identifiers back */
  value keyword;
};

/* A second identifier of the same spelling gets a symbol that only looks the same. */
static value to_symbol(value identifier, void *context) {
  const struct disguise *const disguise = context;
  value symbol = lexicon_get(disguise->stand_ins, identifier);
  if (symbol != FALSE_VALUE)
    return symbol;
  symbol = unwrap(identifier);
  if (lexicon_get(disguise->originals, symbol) != FALSE_VALUE)
    symbol = make_uninterned_symbol(symbol_text(symbol), symbol_length(symbol));
  lexicon_put(disguise->stand_ins, identifier, symbol);
  lexicon_put(disguise->originals, symbol, identifier);
  return symbol;
}

static value from_symbol(value identifier, void *context) {
  struct disguise *const disguise = context;
  const value original = lexicon_get(disguise->originals, identifier);
  return bare_identifier(original != FALSE_VALUE ? original
                                                 : adopt_context(identifier, &disguise->keyword));
}

static value disguise_form(const value *args, size_t count) {
  struct disguise disguise = {make_lexicon(), make_lexicon()};
  const value unwrapped = unwrap_with(touch(args[0]), to_symbol, &disguise);
  return cons(car(unwrapped), cons(disguise.originals, cdr(unwrapped)));
}

static value reveal_form(const value *args, size_t count) {
  struct disguise disguise = {car(args[1]), .keyword = first_of(args[2])};
  return map_form(touch(args[0]), &(struct mapping){from_symbol, &disguise, cdr(args[1])});
}

/* ---- For let-values and define-values with a rest parameter ---- */

static value gather_values(const value *args, size_t count) {
  const size_t wanted = (size_t)fixnum_value(args[1]);
  const size_t given = measure_list(args[0]).count;
  if (given + 1 < wanted)
    fail(EMPTY_LIST, "expected at least %zu value%s, got %zu", wanted - 1, wanted == 2 ? "" : "s",
         given);
  if (wanted == 1)
    return args[0];
  const value gathered = make_object(TYPE_VALUES, wanted, FALSE_VALUE);
  value rest = args[0];
  for (size_t i = 0; i + 1 < wanted; i++, rest = cdr(rest))
    object_set(gathered, i, car(rest));
  object_set(gathered, wanted - 1, rest);
  return gathered;
}

const struct primitive syntax_primitives[] = {
    {"%match-pattern", match_form, 4, 4, 0, 0, "form pattern count scope",
     "A vector of what the pattern's variables match, or #f."},
    {"%fill-template", fill, 3, 3, 0, LAZY_ALL, "template slots scope",
     "The form that a syntax template stands for."},
    {"%apply-rules", apply_syntax_rules, 2, 2, 0, 0, "macro form", "Applies syntax-rules."},
    {"identifier?", identifier_test, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a symbol, bare or as syntax.", "'a"},
    {"bound-identifier=?", bound_identifier_test, 2, 2, PRIMITIVE_PREDICATE, 0,
     "identifier identifier", "Whether a binding of one would capture the other.", "'a 'a"},
    {"free-identifier=?", free_identifier_test, 2, 2, PRIMITIVE_PREDICATE, 0,
     "identifier identifier", "Whether the two mean the same where the macro is used.", "'a 'a"},
    {"syntax->datum", syntax_to_datum, 1, 1, 0, 0, "syntax", "The syntax as plain data.", "'(a b)"},
    {"datum->syntax", datum_to_syntax, 2, 2, 0, 0, "identifier datum",
     "The datum as syntax, as if it were written where the identifier was.", "'a '(1 2)"},
    {"%make-temporary", make_temporary, 0, 0, 0, 0, "", "An identifier unlike any other."},
    {"gensym", gensym, 0, 1, 0, 0, "[prefix]", "A symbol unlike any other."},
    {"syntax-violation", syntax_violation, 3, 4, PRIMITIVE_FAILS, 0, "who message form [subform]",
     "Raises a syntax error that points to the subform or form."},
    {"%unwrap-form", unwrap_form, 1, 1, 0, 0, "form",
     "A pair of the form, in which only inserted identifiers are syntax, and its lists' places."},
    {"%rewrap-form", rewrap_form, 2, 2, 0, 0, "form places",
     "Puts back the places that %unwrap-form took out."},
    {"%circular-form?", circular_form_test, 1, 1, PRIMITIVE_PREDICATE, 0, "form",
     "Whether a part of the form contains itself.", "'(a b)"},
    {"%rename", rename_identifier, 1, 1, 0, 0, "identifier",
     "The identifier as the running macro inserts it."},
    {"%disguise-form", disguise_form, 1, 1, 0, 0, "form",
     "A pair of the form as plain data and what its symbols stand for."},
    {"%reveal-form", reveal_form, 3, 3, 0, 0, "datum originals form",
     "Puts back the identifiers that %disguise-form took out."},
    {"%gather-values", gather_values, 2, 2, 0, LAZY_ALL, "list count",
     "So many values, of which the last is the rest of the list."},
    {NULL},
};
