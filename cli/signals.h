/* SIGINT, SIGTERM and SIGHUP stop the running program through vm_interrupt, so that its output is
 * flushed and its place reported. The process then ends by the same signal, as shells expect. */
#ifndef MULT_SIGNALS_H
#define MULT_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

/* At the REPL, SIGINT stops only the current entry. */
void signals_catch(bool at_repl);

/* Whether there has been a SIGINT at the REPL since the last call. */
bool signals_take_interrupt(void);

/* The signal that the process is to end by, or 0. */
int signals_fatal(void);

/* Ends the process if there is such a signal. */
void signals_obey(void);

/* If the program is too slow to stop, this is called in a handler, unless it is NULL. The process
 * then ends at the next SIGALRM, which comes in a few seconds if nothing sends it sooner. */
extern void (*signals_last_resort)(void);

/* Holds those signals back from this thread. `before` may be NULL. */
void signals_block(sigset_t *before);

#endif
