/* The REPL's commands, which start with a comma. */
#ifndef MULT_REPL_COMMANDS_H
#define MULT_REPL_COMMANDS_H

#include "runtime/reader.h"

/* It takes its arguments from the reader, to the end of the entry. It may raise. */
typedef void repl_command_function(struct source_reader *arguments);

struct repl_command {
  const char *name, *parameters, *summary;
  repl_command_function *run;
};

/* Ends with a null name. */
extern const struct repl_command repl_commands[];

/* If the reader is at a comma, runs that command and returns true. */
bool run_repl_command(struct source_reader *reader);

/* The command's one argument, as a syntax object. */
value take_argument(struct source_reader *arguments);

/* cli/repl/describe.c */
repl_command_function command_describe, command_apropos;

#endif
