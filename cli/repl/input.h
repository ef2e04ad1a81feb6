/* Where the REPL's text comes from: the line editor, a dumb terminal, or a pipe. All of them wait
 * inside the VM, so futures run on and collections are not held up. */
#ifndef MULT_INPUT_H
#define MULT_INPUT_H

#include "runtime/buffer.h"

enum input_result { INPUT_TEXT, INPUT_END, INPUT_FAILED, INPUT_INTERRUPTED };

/* cli/repl/input.c */
void input_start(void);

/* Whether someone is typing, and so wants a prompt. */
bool input_is_interactive(void);

/* Adds one or more whole lines to `text`, stopping where no bracket is open. */
enum input_result input_read(struct buffer *text, const char *prompt);

/* Returns false after Ctrl-C. */
bool input_wait(void);

/* cli/repl/editor.c. It cannot start without readline. */
bool editor_start(void);
enum input_result editor_read(struct buffer *text, const char *prompt);

#endif
