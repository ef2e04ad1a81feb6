/* Bytecode in its portable form. An instruction is one byte, opcode * 2 + negated, followed by the
 * operands that it uses, each as a zigzag LEB128 number. vm/instructions.def lists them. */
#ifndef MULT_BYTECODE_H
#define MULT_BYTECODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum opcode {
#define INSTRUCTION(name, operands, primitive, summary) OP_##name,
#include "vm/instructions.def"
#undef INSTRUCTION
  OPCODE_COUNT
};

struct opcode_info {
  const char *name, *operands, *primitive, *summary;
};

extern const struct opcode_info opcodes[OPCODE_COUNT];

enum {
  REGISTER_LIMIT = 16000,  /* in one frame */
  ARGUMENT_LIMIT = 4000,   /* for an N operand; longer calls go through `apply` */
  INTEGER_LIMIT = 1 << 27, /* an I operand is smaller than this in magnitude */
  OPERAND_COUNT = 4,
  OPERATION_BYTES_MAX = 1 + 5 * OPERAND_COUNT,
};

struct operation {
  enum opcode opcode;
  bool negated;
  union {
    struct {
      int32_t a, b, c, k;
    };
    int32_t operands[OPERAND_COUNT];
  };
};

/* Returns the number of bytes written. */
size_t operation_encode(const struct operation *operation, uint8_t *bytes);

/* Returns the position after the instruction, or NULL if the bytes are not one. */
const uint8_t *operation_decode(const uint8_t *bytes, const uint8_t *end,
                                struct operation *operation);

#endif
