/* A routine is code made ready to run: verified, with a liveness map for every instruction, and
 * threaded for the interpreter. It lives outside the heap, and is freed with its code. */
#ifndef MULT_ROUTINE_H
#define MULT_ROUTINE_H

#include "vm/bytecode.h"
#include "vm/code.h"

struct native_routine;
struct primitive;

/* Instructions that only the VM's own routines hold. */
enum { OP_ANCHOR = OPCODE_COUNT, OP_TASK_END, ALL_OPCODE_COUNT };

/* An operation as the interpreter wants it. Registers are byte offsets from the frame pointer,
 * labels are byte offsets from the instruction, and integers are fixnums. */
struct instruction {
  const void *handler;
  int32_t a, b, c;
  uint32_t index : 24, opcode : 8;
  union {
    value constant;
    struct cell *cell;
    struct code *code;
    const struct primitive *primitive;
    size_t slot; /* of a record's field */
  } k;
};

enum { INSTRUCTION_LIMIT = 1 << 24, NO_EXACT_COUNT = -1 };

/* What the verifier works out. */
struct analysis {
  struct operation *operations;
  uint64_t *live; /* `map_words` for each instruction: the registers that are live before it */
  uint32_t count, register_count, map_words;
};

struct routine {
  int32_t exact_count; /* the argument count that needs no adapting, or NO_EXACT_COUNT */
  int32_t heat;        /* calls and loop turns left before it is compiled; 0 if it never is */
  bool is_watched;     /* entering it takes more than a jump: it is unlinked, or has heat */
  struct code *code;
  struct analysis analysis;
  struct native_routine *native;
  struct instruction instructions[];
};

/* Stands in for the routine of code that has not been called yet. */
extern struct routine unlinked_routine;

/* Returns NULL, or what is wrong; then there is nothing to free. */
const char *code_analyse(const struct code *code, struct analysis *analysis);
void analysis_free(const struct analysis *analysis);

/* Returns NULL, and sets `problem`, if the code is unsound or memory is short. */
struct routine *code_try_link(struct code *code, const char **problem);
struct routine *code_link(struct code *code);

static inline struct routine *code_routine(const struct code *code) {
  return __atomic_load_n(&code->routine, __ATOMIC_ACQUIRE);
}

/* Makes a routine whose second instruction is the return point of a frame of `size` live slots. */
const struct instruction *make_return_point(unsigned opcode, unsigned size);

static inline struct routine *routine_of(const struct instruction *pc) {
  return (struct routine *)((const char *)(pc - pc->index) -
                            offsetof(struct routine, instructions));
}

static inline const struct operation *operation_of(const struct instruction *pc) {
  return &routine_of(pc)->analysis.operations[pc->index];
}

static inline const uint64_t *live_map(const struct analysis *analysis, size_t index) {
  return analysis->live + index * analysis->map_words;
}

static inline bool map_has(const uint64_t *map, size_t reg) {
  return map[reg / 64] >> reg % 64 & 1;
}

/* One more than the highest register that is live before an instruction. */
static inline size_t live_extent(const struct analysis *analysis, size_t index) {
  const uint64_t *const map = live_map(analysis, index);
  for (size_t word = analysis->map_words; word-- > 0;)
    if (map[word])
      return word * 64 + 64 - (size_t)__builtin_clzll(map[word]);
  return 0;
}

static inline value code_constant(const struct code *code, int32_t index) {
  return object_ref(code->constants, (size_t)index);
}

/* Whether an instruction may hold the value itself. */
static inline bool never_moves(value v) { return !gc_is_reference(v) || gc_is_fixed(v); }

static inline int32_t register_offset(int32_t reg) { return -(int32_t)sizeof(value) * (reg + 1); }

static inline bool opcode_is_test(unsigned opcode) {
  return opcode >= OP_IF_FALSE && opcode <= OP_IF_PRIMITIVE_2;
}

static inline bool opcode_falls_through(enum opcode opcode) {
  return opcode != OP_JUMP && opcode != OP_LOOP && opcode != OP_RETURN && opcode != OP_TAIL_CALL &&
         opcode != OP_TAIL_CALL_GLOBAL && opcode != OP_TAIL_CALL_KNOWN;
}

/* The primitive that an operation stands for, or NULL. */
const struct primitive *operation_primitive(const struct code *code,
                                            const struct operation *operation);

/* Looks up the primitives that instructions name. */
void link_start(void);

#endif
