/* The native tier on processors that have none. */
#include "vm/native/native.h"

int32_t native_starting_heat;
const uint8_t *native_cold_entry, *native_case_lambda_entry, *native_primitive_entry;
struct native_space native_space;

void native_start(const struct vm_options *options) {}
value native_return_address(value address) { return address; }
bool native_enter(struct worker *worker) { return false; }
bool native_return(struct worker *worker) { return false; }
void native_global_will_change(struct cell *cell) { cell->has_changed = TRUE_VALUE; }
void native_discard(void) {}
void native_forget(struct routine *routine) {}
