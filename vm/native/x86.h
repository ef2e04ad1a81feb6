/* The x86-64 instruction encoder. It knows nothing of Scheme.
 *
 * Code is addressed where it runs, and written through another mapping of the same memory. */
#ifndef MULT_NATIVE_X86_H
#define MULT_NATIVE_X86_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* clang-format off */
enum gpr { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15 };

enum condition {
  IF_OVERFLOW, IF_NO_OVERFLOW, IF_BELOW, IF_ABOVE_OR_EQUAL, IF_EQUAL, IF_NOT_EQUAL,
  IF_BELOW_OR_EQUAL, IF_ABOVE, IF_SIGN, IF_NO_SIGN, IF_PARITY, IF_NO_PARITY, IF_LESS,
  IF_GREATER_OR_EQUAL, IF_LESS_OR_EQUAL, IF_GREATER, ALWAYS, NEVER
};
/* clang-format on */

enum { NO_REGISTER = -1, REGISTER_COUNT = 16 };

static inline enum condition opposite(enum condition condition) { return condition ^ 1; }

struct assembler {
  const uint8_t *at;
  ptrdiff_t to_writable;
};

enum place_kind { PLACE_REGISTER, PLACE_MEMORY, PLACE_THREAD_LOCAL, PLACE_NEARBY };

/* The operand that may be memory. */
struct place {
  uint8_t kind;
  int8_t base, index;
  uint8_t scale; /* as a shift */
  intptr_t offset;
};

/* A general or an XMM register, as the instruction wants. */
static inline struct place in(int reg) {
  return (struct place){PLACE_REGISTER, (int8_t)reg, 0, 0, 0};
}

static inline struct place at_index(int base, int index, int scale, intptr_t offset) {
  return (struct place){PLACE_MEMORY, (int8_t)base, (int8_t)index, (uint8_t)scale, offset};
}

static inline struct place at(int base, intptr_t offset) {
  return at_index(base, NO_REGISTER, 0, offset);
}

static inline struct place at_thread(intptr_t offset) {
  return (struct place){PLACE_THREAD_LOCAL, 0, 0, 0, offset};
}

/* Within 2 GB of the code. Not for instructions that have an immediate operand. */
static inline struct place at_nearby(const uint8_t *address) {
  return (struct place){PLACE_NEARBY, 0, 0, 0, (intptr_t)address};
}

/* An instruction on a register and a place: its prefix, these flags and its opcode. */
enum { X86_WIDE = 1 << 8, X86_ESCAPED = 1 << 9, X86_BYTES = 1 << 10, X86_PREFIX = 1 << 16 };
#define SSE(prefix, opcode) ((prefix)*X86_PREFIX | X86_ESCAPED | (opcode))

enum x86_operation {
  LOAD = X86_WIDE | 0x8B,
  LOAD_32 = 0x8B,
  LOAD_8 = X86_ESCAPED | X86_BYTES | 0xB6,
  STORE = X86_WIDE | 0x89,
  STORE_32 = 0x89,
  STORE_8 = X86_BYTES | 0x88,
  LOAD_ADDRESS = X86_WIDE | 0x8D,
  LOAD_ADDRESS_32 = 0x8D,
  ADD = X86_WIDE | 0x03,
  OR = X86_WIDE | 0x0B,
  AND = X86_WIDE | 0x23,
  SUBTRACT = X86_WIDE | 0x2B,
  XOR = X86_WIDE | 0x33,
  COMPARE = X86_WIDE | 0x3B,
  COMPARE_32 = 0x3B,
  TEST = X86_WIDE | 0x85,
  MULTIPLY = X86_WIDE | X86_ESCAPED | 0xAF,
  MOVE_IF = X86_WIDE | X86_ESCAPED | 0x40, /* plus a condition */
  FLOAT_COPY = X86_ESCAPED | 0x28,
  FLOAT_CLEAR = X86_ESCAPED | 0x57,
  FLOAT_LOAD = SSE(0xF2, 0x10),
  FLOAT_STORE = SSE(0xF2, 0x11),
  FLOAT_ROOT = SSE(0xF2, 0x51),
  FLOAT_ADD = SSE(0xF2, 0x58),
  FLOAT_MULTIPLY = SSE(0xF2, 0x59),
  FLOAT_SUBTRACT = SSE(0xF2, 0x5C),
  FLOAT_DIVIDE = SSE(0xF2, 0x5E),
  FLOAT_COMPARE = SSE(0x66, 0x2E),
  FLOAT_FROM_BITS = X86_WIDE | SSE(0x66, 0x6E),
  FLOAT_TO_BITS = X86_WIDE | SSE(0x66, 0x7E), /* to the place */
  FLOAT_FROM_INTEGER = X86_WIDE | SSE(0xF2, 0x2A),
  FLOAT_TO_INTEGER = X86_WIDE | SSE(0xF2, 0x2C),
};

