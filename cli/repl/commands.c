/* The table of commands, and those that work on forms. */
#include "cli/repl/commands.h"

#include "cli/repl/debugger.h"
#include "cli/repl/entry.h"
#include "cli/repl/layout.h"
#include "cli/report/report.h"
#include "cli/statistics.h"
#include "compiler/container.h"
#include "runtime/port.h"
#include "runtime/source.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/disassemble.h"
#include "vm/primitive.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

/* ---- Arguments ---- */

value take_argument(struct source_reader *arguments) {
  const value form = read_syntax(arguments);
  if (form == EOF_VALUE || read_syntax(arguments) != EOF_VALUE)
    fail(EMPTY_LIST, "this command takes one argument: see ,help");
  return form;
}

/* The reader's next byte, or -1. */
static int peek(const struct source_reader *reader) {
  const value text = as_source(reader->source)->text;
  return reader->offset < object_length(text) ? object_bytes(text)[reader->offset] : -1;
}

static int peek_past_space(struct source_reader *reader) {
  while (isspace(peek(reader)))
    reader->offset++;
  return peek(reader);
}

/* The text up to the end of the line or, if `word`, the first space. */
static value take_text(struct source_reader *reader, bool word) {
  const char *const text = (const char *)object_bytes(as_source(reader->source)->text);
  const size_t start = reader->offset;
  while (peek(reader) >= 0 && peek(reader) != '\n' && !(word && isspace(peek(reader))))
    reader->offset++;
  size_t end = reader->offset;
  while (end > start && isspace((unsigned char)text[end - 1]))
    end--;
  return string_from_utf8(text + start, end - start);
}

/* ---- Commands ---- */

static void command_help(struct source_reader *arguments) {
  enum { SUMMARY_COLUMN = 27 };
  for (const struct repl_command *command = repl_commands; command->name != NULL; command++) {
    const int width = printf(",%s %s", command->name, command->parameters);
    printf("%*s%s\n", SUMMARY_COLUMN - width, "", command->summary);
  }
  puts("\nA command may be shortened to its first letters. $1, $2, ... are the results so far.");
}

static void command_import(struct source_reader *arguments) {
  const value form = LIST(intern("import"));
  value last = form;
  for (value set; (set = read_syntax(arguments)) != EOF_VALUE; last = cdr(last))
    set_cdr(last, LIST(set));
  if (last == form)
    fail(EMPTY_LIST, "name a library, as in ,import (srfi 1)");
  entry_run(compile_interactive(form));
}

static void command_load(struct source_reader *arguments) {
  const value path = peek_past_space(arguments) == '"' ? as_syntax(take_argument(arguments))->datum
                                                       : take_text(arguments, false);
  if (object_length(path) == 0)
    fail(EMPTY_LIST, "name a file, as in ,load queens.mt");
  entry_load(path);
}

static void command_time(struct source_reader *arguments) {
  const value procedure = compile_interactive(take_argument(arguments));
  const struct snapshot start = snapshot_take();
  entry_print(entry_run(procedure));
  print_timing(stdout, &start);
}

static void stop_profiling(void *unused) {
  observer_stop();
  observer_withdraw();
}

static void command_profile(struct source_reader *arguments) {
  const value procedure = compile_interactive(take_argument(arguments));
  if (!observer_start(OBSERVE_SAMPLES))
    fail(EMPTY_LIST, "the whole session is being observed already");
  struct cleanup cleanup;
  cleanup_push(&cleanup, stop_profiling, NULL);
  const value results = entry_run(procedure);
  observer_take_census();
  cleanup_pop(&cleanup);
  entry_print(results);
  write_profile(stdout, observer_stop(), "the form");
}

static void command_expand(struct source_reader *arguments) {
  print_code(stdout, compiler_expand(take_argument(arguments)));
}

static void command_disassemble(struct source_reader *arguments) {
  const value form = take_argument(arguments);
  const value compiled = compile_interactive(form);
  if (!is_symbol(as_syntax(form)->datum)) {
    disassemble(stdout, as_closure(compiled)->code);
    return;
  }
  const value results = entry_run(compiled);
  if (!is_pair(results))
    return;
  const value procedure = resolve(car(results));
  if (!is_procedure(procedure))
    fail_type("a procedure", procedure);
  if (procedure_primitive(procedure) != NULL)
    printf("%s is a primitive, written in C\n", procedure_primitive(procedure)->name);
  else
    disassemble(stdout, as_closure(procedure)->code);
}

static void command_collect(struct source_reader *arguments) {
  const struct gc_statistics before = gc_statistics();
  gc_collect(GC_FULL);
  const struct gc_statistics after = gc_statistics();
  printf("; collected in %.1f ms: %" PRIu64 " bytes in use, down from %" PRIu64 "\n",
         (double)(after.pause_nanoseconds - before.pause_nanoseconds) / 1e6, after.bytes_in_use,
         before.bytes_in_use);
}

static void command_quit(struct source_reader *arguments) {
  process_exit_hook(ports_flush_all() ? EXIT_SUCCESS : EXIT_FAILURE);
}

/* An abbreviation means the first command that it fits. */
const struct repl_command repl_commands[] = {
    {"help", "", "list the commands", command_help},
    {"describe", "NAME", "say what a name is and how to call it", command_describe},
    {"apropos", "TEXT", "list the names that contain TEXT", command_apropos},
    {"import", "LIBRARY...", "import libraries", command_import},
    {"load", "FILE", "evaluate a file here", command_load},
    {"time", "FORM", "evaluate a form, and print what it cost", command_time},
    {"profile", "FORM", "evaluate a form, and print where time and memory went", command_profile},
    {"expand", "FORM", "print a form with its macros expanded", command_expand},
    {"disasm", "NAME|FORM", "list the bytecode of a procedure or a form", command_disassemble},
    {"gc", "", "collect the whole heap", command_collect},
    {"groups", "", "list the entries that are stopped or still running", command_groups},
    {"tasks", "[GROUP]", "list a group's tasks", command_tasks},
    {"backtrace", "[GROUP [TASK]]", "list a task's frames and their variables", command_backtrace},
    {"resume", "[GROUP]", "go on, trying again any operation that failed", command_resume},
    {"kill", "[GROUP]", "end a group's tasks, running their exits", command_kill},
    {"quit", "", "leave at once", command_quit},
    {NULL},
};

bool run_repl_command(struct source_reader *reader) {
  if (peek_past_space(reader) != ',')
    return false;
  reader->offset++;
  size_t length;
  const char *const word = string_to_utf8(take_text(reader, true), &length);
  for (const struct repl_command *command = repl_commands; command->name != NULL; command++)
    if (strncmp(command->name, word, length) == 0) {
      command->run(reader);
      return true;
    }
  fail(EMPTY_LIST, "unknown command ,%s: see ,help", word);
}
