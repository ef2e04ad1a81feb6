/* The read-eval-print loop. An entry is the text up to a line end at which no form is open. */
#include "cli/commands.h"
#include "cli/messages.h"
#include "cli/repl/commands.h"
#include "cli/repl/debugger.h"
#include "cli/repl/entry.h"
#include "cli/repl/input.h"
#include "cli/signals.h"
#include "compiler/compiler.h"
#include "runtime/error.h"
#include "runtime/source.h"
#include "vm/tasks/placeholder.h"

static value entry_source(const struct buffer *text) {
  char name[32];
  snprintf(name, sizeof name, "<entry %zu>", entry_number);
  return source_from_bytes(name, (const char *)text->bytes, text->length);
}

static bool is_incomplete(value source) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return is_error_of(catcher.subject, ERROR_INCOMPLETE);
  struct source_reader reader = {.source = source};
  while (read_source_datum(&reader) != EOF_VALUE)
    continue;
  catcher_remove(&catcher);
  return false;
}

/* A read or syntax error ends the entry. */
static void evaluate(value source) {
  static bool fold_case;
  struct source_reader reader = {.source = source, .fold_case = fold_case};
  if (run_repl_command(&reader))
    return;
  for (value form; (form = read_syntax(&reader)) != EOF_VALUE;) {
    fold_case = reader.fold_case;
    entry_print(entry_run(compile_interactive(form)));
    if (signals_take_interrupt() || signals_fatal() != 0)
      return;
  }
  fold_case = reader.fold_case;
}

static void evaluate_and_survive(value source) {
  struct catcher catcher;
  if (CATCH(&catcher)) {
    show_escape(&catcher);
    return;
  }
  evaluate(source);
  catcher_remove(&catcher);
}

enum step { STEP_ON, STEP_END, STEP_END_BADLY };

static enum step read_and_evaluate(void) {
  if (input_is_interactive())
    show_untouched(take_unnoticed_failures());
  struct buffer text;
  buffer_start(&text);
  enum input_result result = input_read(&text, "mult> ");
  while (result == INPUT_TEXT && is_incomplete(entry_source(&text)))
    result = input_read(&text, "      ");
  if (result != INPUT_TEXT && input_is_interactive())
    puts(result == INPUT_INTERRUPTED ? "\n; interrupted" : "");
  if (result == INPUT_INTERRUPTED)
    return STEP_ON;

  if (text.length > 0)
    evaluate_and_survive(entry_source(&text));
  signals_take_interrupt(); /* one that stopped a command or a macro is not for the next prompt */
  if (result == INPUT_TEXT)
    return STEP_ON;
  return result == INPUT_END && text.length == 0 ? STEP_END : STEP_END_BADLY;
}

enum exit_status run_repl(void) {
  input_start();
  entry_start();
  signals_catch(input_is_interactive());
  if (input_is_interactive())
    puts("Mult " PACKAGE_VERSION ". Type ,help for commands, and Ctrl-D to leave.");

  enum step step = STEP_ON;
  for (; step == STEP_ON && signals_fatal() == 0; entry_number++)
    step = read_and_evaluate();
  if (step != STEP_END)
    return STATUS_ERROR;
  /* Someone who leaves a terminal does not want to wait for background futures. */
  if (input_is_interactive())
    return STATUS_SUCCESS;
  debugger_kill_stopped();
  return run_remaining_futures();
}
