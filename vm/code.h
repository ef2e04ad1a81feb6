/* Compiled procedures and global variables. Both are fixed objects, so instructions hold their
 * addresses. Code is verified and linked when it is first called. */
#ifndef MULT_CODE_H
#define MULT_CODE_H

#include "runtime/object.h"

struct routine;

struct code {
  gc_word preamble;
  value name;       /* a symbol, or #f */
  value required;   /* a fixnum */
  value has_rest;   /* a boolean */
  value free_count; /* a fixnum */
  value bytecode;   /* a bytevector */
  value constants;  /* a vector */
  value debug;      /* places and variable names: see vm/debug.h */
  /* The rest is the VM's, and is not saved in files. */
  const uint8_t *native_entry;
  struct routine *routine;
};

static inline struct code *as_code(value v) { return (struct code *)object_words(v); }
static inline value code_value(const struct code *code) { return (value)code + GC_TAG_OBJECT; }

/* The caller sets the saved fields, through gc_store. They start as #f. */
value make_code(void);

/* The one closure of code that has no free variables. It is fixed, and is used as a constant. */
value make_constant_closure(value code);

/* NULL if the code is sound, or else what is wrong. It does not look into code among the constants,
 * beyond its arity. */
const char *code_verify(value code);

struct cell {
  gc_word preamble;
  value content;     /* or UNBOUND */
  value name;        /* a symbol */
  value is_constant; /* #t: it is defined once, and never assigned */
  value home;        /* the expander's: which library or environment owns it */
  value known;       /* the optimiser's: what other compilation units may assume, or #f */
  /* The rest is the VM's, and is not saved in files. */
  value has_changed; /* #t once it may get a second value; neither #t nor #f on the way there */
  value relied_on;   /* the value that native code has taken it to have, or UNBOUND */
};

static inline struct cell *as_cell(value v) { return (struct cell *)object_words(v); }

value make_cell(value name, value home);

/* For the compiler, while no other thread sets the cell. */
void cell_set(value cell, value content);

#endif
