/* Reports on standard error. Each comes after what the program has written so far. */
#ifndef MULT_MESSAGES_H
#define MULT_MESSAGES_H

#include "runtime/escape.h"

/* Colour is for terminals that can show it, unless NO_COLOR is set. */
bool wants_colour(int descriptor);
bool terminal_is_dumb(void);

void show_error(value raised, value trace);
void show_escape(const struct catcher *catcher);
void show_untouched(value failures);
void show_warnings(void);

#endif
