/* The tree language, as the passes see it. Every node has one array of children, so a pass names
 * only the kinds that it cares about. Children are evaluated from left to right, except that a
 * global in the place of an operator is read last. Passes change the tree in place. */
#ifndef MULT_NODE_H
#define MULT_NODE_H

#include "compiler/tree.h"
#include "vm/bytecode.h"
#include "vm/code.h"
#include "vm/primitive.h"

enum node_kind {
  /*                   field       children */
  NODE_CONSTANT,    /* constant */
  NODE_LOCAL,       /* variable */
  NODE_SET_LOCAL,   /* variable    content */
  NODE_GLOBAL,      /* cell        before `lower`, perhaps the original of a guess */
  NODE_SET_GLOBAL,  /* cell        content */
  NODE_DEFINE,      /* cell        content */
  NODE_IF,          /*             test, consequent, alternative */
  NODE_LAMBDA,      /* lambda      body */
  NODE_CASE_LAMBDA, /*             lambda...; gone after `definitions` */
  NODE_SEQUENCE,    /*             step... */
  NODE_CALL,        /*             operator, argument... */
  NODE_LETREC,      /* variables   content..., body; gone after `definitions` */
  NODE_FUTURE,      /*             a lambda of no arguments */
  /* From `lower`: */
  NODE_LET,       /* variable    content, body */
  NODE_PRIMITIVE, /* builtin     argument... */
  /* From `definitions`: */
  NODE_FIX,         /*             lambda..., body; each lambda names its variable */
  NODE_CHECK_BOUND, /* constant    content */
  /* From `loops`: */
  NODE_LABELS, /*             lambda..., body; the lambdas are blocks of the same procedure */
  NODE_JUMP,   /* lambda      argument...; its value is that of the label's NODE_LABELS */
  /* From `boxes`: */
  NODE_BOX,     /*             content */
  NODE_UNBOX,   /*             box */
  NODE_SET_BOX, /*             box, content */
  /* From `closures`, which leaves no FIX or FUTURE, and no LAMBDA but labels: */
  NODE_FREE,         /* index       closure */
  NODE_CLOSURE,      /* lambda      captured... */
  NODE_PATCH,        /* index       closure, content */
  NODE_KNOWN_CALL,   /* lambda      closure or #f, argument... */
  NODE_KNOWN_FUTURE, /* lambda      closure or #f, argument... */
};

/* A call that was replaced by the body of procedure `name`. */
struct inlining {
  value name;
  struct place call;
  const struct inlining *outer;
  unsigned depth;
};

/* A primitive, with the instruction that does its work, or else OP_PRIMITIVE. */
struct builtin {
  const struct primitive *primitive;
  enum opcode opcode;
};

struct node {
  enum node_kind kind : 8;
  bool is_bound : 1;    /* a global that is constant, and has its value by now */
  bool is_literal : 1;  /* a constant that stands where it was written, as an argument */
  bool is_harmless : 1; /* a primitive that may be evaluated at any moment */
  bool is_ready : 1;    /* a LET whose content the optimiser has just simplified */
  bool is_direct : 1;   /* an operand that is fetched only when its parent needs it */
  bool is_late : 1;     /* an argument that is evaluated after the others */
  uint32_t count;
  uint32_t end; /* see compiler/emit/lifetimes.h */
  struct place place;
  const struct inlining *inlining; /* within the enclosing procedure, or NULL */
  union {
    value constant, cell;
    struct variable *variable, **variables;
    struct lambda *lambda;
    const struct builtin *builtin;
    size_t index;
  };
  struct node **children;
};

typedef ARRAY_OF(struct node *) node_array;
typedef ARRAY_OF(struct variable *) variable_array;

struct variable {
  value name;
  bool is_assigned;
  bool is_number;         /* in `harmless` */
  uint32_t references;    /* reads; valid after count_references, and kept so by the optimiser */
  struct node *procedure; /* the lambda that it is bound to for good, or NULL */
  struct global *global;  /* for a top-level procedure */
  /* A pass may keep notes here. It sets the field where the variable is bound. */
  union {
    struct definition *definition;
    node_array *calls;
    struct variable *copy;
    struct member *member;
    struct receiver *receiver;
    struct mutation *mutation;
    struct capture *capture;
    struct lifetime *lifetime;
  };
  struct node *replacement; /* the optimiser's: a constant, local or global to use instead */
  struct node *structure;   /* the optimiser's: the call of `cons` that made its value */
};

enum progress { PROGRESS_NONE, PROGRESS_STARTED, PROGRESS_DONE };

struct lambda {
  value name;
  struct variable *variable; /* that a FIX binds it to */
  struct variable **parameters;
  uint32_t count;
  bool has_rest;
  bool is_loop;      /* written as a named let or the like, so backtraces do not mention it */
  bool is_recursive; /* in the optimiser, and for labels */
  enum progress progress;
  uint32_t group; /* from `loops`: procedures of one FIX that need each other are neighbours */
  const struct node *entry;    /* from `loops`, for a label: a jump to it from outside its group */
  struct procedure *procedure; /* from `closures` */
  struct label *label;         /* the emitter's */
};

