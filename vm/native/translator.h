/* The translator from bytecode to x86-64, by lazy basic-block versioning.
 *
 * It compiles a trace: from one instruction in one context, along the likelier side of each test,
 * until it returns or joins a version that exists. Every other way out is an exit, which holds a
 * context, and is compiled and patched when it is first taken. A type test that has passed is in
 * the context from there on, so it is not made again, and neither is the touch that it implies. */
#ifndef MULT_NATIVE_TRANSLATOR_H
#define MULT_NATIVE_TRANSLATOR_H

#include "vm/native/context.h"
#include "vm/native/convention.h"
#include "vm/primitive.h"

/* ---- What is kept for a routine ---- */

struct version {
  struct version *next;
  const uint8_t *address;
  const struct context *context;
};

/* One for each instruction. */
struct point {
  struct version *versions;
  const uint8_t *frame_entry; /* for a frame whose registers are all in memory */
  value returns[2];           /* native forms of the two return addresses that lead here, or 0 */
  uint32_t loop_end;          /* just after the last LOOP that comes back here, or 0 */
  int32_t next_loop;          /* the innermost loop head that it may go back to, or -1 */
  int32_t outer_loop;         /* of a loop head: the same, once its own loop is over */
  bool is_join;
};

/* Where a call of Scheme or of C comes back. */
struct return_point {
  struct return_point *next;
  const uint8_t *address;
  const uint8_t *stub; /* to call from there once the code is discarded */
};

struct native_routine {
  struct routine *routine;
  struct native_routine *previous, *next; /* all of them */
  struct version *entries;                /* for calls, by the kinds of the arguments */
  struct return_point *return_points;
  struct holding holding;
  struct block *memory;
  bool uses_flonums;
  struct point points[];
};

/* Memory that lasts as long as the routine. Like all here that runs short, it gives up. */
void *routine_allocate(struct native_routine *native, size_t bytes);
const struct context *context_save(struct native_routine *native, const struct context *context);
_Noreturn void compiler_give_up(void);

/* Finds the joins and the loops. */
void routine_survey(struct native_routine *native);

/* Skips the loops that start after an instruction, as it does not go back to those. */
int32_t loop_around(const struct point *points, int32_t loop, uint32_t index);

/* ---- Exits (exits.c) ---- */

enum exit_kind {
  EXIT_JUMP,      /* go on at the instruction */
  EXIT_RETRY,     /* a guard of the instruction has failed: compile it for another case */
  EXIT_ENTRY,     /* a call of `callee`; the context is of its frame */
  EXIT_INTERPRET, /* the interpreter is to run the instruction */
  EXIT_POLL,      /* the same, after it has polled */
  EXIT_REFILL,    /* allocation needs a new block; if that takes a collection, interpret */
  EXIT_BOX,       /* the same for a flonum, which cannot wait */
  EXIT_REMEMBER,  /* the write barrier's buffer is full */
};

enum {
  SITE_LIMIT = 4,
  LAST_ATTEMPT = 6,
  BOXED_FLONUM_BYTES = 16,
  /* No more than this is set aside for allocations to come, and boxing a flonum leaves that much.
   */
  RESERVE_LIMIT = 256,
};

struct exit {
  uint8_t kind, attempt, site_count;
  bool is_refuted; /* the test is known to fail, unless its operand is a placeholder */
  uint32_t index, bytes, generation;
  struct native_routine *native;
  struct code *callee;
  const struct context *context;
  const uint8_t *target;            /* where to go on, once that is known */
  const uint8_t *sites[SITE_LIMIT]; /* the jumps that lead here */
};

/* Rises when all code is thrown away. */
extern uint32_t code_generation;

/* ---- A translation in progress ---- */

struct translator {
  struct native_routine *native;
  const struct routine *routine;
  uint32_t index, next; /* of this instruction, and of the one that the trace goes on with */
  const struct operation *operation;
  bool has_ended;
  /* Of the first instruction after an EXIT_RETRY. The last attempt calls the primitive. */
  unsigned attempt;
  bool is_refuted;
  unsigned locked_gprs, locked_xmms; /* in use by this instruction */
  unsigned clock, gpr_used_at[REGISTER_COUNT];
  size_t reserved;             /* bytes that are known to be free at the cursor */
  const uint8_t *return_point; /* the latest */
  const uint8_t *start;        /* of the trace; a version's address if it is only a jump there */
  bool has_versions;
  struct slot immediate; /* stands for an I or K operand */
  struct context context;
};

static inline struct slot *slot_of(struct translator *t, int32_t reg) {
  return &t->context.slots[reg];
}

static inline value operation_constant(const struct translator *t) {
  return code_constant(t->routine->code, t->operation->k);
}

/* translate.c */
void translator_start(struct translator *t, struct native_routine *native,
                      const struct context *context, uint32_t index);
void translate_trace(struct translator *t, bool may_join);
size_t argument_count(const struct translator *t);
struct slot *argument(struct translator *t, size_t which); /* of the instruction's primitive */
struct slot constant_slot(value constant);
enum kind kind_of(value v);
enum sample sample_of(value v);

/* exits.c. An exit holds the context as it is when the exit is made. */
struct exit *make_exit(struct translator *t, enum exit_kind kind, uint32_t index);
struct exit *make_retry(struct translator *t);
struct exit *make_last_retry(struct translator *t);
void exit_add_site(struct exit *exit, const uint8_t *site);
void exit_if(struct exit *exit, enum condition condition);
void end_in_interpreter(struct translator *t);

