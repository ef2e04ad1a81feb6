/* The command line. cli/options.def lists the options. */
#ifndef MULT_OPTIONS_H
#define MULT_OPTIONS_H

#include "vm/vm.h"

enum exit_status { STATUS_SUCCESS, STATUS_ERROR, STATUS_USAGE };

enum command {
  COMMAND_REPL,
  COMMAND_RUN,
  COMMAND_EVALUATE,
  COMMAND_COMPILE,
  COMMAND_DISASSEMBLE,
  COMMAND_MAKE_IMAGE, /* for the build */
  COMMAND_RUN_ATTACHED,
};

struct words {
  char **items;
  size_t count;
};

struct options {
  enum command command;
  struct words arguments; /* what `command-line` returns: the file, if there is one, comes first */
  struct words forms, library_paths;
  const char *output, *dump;
  const char *gc_log; /* NULL for none, "" for standard error */
  const char *report, *trace, *folded;
  bool executable, statistics, profiles, skips_optimiser;
  struct vm_options vm;
};

/* `words` is like argv. These end the process after wrong usage, --help or --version. */
void options_parse(struct options *options, char **words);

/* An executable's arguments are all its program's, so its options come from MULT_OPTIONS. */
void options_for_executable(struct options *options, char **words);

#endif
