/* The tasks that wait until a descriptor can be read or written. A task may be woken too early,
 * which is harmless: its primitive runs again, and looks for itself. */
#ifndef MULT_DESCRIPTORS_H
#define MULT_DESCRIPTORS_H

#include "runtime/object.h"

void descriptors_start(void);

/* For the poller. Returns a descriptor that is readable while there are tasks to wake, or -1 with
 * errno set. Once it is in use, it is never closed. */
int descriptors_open(void);
void descriptors_wake_ready(void);

/* The first comes before the task parks, and needs the poller to have started. */
value make_descriptor_waiter(int descriptor);
void descriptor_enlist(int descriptor, bool for_writing, value waiter);

#endif
