/* Making code objects, their constant closures, and cells. */
#include "vm/code.h"

#include "vm/native/native.h"
#include "vm/routine.h"

value make_code(void) {
  const value code = make_fixed_object(TYPE_CODE, SLOTS_OF(struct code));
  as_code(code)->native_entry = native_cold_entry;
  as_code(code)->routine = &unlinked_routine;
  return code;
}

value make_constant_closure(value code) {
  gc_word *const words =
      gc_allocate_fixed(gc_preamble(GC_LAYOUT_WORDS, TYPE_CLOSURE, 1), sizeof(struct closure));
  gc_store(&words[1], code);
  return (value)words + GC_TAG_PROCEDURE;
}

value make_cell(value name, value home) {
  const value cell = make_fixed_object(TYPE_CELL, SLOTS_OF(struct cell));
  as_cell(cell)->content = as_cell(cell)->relied_on = UNBOUND;
  gc_store(&as_cell(cell)->name, name);
  gc_store(&as_cell(cell)->home, home);
  return cell;
}

/* A cell that is emptied before any code has relied on it may still become a constant. */
void cell_set(value cell, value content) {
  if (as_cell(cell)->relied_on != UNBOUND ||
      (as_cell(cell)->content != UNBOUND && content != UNBOUND))
    native_global_will_change(as_cell(cell));
  gc_store(&as_cell(cell)->content, content);
}
