/* GNU readline, loaded only for a REPL on a terminal. So no other run pays for it, and executables
 * from `mult compile --exe` run where it is not installed. */
#ifndef MULT_READLINE_H
#define MULT_READLINE_H

#include <stdbool.h>
#include <stdio.h>

#include <readline/history.h>
#include <readline/readline.h>

// clang-format off
#define READLINE_NAMES(NAME)                                                                       \
  NAME(readline) NAME(add_history) NAME(rl_initialize) NAME(rl_bind_keyseq)                        \
  NAME(rl_variable_bind) NAME(rl_insert_text) NAME(rl_newline) NAME(rl_get_previous_history)       \
  NAME(rl_get_next_history) NAME(rl_completion_matches) NAME(rl_line_buffer)                       \
  NAME(rl_point) NAME(rl_end) NAME(rl_readline_name) NAME(rl_getc_function) NAME(rl_catch_signals) \
  NAME(rl_catch_sigwinch) NAME(rl_change_environment) NAME(rl_attempted_completion_function)       \
  NAME(rl_attempted_completion_over) NAME(rl_completer_word_break_characters)                      \
  NAME(rl_basic_quote_characters) NAME(rl_reset_screen_size) NAME(rl_deprep_terminal)              \
  NAME(rl_prep_terminal) NAME(rl_startup_hook) NAME(rl_forced_update_display)                      \
  NAME(rl_get_screen_size) NAME(rl_resize_terminal)
// clang-format on

/* The address of each function and variable, with the type that its header gives. */
struct readline {
#define NAME(name) __typeof__(name) *name;
  READLINE_NAMES(NAME)
#undef NAME
};

/* Returns false if the library is missing. */
bool readline_load(struct readline *library);

#endif
