/* Running what was typed, and printing its results. */
#ifndef MULT_ENTRY_H
#define MULT_ENTRY_H

#include "runtime/object.h"

/* Of the entry that is being read or run. */
extern size_t entry_number;

void entry_start(void);

/* Calls a procedure of no arguments. Returns the list of its values, none of them touched, or #f
 * after reporting an error. */
value entry_run(value procedure);

void entry_load(value path);

/* Prints and numbers what entry_run returned. */
void entry_print(value results);

/* What a name means in a library, or in the REPL if `library` is #f: a list of its value, or () for
 * a keyword, or #f if it is not bound. */
value entry_look_up(value name, value library);

#endif
