/* The native tier, as the rest of the VM sees it. docs/native-code.md describes it. Where it is
 * off, no address is native and no routine has heat. */
#ifndef MULT_NATIVE_H
#define MULT_NATIVE_H

#include "vm/routine.h"
#include "vm/vm.h"

struct worker;

/* Leaves the tier off if the processor is another, or the system refuses executable memory. */
void native_start(const struct vm_options *options);

extern int32_t native_starting_heat;

/* The native entry of code that has not been compiled: it hands the call to the interpreter. */
extern const uint8_t *native_cold_entry;

/* The native entries of procedures that only pick other code. */
extern const uint8_t *native_case_lambda_entry, *native_primitive_entry;

struct native_space {
  uintptr_t start, size;
  /* For each 8 bytes of code, what a return address among them stands for. */
  value *origins;
};

extern struct native_space native_space;

static inline bool native_contains(value address) {
  return address - native_space.start < native_space.size;
}

/* The interpreter's return address for a native one. */
static inline value native_origin(value address) {
  return native_space.origins[(address - native_space.start) / 8];
}

/* An equivalent address that native code can return to. If there can be none, the same. */
value native_return_address(value address);

/* Goes on in native code from `pc` in the worker's innermost frame, until something needs the
 * interpreter. Returns false, having done nothing, if no code can be made. */
bool native_enter(struct worker *worker);

/* Returns the worker's result to the native address at its frame pointer, and goes on likewise.
 * Returns false if that is for the interpreter to do after all, at the worker's frame pointer. */
bool native_return(struct worker *worker);

/* Before a global that is bound gets another value. It may wait for the other threads to stop. */
void native_global_will_change(struct cell *cell);

/* Has all code compiled afresh when it is next needed. It waits for the other threads to stop. */
void native_discard(void);

void native_forget(struct routine *routine);

#endif
