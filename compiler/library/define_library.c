/* define-library. Its declarations are read first, so imports hold for all of the body. */
#include "compiler/expand/globals.h"
#include "compiler/library/features.h"
#include "compiler/library/files.h"
#include "compiler/library/import.h"
#include "compiler/library/top_level.h"

struct declarations {
  value_array exports, forms;
};

static void add_all(struct expander *x, value_array *array, value list) {
  while (!is_empty(list))
    PUSH(x->arena, *array, take(&list));
}

static void read_declarations(struct expander *x, struct declarations *found, value list);

static void read_declaration(struct expander *x, struct declarations *found, value form) {
  const struct list_shape shape = measure_list(form);
  value rest = form;
  const value word = shape.count > 0 && shape.tail == EMPTY_LIST ? take(&rest) : FALSE_VALUE;
  if (is_named(word, "export"))
    add_all(x, &found->exports, rest);
  else if (is_named(word, "import"))
    import_sets(x, rest);
  else if (is_named(word, "begin"))
    add_all(x, &found->forms, rest);
  else if (is_named(word, "include") || is_named(word, "include-ci"))
    add_all(x, &found->forms, include_files(x, rest, is_named(word, "include-ci")));
  else if (is_named(word, "include-library-declarations"))
    read_declarations(x, found, include_files(x, rest, false));
  else if (is_named(word, "cond-expand"))
    read_declarations(x, found, choose_by_features(x, rest));
  else
    fail_syntax(x, form,
                "define-library: expected export, import, begin, include, include-ci, "
                "include-library-declarations or cond-expand, but found");
}

static void read_declarations(struct expander *x, struct declarations *found, value list) {
  while (!is_empty(list)) {
    const value form = take(&list);
    const struct position outer = descend(x, form);
    read_declaration(x, found, form);
    x->at = outer;
  }
}

static value export_origin(struct expander *x, value name) {
  const value defined = lexicon_get(as_library(x->library)->definitions, name);
  if (has_type(defined, TYPE_CELL))
    top_variable_of(x, defined)->is_exported = true;
  if (defined != FALSE_VALUE)
    return cons(x->library, bare_identifier(name));
  if (imported_binding(x->library, name) == FALSE_VALUE)
    fail_syntax(x, name, "export: %s neither defines nor imports",
                symbol_text(as_library(x->library)->key));
  return imported_origin(x->library, name);
}

static void add_export(struct expander *x, value exports, value spec) {
  value inner = spec;
  value outer = spec;
  const struct list_shape shape = measure_list(spec);
  if (shape.count == 3 && shape.tail == EMPTY_LIST && is_named(first_of(spec), "rename")) {
    inner = first_of(rest_of(spec));
    outer = first_of(rest_of(rest_of(spec)));
  }
  if (!is_identifier(inner) || !is_identifier(outer))
    fail_syntax(x, spec, "export: expected a name or (rename inner outer), but found");
  const value origin = export_origin(x, inner);
  const value other = lexicon_get(exports, unwrap(outer));
  if (other != FALSE_VALUE &&
      !(car(other) == car(origin) && same_identifier(cdr(other), cdr(origin))))
    fail_syntax(x, outer, "export: two different things are exported as");
  lexicon_put(exports, unwrap(outer), origin);
}

static value name_of(const struct expander *x, value form) {
  const struct list_shape shape = measure_list(form);
  if (shape.count < 2 || shape.tail != EMPTY_LIST || !is_named(first_of(form), "define-library"))
    fail_syntax(x, form, "expected (define-library name declaration ...), but found");
  return parse_library_name(x, first_of(rest_of(form)));
}

value define_library(const struct expander *importer, value form) {
  const value library = make_library(TOP_LIBRARY, name_of(importer, form));
  as_library(library)->is_builtin = make_boolean(is_building_image());
  struct top_level top;
  top_level_open(&top, library, importer);
  struct expander *const x = &top.expander;
  descend(x, form);
  struct declarations found = {0};
  read_declarations(x, &found, rest_of(rest_of(form)));
  for (size_t i = 0; i < found.forms.count; i++)
    scan_form(x, &top.body, found.forms.items[i]);
  const value exports = make_lexicon();
  for (size_t i = 0; i < found.exports.count; i++)
    add_export(x, exports, found.exports.items[i]);
  gc_store(&as_library(library)->exports, exports);
  top_level_finish(&top);
  return library;
}

void compile_library_file(const struct expander *importer, value source) {
  for (value forms = read_forms(source, false); forms != EMPTY_LIST; forms = cdr(forms)) {
    const value key = library_key(name_of(importer, car(forms)));
    /* One library of a file may import a later one, and the file is then read again. */
    if (registered_library(key) != FALSE_VALUE || is_being_defined(importer, key))
      continue;
    const value library = define_library(importer, car(forms));
    /* Another task may have done the same while a transformer ran. */
    if (registered_library(key) == FALSE_VALUE)
      register_library(library);
  }
}

void compile_builtin_file(value source) {
  compile_library_file(&(struct expander){.library = primitive_library(), .at = {NO_PLACE}},
                       source);
}
