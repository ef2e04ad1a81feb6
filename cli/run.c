/* Running a file, an attached program, or the forms of -e. */
#include "cli/commands.h"
#include "cli/executable.h"
#include "cli/messages.h"
#include "cli/signals.h"
#include "compiler/container.h"
#include "runtime/reader.h"
#include "runtime/source.h"
#include "vm/tasks/placeholder.h"

#include <errno.h>

/* Returns false after reporting an error. */
static bool call(value procedure) {
  signals_catch(false);
  const struct outcome outcome = vm_call(procedure, EMPTY_LIST);
  if (outcome.failed) {
    show_error(outcome.result, outcome.trace);
    /* One of these may be the cause, as of a deadlock. */
    show_untouched(take_unnoticed_failures());
  }
  return !outcome.failed && signals_fatal() == 0;
}

enum exit_status run_remaining_futures(void) {
  const value failures = vm_drain();
  show_untouched(failures);
  return failures == EMPTY_LIST ? STATUS_SUCCESS : STATUS_ERROR;
}

static enum exit_status run_program(value procedure) {
  return call(procedure) ? run_remaining_futures() : STATUS_ERROR;
}

enum exit_status run_file(const char *path) {
  const value bytes = read_whole_file(strcmp(path, "-") == 0 ? "/dev/stdin" : path);
  return run_program(load_program(path, object_bytes(bytes), object_length(bytes)));
}

enum exit_status run_attached(void) {
  const value bytes = executable_program();
  return run_program(compiler_load(
      container_unpack(program_invocation_name, object_bytes(bytes), object_length(bytes))));
}

enum exit_status run_forms(struct words texts) {
  for (size_t i = 0; i < texts.count; i++) {
    const char *const text = texts.items[i];
    struct source_reader reader = {.source = source_from_bytes("-e", text, strlen(text))};
    for (value form; (form = read_syntax(&reader)) != EOF_VALUE;)
      if (!call(compile_interactive(form)))
        return STATUS_ERROR;
  }
  return run_remaining_futures();
}
