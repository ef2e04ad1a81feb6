/* Collects the instructions of one procedure, tidies their jumps, and fills in a code object. */
#ifndef MULT_ASSEMBLE_H
#define MULT_ASSEMBLE_H

#include "compiler/node.h"

/* Values without repeats, in the order of their first use. */
struct pool {
  ARRAY_OF(value) values;
  struct word_map indexes;
};

int pool_index(struct arena *arena, struct pool *pool, value item);
value pool_vector(const struct pool *pool);

struct line {
  struct operation operation; /* an L operand is a target, until assemble resolves it */
  const struct node *origin;
  uint32_t index; /* in the finished code; of the next instruction, if this one is left out */
  bool is_kept, is_target;
};

/* A named variable is in a register from line `start` up to `end`. */
struct residence {
  value name;
  int register_index;
  uint32_t start, end;
};

typedef ARRAY_OF(uint8_t) byte_array;

/* Adds a number in unsigned LEB128. */
void put_number(struct arena *arena, byte_array *bytes, size_t number);

struct assembly {
  struct arena *arena;
  struct place place; /* of the procedure */
  ARRAY_OF(struct line) lines;
  ARRAY_OF(int) targets; /* the line of each, or -1 */
  ARRAY_OF(struct residence) residences;
  struct pool constants;
};

void emit(struct assembly *assembly, const struct node *origin, struct operation operation);

int make_target(struct assembly *assembly);
void place_target(struct assembly *assembly, int target);
/* A JUMP, or a LOOP if the target has been placed. */
void emit_jump(struct assembly *assembly, const struct node *origin, int target);

/* Sets the code's bytecode, constants and debug data. */
void assemble(struct assembly *assembly, value code);

/* In the format of vm/debug.c, once every line has its index. */
value make_debug_data(const struct assembly *assembly);

#endif
