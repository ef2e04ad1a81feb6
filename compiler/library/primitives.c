/* The primitives behind eval and (mult internal loader). */
#include "compiler/library/features.h"
#include "compiler/library/files.h"
#include "compiler/library/import.h"
#include "compiler/library/session.h"
#include "compiler/library/top_level.h"
#include "runtime/text.h"
#include "vm/primitive.h"

/* ---- eval ---- */

static value compile(const value *args, size_t count) {
  const value form = touch(args[0]);
  const value library = touch(args[1]);
  return IN_SESSION(compile_form(form, library, true));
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
  const char *const path = string_to_system(expect_string(args[0]));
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

static value library_is_builtin(const value *args, size_t count) {
  return make_boolean(is_builtin(args[0]));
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
    {"%library-built-in?", library_is_builtin, 1, 1, 0, LAZY_ALL, "library",
     "Whether a library is in the image."},
    {"%library-needs", library_needs, 1, 1, 0, LAZY_ALL, "library",
     "The libraries to instantiate before this one."},
    {"%library-lock", library_lock, 2, 2, 0, LAZY_ALL, "library lock",
     "The library's lock, which is the given one if it had none."},
    {"%library-start!", library_start, 1, 1, 0, LAZY_ALL, "library",
     "The library's body for the first caller, and #f for the others."},
    {"%library-end!", library_end, 2, 2, 0, LAZY_ALL, "library succeeded?",
     "Notes how the library's body ended."},
    {NULL},
};
