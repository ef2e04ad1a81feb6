/* Scopes, and what an identifier means in one.
 *
 * A scope is a library (a top level) or a local scope inside one. A binding is one of:
 *
 *   a fixnum         a core form           a cell       a global variable
 *   a struct macro   a macro               a procedure  a primitive
 *   a struct local   a local variable, or a pattern variable
 *
 * Local bindings are kept in one table for each expansion, where a name leads to its innermost
 * binding. They are removed when their scope is left, so the depth of nesting costs nothing. */
#ifndef MULT_SCOPE_H
#define MULT_SCOPE_H

#include "compiler/expand/lexicon.h"

enum core {
#define FORM(name, spelling, fewest, most, expander, usage) CORE_##name,
#include "compiler/expand/core_forms.def"
#undef FORM
  CORE_COUNT,
  NOT_CORE = CORE_COUNT
};

const char *core_spelling(enum core core);

struct local {
  gc_word preamble;
  struct variable *variable; /* for a pattern variable, the one that holds the match */
  value unit;                /* the number of the unit whose code can reach it */
  value index;               /* of a pattern variable in the match; otherwise #f */
  value ellipses;            /* with `family`, as in struct pattern_variable */
  value family;
};

static inline bool is_local(value binding) { return has_type(binding, TYPE_LOCAL); }
static inline struct local *as_local(value v) { return (struct local *)object_words(v); }

value make_scope(value outer);
value scope_outer(value scope);

bool is_sound_scope(value scope);
bool is_sound_identifier(value identifier);

/* Returns false, and does nothing, if the scope has a binding of that identifier already. */
bool scope_bind(value locals, value scope, value identifier, value binding);
void scope_leave(value locals, value scope);

struct meaning {
  value binding;    /* #f if there is none */
  value library;    /* the top level where the search ended, or #f for a local binding */
  bool is_imported; /* into that library */
};

struct meaning look_up(value locals, value scope, value identifier);

/* The binding if it is local, or else #f. */
value local_binding(value locals, value scope, value identifier);

/* Whether a form is the given keyword, or is an unbound identifier of its spelling. */
bool means_keyword(value locals, value scope, value form, enum core keyword);

/* free-identifier=? */
bool same_meaning(value locals, value scope, value identifier, value other_scope, value other);

#endif
