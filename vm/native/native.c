/* Passing between the interpreter and native code.
 *
 * Native code does only what is common. For the rest it writes its registers to the frame and
 * leaves, and the interpreter goes on until the next call, loop or return to native code. A frame
 * that runs natively always has a native return address. */
#include "vm/native/native.h"

#include "vm/call.h"
#include "vm/native/compiler.h"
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

const uint8_t *native_go_on(struct worker *worker) { return go_on(worker); }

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

/* Flonums come last: boxing one may collect, and the frame must be sound by then. */
static void write_frame(struct worker *worker, const struct context *context,
                        const struct machine *machine, const struct instruction *pc) {
  value *const fp = (value *)(machine->gprs[RSP] + (value)context->depth);
  for (size_t reg = 0; reg < context->count; reg++) {
    const struct slot *const slot = &context->slots[reg];
    if (slot_is_live(slot) && !slot->is_in_frame)
      *frame_register(fp, reg) = slot->gpr != NO_REGISTER ? machine->gprs[slot->gpr]
                                 : slot->is_constant      ? slot->detail
                                                          : make_fixnum(0);
  }
  worker->now.fp = fp;
  worker->now.pc = pc;
  for (size_t reg = 0; reg < context->count; reg++) {
    const struct slot *const slot = &context->slots[reg];
    if (slot->xmm != NO_REGISTER && !slot->is_in_frame && slot->gpr == NO_REGISTER)
      *frame_register(fp, reg) = make_flonum(machine->xmms[slot->xmm]);
  }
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
