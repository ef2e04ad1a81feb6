/* System calls on descriptors. They carry on after a signal, and hold up no collection. */
#ifndef MULT_DESCRIPTOR_H
#define MULT_DESCRIPTOR_H

#include "runtime/object.h"

#include <sys/types.h>

/* For a call that has just failed to make a descriptor. If errno says that there are too many, it
 * raises the soft limit or else collects dropped ports, and returns true to have the call tried
 * again. `attempts` starts at 0. Otherwise errno is kept. */
bool descriptor_shortage_eased(int *attempts);

/* Like open and read. The descriptor is closed on exec. Poll before reading one that may be a named
 * pipe: until a writer comes, a read would give the end of the file. */
int descriptor_open(const char *path, int flags);
ssize_t descriptor_read(int descriptor, uint8_t *bytes, size_t length);

/* Keeps the thread until a read would go ahead, but may be interrupted. */
void descriptor_await_input(int descriptor);

/* Whether a read or write, as `events` says, would now go ahead. It waits up to `milliseconds`, or
 * for good if that is negative, without leaving the heap. */
bool descriptor_is_ready(int descriptor, short events, int milliseconds);

/* An ERROR_FILE that reads "cannot ACTION SUBJECT: the cause that `error_number` names". */
_Noreturn void fail_system(int error_number, const char *action, const char *subject);

#endif
