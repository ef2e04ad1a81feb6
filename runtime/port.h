/* Ports, as the rest of the system sees them. Any task may use any port. */
#ifndef MULT_PORT_H
#define MULT_PORT_H

#include "runtime/object.h"

/* Until this is set, locking a port takes no atomic operation. Whoever starts or attaches a second
 * thread sets it first, from the first thread. It is never cleared. */
extern bool runtime_is_threaded;

/* Each is also the port's descriptor, and the key of its parameter. */
enum standard_port { PORT_INPUT, PORT_OUTPUT, PORT_ERROR };

static inline bool is_port(value v) { return has_type(v, TYPE_PORT); }

/* Made on first use. Output to a terminal is flushed at each line and before input is awaited, and
 * the error port at each call. */
value standard_port(enum standard_port which);

/* Writes out what the standard output and error ports hold, however long that takes. Call it before
 * writing to their descriptors in another way. A failure is kept for ports_flush_all. */
void ports_flush_standard(void);

/* The same for every open port, for the end of the program. Returns false if some output was lost
 * and no error has been raised for it, after saying which and why on standard error. */
bool ports_flush_all(void);

/* The same when the process cannot go on. It takes no part in collections, and so must pass over a
 * port that is in use. */
void ports_salvage(void);

/* Whether the standard output port has written nothing since a line end or since the last call. */
bool port_output_was_at_line_start(void);

/* Called just before a port's descriptor is closed, perhaps by the collector. The scheduler sets
 * it, to wake the tasks that wait for that descriptor. */
extern void (*port_closing_hook)(int descriptor);

/* What `command-line` returns: the script's name, then its arguments. The array must last. */
void set_command_line(int count, char *const *arguments);
value command_line(void);

/* `exit` flushes all ports and then ends the process through this, so that the command can print
 * its statistics first. It must not return. By default it flushes C's streams and calls _exit.
 *
 * The command ignores SIGPIPE. A closed pipe on standard output then comes here with status 141,
 * and on any other port it is an error. */
extern void (*process_exit_hook)(int status);
_Noreturn void process_exit(int status);

#endif