/* registers.c */
struct place frame_place(const struct translator *t, const struct slot *slot);
void set_depth(struct translator *t, int32_t depth);
void keep_live(const struct translator *t, struct context *context, uint32_t index);
int use_gpr(struct translator *t, struct slot *slot);
int use_xmm(struct translator *t, struct slot *slot); /* of a flonum */
struct place use_place(struct translator *t, struct slot *slot);
bool is_immediate(const struct slot *slot);
int take_gpr(struct translator *t);
int take_xmm(struct translator *t);
void vacate_gpr(struct translator *t, int gpr);
bool gpr_is_needed_later(const struct translator *t, int gpr);
/* A register for the result, which may be that of an operand that is not needed later. */
int result_gpr(struct translator *t);
int result_xmm(struct translator *t, int operand);
int fresh_result_gpr(struct translator *t); /* one that no operand has */
void set_slot(struct translator *t, int32_t reg, struct slot slot);
struct slot *set_result(struct translator *t, int gpr, enum kind kind);
bool finish_from_rax(struct translator *t, enum kind kind); /* true, for translations to return */
void set_flonum_result(struct translator *t, int xmm);
void make_tagged(struct translator *t, struct slot *slot);
void load_slot(struct translator *t, int gpr, const struct slot *slot);
void store_slot(struct translator *t, struct place place, const struct slot *slot);
void spill(struct translator *t, struct slot *slot);
void forget_registers(struct translator *t);

/* The slots that machine registers are to hold, all at once; NULL for those that do not matter. */
struct shuffle {
  const struct slot *gprs[REGISTER_COUNT], *xmms[REGISTER_COUNT];
};

void shuffle(struct translator *t, const struct shuffle *wanted);
extern const int8_t free_gprs[11]; /* in order of preference */

/* versions.c */
void arrive_at_join(struct translator *t, bool polls);
const uint8_t *find_entry(const struct native_routine *native, const struct context *context);
void start_entry(struct translator *t);
struct slot passed_slot(const struct slot *argument, size_t reg, bool is_known_call);

/* guards.c */
struct test {
  enum condition holds;
  const uint8_t *early_failures[2]; /* open jumps */
  size_t early_count;
};

void test_tag(struct assembler *code, int gpr, int tag, uint8_t mask); /* "equal" if it has it */
void learn(struct translator *t, struct slot *slot, enum kind kind, value detail);
struct test test_kind(struct translator *t, struct slot *slot, enum kind kind);
struct test test_record(struct translator *t, struct slot *slot, struct slot *type);
void exit_unless(struct exit *exit, struct test test);
void resolve_operands(struct translator *t);
/* These return false if the slot is known not to be of the kind. */
bool guard(struct translator *t, struct slot *slot, enum kind kind);
bool guard_record(struct translator *t, struct slot *slot, struct slot *type);
void guard_known_by_address(struct translator *t, struct slot *slot);
void guard_touched(struct translator *t, struct slot *slot);
enum kind guard_number(struct translator *t, struct slot *slot, const struct slot *other);
void box_flonum(struct translator *t, int gpr, int xmm);

/* The translations of instructions and of inlined primitives. One that returns false leaves the
 * work to call_in_c. `variant` tells those apart that share a function. */
typedef bool translation(struct translator *t, int variant);

/* branches.c */
void finish_test(struct translator *t, struct test test);
translation translate_is_kind, translate_is_constant, translate_is_record, translate_eq,
    translate_eqv, translate_equal, translate_compare_chars, translate_is_boolean,
    translate_has_value;

/* arithmetic.c */
enum division { QUOTIENT, REMAINDER, MODULO };

/* What a predicate says of all fixnums, of all flonums, and of all that is not a number. */
enum answers { FIXNUMS_PASS = 1, FLONUMS_PASS = 2, FLONUMS_FAIL = 4, OTHERS_FAIL = 8 };

translation translate_move, translate_arithmetic, translate_compare, translate_compare_zero,
    translate_division, translate_bitwise, translate_shift, translate_parity, translate_extreme,
    translate_abs, translate_root, translate_inexact, translate_exact, translate_is_number;

/* objects.c */
void store_with_barrier(struct translator *t, struct place place, const struct slot *holder,
                        struct slot *item);
translation translate_allocate, translate_list, translate_pair_ref, translate_pair_set,
    translate_length, translate_ref, translate_set, translate_record_ref, translate_record_set,
    translate_word_ref, translate_word_set, translate_char_to_integer, translate_integer_to_char,
    translate_values_ref, translate_values_to_list, translate_parameter_ref,
    translate_expect_values;

/* structs.c */
translation translate_struct_ref, translate_struct_set;

/* globals.c */
bool cell_is_relied_on(const struct cell *cell);
value load_global(struct translator *t, int32_t reg); /* what code may rely on, or UNBOUND */
struct slot loaded_slot(int gpr, value v);
translation translate_constant, translate_global, translate_set_global, translate_check_bound;

/* calls.c */
void call_in_c(struct translator *t, const struct primitive *primitive, enum kind result);
void pass_return_point(const struct translator *t);
void poll_before_call(struct translator *t);
uint64_t make_tail_site(const struct translator *t);
void go_to_unknown(bool is_tail); /* all but CALLEE_CODE is in place */
translation translate_call, translate_return;
extern bool native_counts_futures;

/* control.c */
translation translate_apply, translate_capture, translate_resume;

/* inlines.c */
void translate_operation(struct translator *t);

#endif
