/* Macros: making them from transformers, and applying them. */
#ifndef MULT_MACRO_H
#define MULT_MACRO_H

#include "compiler/expand/expander.h"

struct macro {
  gc_word preamble;
  value scope; /* where it was defined */
  value rules; /* those of syntax-rules, or #f for a procedural macro, which has the rest */
  value maker; /* a procedure that returns the transformer */
  value needs; /* the libraries that the maker and the transformer use */
  value cache; /* a cell for the transformer, since a cell is saved without its content */
};

static inline bool is_macro(value binding) { return has_type(binding, TYPE_MACRO); }
static inline struct macro *as_macro(value v) { return (struct macro *)object_words(v); }

bool is_sound_macro(value macro);

/* The binding that the right side of a define-syntax stands for. */
value expand_transformer(struct expander *x, value form);

/* Whether a macro is also applied to its keyword alone, and to (set! keyword expression). */
bool accepts_bare_keyword(struct expander *x, value macro);
bool accepts_assignment(struct expander *x, value macro);

value apply_macro(struct expander *x, value macro, value keyword, value form);

/* Fails at `place` if no rule matches. */
value apply_rules(value macro, value form, value use, struct place place);

#endif
