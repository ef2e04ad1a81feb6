/* Starting Mult inside a host, and running Scheme there. */
#include "compiler/container.h"
#include "embed/failure.h"
#include "runtime/port.h"
#include "runtime/reader.h"
#include "runtime/source.h"
#include "vm/host.h"
#include "vm/report.h"

#include <errno.h>

/* A procedure that wraps a host function as a procedure. */
static value wrap_host_function = FALSE_VALUE;

/* The host and Scheme buffer standard output apart, so each flushes before the other runs. */
static struct outcome call(value procedure, value arguments) {
  fflush(stdout);
  const struct outcome outcome = vm_call(procedure, arguments);
  ports_flush_standard();
  return outcome;
}

static value run(value procedure, value arguments) {
  return value_of_outcome(call(procedure, arguments));
}

/* A form whose value is a future that has failed does not stop the rest: only a raise does. */
static value evaluate(const char *text, value (*read_form)(struct source_reader *reader)) {
  struct source_reader reader = {.source = source_from_bytes("eval", text, strlen(text))};
  struct outcome last = {.result = UNSPECIFIED};
  for (value form; !last.failed && (form = read_form(&reader)) != EOF_VALUE;)
    last = call(compile_interactive(form), EMPTY_LIST);
  return value_of_outcome(last);
}

/* ---- Starting and ending ---- */

static value start_compiler(void) {
  failures_start();
  compiler_start(image_start, image_end - image_start);
  gc_add_root(&wrap_host_function);
  const value maker = evaluate(
      "(lambda (call) (lambda (function) (lambda all (call function all))))", read_source_datum);
  wrap_host_function =
      need_value(run(need_value(maker), LIST(primitive_procedure(primitive_find("%call-host")))));
  return TRUE_VALUE;
}

static value try_starting_compiler(void) { RETURN_CAUGHT(start_compiler()); }

bool mult_start(const struct mult_options *options) {
  static bool has_started;
  if (__atomic_exchange_n(&has_started, true, __ATOMIC_SEQ_CST)) {
    errno = EALREADY;
    return false;
  }
  const struct mult_options given = options != NULL ? *options : (struct mult_options){0};
  runtime_is_threaded = true; /* the host may attach a thread at any time */
  if (!vm_start(&(struct vm_options){.gc.heap_max = given.heap_max,
                                     .workers = given.workers,
                                     .tier = given.no_jit ? TIER_INTERPRET : TIER_NATIVE_WHEN_HOT}))
    return false;
  set_command_line(1, &program_invocation_name);
  const bool is_ready = try_starting_compiler() == TRUE_VALUE;
  errno = ENOMEM;
  return is_ready;
}

static value finish(void) {
  fflush(stdout);
  const value failures = vm_drain();
  const bool is_whole = ports_flush_all();
  report_untouched(&(struct reporter){.file = stderr}, failures);
  return make_boolean(is_whole && failures == EMPTY_LIST);
}

static value try_finishing(void) { RETURN_CAUGHT(finish()); }

bool mult_finish(void) {
  const value result = try_finishing();
  mult_report(stderr, result);
  return result == TRUE_VALUE;
}

void mult_interrupt(void) { vm_interrupt(); }

/* ---- Threads ---- */

void mult_attach(void) { gc_attach(); }
void mult_detach(void) { gc_detach(); }
void mult_leave(void) { gc_leave(); }
void mult_enter(void) { gc_enter(); }
void mult_add_root(mult_value *place) { gc_add_root(place); }

/* ---- Running Scheme ---- */

mult_value mult_eval(const char *text) { RETURN_CAUGHT(evaluate(text, read_syntax)); }

mult_value mult_load_bytes(const char *name, const void *bytes, size_t length) {
  RETURN_CAUGHT(run(load_program(name, bytes, length), EMPTY_LIST));
}

static value load_file(const char *path) {
  const value bytes = read_whole_file(path);
  return mult_load_bytes(path, object_bytes(bytes), object_length(bytes));
}

mult_value mult_load(const char *path) { RETURN_CAUGHT(load_file(path)); }

mult_value mult_add_library_path(const char *folder) {
  RETURN_CAUGHT((compiler_add_library_path(folder), TRUE_VALUE));
}

mult_value mult_lookup(const char *name) {
  RETURN_CAUGHT(run(compile_interactive(need_value(mult_symbol(name))), EMPTY_LIST));
}

static value define(const char *name, value content) {
  if (!mult_failed(content))
    compiler_define(need_value(mult_symbol(name)), content);
  return content;
}

mult_value mult_define(const char *name, mult_value content) {
  RETURN_CAUGHT(define(name, content));
}

mult_value mult_call(mult_value procedure, size_t count, const mult_value *arguments) {
  RETURN_CAUGHT(run(need_value(procedure), make_list_from(count, arguments)));
}

mult_value mult_procedure(const char *name, int minimum, int maximum, mult_function *function,
                          void *context) {
  RETURN_CAUGHT(
      run(wrap_host_function,
          LIST(make_host_function(need_value(mult_symbol(name)),
                                  (struct host_function){function, context, minimum, maximum}))));
}
