/* Constants and global variables.
 *
 * Code relies on a global's value if the compiler found it constant, or if it is a procedure or a
 * record type that has never been changed, as in the REPL. The cell notes that, and a change then
 * throws all native code away (native_global_will_change). */
#include "vm/native/translator.h"

/* The slot of a value that has just been loaded into a register, and that is known to be `v`. */
struct slot loaded_slot(int gpr, value v) {
  struct slot slot = DEAD_SLOT;
  slot.gpr = (int8_t)gpr;
  slot.kind = is_flonum(v) ? KIND_TOUCHED : kind_of(v);
  slot.sample = is_flonum(v) ? SAMPLE_FLONUM : SAMPLE_NONE;
  if (is_procedure(v))
    slot.detail = as_closure(v)->code;
  else if (has_type(v, TYPE_RECORD) && never_moves(object_ref(v, 0)))
    slot.detail = object_ref(v, 0);
  return slot;
}

bool translate_constant(struct translator *t, int unused) {
  const value constant = operation_constant(t);
  if (never_moves(constant)) {
    set_slot(t, t->operation->a, constant_slot(constant));
    return true;
  }
  const int gpr = result_gpr(t);
  x86_constant(&hot, gpr, (uintptr_t)&t->routine->code->constants);
  x86(&hot, LOAD, gpr, at(gpr, 0));
  x86(&hot, LOAD, gpr, object_word(gpr, 1 + (intptr_t)t->operation->k));
  set_slot(t, t->operation->a, loaded_slot(gpr, constant));
  return true;
}

bool cell_is_relied_on(const struct cell *cell) {
  return cell->relied_on != UNBOUND && cell->has_changed != TRUE_VALUE;
}

static bool rely_on(struct cell *cell, value content) {
  if (cell->has_changed != FALSE_VALUE || content == UNBOUND || is_placeholder(content) ||
      !(cell->is_constant == TRUE_VALUE || is_procedure(content) ||
        has_type(content, TYPE_RECORD_TYPE)))
    return false;
  if (cell->relied_on == UNBOUND)
    gc_store(&cell->relied_on, content);
  return true;
}

/* A global that is bound stays bound. */
value load_global(struct translator *t, int32_t reg) {
  struct cell *const cell = as_cell(operation_constant(t));
  const value content = __atomic_load_n(&cell->content, __ATOMIC_ACQUIRE);
  const bool is_reliable = rely_on(cell, content);
  if (is_reliable && never_moves(content)) {
    set_slot(t, reg, constant_slot(content));
    return content;
  }
  const int gpr = fresh_result_gpr(t);
  x86_constant(&hot, gpr, (uintptr_t)&cell->content);
  x86(&hot, LOAD, gpr, at(gpr, 0));
  if (content == UNBOUND) {
    x86_immediate(&hot, COMPARE, in(gpr), UNBOUND);
    exit_if(make_exit(t, EXIT_INTERPRET, t->index), IF_EQUAL);
  }
  struct slot slot = loaded_slot(gpr, is_reliable ? content : FALSE_VALUE);
  if (!is_reliable) {
    slot.kind = KIND_ANY;
    slot.sample = sample_of(content);
  }
  set_slot(t, reg, slot);
  return is_reliable ? content : UNBOUND;
}

bool translate_global(struct translator *t, int unused) {
  load_global(t, t->operation->a);
  return true;
}

bool translate_set_global(struct translator *t, int unused) {
  struct cell *const cell = as_cell(operation_constant(t));
  if (cell->content == UNBOUND || cell_is_relied_on(cell)) {
    end_in_interpreter(t);
    return true;
  }
  __atomic_store_n(&cell->has_changed, TRUE_VALUE, __ATOMIC_RELAXED);
  const int gpr = take_gpr(t);
  x86_constant(&hot, gpr, (uintptr_t)&cell->content);
  store_with_barrier(t, at(gpr, 0), NULL, argument(t, 0));
  return true;
}

bool translate_check_bound(struct translator *t, int unused) {
  struct slot *const slot = argument(t, 0);
  if (kind_is_vague(slot->kind) || slot->kind == KIND_OTHER_IMMEDIATE) {
    x86_immediate(&hot, COMPARE, use_place(t, slot), UNBOUND);
    exit_if(make_exit(t, EXIT_INTERPRET, t->index), IF_EQUAL);
  }
  return true;
}
