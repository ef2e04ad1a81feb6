/* Passing between the interpreter and native code.
 *
 * Native code does only what is common. For the rest it writes its registers to the frame and
 * leaves, and the interpreter goes on until the next call, loop or return to native code. A frame
 * that runs natively always has a native return address. */
#include "vm/native/native.h"

#include "vm/call.h"
#include "vm/native/compiler.h"
#include "vm/slow_paths.h"
#include "vm/stack.h"

enum { USUAL_HEAT = 150 };

int32_t native_starting_heat;

void native_start(const struct vm_options *options) {
  if (options->tier == TIER_INTERPRET || !space_start())
    return;
  stubs_start();
  native_compiler_start(options->perf_map);
  native_counts_futures = options->count_futures;
  native_starting_heat = options->tier == TIER_NATIVE_AT_ONCE ? 1 : USUAL_HEAT;
}

value native_return_address(value address) {
  if (native_starting_heat == 0 || native_contains(address))
    return address;
  const bool is_interrupted = address & INTERRUPTED;
  const struct instruction *const pc = (const struct instruction *)(address - is_interrupted);
  const struct native_routine *const native = routine_native(routine_of(pc));
  value known =
      native ? __atomic_load_n(&native->points[pc->index].returns[is_interrupted], __ATOMIC_ACQUIRE)
             : 0;
  known = known ? known : (value)compile_return_point(pc, is_interrupted);
  return known ? known : address;
}

static inline const uint8_t *find_frame_entry(const struct instruction *pc) {
  const struct native_routine *const native = routine_native(routine_of(pc));
  return native ? __atomic_load_n(&native->points[pc->index].frame_entry, __ATOMIC_ACQUIRE) : NULL;
}

bool native_enter(struct worker *worker) {
  struct activation *const now = &worker->now;
  struct routine *const routine = routine_of(now->pc);
  const uint8_t *entry = find_frame_entry(now->pc);
  if (!entry && !frame_fits_context(routine, now->pc->index))
    return false;
  entry = entry ? entry : compile_frame_entry(routine, now->pc->index, now->fp);
  if (entry)
    *now->fp = native_return_address(*now->fp);
  if (!entry || !native_contains(*now->fp)) {
    __atomic_store_n(&routine->heat, 0, __ATOMIC_RELAXED);
    return false;
  }
  stubs.enter(worker, entry);
  return true;
}

/* A return point that only calls `stubs.returned` is the interpreter's to serve. */
static inline const uint8_t *go_on_returning(struct activation *now) {
  while (*now->fp == anchor_address)
    stack_underflow(now);
  const value address = *now->fp;
  if (!native_contains(address) || x86_call_target((const uint8_t *)address) == stubs.returned)
    return NULL;
  now->fp++;
  return (const uint8_t *)address;
}

static inline const uint8_t *go_on(struct worker *worker) {
  struct activation *const now = &worker->now;
  if (now->next == NEXT_RETURN)
    return go_on_returning(now);
  if (now->next == NEXT_CALL)
    call_adapt(now);
  if (now->next != NEXT_ENTER || !native_contains(*now->fp) ||
      (uintptr_t)now->fp < __atomic_load_n(&worker->limit, __ATOMIC_RELAXED))
    return NULL;
  return find_frame_entry(now->pc);
}

const uint8_t *native_take_return(struct worker *worker, value result) {
  worker->now.result = result;
  worker->now.pending = 0;
  worker->now.next = NEXT_RETURN;
  return go_on_returning(&worker->now);
}

/* Makes the frame of a tail call, or of `apply`, again from the values that it has passed. */
static void undo_tail_call(struct activation *now, const struct instruction *call) {
  const struct operation *const operation = operation_of(call);
  const bool is_apply = operation->opcode == OP_PRIMITIVE;
  const size_t first = (size_t)(is_apply ? operation->b : operation->a + 1);
  const size_t count = is_apply ? (size_t)operation->c : now->pending;
  if (is_apply) {
    value list = EMPTY_LIST;
    for (size_t reg = now->pending; reg >= count; reg--)
      list = cons(*frame_register(now->fp, reg - 1), list);
    *frame_register(now->fp, count - 1) = list;
  }
  for (size_t reg = count; reg-- > 0;)
    *frame_register(now->fp, first + reg) = *frame_register(now->fp, reg);
  now->pc = call;
  now->pending = 0;
  now->next = NEXT_RUN;
}

