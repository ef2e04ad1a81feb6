/* Programs, scripts and single forms. A program is one body, whose definitions are all seen before
 * any is built. Each form of a script is built before the next is looked at. */
#include "compiler/library/top_level.h"

#include "compiler/library/import.h"
#include "runtime/text.h"

struct compiler_settings compiler_settings;

static value warnings = EMPTY_LIST; /* latest first */
static value interactive = FALSE_VALUE;

static void warn(void *context, struct place place, enum error_kind kind, value name,
                 const char *message) {
  const struct expander *const x = context;
  const bool is_unbound = kind == ERROR_UNBOUND;
  /* Otherwise it is a variable of a library that has not run yet. */
  if (is_unbound && !word_map_get(&x->globals->unbound, name))
    return;
  const value warning =
      make_error(kind, string_from_c(message), is_unbound ? LIST(name) : EMPTY_LIST);
  gc_store(&as_error(warning)->who, is_unbound ? FALSE_VALUE : name);
  gc_store(&as_error(warning)->source, place.source);
  as_error(warning)->offset = make_fixnum((int64_t)place.offset);
  warnings = cons(warning, warnings);
}

value take_warnings(void) {
  value oldest_first = EMPTY_LIST;
  for (; warnings != EMPTY_LIST; warnings = cdr(warnings))
    oldest_first = cons(car(warnings), oldest_first);
  return oldest_first;
}

void top_levels_start(void) {
  gc_add_root(&warnings);
  gc_add_root(&interactive);
}

static bool is_compiled_whole(value library) {
  return library_kind(library) != TOP_INTERACTIVE && library_kind(library) != TOP_ENVIRONMENT;
}

void top_level_open(struct top_level *top, value library, const struct expander *importer) {
  *top = (struct top_level){.unit = {make_fixnum(0), library, EMPTY_LIST}, .body.is_top = true};
  arena_open(&top->arena);
  top->expander = (struct expander){.arena = &top->arena,
                                    .library = library,
                                    .scope = library,
                                    .locals = make_lexicon(),
                                    .at = {NO_PLACE},
                                    .unit = &top->unit,
                                    .globals = &top->globals,
                                    .importer = importer};
  const bool is_whole = is_compiled_whole(library);
  top->options = (struct tree_options){.name = FALSE_VALUE,
                                       .exposure = is_whole ? global_exposure : NULL,
                                       .warn = is_whole && compiler_settings.warns ? warn : NULL,
                                       .context = &top->expander,
                                       .keeps_frame = true,
                                       .skip_optimiser = compiler_settings.skips_optimiser,
                                       .dump = compiler_settings.dump,
                                       .dump_file = compiler_settings.dump_file};
}

value top_level_finish(struct top_level *top) {
  struct expander *const x = &top->expander;
  const value library = x->library;
  build_pending(x, &top->body);
  close_references(x);
  if (is_compiled_whole(library))
    undo_helpers(x);
  node_array steps = top->unit.starts;
  if (steps.count > 0 && top->body.steps.count == 0)
    PUSH(x->arena, top->body.steps, constant(x, UNSPECIFIED));
  for (size_t i = 0; i < top->body.steps.count; i++)
    PUSH(x->arena, steps, top->body.steps.items[i]);
  const value procedure =
      tree_compile(x->arena, make_sequence(x->arena, steps.count, steps.items), &top->options);
  if (is_compiled_whole(library)) {
    gc_store(&as_library(library)->body, procedure);
    gc_store(&as_library(library)->needs, top->unit.needs);
    set_library_state(library, LIBRARY_COMPILED);
  }
  arena_close(&top->arena);
  return cons(top->unit.needs, procedure);
}

value make_open_library(enum library_kind kind) {
  const value library = make_library(kind, FALSE_VALUE);
  gc_store(&as_library(library)->imports, LIST(find_internal_library("script")));
  return library;
}

value interaction_environment(void) {
  if (interactive == FALSE_VALUE)
    interactive = make_open_library(TOP_INTERACTIVE);
  return interactive;
}

value compile_form(value form, value library, bool is_tail) {
  struct top_level top;
  top_level_open(&top, library, NULL);
  top.options.keeps_frame = !is_tail;
  scan_form(&top.expander, &top.body, form);
  return top_level_finish(&top);
}

static bool is_import(value form) {
  return is_pair(unwrap(form)) && is_named(first_of(form), "import");
}

static void compile_whole(value forms, value library) {
  struct top_level top;
  top_level_open(&top, library, NULL);
  while (forms != EMPTY_LIST) {
    scan_form(&top.expander, &top.body, take(&forms));
    if (library_kind(library) == TOP_SCRIPT)
      build_pending(&top.expander, &top.body);
  }
  top_level_finish(&top);
}

value compile_main(value forms) {
  const volatile value library = forms != EMPTY_LIST && is_import(car(forms))
                                     ? make_library(TOP_PROGRAM, FALSE_VALUE)
                                     : make_open_library(TOP_SCRIPT);
  struct catcher catcher;
  if (CATCH(&catcher)) {
    if (catcher.subject != RUN_FORM_BY_FORM)
      escape(catcher.kind, catcher.subject);
    return FALSE_VALUE;
  }
  compile_whole(forms, library);
  catcher_remove(&catcher);
  return library;
}

/* Only a failed import is sure to be an error: the run may define macros that are unknown here. */
static void survey_form(value form, value library) {
  struct catcher catcher;
  if (CATCH(&catcher)) {
    if (is_import(form) || catcher.kind == ESCAPE_INTERRUPT)
      escape(catcher.kind, catcher.subject);
    return;
  }
  struct top_level top;
  top_level_open(&top, library, NULL);
  top.globals.is_survey = true;
  scan_form(&top.expander, &top.body, form);
  build_pending(&top.expander, &top.body);
  arena_close(&top.arena);
  catcher_remove(&catcher);
}

void survey_script(value forms) {
  const value library = make_open_library(TOP_SCRIPT);
  for (; forms != EMPTY_LIST; forms = cdr(forms))
    survey_form(car(forms), library);
}
