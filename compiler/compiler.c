/* The entry points of compiler.h. Each is one session; the work is under library/ and expand/. */
#include "compiler/compiler.h"

#include "compiler/library/archive.h"
#include "compiler/library/files.h"
#include "compiler/library/import.h"
#include "compiler/library/session.h"
#include "compiler/library/top_level.h"
#include "compiler/unparse.h"
#include "runtime/source.h"
#include "runtime/text.h"
#include "vm/code.h"

#include <limits.h>
#include <stdlib.h>

static value main_library = FALSE_VALUE; /* the last program or script that is one unit */

static value end_with(const struct cleanup *session, value result) {
  session_end(session);
  return result;
}

/* ---- Starting ---- */

void compiler_start(const uint8_t *image, size_t bytes) {
  gc_add_root(&main_library);
  libraries_start();
  files_start();
  top_levels_start();
  if (image)
    archive_open_image(image, bytes);
}

void compiler_add_library_path(const char *folder) {
  struct cleanup session;
  session_begin(&session);
  add_library_folder(folder);
  session_end(&session);
}

void compiler_dump(const char *pass, FILE *file) {
  compiler_settings.dump = pass;
  compiler_settings.dump_file = file;
}

void compiler_skip_optimiser(void) { compiler_settings.skips_optimiser = true; }
void compiler_enable_warnings(void) { compiler_settings.warns = true; }

value compiler_take_warnings(void) {
  struct cleanup session;
  session_begin(&session);
  return end_with(&session, take_warnings());
}

static int compare_names(const void *one, const void *other) {
  return strcmp(*(const char *const *)one, *(const char *const *)other);
}

static value read_image_sources(const char *root, const char *const *files, size_t count) {
  struct arena arena;
  arena_open(&arena);
  const char **const names = ARENA_ARRAY(&arena, const char *, count);
  memcpy((void *)names, (const void *)files, count * sizeof *names);
  qsort((void *)names, count, sizeof *names, compare_names);
  struct list_builder sources = EMPTY_BUILDER;
  for (size_t i = 0; i < count; i++) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", root, names[i]);
    const value name = string_from_c(names[i]);
    builder_add(&sources, cons(name, make_source(name, as_source(source_load(path))->text)));
  }
  arena_close(&arena);
  return sources.head;
}

value compiler_build_image(const char *root, const char *const *files, size_t count) {
  struct cleanup session;
  session_begin(&session);
  const value sources = read_image_sources(root, files, count);
  embed_sources(sources);
  begin_image();
  for (value rest = sources; rest != EMPTY_LIST; rest = cdr(rest)) {
    const char *const ending = strrchr(string_to_utf8(car(car(rest)), NULL), '.');
    if (ending && strcmp(ending, ".sld") == 0)
      compile_builtin_file(cdr(car(rest)));
  }
  return end_with(&session, archive_write(builtin_libraries(), EMPTY_LIST));
}

/* ---- Programs and scripts ---- */

static value main_procedure(void) {
  const struct library *const program = loaded(main_library);
  return after_libraries(program->needs, program->body, EMPTY_LIST);
}

static value procedure_for(value source) {
  set_main_source(source);
  const value forms = read_forms(source, false);
  main_library = compile_main(forms);
  if (main_library != FALSE_VALUE)
    return main_procedure();
  return after_libraries(EMPTY_LIST, loader_procedure("evaluate-each"),
                         LIST(forms, interaction_environment()));
}

value compile_source(value source) {
  struct cleanup session;
  session_begin(&session);
  return end_with(&session, procedure_for(source));
}

/* The users' libraries, and then the program. */
static value program_libraries(void) {
  struct list_builder libraries = EMPTY_BUILDER;
  for (value rest = user_libraries(); rest != EMPTY_LIST; rest = cdr(rest))
    builder_add(&libraries, car(rest));
  return builder_finish(&libraries, main_library == FALSE_VALUE ? EMPTY_LIST : LIST(main_library));
}

struct compiled_program compile_for_saving(value source) {
  struct cleanup session;
  session_begin(&session);
  set_main_source(source);
  keep_sources(source);
  const value forms = read_forms(source, false);
  main_library = compile_main(forms);
  if (main_library == FALSE_VALUE)
    survey_script(forms);
  const value code = main_library == FALSE_VALUE
                         ? make_raw_object(TYPE_BYTEVECTOR, 0)
                         : archive_write(program_libraries(), kept_sources());
  return (struct compiled_program){end_with(&session, kept_sources()), code};
}

