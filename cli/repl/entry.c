/* Running entries, with the help of a few Scheme procedures. */
#include "cli/repl/entry.h"

#include "cli/messages.h"
#include "cli/repl/debugger.h"
#include "cli/repl/input.h"
#include "compiler/compiler.h"
#include "runtime/error.h"
#include "runtime/port.h"
#include "runtime/printer.h"
#include "runtime/reader.h"
#include "runtime/source.h"
#include "runtime/symbol.h"
#include "vm/vm.h"

#include <unistd.h>

enum helper { HELPER_RUNNER, HELPER_LOADER, HELPER_LOOK_UP };
enum { RESULT_BYTES = 4000 };

size_t entry_number = 1;

static value helpers = FALSE_VALUE;

/* The `let` keeps the helpers working whatever is redefined later. Values come back in a list, so
 * that a placeholder among them is not waited for. */
static const char helpers_form[] =
    "(let ((call-with-values call-with-values) (list list) (eval eval) (load load)"
    "      (environment environment) (here (interaction-environment)))"
    "  (vector (lambda (thunk) (lambda () (call-with-values thunk list)))"
    "          (lambda (path) (lambda () (load path here) (list)))"
    "          (lambda (name library) (list (eval name (if library (environment library) "
    "here))))))";

void entry_start(void) {
  /* As a plain datum it has no place, and so stays out of backtraces. */
  struct source_reader reader = {.source =
                                     source_from_bytes("", helpers_form, strlen(helpers_form))};
  const struct outcome outcome =
      vm_call(compile_interactive(read_source_datum(&reader)), EMPTY_LIST);
  if (outcome.failed)
    escape(ESCAPE_RAISE, outcome.result);
  helpers = outcome.result;
  gc_add_root(&helpers);
  debugger_start();
}

static struct outcome call_helper(enum helper helper, value arguments) {
  return vm_call(object_ref(helpers, helper), arguments);
}

/* For the helpers that make a procedure. */
static value run_wrapped(enum helper helper, value argument) {
  const struct outcome wrapped = call_helper(helper, LIST(argument));
  if (wrapped.failed)
    escape(ESCAPE_RAISE, wrapped.result);
  return debugger_run(wrapped.result, entry_number);
}

value entry_run(value procedure) { return run_wrapped(HELPER_RUNNER, procedure); }

void entry_load(value path) { run_wrapped(HELPER_LOADER, path); }

value entry_look_up(value name, value library) {
  const struct outcome outcome = call_helper(HELPER_LOOK_UP, LIST(name, library));
  if (!outcome.failed)
    return outcome.result;
  return is_error_of(outcome.result, ERROR_SYNTAX) ? EMPTY_LIST : FALSE_VALUE;
}

/* A pipe gets the bare value, for other programs to read. */
static void print_result(value result) {
  static size_t count;
  char name[32];
  snprintf(name, sizeof name, "$%zu", ++count);
  compiler_define(intern(name), result);

  if (!port_output_was_at_line_start())
    putchar('\n');
  if (input_is_interactive())
    printf(wants_colour(STDOUT_FILENO) ? "\033[36m%s =\033[m " : "%s = ", name);
  print_to_file(stdout, result, PRINT_WRITE, RESULT_BYTES);
  putchar('\n');
}

void entry_print(value results) {
  for (; is_pair(results); results = cdr(results))
    if (resolve(car(results)) != UNSPECIFIED)
      print_result(car(results));
}
