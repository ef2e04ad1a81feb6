/* Library objects, the register of their names, and finding what a top level imports. */
#include "compiler/library/library.h"

#include "compiler/expand/scope.h"
#include "compiler/library/archive.h"
#include "runtime/printer.h"
#include "vm/primitive.h"

struct catalogue {
  value by_key;
  struct list_builder in_order;
};

static struct catalogue builtin_catalogue, user_catalogue;
static value primitives;

static void start_catalogue(struct catalogue *catalogue) {
  catalogue->in_order = EMPTY_BUILDER;
  gc_add_root(&catalogue->by_key);
  gc_add_root(&catalogue->in_order.head);
  gc_add_root(&catalogue->in_order.last);
  catalogue->by_key = make_lexicon();
}

void libraries_start(void) {
  start_catalogue(&builtin_catalogue);
  start_catalogue(&user_catalogue);
  gc_add_root(&primitives);
  primitives =
      make_library(TOP_LIBRARY, LIST(intern("mult"), intern("internal"), intern("primitives")));
  as_library(primitives)->is_builtin = TRUE_VALUE;
  gc_store(&as_library(primitives)->imports, LIST(primitives));
  set_library_state(primitives, LIBRARY_INSTANTIATED);
  lexicon_put(builtin_catalogue.by_key, as_library(primitives)->key, primitives);
}

value primitive_library(void) { return primitives; }

value library_key(value name) {
  char text[1024];
  const size_t length = print_to_buffer(text, sizeof text, name, PRINT_WRITE);
  if (text[length - 1] != ')')
    fail_as(ERROR_SYNTAX, LIST(name), "a library's name is too long:");
  return intern_bytes(text, length);
}

value allocate_library(enum library_kind kind, value name, value key) {
  const value library = make_object(TYPE_ENVIRONMENT, SLOTS_OF(struct library), FALSE_VALUE);
  gc_store(&as_library(library)->name, name);
  gc_store(&as_library(library)->key, key);
  as_library(library)->kind = make_fixnum(kind);
  set_library_state(library, LIBRARY_COMPILING);
  return library;
}

value make_library(enum library_kind kind, value name) {
  const value library =
      allocate_library(kind, name, name == FALSE_VALUE ? FALSE_VALUE : library_key(name));
  struct library *const parts = as_library(library);
  gc_store(&parts->definitions, make_lexicon());
  gc_store(&parts->cells, make_lexicon());
  gc_store(&parts->imported, make_lexicon());
  parts->imports = parts->needs = EMPTY_LIST;
  return library;
}

struct library *loaded(value library) {
  if (unlikely(as_library(library)->definitions == FALSE_VALUE))
    archive_read_body(library);
  return as_library(library);
}

static void export_primitive(value table, const char *name) {
  const value symbol = intern(name);
  lexicon_put(table, symbol, cons(primitives, symbol));
}

static value primitive_exports(void) {
  const value table = make_lexicon();
  for (int core = 0; core < CORE_COUNT; core++)
    export_primitive(table, core_spelling(core));
  for (size_t i = 0; i < primitive_count(); i++)
    export_primitive(table, primitive_at(i)->name);
  return table;
}

value exports_of(value library) {
  struct library *const parts = as_library(library);
  if (parts->exports == FALSE_VALUE)
    gc_store(&parts->exports,
             library == primitives ? primitive_exports() : archive_read_exports(library));
  return parts->exports;
}

/* ---- Imports ---- */

value origins_of(value import) { return is_library(import) ? exports_of(import) : import; }

static value primitive_binding(value symbol) {
  const struct primitive *const primitive = primitive_find(symbol_text(symbol));
  if (primitive)
    return primitive_procedure(primitive);
  for (int core = 0; core < CORE_COUNT; core++)
    if (is_named(symbol, core_spelling(core)))
      return make_fixnum(core);
  return FALSE_VALUE;
}

value origin_binding(value origin) {
  return car(origin) == primitives ? primitive_binding(cdr(origin))
                                   : lexicon_get(loaded(car(origin))->definitions, cdr(origin));
}

/* The first import that has the symbol, and those after it. */
static value imports_from(value imports, value symbol) {
  while (imports != EMPTY_LIST && lexicon_get(origins_of(car(imports)), symbol) == FALSE_VALUE)
    imports = cdr(imports);
  return imports;
}

value imported_origin(value library, value identifier) {
  const value symbol = unwrap(identifier);
  const value imports = imports_from(loaded(library)->imports, symbol);
  return imports == EMPTY_LIST ? FALSE_VALUE : lexicon_get(origins_of(car(imports)), symbol);
}

static void check_unambiguous(value library, value identifier, value origin) {
  const value symbol = unwrap(identifier);
  for (value rest = as_library(library)->imports; rest != EMPTY_LIST; rest = cdr(rest)) {
    const value other = lexicon_get(origins_of(car(rest)), symbol);
    if (other == FALSE_VALUE ||
        (car(other) == car(origin) && same_identifier(cdr(other), cdr(origin))))
      continue;
    const struct place place = form_place(identifier, NO_PLACE);
    fail_at(ERROR_SYNTAX, place.source, place.offset, EMPTY_LIST,
            "%s is imported twice, with different meanings: from %s and from %s; leave one out "
            "with `except`",
            symbol_text(symbol), symbol_text(as_library(car(other))->key),
            symbol_text(as_library(car(origin))->key));
  }
}

value imported_binding(value library, value identifier) {
  const value symbol = unwrap(identifier);
  const value known = lexicon_get(loaded(library)->imported, symbol);
  if (known != FALSE_VALUE)
    return known;
  const value origin = imported_origin(library, symbol);
  if (origin == FALSE_VALUE)
    return FALSE_VALUE;
  const enum library_kind kind = library_kind(library);
  const bool was_checked = as_library(library)->archive != FALSE_VALUE;
  if (kind != TOP_SCRIPT && kind != TOP_INTERACTIVE && !was_checked)
    check_unambiguous(library, identifier, origin);
  const value binding = origin_binding(origin);
  lexicon_put(as_library(library)->imported, symbol, binding);
  return binding;
}

/* ---- Libraries by name ---- */

void register_library(value library) {
  struct catalogue *const catalogue = is_builtin(library) ? &builtin_catalogue : &user_catalogue;
  builder_add(&catalogue->in_order, library);
  if (as_library(library)->key != FALSE_VALUE)
    lexicon_put(catalogue->by_key, as_library(library)->key, library);
}

value builtin_library(value key) { return lexicon_get(builtin_catalogue.by_key, key); }

value registered_library(value key) {
  const value library = lexicon_get(user_catalogue.by_key, key);
  /* After a failure the file is read again, since its author may have mended it. */
  if (library != FALSE_VALUE && library_state(library) != LIBRARY_FAILED)
    return library;
  return builtin_library(key);
}

value builtin_libraries(void) { return builtin_catalogue.in_order.head; }
value user_libraries(void) { return user_catalogue.in_order.head; }

void forget_user_libraries(void) {
  user_catalogue.in_order = EMPTY_BUILDER;
  user_catalogue.by_key = make_lexicon();
}

bool is_internal_name(value name) {
  return is_named(car(name), "mult") && is_pair(cdr(name)) && is_named(car(cdr(name)), "internal");
}
