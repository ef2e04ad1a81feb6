/* The table of hooks. */
#include "vm/hooks.h"

#include "vm/call.h"

static value hooks[HOOK_COUNT];

void hooks_start(void) {
  for (size_t i = 0; i < HOOK_COUNT; i++)
    gc_add_root(&hooks[i]);
}

/* `eval` may load the library while other workers run. */
void hook_set(enum hook hook, value procedure) {
  __atomic_store_n(&hooks[hook], procedure, __ATOMIC_RELEASE);
}

bool hook_call(struct activation *activation, enum hook hook, value first, value second) {
  const value procedure = __atomic_load_n(&hooks[hook], __ATOMIC_ACQUIRE);
  if (procedure)
    call_prepare(activation, procedure, hook == HOOK_CANCEL ? 1 : 2,
                 (const value[]){first, second});
  return procedure;
}
