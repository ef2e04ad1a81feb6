/* The common cases of the instructions, for the interpreter. A step returns false, and a test
 * UNDECIDED, to leave the instruction to `slow_path`; it has then changed nothing. */
#ifndef MULT_FAST_PATHS_H
#define MULT_FAST_PATHS_H

#include "vm/primitive.h"
#include "vm/worker.h"

#define INLINE static inline __attribute__((always_inline))
#define STEP(name)                                                                                 \
  INLINE bool step_##name(struct worker *worker, value *fp, const struct instruction *pc)
#define TEST(name)                                                                                 \
  INLINE enum verdict test_##name(struct worker *worker, value *fp, const struct instruction *pc)

#define REGISTER(offset) (*(value *)((char *)fp + (offset)))
#define A REGISTER(pc->a)
#define B REGISTER(pc->b)
#define C REGISTER(pc->c)
#define INTEGER(field) ((value)(int64_t)pc->field)

enum verdict { FAILS, HOLDS, UNDECIDED };

/* Before anything that may collect or escape. */
INLINE void show_frame(struct worker *worker, value *fp, const struct instruction *pc) {
  worker->now.fp = fp;
  worker->now.pc = pc;
}

INLINE bool put(value *destination, value v) {
  *destination = v;
  return true;
}

INLINE bool store(value *slot, value v) {
  gc_store(slot, v);
  return true;
}

/* ---- Variables and objects ---- */

STEP(MOVE) { return put(&A, B); }
STEP(CONSTANT) { return put(&A, pc->k.constant); }
STEP(GLOBAL) {
  const value content = gc_fetch(&pc->k.cell->content);
  return likely(content != UNBOUND) && put(&A, content);
}
STEP(SET_GLOBAL) {
  return likely(gc_fetch(&pc->k.cell->has_changed) == TRUE_VALUE) && store(&pc->k.cell->content, A);
}
STEP(DEFINE) {
  return likely(gc_fetch(&pc->k.cell->content) == UNBOUND) && store(&pc->k.cell->content, A);
}
STEP(FREE) { return put(&A, as_closure(B)->free[fixnum_value(INTEGER(c))]); }
STEP(PATCH) { return store(&as_closure(A)->free[fixnum_value(INTEGER(c))], B); }
STEP(UNBOX) { return put(&A, object_ref(B, 0)); }
STEP(SET_BOX) { return store(object_slots(A), B); }
STEP(CHECK_BOUND) { return likely(A != UNBOUND); }
STEP(TOUCH) { return likely(!is_placeholder(B)) && put(&A, B); }

INLINE gc_word *allocate(struct worker *worker, value *fp, const struct instruction *pc,
                         size_t words) {
  const size_t bytes = gc_align(words * sizeof(value));
  if (unlikely(bytes > (size_t)(gc_local.limit - gc_local.cursor)))
    show_frame(worker, fp, pc);
  return gc_allocate(bytes);
}

/* An object whose slots, after `skipped` of them, are the c registers from b. */
INLINE gc_word *gather(struct worker *worker, value *fp, const struct instruction *pc,
                       enum type type, size_t skipped) {
  const size_t count = (size_t)pc->c;
  gc_word *const words = allocate(worker, fp, pc, 1 + skipped + count);
  words[0] = gc_preamble(GC_LAYOUT_WORDS, type, skipped + count);
  for (size_t i = 0; i < count; i++)
    words[1 + skipped + i] = *(&B - i);
  return words;
}

STEP(VECTOR) { return put(&A, (value)gather(worker, fp, pc, TYPE_VECTOR, 0) + GC_TAG_OBJECT); }
STEP(RECORD) {
  return likely(has_type(B, TYPE_RECORD_TYPE)) &&
         put(&A, (value)gather(worker, fp, pc, TYPE_RECORD, 0) + GC_TAG_OBJECT);
}
STEP(CLOSURE) {
  gc_word *const words = gather(worker, fp, pc, TYPE_CLOSURE, 1);
  words[1] = code_value(pc->k.code);
  return put(&A, (value)words + GC_TAG_PROCEDURE);
}
STEP(BOX) {
  gc_word *const words = allocate(worker, fp, pc, 2);
  words[0] = gc_preamble(GC_LAYOUT_WORDS, TYPE_BOX, 1);
  words[1] = B;
  return put(&A, (value)words + GC_TAG_OBJECT);
}
STEP(CONS) {
  gc_word *const words = allocate(worker, fp, pc, 2);
  words[0] = B;
  words[1] = C;
  return put(&A, (value)words + GC_TAG_PAIR);
}

