/* Choosing the kind of input, and reading it where there is no line editor. */
#include "cli/repl/input.h"

#include "cli/messages.h"
#include "cli/repl/nesting.h"
#include "cli/signals.h"
#include "runtime/port.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/vm.h"

#include <unistd.h>

static bool is_interactive, has_editor;

void input_start(void) {
  is_interactive = isatty(STDIN_FILENO);
  has_editor = is_interactive && isatty(STDOUT_FILENO) && !terminal_is_dumb() && editor_start();
}

bool input_is_interactive(void) { return is_interactive; }

static struct outcome call_primitive(const char *name, value arguments) {
  return vm_call(primitive_procedure(primitive_find(name)), arguments);
}

bool input_wait(void) {
  const struct outcome outcome = call_primitive("%wait-for-input", EMPTY_LIST);
  const bool interrupted = signals_take_interrupt();
  return !outcome.failed && !interrupted && signals_fatal() == 0;
}

/* The port gives U+FFFD for a byte that is not UTF-8. Such a byte is put back, so that the reader
 * refuses it as it would in a file. */
static void add_line(struct buffer *text, value line) {
  enum { NOT_UTF8 = 0xFF };
  for (size_t i = 0; i < object_length(line); i++)
    if (string_chars(line)[i] == REPLACEMENT_CHAR)
      buffer_add_byte(text, NOT_UTF8);
    else
      buffer_add_char(text, string_chars(line)[i]);
  buffer_add_byte(text, '\n');
}

/* Through the standard input port, which the REPL shares with the program. */
static enum input_result read_line(struct buffer *text) {
  const struct outcome outcome = call_primitive("read-line", LIST(standard_port(PORT_INPUT)));
  if (outcome.failed && is_error_of(outcome.result, ERROR_INTERRUPTED)) {
    signals_take_interrupt();
    return INPUT_INTERRUPTED;
  }
  if (outcome.failed) {
    show_error(outcome.result, FALSE_VALUE);
    return INPUT_FAILED;
  }
  if (!is_string(outcome.result))
    return INPUT_END;
  add_line(text, outcome.result);
  return INPUT_TEXT;
}

static enum input_result read_plainly(struct buffer *text, const char *prompt) {
  if (is_interactive) {
    fputs(prompt, stdout);
    fflush(stdout);
  }
  struct nesting nesting = {0};
  do {
    const size_t start = text->length;
    const enum input_result result = read_line(text);
    if (result != INPUT_TEXT)
      return result;
    nesting_scan(&nesting, (const char *)text->bytes + start, text->length - start);
  } while (nesting_is_open(&nesting));
  return INPUT_TEXT;
}

enum input_result input_read(struct buffer *text, const char *prompt) {
  ports_flush_standard();
  if (is_interactive && !port_output_was_at_line_start())
    putchar('\n');
  fflush(stdout);
  return has_editor ? editor_read(text, prompt) : read_plainly(text, prompt);
}
