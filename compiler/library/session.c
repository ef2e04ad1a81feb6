/* The lock, and the calls into (mult internal loader). */
#include "compiler/library/session.h"

#include "compiler/library/import.h"
#include "vm/code.h"
#include "vm/vm.h"

static pthread_mutex_t compiler_lock = PTHREAD_MUTEX_INITIALIZER;
static GC_THREAD_LOCAL bool holds_lock;

static void acquire(void) {
  gc_lock(&compiler_lock);
  holds_lock = true;
}

static void release(void *context) {
  if (holds_lock)
    pthread_mutex_unlock(&compiler_lock);
  holds_lock = false;
}

void session_begin(struct cleanup *session) {
  acquire();
  cleanup_push(session, release, NULL);
}

void session_end(const struct cleanup *session) { cleanup_pop(session); }

static value result_of(struct outcome outcome, struct place place) {
  if (!outcome.failed)
    return outcome.result;
  if (is_error(outcome.result)) {
    struct error *const error = as_error(outcome.result);
    if (error->source == FALSE_VALUE && fixnum_value(error->kind) <= ERROR_UNBOUND) {
      error->offset = make_fixnum((int64_t)place.offset);
      gc_store(&error->source, place.source);
    }
  }
  escape(ESCAPE_RAISE, outcome.result);
}

value run_scheme(value procedure, value arguments, struct place place) {
  const bool held = holds_lock;
  release(NULL);
  const struct outcome outcome = vm_call(procedure, arguments);
  if (held)
    acquire();
  return result_of(outcome, place);
}

/* For the loader and what it needs. They run before any other Scheme, so they keep the lock. */
static void instantiate_directly(value library) {
  if (library_state(library) == LIBRARY_INSTANTIATED)
    return;
  for (value rest = loaded(library)->needs; rest != EMPTY_LIST; rest = cdr(rest))
    instantiate_directly(car(rest));
  result_of(vm_call(as_library(library)->body, EMPTY_LIST), NO_PLACE);
  set_library_state(library, LIBRARY_INSTANTIATED);
}

value loader_cell(const char *name) {
  return origin_binding(lexicon_get(exports_of(find_internal_library("loader")), intern(name)));
}

value loader_procedure(const char *name) {
  const value cell = loader_cell(name);
  if (library_state(as_cell(cell)->home) != LIBRARY_INSTANTIATED) {
    instantiate_directly(find_internal_library("control"));
    instantiate_directly(as_cell(cell)->home);
  }
  return as_cell(cell)->content;
}

value run_for_macro(value procedure, value arguments, value needs, value use, struct place place) {
  return run_scheme(loader_procedure("call-for-macro"), LIST(use, needs, procedure, arguments),
                    place);
}

value after_libraries(value libraries, value procedure, value arguments) {
  const value prepare = loader_procedure("after-libraries");
  while (libraries != EMPTY_LIST && library_state(car(libraries)) == LIBRARY_INSTANTIATED)
    libraries = cdr(libraries);
  if (libraries == EMPTY_LIST && arguments == EMPTY_LIST)
    return procedure;
  return run_scheme(prepare, LIST(libraries, procedure, arguments), NO_PLACE);
}
