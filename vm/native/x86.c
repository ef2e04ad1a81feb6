/* An instruction is: prefixes, REX, opcode, ModRM, SIB, displacement, immediate. */
#include "vm/native/x86.h"

#include <string.h>

enum { REX = 0x40, FS_PREFIX = 0x64, IDLE_PREFIX = 0x2E, HAS_SIB = 4, NO_BASE = 5 };

static uint8_t *writable(const struct assembler *code, const uint8_t *address) {
  return (uint8_t *)((uintptr_t)address + (uintptr_t)code->to_writable);
}

static void put(struct assembler *code, const void *bytes, size_t count) {
  memcpy(writable(code, code->at), bytes, count);
  code->at += count;
}

static void put_8(struct assembler *code, unsigned byte) {
  put(code, &(uint8_t){(uint8_t)byte}, 1);
}
static void put_32(struct assembler *code, intptr_t n) { put(code, &(int32_t){(int32_t)n}, 4); }
void x86_word(struct assembler *code, uint64_t word) { put(code, &word, sizeof word); }

static bool fits_byte(intptr_t n) { return n == (int8_t)n; }

static void put_fields(struct assembler *code, unsigned top, int middle, int bottom) {
  put_8(code, top << 6 | (middle & 7) << 3 | (bottom & 7));
}

static void put_memory(struct assembler *code, int reg, struct place place) {
  const bool has_index = place.index != NO_REGISTER;
  const bool is_bare = place.offset == 0 && (place.base & 7) != NO_BASE;
  const unsigned mode = is_bare ? 0 : fits_byte(place.offset) ? 1 : 2;
  if (has_index || (place.base & 7) == HAS_SIB) {
    put_fields(code, mode, reg, HAS_SIB);
    put_fields(code, place.scale, has_index ? place.index : RSP, place.base);
  } else {
    put_fields(code, mode, reg, place.base);
  }
  if (mode == 1)
    put_8(code, (unsigned)place.offset);
  else if (mode == 2)
    put_32(code, place.offset);
}

static void put_place(struct assembler *code, int reg, struct place place) {
  switch (place.kind) {
  case PLACE_REGISTER: put_fields(code, 3, reg, place.base); break;
  case PLACE_MEMORY: put_memory(code, reg, place); break;
  case PLACE_THREAD_LOCAL:
    put_fields(code, 0, reg, HAS_SIB);
    put_fields(code, 0, RSP, NO_BASE);
    put_32(code, place.offset);
    break;
  default: put_fields(code, 0, reg, NO_BASE); put_32(code, place.offset - (intptr_t)(code->at + 4));
  }
}

/* Without a REX byte, byte registers 4 to 7 would be AH to BH. */
static void encode(struct assembler *code, unsigned operation, int reg, struct place place,
                   bool reg_is_byte) {
  const bool has_index = place.kind == PLACE_MEMORY && place.index != NO_REGISTER;
  const unsigned rex = (operation & X86_WIDE ? 8 : 0) | (reg >> 3) << 2 |
                       (has_index ? place.index >> 3 << 1 : 0) | place.base >> 3;
  const bool has_byte_place = (operation & X86_BYTES) && place.kind == PLACE_REGISTER;
  if (place.kind == PLACE_THREAD_LOCAL)
    put_8(code, FS_PREFIX);
  if (operation / X86_PREFIX & 0xFF)
    put_8(code, operation / X86_PREFIX);
  if (rex || (reg_is_byte && reg >= RSP) || (has_byte_place && place.base >= RSP))
    put_8(code, REX | rex);
  if (operation & X86_ESCAPED)
    put_8(code, 0x0F);
  put_8(code, operation);
  put_place(code, reg, place);
}

void x86(struct assembler *code, enum x86_operation operation, int reg, struct place place) {
  encode(code, operation, reg, place, operation == STORE_8);
}

void x86_unary(struct assembler *code, enum x86_unary operation, struct place place) {
  encode(code, operation, (int)(operation >> 24), place, false);
}

void x86_shift(struct assembler *code, enum x86_shift shift, int reg, unsigned count) {
  encode(code, X86_WIDE | 0xC1, shift, in(reg), false);
  put_8(code, count);
}

void x86_immediate(struct assembler *code, enum x86_operation operation, struct place place,
                   int32_t immediate) {
  const bool is_short = operation != STORE && fits_byte(immediate);
  if (operation == STORE)
    encode(code, X86_WIDE | 0xC7, 0, place, false);
  else
    encode(code, (operation & X86_WIDE) | (is_short ? 0x83 : 0x81), (int)(operation >> 3 & 7),
           place, false);
  if (is_short)
    put_8(code, (unsigned)immediate);
  else
    put_32(code, immediate);
}

void x86_multiply_by(struct assembler *code, int reg, struct place place, int32_t immediate) {
  encode(code, X86_WIDE | 0x69, reg, place, false);
  put_32(code, immediate);
}

