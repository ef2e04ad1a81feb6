/* What is known at a point in native code: for each register of the frame, its kind and where it
 * is. One instruction may be compiled several times, once for each context that reaches it. */
#ifndef MULT_NATIVE_CONTEXT_H
#define MULT_NATIVE_CONTEXT_H

#include "runtime/object.h"
#include "vm/native/x86.h"

/* Wherever a routine uses more registers, it is interpreted. Each exit saves a context, so the cost
 * of compiling rises with the square of this. */
enum { SLOT_LIMIT = 300 };

enum kind {
  KIND_ANY,
  KIND_TOUCHED, /* not a placeholder, as are all that follow */
  KIND_FIXNUM,
  KIND_FLONUM, /* only while it is a constant or in an XMM register */
  KIND_CHAR,
  KIND_OTHER_IMMEDIATE,
  KIND_PAIR,
  KIND_PROCEDURE,
  KIND_OBJECT, /* plus its type */
};

static inline enum kind object_kind(enum type type) { return (enum kind)(KIND_OBJECT + type); }

static inline bool kind_is_vague(enum kind kind) { return kind <= KIND_TOUCHED; }

/* What a register held when compilation began. It decides which test comes first, no more. */
enum sample {
  SAMPLE_NONE,
  SAMPLE_FIXNUM,
  SAMPLE_FLONUM,
  SAMPLE_PLACEHOLDER,
  SAMPLE_NUMBER,
  SAMPLE_OTHER
};

/* A dead register is nowhere. Registers may share a machine register. */
struct slot {
  uint8_t kind, sample;
  int8_t gpr, xmm;
  bool is_in_frame, is_constant;
  bool is_fresh; /* allocated since the last chance of a collection, so needs no barrier */
  value detail;  /* the constant; or a record's type or a procedure's code, or 0 if not known */
};

#define DEAD_SLOT ((struct slot){.gpr = NO_REGISTER, .xmm = NO_REGISTER})

static inline bool slot_is_live(const struct slot *slot) {
  return slot->gpr != NO_REGISTER || slot->xmm != NO_REGISTER || slot->is_in_frame ||
         slot->is_constant;
}

/* Whether `eq?` would do for `eqv?`. */
static inline bool is_known_by_address(const struct slot *slot) {
  return !kind_is_vague(slot->kind) && slot->kind != KIND_FLONUM &&
         (slot->kind < object_kind(TYPE_FLONUM) || slot->kind > object_kind(TYPE_COMPLEX));
}

/* A saved context has room only for its `count` slots. */
struct context {
  int32_t depth; /* of RSP under the frame pointer, in bytes */
  uint16_t count;
  bool has_polled; /* since the frame was entered */
  struct slot slots[SLOT_LIMIT];
};

static inline size_t context_bytes(const struct context *context) {
  return offsetof(struct context, slots) + context->count * sizeof(struct slot);
}

#endif
