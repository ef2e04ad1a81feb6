/* Errands: long calls of libraries that cannot be interrupted. One runs on a thread of its own
 * while its caller waits, so the caller can answer Ctrl-C or a kill at once, and leave it behind.
 */
#ifndef MULT_ERRAND_H
#define MULT_ERRAND_H

#include <stdbool.h>
#include <stddef.h>

typedef void errand_step(void *data);

/* Calls `work` on a copy of `data`, and then copies that back. `work` runs outside the heap: it may
 * use only the raw bytes of objects that `data` points into, and nothing on the caller's stack.
 *
 * If the task is told to stop, this escapes. `work` then goes on, and is followed by `discard`,
 * unless that is NULL. With no thread to be had, `work` is simply called. */
void errand_run(errand_step *work, errand_step *discard, void *data, size_t size);

/* For `work` that can end early: whether its caller has gone. */
bool errand_is_abandoned(void);

#endif
