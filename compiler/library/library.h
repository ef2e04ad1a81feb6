/* Top levels: libraries, programs, scripts and the environments of `eval`.
 *
 * A table of exports leads from a symbol to an origin, the pair (library . identifier) that says
 * where the binding is defined. Passing a name on therefore needs nothing of that library, and a
 * saved library is read only when one of its own bindings is used. */
#ifndef MULT_LIBRARY_H
#define MULT_LIBRARY_H

#include "compiler/expand/lexicon.h"

enum library_kind {
  TOP_LIBRARY,
  TOP_PROGRAM,
  TOP_SCRIPT,
  TOP_INTERACTIVE, /* the REPL, -e, and a script that runs form by form */
  TOP_ENVIRONMENT, /* made by `environment` */
};

enum library_state {
  LIBRARY_COMPILING,
  LIBRARY_COMPILED,
  LIBRARY_RUNNING,
  LIBRARY_INSTANTIATED,
  LIBRARY_FAILED,
};

struct library {
  gc_word preamble;
  value name;          /* a list, or #f */
  value key;           /* the name as a symbol, or #f */
  value kind, state;   /* fixnums */
  value is_builtin;    /* it is in the image, or will be */
  value is_reflective; /* it may use the interaction environment */
  value lock;          /* held while it is instantiated, or #f */

  value archive;            /* what it is read from, or #f; see archive.c */
  value start, middle, end; /* of its two parts there */

  value exports; /* a table; #f until it is read */

  /* These are #f until the second part is read. */
  value definitions; /* a table from identifiers to bindings */
  value imports;     /* a list of libraries and tables of origins, latest first */
  value body;        /* a procedure */
  value needs;       /* the libraries to instantiate first */
  value shared;      /* a vector of the objects that other saved libraries may refer to */
  value cells;       /* a table of the cell for each name used here, defined or not */
  value imported;    /* a table of the imported bindings that have been looked up */
};

static inline bool is_library(value v) { return has_type(v, TYPE_ENVIRONMENT); }
static inline struct library *as_library(value v) { return (struct library *)object_words(v); }
static inline bool is_builtin(value library) {
  return as_library(library)->is_builtin == TRUE_VALUE;
}

static inline enum library_kind library_kind(value library) {
  return (enum library_kind)fixnum_value(as_library(library)->kind);
}

static inline enum library_state library_state(value library) {
  return (enum library_state)fixnum_value(
      __atomic_load_n(&as_library(library)->state, __ATOMIC_ACQUIRE));
}

static inline void set_library_state(value library, enum library_state state) {
  gc_store(&as_library(library)->state, make_fixnum(state));
}

void libraries_start(void);

/* Without tables: for one that is to be read from an archive. */
value allocate_library(enum library_kind kind, value name, value key);
value make_library(enum library_kind kind, value name);

value library_key(value name);

/* These read from the archive if need be. */
struct library *loaded(value library);
value exports_of(value library);

/* (mult internal primitives), which exports every primitive and core form. */
value primitive_library(void);

/* ---- Imports; an identifier's context is ignored, and #f means none ---- */

value imported_origin(value library, value identifier);
value imported_binding(value library, value identifier);
value origin_binding(value origin);

/* The table of origins that an element of `imports` stands for. */
value origins_of(value import);

/* ---- Libraries by name ---- */

void register_library(value library);
value registered_library(value key); /* or #f; a user's library comes first */
value builtin_library(value key);    /* or #f */

/* In the order in which they were registered, so each comes after those that it imports. */
value builtin_libraries(void);
value user_libraries(void);

/* So that the next program starts as it would in a new process. */
void forget_user_libraries(void);

bool is_internal_name(value name);

#endif