const uint8_t *native_take_call(struct worker *worker, uint64_t count_and_site) {
  struct activation *const now = &worker->now;
  const size_t count = (uint32_t)count_and_site, site = count_and_site >> 32;
  now->pending = count + 1;
  now->next = NEXT_CALL;
  if (site == 0 || procedure_accepts(*frame_register(now->fp, 0), count))
    return go_on(worker);
  undo_tail_call(now, *(const struct instruction *const *)(native_space.start + site));
  return NULL;
}

void native_finish_primitive(struct worker *worker, value result) {
  worker->now.pc = finish_primitive(worker->now.fp, worker->now.pc, result);
  worker->now.next = NEXT_RUN;
}

bool native_return(struct worker *worker) {
  const uint8_t *const target = go_on_returning(&worker->now);
  if (target)
    stubs.enter(worker, target);
  return target;
}

const uint8_t *native_control(const value *args, size_t count, primitive_function *function,
                              struct worker *worker) {
  worker->now.next = NEXT_RETURN;
  worker->now.result = function(args, count);
  if (worker->now.next == NEXT_RETURN) {
    worker->now.pc = NULL;
    worker->now.pending = 0;
  }
  return go_on(worker);
}

/* ---- Exits ---- */

/* It must not collect: the frame is not sound yet, and after a tail call nothing keeps the routine
 * that the exit belongs to. */
static value slot_value(const struct slot *slot, const struct machine *machine) {
  if (slot->gpr != NO_REGISTER)
    return machine->gprs[slot->gpr];
  if (slot->is_constant)
    return slot->detail;
  const double number = machine->xmms[slot->xmm];
  if (!is_small_flonum(small_flonum_encode(number)))
    gc_force_refill(BOXED_FLONUM_BYTES);
  return make_flonum(number);
}

static void write_frame(struct worker *worker, const struct context *context,
                        const struct machine *machine, const struct instruction *pc) {
  value *const fp = (value *)(machine->gprs[RSP] + (value)context->depth);
  worker->now.fp = fp;
  worker->now.pc = pc;
  for (size_t reg = 0; reg < context->count; reg++)
    if (slot_is_live(&context->slots[reg]) && !context->slots[reg].is_in_frame)
      *frame_register(fp, reg) = slot_value(&context->slots[reg], machine);
}

static struct routine *routine_of_exit(struct worker *worker, const struct exit *exit,
                                       const struct machine *machine) {
  if (exit->kind != EXIT_ENTRY)
    return exit->native->routine;
  worker->now.fp = (value *)machine->gprs[RSP];
  worker->now.pc = NULL;
  worker->now.pending = 0;
  return code_link(exit->callee);
}

const uint8_t *native_take_exit(struct worker *worker, struct exit *exit,
                                const struct machine *machine) {
  if (exit->kind == EXIT_REMEMBER)
    gc_flush_remembered();
  else if (exit->kind == EXIT_BOX)
    gc_force_refill(exit->bytes);
  if (!exit->context || (exit->kind == EXIT_REFILL && gc_try_refill(exit->bytes)))
    return exit->target;
  struct routine *const routine = routine_of_exit(worker, exit, machine);
  const uint8_t *const target =
      exit->kind <= EXIT_ENTRY ? compile_exit(exit, routine, machine) : NULL;
  if (target)
    return target;
  write_frame(worker, exit->context, machine, &routine->instructions[exit->index]);
  worker->now.next = exit->kind == EXIT_POLL    ? NEXT_POLL
                     : exit->kind == EXIT_ENTRY ? NEXT_ENTER
                                                : NEXT_RUN;
  return NULL;
}
