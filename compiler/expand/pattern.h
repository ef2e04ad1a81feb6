/* Patterns and templates, which syntax-rules and syntax-case share. Each is compiled once into
 * plain vectors, which can be saved. Pattern variables become indices into a vector of slots; the
 * slot of a variable with n ellipses holds lists n deep. */
#ifndef MULT_PATTERN_H
#define MULT_PATTERN_H

#include "compiler/expand/expander.h"

/* One use of a macro. It is a vector, since a procedural transformer finds it in a parameter. */
struct use {
  gc_word preamble;
  value mark;
  value locals, scope; /* where the use stands */
  value macro_scope;
  value work; /* a fixnum: how many elements of lists it has matched and made */
};

static inline struct use *as_use(value v) { return (struct use *)object_words(v); }

static inline void add_work(struct use *use, size_t amount) {
  use->work += make_fixnum((int64_t)amount);
}

value make_use(value mark, value locals, value scope, value macro_scope);

/* How patterns and templates are being read. */
struct notation {
  struct expander *x;
  value ellipsis; /* an identifier; #t for the usual one; #f for none */
  value literals; /* a list of identifiers */
};

struct notation make_notation(struct expander *x, const struct form *form, value ellipsis,
                              value literals);
bool is_ellipsis(const struct notation *notation, value form);

struct pattern_variable {
  value name;
  size_t ellipses;
  size_t family; /* the same for the variables under one outermost ellipsis */
};

/* A variable's slot is its position. */
struct pattern_variables {
  ARRAY_OF(struct pattern_variable) all;
  value positions; /* a table from their names, or 0 while there are none */
};

value compile_pattern(const struct notation *notation, value form,
                      struct pattern_variables *variables);

/* More than any pattern or template has. */
enum { SLOT_LIMIT = 1 << 24 };

bool is_sound_pattern(value pattern, size_t slot_count);
bool is_sound_template(value template, size_t slot_count);

/* `scope` is where the pattern's literals were written. */
bool match_pattern(value pattern, value form, value slots, value scope, value use);

/* A compiled template needs a number of slots, and its inputs in the first of them. */
struct template {
  value root;
  size_t slot_count;
};

/* For syntax-rules. The inputs are the variables of the pattern. */
struct template compile_rule_template(const struct notation *notation, value form,
                                      const struct pattern_variables *variables);

/* For syntax and quasisyntax. `inputs` gets an expression for each slot. */
struct template compile_syntax_template(struct expander *x, value form, bool is_quasi,
                                        node_array *inputs);

/* `scope` is where the template was written. Errors are raised at `place`. */
value fill_template(value root, value slots, value scope, value use, struct place place);

#endif
