/* How native code uses the machine, and the stubs that all of it shares.
 *
 * RSP is in the Scheme stack, at or a known distance from the frame pointer, so that calls and
 * returns are the processor's own and are predicted. Live registers of the frame lie under RSP:
 * only a Scheme call may push, and C is called on the C stack. No machine register survives a call.
 */
#ifndef MULT_NATIVE_CONVENTION_H
#define MULT_NATIVE_CONVENTION_H

#include "vm/native/space.h"
#include "vm/primitive.h"
#include "vm/worker.h"

enum {
  WORKER = R14,
  CURSOR = R15, /* gc_local.cursor, while native code runs */
  RESULT = RDI,
  CLOSURE = R13,
  /* RAX and R11, and XMM 0 and 1, are scratch. In a call of an unknown procedure they hold: */
  CALLEE_CODE = RAX,
  /* In its low half. The high half is 0, or, in a tail call, the offset in the code space of a word
   * that holds the call's instruction, so that a wrong count can be reported there. */
  ARGUMENT_COUNT = R11,
  FIRST_XMM = 2,
  /* Later arguments are passed in the callee's frame. A known callee may get flonums unboxed. */
  REGISTER_ARGUMENTS = 8,
  /* The C stack pointer points at room for this many arguments of a primitive. */
  PRIMITIVE_ARGUMENTS = 12,
};

/* Where a callee finds its register 0, 1, ... up to REGISTER_ARGUMENTS. */
static inline int argument_gpr(size_t reg) {
  static const int8_t gprs[] = {CLOSURE, RDI, RSI, RDX, RCX, R8, R9, R10, RBX};
  return gprs[reg];
}

static inline int argument_xmm(size_t reg) { return FIRST_XMM + (int)reg; }

#define WORKER_FIELD(field) at(WORKER, offsetof(struct worker, field))
#define MUTATOR_FIELD(field) at_thread(stubs.mutator + (intptr_t)offsetof(struct gc_mutator, field))
#define CODE_FIELD(gpr, field) at(gpr, (intptr_t)offsetof(struct code, field) - GC_TAG_OBJECT)

static inline struct place object_word(int gpr, intptr_t word) {
  return at(gpr, word * (intptr_t)sizeof(value) - GC_TAG_OBJECT);
}

static inline struct place closure_word(int gpr, intptr_t word) {
  return at(gpr, word * (intptr_t)sizeof(value) - GC_TAG_PROCEDURE);
}

/* The machine's registers at an exit. */
struct machine {
  value gprs[REGISTER_COUNT];
  double xmms[REGISTER_COUNT];
};

struct stubs {
  /* Jumps to `target` with RSP at the worker's frame pointer, and its result in RESULT. */
  void (*enter)(struct worker *worker, const uint8_t *target);
  const uint8_t *exit;     /* R11 holds a struct exit */
  const uint8_t *returned; /* called from a return point that the interpreter is to serve */
  const uint8_t *primitive_returned; /* the same, from just after a call of C */
  const uint8_t *control; /* in place of the call of a control primitive, which is in RAX */
  const uint8_t *capture; /* tail-calls CLOSURE on the frames and the extent of its continuation */
  const uint8_t *rest_entry; /* for code with a rest list; its frame entry is in RBP */
  const uint8_t *flonum_bias, *young_pages; /* constants */
  intptr_t mutator;                         /* gc_local, from the thread pointer */
};

extern struct stubs stubs;

void stubs_start(void);

/* What the stubs call. Each returns where to go on, or NULL to return from `enter`. */
struct exit;
const uint8_t *native_take_exit(struct worker *worker, struct exit *exit,
                                const struct machine *machine);
const uint8_t *native_take_return(struct worker *worker, value result);
const uint8_t *native_take_call(struct worker *worker, uint64_t count_and_site);
const uint8_t *native_control(const value *args, size_t count, primitive_function *function,
                              struct worker *worker);

/* Completes the instruction that called a primitive, for the interpreter to go on after it. */
void native_finish_primitive(struct worker *worker, value result);

#endif
