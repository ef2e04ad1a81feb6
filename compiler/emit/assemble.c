/* The generator ends every test with a jump for each outcome. Here jumps to jumps are followed,
 * unreachable lines are left out, and a test that only skips a jump is turned around. */
#include "compiler/emit/assemble.h"

int pool_index(struct arena *arena, struct pool *pool, value item) {
  if (!word_map_get(&pool->indexes, item)) {
    PUSH(arena, pool->values, item);
    word_map_put(arena, &pool->indexes, item, pool->values.count);
  }
  return (int)word_map_get(&pool->indexes, item) - 1;
}

value pool_vector(const struct pool *pool) {
  return make_object_from(TYPE_VECTOR, pool->values.count, pool->values.items);
}

void put_number(struct arena *arena, byte_array *bytes, size_t number) {
  for (; number >= 0x80; number >>= 7)
    PUSH(arena, *bytes, (uint8_t)(number | 0x80));
  PUSH(arena, *bytes, (uint8_t)number);
}

void emit(struct assembly *assembly, const struct node *origin, struct operation operation) {
  PUSH(assembly->arena, assembly->lines, (struct line){operation, origin});
}

int make_target(struct assembly *assembly) {
  PUSH(assembly->arena, assembly->targets, -1);
  return (int)assembly->targets.count - 1;
}

void place_target(struct assembly *assembly, int target) {
  assembly->targets.items[target] = (int)assembly->lines.count;
}

void emit_jump(struct assembly *assembly, const struct node *origin, int target) {
  const enum opcode opcode = assembly->targets.items[target] < 0 ? OP_JUMP : OP_LOOP;
  emit(assembly, origin, (struct operation){.opcode = opcode, .c = target});
}

static bool has_target(const struct operation *operation) {
  return opcodes[operation->opcode].operands[2] == 'L';
}

static bool falls_through(enum opcode opcode) {
  return opcode != OP_JUMP && opcode != OP_LOOP && opcode != OP_RETURN && opcode != OP_TAIL_CALL &&
         opcode != OP_TAIL_CALL_GLOBAL && opcode != OP_TAIL_CALL_KNOWN;
}

/* From the end, so that each jump finds the later ones already followed. */
static void follow_jumps(const struct assembly *assembly) {
  struct line *const lines = assembly->lines.items;
  for (size_t i = assembly->lines.count; i--;) {
    struct operation *const operation = &lines[i].operation;
    if (!has_target(operation))
      continue;
    operation->c = assembly->targets.items[operation->c];
    if (operation->opcode == OP_LOOP || (size_t)operation->c == assembly->lines.count)
      continue;
    const struct line *const next = &lines[operation->c];
    if (next->operation.opcode == OP_JUMP)
      operation->c = next->operation.c;
    else if (operation->opcode == OP_JUMP && next->operation.opcode == OP_LOOP &&
             (size_t)next->operation.c <= i)
      lines[i] = *next;
  }
}

static void keep_reachable(const struct assembly *assembly) {
  struct line *const lines = assembly->lines.items;
  ARRAY_OF(int) pending = {0};
  PUSH(assembly->arena, pending, 0);
  while (pending.count) {
    for (struct line *line = &lines[pending.items[--pending.count]]; !line->is_kept; line++) {
      line->is_kept = true;
      if (has_target(&line->operation)) {
        lines[line->operation.c].is_target = true;
        PUSH(assembly->arena, pending, line->operation.c);
      }
      if (!falls_through(line->operation.opcode))
        break;
    }
  }
}

/* A test stays even if both its ways meet, because it touches. */
static void drop_needless_jumps(const struct assembly *assembly) {
  struct line *const lines = assembly->lines.items;
  int next = (int)assembly->lines.count, after_next = next; /* the following lines that are kept */
  for (int i = next - 1; i >= 0; i--) {
    struct operation *const operation = &lines[i].operation;
    if (!lines[i].is_kept)
      continue;
    if (operation->opcode == OP_JUMP && operation->c <= next) {
      lines[i].is_kept = false;
      lines[next].is_target = true;
      continue;
    }
    if (has_target(operation) && falls_through(operation->opcode) && operation->c > next &&
        operation->c <= after_next && lines[next].operation.opcode == OP_JUMP &&
        !lines[next].is_target) {
      operation->negated = !operation->negated;
      operation->c = lines[next].operation.c;
      lines[next].is_kept = false;
      next = after_next;
    }
    after_next = next;
    next = i;
  }
}

static value encode(const struct assembly *assembly) {
  struct line *const lines = assembly->lines.items;
  uint32_t count = 0;
  for (size_t i = 0; i < assembly->lines.count; i++) {
    lines[i].index = count;
    count += lines[i].is_kept;
  }
  uint8_t *const bytes = ARENA_ARRAY(assembly->arena, uint8_t, (size_t)count * OPERATION_BYTES_MAX);
  size_t length = 0;
  for (size_t i = 0; i < assembly->lines.count; i++) {
    struct operation operation = lines[i].operation;
    if (!lines[i].is_kept)
      continue;
    if (has_target(&operation))
      operation.c = (int32_t)lines[operation.c].index;
    length += operation_encode(&operation, bytes + length);
  }
  return make_bytevector_from(length, bytes);
}

void assemble(struct assembly *assembly, value code) {
  follow_jumps(assembly);
  keep_reachable(assembly);
  drop_needless_jumps(assembly);
  gc_store(&as_code(code)->bytecode, encode(assembly));
  gc_store(&as_code(code)->constants, pool_vector(&assembly->constants));
  gc_store(&as_code(code)->debug, make_debug_data(assembly));
}