void x86_test_byte(struct assembler *code, struct place place, uint8_t mask) {
  if (place.kind == PLACE_REGISTER && place.base == RAX)
    put_8(code, 0xA8);
  else
    encode(code, X86_BYTES | 0xF6, 0, place, false);
  put_8(code, mask);
}

void x86_compare_byte(struct assembler *code, struct place place, uint8_t byte) {
  encode(code, X86_BYTES | 0x80, 7, place, false);
  put_8(code, byte);
}

void x86_move(struct assembler *code, int to, int from) {
  if (to != from)
    x86(code, LOAD, to, in(from));
}

static void put_with_register(struct assembler *code, unsigned rex, unsigned opcode, int reg) {
  if (rex || reg >= R8)
    put_8(code, REX | rex | reg >> 3);
  put_8(code, opcode + (reg & 7));
}

void x86_constant(struct assembler *code, int reg, uint64_t constant) {
  if (constant <= UINT32_MAX) {
    put_with_register(code, 0, 0xB8, reg);
    put_32(code, (intptr_t)constant);
  } else if (fits_immediate(constant)) {
    x86_immediate(code, STORE, in(reg), (int32_t)constant);
  } else {
    put_with_register(code, 8, 0xB8, reg);
    x86_word(code, constant);
  }
}

void x86_push(struct assembler *code, int reg) { put_with_register(code, 0, 0x50, reg); }
void x86_pop(struct assembler *code, int reg) { put_with_register(code, 0, 0x58, reg); }
void x86_return(struct assembler *code) { put_8(code, 0xC3); }
void x86_extend_sign(struct assembler *code) { put(code, (const uint8_t[]){REX | 8, 0x99}, 2); }

void x86_pad(struct assembler *code, size_t bytes) {
  static const uint8_t nops[][8] = {{0x90},
                                    {0x66, 0x90},
                                    {0x0F, 0x1F, 0x00},
                                    {0x0F, 0x1F, 0x40, 0},
                                    {0x0F, 0x1F, 0x44, 0, 0},
                                    {0x66, 0x0F, 0x1F, 0x44, 0, 0},
                                    {0x0F, 0x1F, 0x80, 0, 0, 0, 0},
                                    {0x0F, 0x1F, 0x84, 0, 0, 0, 0, 0}};
  for (size_t step; bytes > 0; bytes -= step) {
    step = bytes < 8 ? bytes : 8;
    put(code, nops[step - 1], step);
  }
}

/* ---- Jumps ---- */

static const uint8_t *put_target(struct assembler *code, const uint8_t *target) {
  put_32(code, target - (code->at + 4));
  return code->at;
}

static const uint8_t *long_jump(struct assembler *code, enum condition condition,
                                const uint8_t *target) {
  if (condition != ALWAYS)
    put_8(code, 0x0F);
  put_8(code, condition == ALWAYS ? 0xE9 : 0x80 + condition);
  return put_target(code, target);
}

const uint8_t *x86_jump(struct assembler *code, enum condition condition, const uint8_t *target) {
  if (target >= code->at || !fits_byte(target - (code->at + 2)))
    return long_jump(code, condition, target);
  put_8(code, condition == ALWAYS ? 0xEB : 0x70 + condition);
  put_8(code, (unsigned)(target - (code->at + 1)));
  return code->at;
}

const uint8_t *x86_call(struct assembler *code, const uint8_t *target) {
  put_8(code, 0xE8);
  return put_target(code, target);
}

/* Processors fetch an aligned 8 bytes whole. Prefixes move the displacement there for free. */
static void align_displacement(struct assembler *code, size_t opcode_bytes) {
  while (((uintptr_t)code->at + opcode_bytes) % 8 > 4)
    put_8(code, IDLE_PREFIX);
}

const uint8_t *x86_open_jump(struct assembler *code, enum condition condition) {
  align_displacement(code, condition == ALWAYS ? 1 : 2);
  return long_jump(code, condition, code->at);
}

const uint8_t *x86_open_call(struct assembler *code) {
  align_displacement(code, 1);
  return x86_call(code, code->at);
}

void x86_retarget(const struct assembler *code, const uint8_t *end, const uint8_t *target) {
  typedef int32_t __attribute__((aligned(1))) unaligned;
  __atomic_signal_fence(__ATOMIC_RELEASE); /* the processor keeps stores in order */
  *(volatile unaligned *)writable(code, end - 4) = (int32_t)(target - end);
}

const uint8_t *x86_skip(struct assembler *code, enum condition condition) {
  put_8(code, condition == ALWAYS ? 0xEB : 0x70 + condition);
  put_8(code, 0);
  return code->at;
}

void x86_land(const struct assembler *code, const uint8_t *skip) {
  *writable(code, skip - 1) = (uint8_t)(code->at - skip);
}
