/* The commands. Each runs on the attached thread, may raise, and returns the exit status. */
#ifndef MULT_COMMANDS_H
#define MULT_COMMANDS_H

#include "cli/options.h"

/* cli/run.c */
enum exit_status run_file(const char *path);
enum exit_status run_attached(void);
enum exit_status run_forms(struct words texts);

/* Lets the futures end, and reports those that failed untouched. */
enum exit_status run_remaining_futures(void);

/* cli/compile.c */
enum exit_status compile_file(const struct options *options);
enum exit_status disassemble_file(const char *path);

/* cli/make_image.c */
enum exit_status make_image(const char *root, const char *output);

/* cli/repl/repl.c */
enum exit_status run_repl(void);

#endif
