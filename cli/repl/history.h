/* The REPL's history file: $XDG_STATE_HOME/mult/history, by default under ~/.local/state. Each
 * entry is one line, with CR in place of its own line ends. Where the file cannot be used, the
 * history lasts only as long as the process. */
#ifndef MULT_HISTORY_H
#define MULT_HISTORY_H

/* Shows `add` the latest entries, oldest first. */
void history_load(void (*add)(const char *entry));

/* Appends at once, so that several REPLs share the file and a crash loses nothing. */
void history_save(const char *entry);

#endif
