/* Import sets, and finding the libraries that they name. */
#include "compiler/library/import.h"

#include "compiler/expand/globals.h"
#include "compiler/library/files.h"
#include "compiler/library/session.h"
#include "runtime/text.h"

#include <stdlib.h>

value parse_library_name(const struct expander *x, value form) {
  const struct list_shape shape = measure_list(form);
  bool is_valid = shape.count > 0 && shape.tail == EMPTY_LIST;
  struct list_builder name = EMPTY_BUILDER;
  for (value rest = form; is_valid && !is_empty(rest);) {
    const value part = unwrap(take(&rest));
    is_valid = is_symbol(part) || (is_fixnum(part) && fixnum_value(part) >= 0);
    builder_add(&name, part);
  }
  if (!is_valid)
    fail_syntax(x, form, "expected a library's name, such as (scheme base), but found");
  return name.head;
}

bool is_being_defined(const struct expander *x, value key) {
  while (x && as_library(x->library)->key != key)
    x = x->importer;
  return x != NULL;
}

value find_library(struct expander *x, value name_form) {
  const value name = parse_library_name(x, name_form);
  if (is_internal_name(name) && !is_builtin(x->library) && !getenv("MULT_INTERNAL"))
    fail_syntax(x, name_form, "import: this library is for Mult's own use:");
  const value key = library_key(name);
  if (registered_library(key) == FALSE_VALUE) {
    if (is_being_defined(x, key))
      fail_syntax(x, name_form, "import: libraries import each other in a cycle, through");
    const value source = find_library_source(x, name);
    if (source == FALSE_VALUE)
      fail_library_missing(x, name_form);
    compile_library_file(x, source);
    if (registered_library(key) == FALSE_VALUE)
      fail_syntax(x, name_form, "import: the file %s does not define the library",
                  string_to_utf8(as_source(source)->name, NULL));
  }
  return registered_library(key);
}

value find_internal_library(const char *last_part) {
  const value name = LIST(intern("mult"), intern("internal"), intern(last_part));
  const value key = library_key(name);
  if (builtin_library(key) == FALSE_VALUE && is_building_image() &&
      find_library_source(NULL, name) != FALSE_VALUE)
    compile_builtin_file(find_library_source(NULL, name));
  if (builtin_library(key) == FALSE_VALUE)
    fail(LIST(name), "the image lacks the library");
  return builtin_library(key);
}

/* ---- Import sets ---- */

struct import {
  value library;
  value origins; /* as in a top level's `imports` */
};

static value origin_in(const struct expander *x, const struct import *import, value name) {
  if (!is_identifier(name))
    fail_syntax(x, name, "import: expected a name, but found");
  const value origin = lexicon_get(origins_of(import->origins), unwrap(name));
  if (origin == FALSE_VALUE)
    fail_syntax(x, name, "import: %s%s does not export",
                import->origins == import->library ? "" : "this selection from ",
                symbol_text(as_library(import->library)->key));
  return origin;
}

static value select_only(const struct expander *x, const struct import *import, value names) {
  const value table = make_lexicon();
  while (!is_empty(names)) {
    const value name = take(&names);
    const value origin = origin_in(x, import, name);
    lexicon_put(table, unwrap(name), origin);
  }
  return table;
}

static value select_except(const struct expander *x, const struct import *import, value names) {
  const value table = lexicon_copy(origins_of(import->origins));
  while (!is_empty(names)) {
    const value name = take(&names);
    origin_in(x, import, name);
    lexicon_put(table, unwrap(name), FALSE_VALUE);
  }
  return table;
}

static value select_prefix(const struct expander *x, const struct import *import, value operands) {
  if (measure_list(operands).count != 1 || !is_identifier(first_of(operands)))
    fail_syntax(x, operands, "import: expected one name as the prefix, but found");
  const value prefix = unwrap(first_of(operands));
  const value table = make_lexicon();
  for (struct lexicon_walk entry = {origins_of(import->origins)}; lexicon_next(&entry);) {
    const size_t length = symbol_length(prefix) + symbol_length(entry.key);
    char *const text = arena_allocate(x->arena, length);
    memcpy(text, symbol_text(prefix), symbol_length(prefix));
    memcpy(text + symbol_length(prefix), symbol_text(entry.key), symbol_length(entry.key));
    lexicon_put(table, intern_bytes(text, length), entry.content);
  }
  return table;
}

