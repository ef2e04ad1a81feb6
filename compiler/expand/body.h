/* Bodies: sequences of definitions and expressions, in a procedure or at a top level.
 *
 * A body is expanded in two passes. The first finds what each form is and binds the names that it
 * defines; the second, which sees all those names, builds the trees. */
#ifndef MULT_BODY_H
#define MULT_BODY_H

#include "compiler/expand/expander.h"

/* A form between the passes. */
struct item {
  struct form form;
  struct position at;
};

struct body {
  bool is_top;
  ARRAY_OF(struct item *) items;
  size_t built;             /* how many items have had their second pass */
  node_array steps;         /* the trees that it made */
  variable_array variables; /* in a local body: what each step defines, or NULL */
};

struct node *expand_body(struct expander *x, value forms);

void scan_form(struct expander *x, struct body *body, value form);
void build_pending(struct expander *x, struct body *body);
void build_item(struct expander *x, struct body *body, const struct item *item);

/* Whether running a definition can neither call nor read anything: it only makes procedures. */
bool defines_procedures(const struct expander *x, const struct item *item);

/* ---- For the forms that define several names ---- */

void declare_variable(struct expander *x, struct body *body, value name, const struct item *item);
void emit_definition(struct expander *x, struct body *body, value name, struct node *content);

/* A variable that has no name. The result is for read_hidden. */
value emit_hidden(struct expander *x, struct body *body, value description, struct node *content);
struct node *read_hidden(const struct expander *x, value hidden);

void declare_record_type(struct expander *x, struct body *body, const struct item *item);
void build_record_type(struct expander *x, struct body *body, const struct form *form);

#endif