/* An instruction on a place alone: the digit that stands for its register is in the top byte. */
enum x86_unary {
  NEGATE = 3 << 24 | X86_WIDE | 0xF7,
  MULTIPLY_WIDE = 5 << 24 | X86_WIDE | 0xF7,
  DIVIDE = 7 << 24 | X86_WIDE | 0xF7,
  CALL_THROUGH = 2 << 24 | 0xFF,
  JUMP_THROUGH = 4 << 24 | 0xFF,
};

enum x86_shift { ROTATE_LEFT, ROTATE_RIGHT, SHIFT_LEFT = 4, SHIFT_RIGHT, SHIFT_SIGNED = 7 };

void x86(struct assembler *code, enum x86_operation operation, int reg, struct place place);
void x86_unary(struct assembler *code, enum x86_unary operation, struct place place);
void x86_shift(struct assembler *code, enum x86_shift shift, int reg, unsigned count);

/* For STORE, and ADD to COMPARE_32. */
void x86_immediate(struct assembler *code, enum x86_operation operation, struct place place,
                   int32_t immediate);
void x86_multiply_by(struct assembler *code, int reg, struct place place, int32_t immediate);
void x86_test_byte(struct assembler *code, struct place place, uint8_t mask);
void x86_compare_byte(struct assembler *code, struct place place, uint8_t byte);

/* These two leave the flags alone. */
void x86_move(struct assembler *code, int to, int from);
void x86_constant(struct assembler *code, int reg, uint64_t constant);

void x86_push(struct assembler *code, int reg);
void x86_pop(struct assembler *code, int reg);
void x86_return(struct assembler *code);
void x86_extend_sign(struct assembler *code); /* RAX into RDX */
void x86_pad(struct assembler *code, size_t bytes);
void x86_word(struct assembler *code, uint64_t word);

/* Each returns its end, by which x86_retarget knows it. An "open" one is placed so that it may be
 * retargeted while other threads run it. */
const uint8_t *x86_jump(struct assembler *code, enum condition condition, const uint8_t *target);
const uint8_t *x86_call(struct assembler *code, const uint8_t *target);
const uint8_t *x86_open_jump(struct assembler *code, enum condition condition);
const uint8_t *x86_open_call(struct assembler *code);
void x86_retarget(const struct assembler *code, const uint8_t *end, const uint8_t *target);

/* Where the instruction at an address leads, if it is a call, or else NULL. */
static inline const uint8_t *x86_call_target(const uint8_t *address) {
  int32_t displacement;
  __builtin_memcpy(&displacement, address + 1, sizeof displacement);
  return *address == 0xE8 ? address + 1 + sizeof displacement + displacement : NULL;
}

/* A forward jump over at most 127 bytes, to where x86_land is called. */
const uint8_t *x86_skip(struct assembler *code, enum condition condition);
void x86_land(const struct assembler *code, const uint8_t *skip);

static inline bool fits_immediate(uint64_t word) { return (int64_t)word == (int32_t)word; }

#endif
