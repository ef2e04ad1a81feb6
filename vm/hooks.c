/* The table of hooks. */
#include "vm/hooks.h"

#include "vm/call.h"

static value hooks[HOOK_COUNT];

void hooks_start(void) {
  for (size_t i = 0; i < HOOK_COUNT; i++)
    gc_add_root(&hooks[i]);
}

void hook_set(enum hook hook, value procedure) { hooks[hook] = procedure; }

bool hook_call(struct activation *activation, enum hook hook, value first, value second) {
  if (hooks[hook])
    call_prepare(activation, hooks[hook], hook == HOOK_CANCEL ? 1 : 2,
                 (const value[]){first, second});
  return hooks[hook];
}
