/* Encoding and decoding instructions. */
#include "vm/bytecode.h"

_Static_assert(OPCODE_COUNT <= 128, "an opcode and its negation share a byte");

const struct opcode_info opcodes[OPCODE_COUNT] = {
#define INSTRUCTION(name, operands, primitive, summary) {#name, operands, primitive, summary},
#include "vm/instructions.def"
#undef INSTRUCTION
};

static uint8_t *encode_number(uint8_t *bytes, int32_t number) {
  uint32_t bits = (uint32_t)number << 1 ^ (uint32_t)(number >> 31);
  for (; bits >= 0x80; bits >>= 7)
    *bytes++ = (uint8_t)(bits | 0x80);
  *bytes++ = (uint8_t)bits;
  return bytes;
}

size_t operation_encode(const struct operation *operation, uint8_t *bytes) {
  uint8_t *next = bytes;
  *next++ = (uint8_t)(operation->opcode * 2 + operation->negated);
  for (int i = 0; i < OPERAND_COUNT; i++)
    if (opcodes[operation->opcode].operands[i] != '-')
      next = encode_number(next, operation->operands[i]);
  return (size_t)(next - bytes);
}

static const uint8_t *decode_number(const uint8_t *bytes, const uint8_t *end, int32_t *number) {
  uint32_t bits = 0;
  for (unsigned shift = 0; bytes < end && shift < 32; shift += 7) {
    bits |= (uint32_t)(*bytes & 0x7F) << shift;
    if (*bytes++ < 0x80) {
      *number = (int32_t)(bits >> 1 ^ -(bits & 1));
      return bytes;
    }
  }
  return NULL;
}

const uint8_t *operation_decode(const uint8_t *bytes, const uint8_t *end,
                                struct operation *operation) {
  if (bytes >= end || *bytes / 2 >= OPCODE_COUNT)
    return NULL;
  *operation = (struct operation){.opcode = *bytes / 2, .negated = *bytes % 2};
  bytes++;
  for (int i = 0; bytes && i < OPERAND_COUNT; i++)
    if (opcodes[operation->opcode].operands[i] != '-')
      bytes = decode_number(bytes, end, &operation->operands[i]);
  return bytes;
}
