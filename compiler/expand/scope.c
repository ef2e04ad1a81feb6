/* Binding and finding identifiers. */
#include "compiler/expand/scope.h"

#include "compiler/library/library.h"

/* Both of these are vectors. */
struct scope {
  gc_word preamble;
  value outer;
  value library;
  value depth;   /* a fixnum: 1 just inside the library */
  value entries; /* its latest entry, or (); #f once it has been left */
};

struct entry {
  gc_word preamble;
  value identifier;
  value binding;
  value depth;
  value shadowed; /* the entry that this one hides, or #f */
  value earlier;  /* in the same scope, or () */
};

static struct scope *as_scope(value v) { return (struct scope *)object_words(v); }
static struct entry *as_entry(value v) { return (struct entry *)object_words(v); }

const char *core_spelling(enum core core) {
  static const char *const spellings[] = {
#define FORM(name, spelling, fewest, most, expander, usage) spelling,
#include "compiler/expand/core_forms.def"
#undef FORM
  };
  return spellings[core];
}

value make_scope(value outer) {
  const bool is_outermost = is_library(outer);
  const value slots[] = {outer, is_outermost ? outer : as_scope(outer)->library,
                         make_fixnum(1) + (is_outermost ? 0 : as_scope(outer)->depth), EMPTY_LIST};
  return make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
}

value scope_outer(value scope) { return as_scope(scope)->outer; }

/* A chain of scopes or contexts that is longer than this must be circular. */
enum { CHAIN_LIMIT = 1 << 24 };

bool is_sound_scope(value scope) {
  for (size_t steps = 0; steps < CHAIN_LIMIT && !is_library(scope); steps++) {
    if (!is_vector_of(scope, SLOTS_OF(struct scope)) || !is_library(as_scope(scope)->library))
      return false;
    scope = as_scope(scope)->outer;
  }
  return is_library(scope);
}

bool is_sound_identifier(value identifier) {
  if (!is_identifier(identifier))
    return false;
  value context = identifier_context(identifier);
  for (size_t steps = 0; steps < CHAIN_LIMIT && context != EMPTY_LIST; steps++) {
    if (!is_vector_of(context, SLOTS_OF(struct context)) || !is_fixnum(as_context(context)->mark) ||
        !is_sound_scope(as_context(context)->scope))
      return false;
    context = as_context(context)->outer;
  }
  return context == EMPTY_LIST;
}

bool scope_bind(value locals, value scope, value identifier, value binding) {
  const value depth = as_scope(scope)->depth;
  const value shadowed = lexicon_get(locals, identifier);
  if (shadowed != FALSE_VALUE && as_entry(shadowed)->depth == depth)
    return false;
  const value slots[] = {identifier, binding, depth, shadowed, as_scope(scope)->entries};
  const value entry = make_object_from(TYPE_VECTOR, COUNT_OF(slots), slots);
  gc_store(&as_scope(scope)->entries, entry);
  lexicon_put(locals, identifier, entry);
  return true;
}

void scope_leave(value locals, value scope) {
  for (value at = as_scope(scope)->entries; at != EMPTY_LIST; at = as_entry(at)->earlier)
    lexicon_put(locals, as_entry(at)->identifier, as_entry(at)->shadowed);
  as_scope(scope)->entries = FALSE_VALUE;
}

/* The open scopes form one chain, so an entry is visible from any that is at least as deep. */
static value find_local(value locals, value scope, value symbol, value context) {
  while (!is_library(scope) && as_scope(scope)->entries == FALSE_VALUE)
    scope = as_scope(scope)->outer;
  if (is_library(scope))
    return FALSE_VALUE;
  value entry = lexicon_find(locals, symbol, context);
  while (entry != FALSE_VALUE && as_entry(entry)->depth > as_scope(scope)->depth)
    entry = as_entry(entry)->shadowed;
  return entry == FALSE_VALUE ? FALSE_VALUE : as_entry(entry)->binding;
}

/* An identifier that a macro inserted, and that nothing has bound since, means what it meant where
 * the macro was defined. If no binding is found, only the library's imports are left to try. */
static struct meaning find_definition(value locals, value scope, value identifier) {
  const value symbol = unwrap(identifier);
  for (value context = identifier_context(identifier);; context = as_context(context)->outer) {
    const value local = find_local(locals, scope, symbol, context);
    if (local != FALSE_VALUE)
      return (struct meaning){local, FALSE_VALUE};
    const value library = is_library(scope) ? scope : as_scope(scope)->library;
    const value defined = lexicon_find(loaded(library)->definitions, symbol, context);
    if (defined != FALSE_VALUE || context == EMPTY_LIST)
      return (struct meaning){defined, library};
    scope = as_context(context)->scope;
  }
}

struct meaning look_up(value locals, value scope, value identifier) {
  struct meaning meaning = find_definition(locals, scope, identifier);
  if (meaning.binding == FALSE_VALUE) {
    meaning.binding = imported_binding(meaning.library, identifier);
    meaning.is_imported = meaning.binding != FALSE_VALUE;
  }
  return meaning;
}

value local_binding(value locals, value scope, value identifier) {
  const struct meaning meaning = find_definition(locals, scope, identifier);
  return meaning.library == FALSE_VALUE ? meaning.binding : FALSE_VALUE;
}

/* This is asked of symbols in quoted data too, so it must not load the library of each. */
bool means_keyword(value locals, value scope, value form, enum core keyword) {
  if (!is_identifier(form))
    return false;
  const struct meaning meaning = find_definition(locals, scope, form);
  if (meaning.binding != FALSE_VALUE)
    return meaning.binding == make_fixnum(keyword);
  const value origin = imported_origin(meaning.library, form);
  if (origin == FALSE_VALUE)
    return is_named(form, core_spelling(keyword));
  return car(origin) == primitive_library() && is_named(cdr(origin), core_spelling(keyword));
}

bool same_meaning(value locals, value scope, value identifier, value other_scope, value other) {
  const value binding = look_up(locals, scope, identifier).binding;
  return binding == look_up(locals, other_scope, other).binding &&
         (binding != FALSE_VALUE || unwrap(identifier) == unwrap(other));
}
