/* The command line, and the end of the process. */
#include "runtime/port.h"

#include "runtime/text.h"

#include <stdlib.h>
#include <unistd.h>

static int argument_count;
static char *const *argument_texts;

void set_command_line(int count, char *const *arguments) {
  argument_count = count;
  argument_texts = arguments;
}

value command_line(void) {
  if (argument_count == 0)
    return LIST(string_from_c(""));
  value list = EMPTY_LIST;
  for (int i = argument_count; i > 0; i--)
    list = cons(string_from_c(argument_texts[i - 1]), list);
  return list;
}

void (*process_exit_hook)(int status);

void process_exit(int status) {
  if (!ports_flush_all() && status == EXIT_SUCCESS)
    status = EXIT_FAILURE;
  if (process_exit_hook)
    process_exit_hook(status);
  fflush(NULL);
  _exit(status);
}