/* All the old names go before any new one comes, so that two may be swapped. */
static value select_rename(const struct expander *x, const struct import *import, value pairs) {
  const value table = lexicon_copy(origins_of(import->origins));
  for (value rest = pairs; !is_empty(rest);) {
    const value pair = take(&rest);
    const struct list_shape shape = measure_list(pair);
    if (shape.count != 2 || shape.tail != EMPTY_LIST || !is_identifier(first_of(rest_of(pair))))
      fail_syntax(x, pair, "import: expected (old-name new-name), but found");
    origin_in(x, import, first_of(pair));
    lexicon_put(table, unwrap(first_of(pair)), FALSE_VALUE);
  }
  while (!is_empty(pairs)) {
    const value pair = take(&pairs);
    const value name = first_of(rest_of(pair));
    const value origin = origin_in(x, import, first_of(pair));
    const value other = lexicon_get(table, unwrap(name));
    if (other != FALSE_VALUE && origin_binding(other) != origin_binding(origin))
      fail_syntax(x, name, "import: renaming would give two meanings to");
    lexicon_put(table, unwrap(name), origin);
  }
  return table;
}

static struct import parse_import(struct expander *x, value set) {
  static const struct {
    const char *word;
    value (*select)(const struct expander *x, const struct import *import, value operands);
  } selectors[] = {{"only", select_only},
                   {"except", select_except},
                   {"prefix", select_prefix},
                   {"rename", select_rename}};
  const struct list_shape shape = measure_list(set);
  const bool is_nested =
      shape.tail == EMPTY_LIST && shape.count >= 2 && is_pair(unwrap(first_of(rest_of(set))));
  for (size_t i = 0; is_nested && i < COUNT_OF(selectors); i++) {
    if (!is_named(first_of(set), selectors[i].word))
      continue;
    const struct position outer = descend(x, set);
    struct import import = parse_import(x, first_of(rest_of(set)));
    import.origins = selectors[i].select(x, &import, rest_of(rest_of(set)));
    x->at = outer;
    return import;
  }
  const value library = find_library(x, set);
  return (struct import){library, library};
}

/* Where names may be redefined, the latest import wins, even over a definition. */
static void add_import(struct expander *x, value origins) {
  struct library *const top = as_library(x->library);
  struct list_builder others = EMPTY_BUILDER;
  for (value rest = top->imports; rest != EMPTY_LIST; rest = cdr(rest))
    if (car(rest) != origins)
      builder_add(&others, car(rest));
  gc_store(&top->imports, cons(origins, others.head));
  gc_store(&top->imported, make_lexicon());
  const enum library_kind kind = library_kind(x->library);
  if (kind == TOP_SCRIPT || kind == TOP_INTERACTIVE)
    for (struct lexicon_walk entry = {origins_of(origins)}; lexicon_next(&entry);)
      forget_global(x, entry.key);
}

value import_sets(struct expander *x, value sets) {
  if (measure_list(sets).tail != EMPTY_LIST)
    fail_syntax(x, sets, "import: expected a list of libraries, but found");
  struct list_builder libraries = EMPTY_BUILDER;
  while (!is_empty(sets)) {
    const struct import import = parse_import(x, take(&sets));
    add_import(x, import.origins);
    if (is_builtin(import.library))
      continue;
    builder_add(&libraries, import.library);
    if (library_kind(x->library) != TOP_SCRIPT)
      need_library(x, import.library);
    if (as_library(import.library)->is_reflective == TRUE_VALUE) {
      as_library(x->library)->is_reflective = TRUE_VALUE;
      require_form_by_form(x);
    }
  }
  return libraries.head;
}

void import_at_top_level(struct expander *x, struct body *body, value form) {
  const value libraries = import_sets(x, rest_of(form));
  if (libraries == EMPTY_LIST || library_kind(x->library) != TOP_SCRIPT)
    return;
  struct node *const instantiate = make_global(x->arena, x->at.place, loader_cell("instantiate"));
  struct node *const argument = constant(x, libraries);
  PUSH(x->arena, body->steps, make_call(x->arena, x->at.place, instantiate, 1, &argument));
  x->globals->effects++;
}
