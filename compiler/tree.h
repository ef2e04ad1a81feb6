/* The tree language, as the expander sees it: it builds one tree for a unit (a program, a library,
 * a form typed at the REPL) and hands it to tree_compile. compiler/node.h has the passes' view.
 *
 * A node appears once in a tree, and a variable is bound once. Constructors copy their arrays. */
#ifndef MULT_TREE_H
#define MULT_TREE_H

#include "compiler/arena.h"
#include "runtime/error.h"

struct node;
struct variable;

struct place {
  value source; /* or #f */
  size_t offset;
};

#define NO_PLACE ((struct place){FALSE_VALUE, 0})

/* `name` is a symbol, or #f for a variable that a debugger should not show. */
struct variable *make_variable(struct arena *arena, value name);

/* A primitive is just a constant procedure. */
struct node *make_constant(struct arena *arena, value constant);

struct node *make_local(struct arena *arena, struct place place, struct variable *variable);
struct node *make_set_local(struct arena *arena, struct place place, struct variable *variable,
                            struct node *content);

struct node *make_global(struct arena *arena, struct place place, value cell);
/* A global that may change, but probably still holds what `original` gives: a constant, or a global
 * of a built-in library. A call of it tests that, and then runs as a call of `original` would. */
struct node *make_guessed_global(struct arena *arena, struct place place, value cell,
                                 struct node *original);
struct node *make_set_global(struct arena *arena, struct place place, value cell,
                             struct node *content);
struct node *make_define(struct arena *arena, struct place place, value cell, struct node *content);

struct node *make_if(struct arena *arena, struct place place, struct node *test,
                     struct node *consequent, struct node *alternative);

/* With `has_rest`, the last parameter takes the rest list. A procedure whose `name` is #f takes the
 * name of the variable or global that it is directly bound to, if any. */
struct node *make_lambda(struct arena *arena, struct place place, value name, size_t count,
                         struct variable *const *parameters, bool has_rest, struct node *body);
/* For the lambda of `do` or named `let`, which backtraces show as part of its procedure. */
void mark_as_loop(struct node *lambda);
/* Each clause comes from make_lambda. */
struct node *make_case_lambda(struct arena *arena, struct place place, size_t count,
                              struct node *const *clauses);

/* An empty sequence gives the unspecified value. */
struct node *make_sequence(struct arena *arena, size_t count, struct node *const *steps);

/* `let` is a call of a lambda. */
struct node *make_call(struct arena *arena, struct place place, struct node *procedure,
                       size_t count, struct node *const *arguments);

/* letrec*. A null variable stands for an expression among the definitions of a body. */
struct node *make_letrec(struct arena *arena, struct place place, size_t count,
                         struct variable *const *variables, struct node *const *contents,
                         struct node *body);

struct node *make_future(struct arena *arena, struct place place, struct node *body);

/* Overwrites a node in place, for a name whose meaning is settled after its use. */
void replace_node(struct node *node, const struct node *other);

/* What code outside a unit may do with a global that the unit defines. */
enum exposure {
  EXPOSURE_NONE,     /* nothing: the definition may vanish */
  EXPOSURE_READ,     /* it is exported, or an exported macro may refer to it */
  EXPOSURE_ASSIGNED, /* it may be assigned or defined again: by a macro, `eval` or the REPL */
};

struct tree_options {
  value name; /* of the unit's procedure in backtraces: a symbol, or #f */
  /* A global that the unit defines once and never assigns is a constant, unless `exposure` says
   * EXPOSURE_ASSIGNED. The compiler then sets the cell's `is_constant` and, for EXPOSURE_READ, its
   * `known`. Such a unit runs at most once, and before any unit that uses its globals. Definitions
   * count as the unit's where they stand in its outermost sequences.
   * NULL means EXPOSURE_ASSIGNED for every global, as in the REPL. */
  enum exposure (*exposure)(void *context, value cell);
  /* Called for a wrong argument count, and for the first use of a global that is unbound, is not
   * constant, and is not defined by the unit. `name` is the procedure's or the global's, or #f.
   * May be NULL. */
  void (*warn)(void *context, struct place place, enum error_kind kind, value name,
               const char *message);
  void *context;
  /* The unit's own procedure makes no tail call, so that an error always has a place in it. */
  bool keeps_frame;
  bool skip_optimiser;
  const char *dump; /* the name of a pass whose output is to be shown, or "all"; or NULL */
  FILE *dump_file;
};

/* The names that `dump` takes, in the order of the passes, ending with NULL. */
extern const char *const tree_pass_names[];

/* Returns a procedure of no arguments that runs the tree and returns its value. It uses the tree
 * up. Code that is too deep or too large for the VM fails with ERROR_SYNTAX. */
value tree_compile(struct arena *arena, struct node *tree, const struct tree_options *options);

#endif
