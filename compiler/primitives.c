/* The primitives behind eval, the loader and (mult syntax). */
#include "compiler/expand/macro.h"
#include "compiler/expand/pattern.h"
#include "compiler/library/features.h"
#include "compiler/library/files.h"
#include "compiler/library/import.h"
#include "compiler/library/session.h"
#include "compiler/library/top_level.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/vm.h"

#include <inttypes.h>

#define IN_SESSION(expression)                                                                     \
  ({                                                                                               \
    struct cleanup session;                                                                        \
    session_begin(&session);                                                                       \
    const value result = (expression);                                                             \
    session_end(&session);                                                                         \
    result;                                                                                        \
  })

/* ---- eval ---- */

/* Its errors are about the user's form, so they name the keyword and not this primitive. */
static value compile(const value *args, size_t count) {
  const value form = touch(args[0]);
  const value library = touch(args[1]);
  return IN_SESSION(compile_form(form, library));
}

static value is_environment(const value *args, size_t count) {
  return make_boolean(is_library(touch(args[0])));
}

static value import_into_new(value sets) {
  const value library = make_library(TOP_ENVIRONMENT, FALSE_VALUE);
  struct top_level top;
  top_level_open(&top, library, NULL);
  import_sets(&top.expander, sets);
  arena_close(&top.arena);
  return cons(top.unit.needs, library);
}

static value make_environment(const value *args, size_t count) {
  const value sets = touch(args[0]);
  return IN_SESSION(import_into_new(sets));
}

static value interaction(const value *args, size_t count) {
  return IN_SESSION(interaction_environment());
}

static value read_file_forms(const value *args, size_t count) {
  const value name = expect_string(args[0]);
  size_t length = 0;
  const char *const path = string_to_utf8(name, &length);
  if (strlen(path) != length)
    fail_as(ERROR_FILE, LIST(name), "a file name cannot hold a null character:");
  return IN_SESSION(read_forms(load_source(path), false));
}

static value features(const value *args, size_t count) { return IN_SESSION(feature_list()); }

/* ---- Instantiating libraries; the argument is always one ---- */

static value library_is_pending(const value *args, size_t count) {
  const enum library_state state = library_state(args[0]);
  if (state == LIBRARY_FAILED)
    fail(LIST(as_library(args[0])->name), "an error kept this library from starting:");
  return make_boolean(state == LIBRARY_COMPILED || state == LIBRARY_RUNNING);
}

static value library_needs(const value *args, size_t count) {
  return IN_SESSION(loaded(args[0])->needs);
}

static value choose_lock(struct library *library, value fresh) {
  if (library->lock == FALSE_VALUE)
    gc_store(&library->lock, fresh);
  return library->lock;
}

static value library_lock(const value *args, size_t count) {
  return IN_SESSION(choose_lock(as_library(args[0]), args[1]));
}

static value library_start(const value *args, size_t count) {
  if (library_is_pending(args, count) == FALSE_VALUE || library_state(args[0]) == LIBRARY_RUNNING)
    return FALSE_VALUE;
  set_library_state(args[0], LIBRARY_RUNNING);
  return as_library(args[0])->body;
}

static value library_end(const value *args, size_t count) {
  set_library_state(args[0], args[1] == FALSE_VALUE ? LIBRARY_FAILED : LIBRARY_INSTANTIATED);
  return UNSPECIFIED;
}

/* ---- Transformers ---- */

/* Outside any transformer, all templates share the mark 0 and are compared at the top level. */
static value current_use(void) {
  const value use = vm_parameter(make_fixnum(USE_PARAMETER), FALSE_VALUE);
  if (use != FALSE_VALUE)
    return use;
  return make_use(make_fixnum(0), make_lexicon(), primitive_library(), primitive_library());
}

static value expect_identifier(value v) { return expect_that(v, is_identifier, "an identifier"); }

static value match_form(const value *args, size_t count) {
  const value form = touch(args[0]);
  const value slots = make_vector((size_t)fixnum_value(args[2]), FALSE_VALUE);
  return IN_SESSION(match_pattern(args[1], form, slots, args[3], current_use()) ? slots
                                                                                : FALSE_VALUE);
}

static value fill(const value *args, size_t count) {
  const value use = current_use();
  as_use(use)->work = make_fixnum(0);
  return fill_template(args[0], args[1], args[2], use, NO_PLACE);
}

static value apply_syntax_rules(const value *args, size_t count) {
  const value form = touch(args[1]);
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

static value bare(value identifier, void *context) { return bare_identifier(identifier); }

static value unwrap_form(const value *args, size_t count) {
  return map_identifiers(touch(args[0]), bare, NULL);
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
  const value datum = map_identifiers(touch(args[0]), to_symbol, &disguise);
  return cons(datum, disguise.originals);
}

static value reveal_form(const value *args, size_t count) {
  struct disguise disguise = {args[1], .keyword = first_of(args[2])};
  return map_identifiers(touch(args[0]), from_symbol, &disguise);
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

const struct primitive compiler_primitives[] = {
    {"%compile", compile, 2, 2, 0, 0, "form environment",
     "A pair of the libraries that a form needs and a procedure that runs it."},
    {"%environment?", is_environment, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is an environment.", "1"},
    {"%make-environment", make_environment, 1, 1, 0, 0, "import-sets",
     "A pair of the libraries that a new environment needs and the environment."},
    {"%interaction-environment", interaction, 0, 0, 0, 0, "", "The environment of the REPL."},
    {"%read-forms", read_file_forms, 1, 1, 0, 0, "path", "The forms of a file, as syntax objects."},
    {"features", features, 0, 0, 0, 0, "", "The list of features that cond-expand knows.", ""},
    {"%library-pending?", library_is_pending, 1, 1, 0, LAZY_ALL, "library",
     "Whether a library has yet to be instantiated."},
    {"%library-needs", library_needs, 1, 1, 0, LAZY_ALL, "library",
     "The libraries to instantiate before this one."},
    {"%library-lock", library_lock, 2, 2, 0, LAZY_ALL, "library lock",
     "The library's lock, which is the given one if it had none."},
    {"%library-start!", library_start, 1, 1, 0, LAZY_ALL, "library",
     "The library's body for the first caller, and #f for the others."},
    {"%library-end!", library_end, 2, 2, 0, LAZY_ALL, "library succeeded?",
     "Notes how the library's body ended."},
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
     "Plain lists, in which only identifiers that a macro inserted are syntax."},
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
