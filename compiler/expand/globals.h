/* Variables at a top level, and the code that runs while the top level is still being expanded.
 *
 * In a script or the REPL any built-in may be redefined later, and earlier procedures must see it.
 * So they refer to a cell of the top level's own, which starts with the built-in's value. When a
 * script has been read to its end, the references to names that it left alone are made direct. */
#ifndef MULT_GLOBALS_H
#define MULT_GLOBALS_H

#include "compiler/expand/body.h"

/* What the expansion has learned about one cell of its top level. */
struct top_variable {
  value cell;
  const struct item *item; /* its latest definition, or NULL */
  value replaces;   /* in a script, the variable of a user's library that had its name, or 0 */
  size_t first_use; /* 1 + the `effects` before the form that first used it, or 0 */
  bool is_built;    /* a definition has had its second pass */
  bool is_assigned;
  bool needs_start; /* it may be read before it is defined */
  bool is_wanted;   /* by a transformer */
  bool is_exported;
  bool is_imported_late; /* a script imported its name after using it */
};

/* A reference in a script to a name that the script has not defined so far. */
struct open_reference {
  struct node *node;
  struct top_variable *global;
  value binding; /* what the name meant then, or #f */
  struct place place;
  bool is_check; /* it is there only to fail if the name is never bound */
};

struct globals {
  struct word_map by_cell;
  struct word_map unbound; /* the symbols that had no binding when they were used */
  ARRAY_OF(struct top_variable *) all;
  ARRAY_OF(struct open_reference) open_references;
  size_t effects;        /* how many top-level forms so far may call something when they run */
  size_t effects_before; /* the same, without the current form */

  ARRAY_OF(const struct item *) helpers; /* definitions that must run before the next transformer */
  struct word_map evaluated;             /* the items that have */
  value_array early_cells;               /* the cells that they defined */
  struct word_map mentions;              /* from the symbols in macros to an enum exposure */
  bool is_survey;                        /* only the sources that the script reads are wanted */
};

/* The one cell that a top level has for a name, whether or not it defines that name. */
value cell_for(value library, value identifier);

struct top_variable *top_variable_of(struct expander *x, value cell);

/* `argument_count` is ANY unless the identifier is the operator of a call. */
struct node *refer_to_global(struct expander *x, value identifier, struct meaning meaning,
                             size_t argument_count);
struct node *check_global_is_bound(struct expander *x, value identifier, struct meaning meaning);
struct node *assign_global(struct expander *x, value identifier, struct meaning meaning,
                           struct node *content);

void declare_global(struct expander *x, value identifier, const struct item *item);
void begin_top_item(struct expander *x, const struct item *item);
struct node *define_global(struct expander *x, value identifier, struct node *content);

/* An import into a script or the REPL has just given this symbol a new meaning. */
void forget_global(struct expander *x, value symbol);

void close_references(struct expander *x);

/* Adds to what must be instantiated before the current unit runs. */
void need_library(struct expander *x, value library);

/* ---- Code that runs early (early.c) ---- */

/* Returns the unit that was current. */
struct code_unit *begin_early_unit(struct expander *x, struct code_unit *unit);
value finish_early_unit(struct expander *x, struct node *tree, struct code_unit *outer);

/* A transformer uses this global, so its definition is to run early as well as in its turn. */
void want_early(struct expander *x, struct top_variable *global);
void evaluate_helpers(struct expander *x);

/* Takes back what ran early, so that the top level starts clean. */
void undo_helpers(struct expander *x);

/* Gives up compiling a script as one unit, by raising RUN_FORM_BY_FORM. */
#define RUN_FORM_BY_FORM UNBOUND
void require_form_by_form(const struct expander *x);

/* The names in this part of a macro may turn up in the code of whoever uses the macro. */
void note_mentions(struct expander *x, value form);

/* For tree_options; the context is the expander. */
enum exposure global_exposure(void *context, value cell);

#endif