STEP(CAR) { return likely(is_pair(B)) && put(&A, car(B)); }
STEP(CDR) { return likely(is_pair(B)) && put(&A, cdr(B)); }
STEP(SET_CAR) { return likely(is_pair(A)) && store(&as_pair(A)->car, B); }
STEP(SET_CDR) { return likely(is_pair(A)) && store(&as_pair(A)->cdr, B); }

INLINE bool can_index(value object, enum type type, value index) {
  return likely(has_type(object, type) && is_fixnum(index) &&
                index >> FIXNUM_SHIFT < object_length(object));
}

INLINE bool put_length(value *destination, value object, enum type type) {
  return likely(has_type(object, type)) &&
         put(destination, make_fixnum((int64_t)object_length(object)));
}

STEP(VECTOR_LENGTH) { return put_length(&A, B, TYPE_VECTOR); }
STEP(STRING_LENGTH) { return put_length(&A, B, TYPE_STRING); }
STEP(VECTOR_REF) { return can_index(B, TYPE_VECTOR, C) && put(&A, object_ref(B, fixnum_value(C))); }
STEP(VECTOR_REF_INTEGER) {
  return can_index(B, TYPE_VECTOR, INTEGER(c)) && put(&A, object_ref(B, fixnum_value(INTEGER(c))));
}
STEP(VECTOR_SET) {
  return can_index(A, TYPE_VECTOR, B) && store(&object_slots(A)[fixnum_value(B)], C);
}
STEP(STRING_REF) {
  return can_index(B, TYPE_STRING, C) && put(&A, make_char(string_chars(B)[fixnum_value(C)]));
}
STEP(STRING_SET) {
  if (!can_index(A, TYPE_STRING, B) || !is_char(C))
    return false;
  string_chars(A)[fixnum_value(B)] = char_value(C);
  return true;
}
STEP(BYTE_REF) {
  return can_index(B, TYPE_BYTEVECTOR, C) && put(&A, make_fixnum(object_bytes(B)[fixnum_value(C)]));
}
STEP(BYTE_SET) {
  if (!can_index(A, TYPE_BYTEVECTOR, B) || (C & ~make_fixnum(UINT8_MAX)) != 0)
    return false;
  object_bytes(A)[fixnum_value(B)] = (uint8_t)fixnum_value(C);
  return true;
}
STEP(RECORD_REF) { return likely(is_record_of(B, C)) && put(&A, object_ref(B, pc->k.slot)); }
STEP(RECORD_SET) { return likely(is_record_of(A, B)) && store(&object_slots(A)[pc->k.slot], C); }

/* ---- Arithmetic ---- */

INLINE bool are_fixnums(value x, value y) { return likely(is_fixnum(x | y)); }
INLINE bool are_small_flonums(value x, value y) { return is_small_flonum(x) && is_small_flonum(y); }

INLINE bool put_flonum(value *destination, double number) {
  const value small = small_flonum_encode(number);
  return likely(is_small_flonum(small)) && put(destination, small);
}

#define FLONUM_STEP(operator)                                                                      \
  (are_small_flonums(x, y) &&                                                                      \
   put_flonum(destination, small_flonum_value(x) operator small_flonum_value(y)))

INLINE bool add(value *destination, value x, value y) {
  int64_t sum;
  if (are_fixnums(x, y))
    return likely(!__builtin_add_overflow((int64_t)x, (int64_t)y, &sum)) &&
           put(destination, (value)sum);
  return FLONUM_STEP(+);
}

INLINE bool subtract(value *destination, value x, value y) {
  int64_t difference;
  if (are_fixnums(x, y))
    return likely(!__builtin_sub_overflow((int64_t)x, (int64_t)y, &difference)) &&
           put(destination, (value)difference);
  return FLONUM_STEP(-);
}

INLINE bool multiply(value *destination, value x, value y) {
  int64_t product;
  if (are_fixnums(x, y))
    return likely(!__builtin_mul_overflow(fixnum_value(x), (int64_t)y, &product)) &&
           put(destination, (value)product);
  return FLONUM_STEP(*);
}

INLINE bool divide(value *destination, value x, value y) { return FLONUM_STEP(/); }

/* Zero is an error, and -1 may overflow. */
INLINE bool can_divide(value x, value y) {
  return are_fixnums(x, y) && y != make_fixnum(0) && y != make_fixnum(-1);
}

