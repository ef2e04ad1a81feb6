/* The groups of the REPL's entries, and the commands that work on them. */
#ifndef MULT_DEBUGGER_H
#define MULT_DEBUGGER_H

#include "cli/repl/commands.h"

void debugger_start(void);

/* Runs a procedure that returns a list, as the group of an entry. Returns that list, or #f after
 * reporting an error. */
value debugger_run(value procedure, size_t entry_number);

void debugger_kill_stopped(void);

repl_command_function command_groups, command_tasks, command_backtrace, command_resume,
    command_kill;

#endif
