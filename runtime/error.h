/* Error objects, and raising them from C. A report reads "who: message irritant ...". */
#ifndef MULT_ERROR_H
#define MULT_ERROR_H

#include "runtime/escape.h"

enum error_kind {
  ERROR_PLAIN,
  ERROR_READ,
  ERROR_INCOMPLETE, /* a read error that more input could cure */
  ERROR_FILE,
  ERROR_SYNTAX,
  ERROR_UNBOUND, /* the irritant is the name */
  ERROR_MEMORY,
  ERROR_CANCELLED,
  ERROR_INTERRUPTED,
  ERROR_DEADLOCK,
};

struct error {
  gc_word preamble;
  value kind;      /* an error_kind, as a fixnum */
  value who;       /* a symbol or #f; the VM fills in the name of the primitive that failed */
  value message;   /* a string, unless a program gave `error` something else */
  value irritants; /* a list */
  value source;    /* with `offset`, the place of a read or syntax error; otherwise #f */
  value offset;
  value trace; /* the callers when it was first raised (see vm/vm.h), or #f */
};

static inline bool is_error(value v) { return has_type(v, TYPE_ERROR); }
static inline struct error *as_error(value v) { return (struct error *)object_words(v); }
static inline bool is_error_of(value raised, enum error_kind kind) {
  return is_error(raised) && as_error(raised)->kind == make_fixnum(kind);
}

value make_error(enum error_kind kind, value message, value irritants);

#define PRINTF_LIKE(at) __attribute__((format(printf, (at), (at) + 1)))

/* The message is made as by printf. */
_Noreturn void fail(value irritants, const char *format, ...) PRINTF_LIKE(2);
_Noreturn void fail_as(enum error_kind kind, value irritants, const char *format, ...)
    PRINTF_LIKE(3);
_Noreturn void fail_at(enum error_kind kind, value source, size_t offset, value irritants,
                       const char *format, ...) PRINTF_LIKE(5);

/* In the name of `who`, a symbol, and not that of the running primitive. */
_Noreturn void fail_in(value who, value irritants, const char *message);

/* `wanted` comes with its article: "a pair". */
_Noreturn void fail_type(const char *wanted, value got);
_Noreturn void fail_out_of_memory(void);

/* Like malloc, calloc and realloc, but a failure is a Scheme error. */
void *checked_malloc(size_t bytes) __attribute__((returns_nonnull));
void *checked_calloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *checked_realloc(void *memory, size_t bytes) __attribute__((returns_nonnull));

#endif