STEP(ADD) { return add(&A, B, C); }
STEP(SUBTRACT) { return subtract(&A, B, C); }
STEP(MULTIPLY) { return multiply(&A, B, C); }
STEP(DIVIDE) { return divide(&A, B, C); }
STEP(ADD_INTEGER) { return likely(is_fixnum(B)) && add(&A, B, INTEGER(c) & ~(value)FIXNUM_MASK); }
STEP(SUBTRACT_INTEGER) {
  return likely(is_fixnum(B)) && subtract(&A, B, INTEGER(c) & ~(value)FIXNUM_MASK);
}
STEP(QUOTIENT) { return can_divide(B, C) && put(&A, make_fixnum((int64_t)B / (int64_t)C)); }
STEP(REMAINDER) { return can_divide(B, C) && put(&A, (value)((int64_t)B % (int64_t)C)); }

/* ---- Primitives. The arguments are copied to the C stack, which pins them. ---- */

STEP(PRIMITIVE_1) {
  show_frame(worker, fp, pc);
  return put(&A, pc->k.primitive->function((const value[]){B}, 1));
}
STEP(PRIMITIVE_2) {
  show_frame(worker, fp, pc);
  return put(&A, pc->k.primitive->function((const value[]){B, C}, 2));
}
TEST(IF_PRIMITIVE_1) {
  show_frame(worker, fp, pc);
  return pc->k.primitive->function((const value[]){A}, 1) != FALSE_VALUE;
}
TEST(IF_PRIMITIVE_2) {
  show_frame(worker, fp, pc);
  return pc->k.primitive->function((const value[]){A, B}, 2) != FALSE_VALUE;
}
STEP(PRIMITIVE) {
  enum { FEW = 6 };
  value args[FEW];
  if (pc->c > FEW)
    return false;
  for (int32_t i = 0; i < pc->c; i++)
    args[i] = *(&B - i);
  show_frame(worker, fp, pc);
  return put(&A, pc->k.primitive->function(args, (size_t)pc->c));
}

/* ---- Tests ---- */

/* A test that fails may have been given a placeholder. */
INLINE enum verdict unless_placeholder(bool holds, value v) {
  return holds ? HOLDS : unlikely(is_placeholder(v)) ? UNDECIDED : FAILS;
}

TEST(IF_FALSE) { return unless_placeholder(A == FALSE_VALUE, A); }
TEST(IF_NULL) { return unless_placeholder(A == EMPTY_LIST, A); }
TEST(IF_PAIR) { return unless_placeholder(is_pair(A), A); }
TEST(IF_SYMBOL) { return unless_placeholder(has_type(A, TYPE_SYMBOL), A); }
TEST(IF_VECTOR) { return unless_placeholder(is_vector(A), A); }
TEST(IF_RECORD) { return unless_placeholder(is_record_of(A, B), A | B); }
TEST(IF_EQ_CONSTANT) { return unless_placeholder(A == pc->k.constant, A); }
TEST(IF_EQ) { return unlikely(is_placeholder(A | B)) ? UNDECIDED : A == B; }
TEST(IF_EQV) {
  const bool may_be_numbers =
      A != B &&
      (are_small_flonums(A, B) || (is_object(A) && is_object(B) && object_type(A) >= TYPE_FLONUM &&
                                   object_type(A) <= TYPE_COMPLEX));
  return unlikely(is_placeholder(A | B) || may_be_numbers) ? UNDECIDED : A == B;
}
TEST(IF_SAME_CHAR) { return likely(is_char(A) && is_char(B)) ? A == B : UNDECIDED; }
TEST(IF_ZERO) { return likely(is_fixnum(A)) ? A == make_fixnum(0) : UNDECIDED; }

#define COMPARISON(name, operator)                                                                 \
  TEST(name) {                                                                                     \
    if (are_fixnums(A, B))                                                                         \
      return (int64_t)A operator(int64_t) B;                                                       \
    if (are_small_flonums(A, B))                                                                   \
      return small_flonum_value(A) operator small_flonum_value(B);                                 \
    return UNDECIDED;                                                                              \
  }                                                                                                \
  TEST(name##_INTEGER) { return likely(is_fixnum(A)) ? (int64_t)A operator pc->b : UNDECIDED; }

COMPARISON(IF_EQUAL, ==)
COMPARISON(IF_LESS, <)
COMPARISON(IF_GREATER, >)
COMPARISON(IF_AT_MOST, <=)
COMPARISON(IF_AT_LEAST, >=)

#endif
