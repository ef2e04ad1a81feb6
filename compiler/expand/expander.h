/* The state of one expansion, and what the files that expand the core forms share. */
#ifndef MULT_EXPANDER_H
#define MULT_EXPANDER_H

#include "compiler/expand/scope.h"
#include "compiler/library/library.h"

typedef ARRAY_OF(struct node *) node_array;
typedef ARRAY_OF(struct variable *) variable_array;
typedef ARRAY_OF(value) value_array;

/* Code that is compiled into one procedure: a top level, or the expression of a transformer. */
struct code_unit {
  value number;      /* a fixnum, which is 0 for the top level */
  value scope;       /* where it starts */
  value needs;       /* the libraries to instantiate before it runs */
  node_array starts; /* definitions that give globals their built-in values */
};

/* What expanding a form changes, and what is put back afterwards. */
struct position {
  struct place place; /* of the nearest enclosing form that has one */
  size_t depth;       /* enclosing forms, and macro uses that led here */
  size_t work;        /* the size of what those macro uses made */
};

struct expander {
  struct arena *arena;
  value library, scope;
  value locals; /* see scope.h */
  struct position at;
  size_t forms_entered;
  struct code_unit *unit;
  int64_t unit_count;
  struct globals *globals;
  const struct expander *importer; /* the expansion that is waiting for this library, or NULL */
};

/* A list whose head has been looked up. */
struct form {
  value whole;
  enum core core;
  value operands;
  size_t count; /* of the operands; it is within the core form's bounds */
};

/* ---- Errors (expander.c) ---- */

/* The place is that of `culprit` if it has one. `culprit` is also the irritant, unless UNBOUND. */
_Noreturn void fail_syntax(const struct expander *x, value culprit, const char *format, ...)
    PRINTF_LIKE(3);

/* `culprit` is the part that does not fit the form's usage. */
_Noreturn void fail_usage(const struct expander *x, const struct form *form, value culprit);

/* The length of a proper list that is part of a form. */
size_t expect_parts(const struct expander *x, const struct form *form, value list, size_t fewest,
                    size_t most);
#define ANY SIZE_MAX

value expect_name(const struct expander *x, value form);

/* ---- Moving about (expander.c) ---- */

/* Enters a form. The caller puts the result back in `x->at` when it is done. */
struct position descend(struct expander *x, value form);

void enter_scope(struct expander *x);
void leave_scope(struct expander *x);

void bind_locally(struct expander *x, value identifier, value binding);
value make_local_binding(const struct expander *x, struct variable *variable);
struct variable *bind_variable(struct expander *x, value identifier);

static inline struct meaning meaning_of(const struct expander *x, value identifier) {
  return look_up(x->locals, x->scope, identifier);
}

static inline bool is_keyword(const struct expander *x, value form, enum core keyword) {
  return means_keyword(x->locals, x->scope, form, keyword);
}

/* ---- Building trees at the current place (expander.c) ---- */

static inline struct node *constant(const struct expander *x, value datum) {
  return make_constant(x->arena, datum);
}

static inline struct node *read_local(const struct expander *x, struct variable *variable) {
  return make_local(x->arena, x->at.place, variable);
}

static inline struct variable *temporary(const struct expander *x) {
  return make_variable(x->arena, FALSE_VALUE);
}

struct node *call_primitive(const struct expander *x, const char *name, size_t count,
                            struct node *const *arguments);
#define CALL_PRIMITIVE(x, name, ...)                                                               \
  call_primitive(x, name, COUNT_OF(((struct node *const[]){__VA_ARGS__})),                         \
                 (struct node *const[]){__VA_ARGS__})

struct node *build_let(const struct expander *x, size_t count, struct variable *const *variables,
                       struct node *const *contents, struct node *body);

/* ---- Expressions (expression.c) ---- */

/* Expands macro uses until the form is something else, and moves `x->at` along. */
struct form expand_head(struct expander *x, value whole);

/* The tree for what expand_head returned. */
struct node *expand_form(struct expander *x, const struct form *form);

struct node *expand(struct expander *x, value form);
struct node **expand_each(struct expander *x, value forms, size_t count);
struct node *expand_sequence(struct expander *x, value forms);

struct parameters {
  variable_array variables;
  bool has_rest;
};

struct parameters bind_parameters(struct expander *x, value formals);
struct node *expand_procedure(struct expander *x, value name, value formals, value body);

/* The forms that a begin, cond-expand or include stands for. */
value spliced_forms(struct expander *x, const struct form *form);

/* ---- Multiple values (binding_forms.c) ---- */

/* Checks that `values` fits the parameters, and gives what nth_value takes apart. */
struct node *receive_values(const struct expander *x, struct node *values, size_t count,
                            bool has_rest);
struct node *nth_value(const struct expander *x, struct node *received, size_t index, size_t count);

/* Each core form has one of these. */
typedef struct node *core_expander(struct expander *x, const struct form *form);

core_expander expand_quasiquote;
core_expander expand_if, expand_when, expand_unless, expand_and, expand_or;
core_expander expand_cond, expand_case;
core_expander expand_let, expand_let_star, expand_letrec, expand_letrec_star, expand_let_values,
    expand_do;
core_expander expand_let_syntax, expand_syntax_rules, expand_syntax_case, expand_syntax;

#endif
