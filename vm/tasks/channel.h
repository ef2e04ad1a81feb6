/* Channels and semaphores. A semaphore is a channel that counts its items without keeping them.
 * Items go straight to the longest waiter, so nobody can overtake it. */
#ifndef MULT_CHANNEL_H
#define MULT_CHANNEL_H

#include "runtime/object.h"

#define UNLIMITED FIXNUM_MAX

value make_channel(enum type type, int64_t count, int64_t capacity);

/* Returns UNBOUND if it would have to wait. */
value channel_try_get(value channel);

enum put_result { PUT_DONE, PUT_FULL, PUT_CLOSED };

enum put_result channel_try_put(value channel, value item);

/* The waiter is woken with the item, or the end-of-file object, as its own. */
void channel_enlist_getter(value channel, value waiter);

/* The waiter's item is a fresh list of what it puts. It is woken with #t, or #f if closed. */
void channel_enlist_putter(value channel, value waiter);

/* The task that this waiter woke was killed before it could see its item, which is next again. */
void channel_take_back(value waiter);

void channel_close(value channel);

#endif