value compiler_load(struct compiled_program program) {
  struct cleanup session;
  session_begin(&session);
  embed_sources(cdr(program.sources));
  const value source = cdr(car(program.sources));
  const bool has_code = program.code != FALSE_VALUE && object_length(program.code) > 0;
  value libraries = has_code ? archive_open(program.code, program.sources) : FALSE_VALUE;
  if (libraries == FALSE_VALUE)
    return end_with(&session, procedure_for(source));
  set_main_source(source);
  /* All is read now, so that a damaged file is refused before any of it runs. */
  for (; cdr(libraries) != EMPTY_LIST; libraries = cdr(libraries)) {
    loaded(car(libraries));
    exports_of(car(libraries));
    register_library(car(libraries));
  }
  main_library = car(libraries);
  return end_with(&session, main_procedure());
}

value compiler_program_units(void) {
  struct cleanup session;
  session_begin(&session);
  struct list_builder units = EMPTY_BUILDER;
  for (value rest = program_libraries(); rest != EMPTY_LIST; rest = cdr(rest)) {
    const struct library *const library = loaded(car(rest));
    const char *const title = library->key == FALSE_VALUE ? "program" : symbol_text(library->key);
    builder_add(&units, cons(string_from_c(title), library->body));
  }
  return end_with(&session, units.head);
}

/* ---- The interaction environment ---- */

value compile_interactive(value form) {
  struct cleanup session;
  session_begin(&session);
  const value unit = compile_form(form, interaction_environment(), false);
  return end_with(&session, after_libraries(car(unit), cdr(unit), EMPTY_LIST));
}

void compiler_define(value symbol, value content) {
  struct cleanup session;
  session_begin(&session);
  const value library = interaction_environment();
  const value cell = cell_for(library, symbol);
  cell_set(cell, content);
  lexicon_put(as_library(library)->definitions, symbol, cell);
  session_end(&session);
}

/* The same names, in tables that can be changed without harm to the original. */
static value copy_environment(value library) {
  const value copy = make_library(TOP_ENVIRONMENT, FALSE_VALUE);
  as_library(copy)->kind = as_library(library)->kind;
  gc_store(&as_library(copy)->definitions, lexicon_copy(as_library(library)->definitions));
  gc_store(&as_library(copy)->imports, as_library(library)->imports);
  return copy;
}

value compiler_expand(value form) {
  struct cleanup session;
  session_begin(&session);
  struct top_level top;
  top_level_open(&top, copy_environment(interaction_environment()), NULL);
  scan_form(&top.expander, &top.body, form);
  build_pending(&top.expander, &top.body);
  const node_array steps = {top.body.steps.items, top.body.steps.count};
  const value datum = tree_to_datum(
      &top.arena,
      steps.count == 1 ? steps.items[0] : make_sequence(&top.arena, steps.count, steps.items));
  arena_close(&top.arena);
  return end_with(&session, datum);
}

/* ---- Names ---- */

static void add_names(value names, value table) {
  for (struct lexicon_walk entry = {table}; lexicon_next(&entry);)
    if (is_symbol(entry.key))
      lexicon_put(names, entry.key, TRUE_VALUE);
}

static value keys_of(value table) {
  value keys = EMPTY_LIST;
  for (struct lexicon_walk entry = {table}; lexicon_next(&entry);)
    keys = cons(entry.key, keys);
  return keys;
}

value compiler_bound_names(void) {
  struct cleanup session;
  session_begin(&session);
  const struct library *const top =
      loaded(main_library != FALSE_VALUE ? main_library : interaction_environment());
  const value names = make_lexicon();
  add_names(names, top->definitions);
  for (value rest = top->imports; rest != EMPTY_LIST; rest = cdr(rest))
    add_names(names, origins_of(car(rest)));
  return end_with(&session, keys_of(names));
}

/* With `symbol` #f, all of them. */
static value public_libraries(value symbol) {
  struct cleanup session;
  session_begin(&session);
  struct list_builder names = EMPTY_BUILDER;
  for (value rest = builtin_libraries(); rest != EMPTY_LIST; rest = cdr(rest)) {
    const value name = as_library(car(rest))->name;
    if (!is_internal_name(name) &&
        (symbol == FALSE_VALUE || lexicon_get(exports_of(car(rest)), symbol) != FALSE_VALUE))
      builder_add(&names, name);
  }
  return end_with(&session, names.head);
}

value compiler_libraries_exporting(value symbol) { return public_libraries(symbol); }
value compiler_library_names(void) { return public_libraries(FALSE_VALUE); }

value compiler_library_exports(value name) {
  struct cleanup session;
  session_begin(&session);
  const value library = registered_library(library_key(name));
  return end_with(&session, library == FALSE_VALUE ? EMPTY_LIST : keys_of(exports_of(library)));
}
