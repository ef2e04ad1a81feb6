/* Procedures written in C. Each is declared once, in its family's table under vm/primitives/. */
#ifndef MULT_PRIMITIVE_H
#define MULT_PRIMITIVE_H

#include "runtime/error.h"
#include "runtime/stretch.h"

/* The VM has checked the count. The arguments are not touched yet. See runtime/escape.h. */
typedef value primitive_function(const value *args, size_t count);

enum { ANY_COUNT = -1 };

enum primitive_flag {
  /* No effect but to wait or fail, and the result depends on nothing that can change, so a call on
   * constants may be folded. */
  PRIMITIVE_FOLDS = 1,
  /* No effect at all: it neither waits nor fails, so an unused call may be dropped. */
  PRIMITIVE_DROPS = 2,
  /* The result is #t or #f. */
  PRIMITIVE_PREDICATE = 4,
  /* It works on the stack (vm/control.h), so it is only reached by an ordinary call. */
  PRIMITIVE_CONTROL = 8,
  /* It never returns. */
  PRIMITIVE_FAILS = 16,
};

/* Arguments that are passed on or stored without a touch. */
#define LAZY(index) (1U << (index))
#define LAZY_ALL (~0U)

struct primitive {
  const char *name; /* starts with % if it is only for lib/ */
  primitive_function *function;
  int minimum, maximum;
  unsigned flags;
  unsigned lazy;
  const char *parameters; /* "string [start [end]]" */
  const char *summary;    /* one sentence */
  /* Expressions for the arguments of a good call, with optional ones included: "\"abc\" 1 2".
   * Table-driven tests vary them. If it is NULL, tests/primitive-examples.sld must have a line. */
  const char *example;
};

/* Each table ends with a null name. */
#define FAMILY(name) extern const struct primitive name##_primitives[];
#include "vm/primitives/families.def"
#undef FAMILY

/* Called once, when the heap is ready. */
void primitives_start(void);

size_t primitive_count(void);
const struct primitive *primitive_at(size_t index);
const struct primitive *primitive_find(const char *name); /* or NULL */

/* The primitive as a value: always the same fixed closure. */
value primitive_procedure(const struct primitive *primitive);
const struct primitive *procedure_primitive(value v); /* NULL for any other value */

/* ---- Checking arguments: each touches, and fails with "expected ..., got ..." ---- */

static inline value expect_type(value v, enum type type, const char *wanted) {
  v = touch(v);
  if (unlikely(!has_type(v, type)))
    fail_type(wanted, v);
  return v;
}

static inline value expect_that(value v, bool (*test)(value), const char *wanted) {
  v = touch(v);
  if (unlikely(!test(v)))
    fail_type(wanted, v);
  return v;
}

static inline value expect_pair(value v) { return expect_that(v, is_pair, "a pair"); }
static inline value expect_procedure(value v) {
  return expect_that(v, is_procedure, "a procedure");
}
static inline value expect_vector(value v) { return expect_type(v, TYPE_VECTOR, "a vector"); }
static inline value expect_string(value v) { return expect_type(v, TYPE_STRING, "a string"); }
static inline value expect_symbol(value v) { return expect_type(v, TYPE_SYMBOL, "a symbol"); }
static inline value expect_port(value v) { return expect_type(v, TYPE_PORT, "a port"); }
static inline value expect_bytevector(value v) {
  return expect_type(v, TYPE_BYTEVECTOR, "a bytevector");
}
static inline uint32_t expect_char(value v) {
  return char_value(expect_that(v, is_char, "a character"));
}
static inline int64_t expect_fixnum(value v) {
  return fixnum_value(expect_that(v, is_fixnum, "a small exact integer"));
}

size_t expect_size(value v);                 /* a count or length: 0 or more */
size_t expect_index(value v, size_t length); /* 0 <= index < length */

struct range {
  size_t start, end;
};

/* The optional `start` and `end` at args[first] and after, within `length`. */
struct range expect_range(const value *args, size_t count, size_t first, size_t length);

/* For a loop over any number of arguments, each of which may take long. */
static inline void check_interrupts_at_argument(size_t index) {
  enum { STRIDE = 16 };
  if (unlikely(index % STRIDE == STRIDE - 1))
    check_interrupts();
}

/* The length of a proper list, having waited for all its tails. Another task may still change the
 * list, so a later walk must test for pairs. */
size_t expect_list(value list);

#endif