/* A lambda that becomes a code object. */
struct procedure {
  struct node *node;
  struct variable *self;   /* holds the closure */
  variable_array free;     /* all that it refers to outside itself */
  variable_array captured; /* what its closure holds */
  variable_array extras;   /* what callers pass after the arguments, if it was lifted */
  value code;
  value constant;   /* its one closure, once that is needed; or 0 */
  bool keeps_frame; /* it makes no tail call */
};

/* What a unit knows of a global that it mentions. */
struct global {
  value cell;
  unsigned definitions;
  bool is_assigned;
  bool is_constant; /* and defined by this unit */
  bool is_exposed;
  bool is_stored; /* the tree puts its value in the cell */
  bool was_recalled;
  bool was_reported;
  struct node *content;          /* of its definition, as it was written */
  struct definition *definition; /* in `definitions` */
  struct node *replacement;      /* as for a variable */
  struct node *procedure;        /* the lambda or case-lambda that it holds, or NULL */
};

struct unit {
  struct arena *arena;
  const struct tree_options *options;
  struct node *tree;
  struct word_map global_map, builtins;
  ARRAY_OF(struct global *) globals;
  ARRAY_OF(struct procedure *) procedures; /* from `closures`; the first is the unit's own */
};

/* ---- Making nodes; each takes its place from `origin`, which may be NULL ---- */

/* The children start as NULL. */
struct node *make_node(struct arena *arena, enum node_kind kind, const struct node *origin,
                       size_t count);
struct node *make_node_from(struct arena *arena, enum node_kind kind, const struct node *origin,
                            size_t count, struct node *const *children);
#define NODES(...)                                                                                 \
  sizeof((struct node *[]){__VA_ARGS__}) / sizeof(struct node *), (struct node *[]) { __VA_ARGS__ }

/* The copy shares the children, but not their array. */
struct node *copy_node(struct arena *arena, const struct node *node);
struct node *make_reference(struct arena *arena, struct variable *variable);
struct node *make_let(struct arena *arena, struct variable *variable, struct node *content,
                      struct node *body);
struct node *make_then(struct arena *arena, struct node *first, struct node *second);
struct node *make_primitive(struct unit *unit, const struct node *origin, const char *name,
                            size_t count, struct node *const *arguments);

/* Gives a lambda a new variable, to which a FIX is to bind it. */
struct variable *name_procedure(struct arena *arena, struct node *lambda);

/* ---- Looking at nodes ---- */

static inline struct node **last_child(const struct node *node) {
  return &node->children[node->count - 1];
}

static inline bool is_constant(const struct node *node, value constant) {
  return node->kind == NODE_CONSTANT && node->constant == constant;
}

static inline bool is_reference(const struct node *node, const struct variable *variable) {
  return node->kind == NODE_LOCAL && node->variable == variable;
}

/* It has the same value wherever it is evaluated, and costs next to nothing. */
static inline bool is_atom(const struct node *node) {
  return node->kind == NODE_CONSTANT || (node->kind == NODE_LOCAL && !node->variable->is_assigned);
}

static inline bool is_primitive(const struct node *node, const char *name) {
  return node->kind == NODE_PRIMITIVE && strcmp(node->builtin->primitive->name, name) == 0;
}

static inline bool has_flag(const struct node *node, enum primitive_flag flag) {
  return node->kind == NODE_PRIMITIVE && (node->builtin->primitive->flags & flag);
}

static inline bool lambda_accepts(const struct lambda *lambda, size_t count) {
  return lambda->has_rest ? count + 1 >= lambda->count : count == lambda->count;
}

static inline bool lambda_takes_exactly(const struct lambda *lambda, size_t count) {
  return !lambda->has_rest && count == lambda->count;
}

static inline bool primitive_accepts(const struct primitive *primitive, size_t count) {
  return count >= (size_t)primitive->minimum &&
         (primitive->maximum == ANY_COUNT || count <= (size_t)primitive->maximum);
}

/* Whether the value of that child is the value of the node. The body of a label is reached
 * through its lambda, for which this does not hold. */
bool is_tail_child(const struct node *node, size_t index);

/* The lambda, or the clause of a case-lambda, that a call with so many arguments runs; or NULL. */
struct node *clause_for(struct node *procedure, size_t count);

/* The number of nodes, or something above `limit`. It takes time in proportion to `limit`. */
size_t size_up_to(const struct node *node, size_t limit);

/* Sets `references` and `is_assigned` of every variable that the tree binds, and clears the notes.
 */
void count_references(struct node *node);

/* Every recursive walk calls this: it fails if the C stack is nearly used up. */
void check_depth(const struct node *node);

const struct builtin *builtin_of(struct unit *unit, const struct primitive *primitive);
struct global *global_of(struct unit *unit, value cell);

/* Marks the code of `body` as having come from `lambda`, by way of `call`. */
void mark_inlined(struct arena *arena, struct node *body, const struct lambda *lambda,
                  const struct node *call);

/* The same for each label that has an `entry`, in one walk however deep the labels nest. */
void mark_labels_inlined(struct arena *arena, struct node *tree);

#endif
