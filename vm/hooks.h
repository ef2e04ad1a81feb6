/* Procedures of lib/mult/internal/control.sld that the VM calls on top of a suspended stack. */
#ifndef MULT_HOOKS_H
#define MULT_HOOKS_H

#include "vm/worker.h"

enum hook {
  HOOK_RAISE,  /* (raised trace), where the trace is that of a failed future, or #f */
  HOOK_AWAIT,  /* (subject kind), for the four ESCAPE_TOUCH_ kinds, numbered from 0 */
  HOOK_CANCEL, /* (error) */
  HOOK_COUNT
};

void hooks_start(void);
void hook_set(enum hook hook, value procedure);

/* Sets up the call. Returns false if the library has not run yet. */
bool hook_call(struct activation *activation, enum hook hook, value first, value second);

#endif
