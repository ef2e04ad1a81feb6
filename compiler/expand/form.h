/* Forms and identifiers: what the expander reads and macros write.
 *
 * A form is any mixture of plain data and syntax objects, so `eval` and macros need not wrap what
 * they make. An identifier is a symbol, bare or in a syntax object. Its context lists the macro
 * uses that inserted it, latest first; a bare symbol has the empty context. Only identifiers have
 * contexts. docs/expander.md explains how they give hygiene. */
#ifndef MULT_FORM_H
#define MULT_FORM_H

#include "compiler/tree.h"
#include "runtime/symbol.h"

/* A vector. */
struct context {
  gc_word preamble;
  value mark;  /* a fixnum that stands for one use of a macro */
  value scope; /* where that macro was defined */
  value outer; /* the context that the identifier had in the template, or () */
};

static inline struct context *as_context(value v) { return (struct context *)object_words(v); }

value make_context(value mark, value scope, value outer);
value fresh_mark(void);

/* Saved code keeps its marks, so those of the running process start above them. */
int64_t marks_used(void);
void reserve_marks(int64_t count);

/* The value of a placeholder. Unlike `touch` it waits in place: expansion cannot start over. */
value await_value(value placeholder);

static inline value settle(value form) {
  return unlikely(is_placeholder(form)) ? await_value(form) : form;
}

/* The outermost layer of a form as plain data. */
static inline value unwrap(value form) {
  form = settle(form);
  return is_syntax(form) ? as_syntax(form)->datum : form;
}

static inline bool is_identifier(value form) { return is_symbol(unwrap(form)); }

static inline value identifier_context(value identifier) {
  identifier = settle(identifier);
  return is_syntax(identifier) ? as_syntax(identifier)->context : EMPTY_LIST;
}

value make_identifier(value symbol, value context);

/* The same identifier without its place, so that keeping it does not keep a source. */
value bare_identifier(value identifier);

bool same_marks(value context, value other);

/* Whether a binding of one would capture the other: bound-identifier=?. */
bool same_identifier(value identifier, value other);

/* Whether a form is an identifier of this spelling, whatever it is bound to. */
bool is_named(value form, const char *text);

/* Where a form was written, or `fallback` if a program made it. */
struct place form_place(value form, struct place fallback);

/* ---- Lists ---- */

struct list_shape {
  size_t count;  /* of its pairs */
  value tail;    /* () for a proper list, and a pair for a circular one */
  bool is_plain; /* no cdr is a syntax object or a placeholder */
};

struct list_shape measure_list(value form);

static inline bool is_empty(value form) { return unwrap(form) == EMPTY_LIST; }

/* Removes the first element of a list that has been measured. */
value take(value *list);

static inline value first_of(value list) { return take(&list); }

static inline value rest_of(value list) {
  take(&list);
  return list;
}

struct list_builder {
  value head, last;
};

#define EMPTY_BUILDER ((struct list_builder){EMPTY_LIST, EMPTY_LIST})

void builder_add(struct list_builder *builder, value item);
value builder_finish(const struct list_builder *builder, value tail);
value builder_vector(const struct list_builder *builder);

static inline value vector_elements(value vector) {
  return make_list_from(object_length(vector), object_slots(vector));
}

/* ---- What comes from a file is checked with these, and the other is_sound_ functions ---- */

void require_sound(bool condition);

/* A proper list of plain pairs. */
bool is_plain_list(value v);
bool is_list_of(value v, bool (*test)(value));

static inline bool is_vector_of(value v, size_t length) {
  return is_vector(v) && object_length(v) == length;
}

static inline bool is_index(value v, size_t limit) {
  return is_fixnum(v) && fixnum_value(v) >= 0 && (size_t)fixnum_value(v) < limit;
}

/* ---- Whole forms, which may be circular and of any depth ---- */

typedef value identifier_mapper(value identifier, void *context);

/* Plain data, with each identifier replaced. A part in which nothing changes is not copied. */
value map_identifiers(value form, identifier_mapper *mapper, void *context);

value strip_syntax(value form);

/* For macros that see plain lists. The lists that they pass on can be given their places back. */
struct mapping {
  identifier_mapper *mapper;
  void *context;
  value places;      /* a list of (plain list . syntax object), to be put back */
  bool notes_places; /* adds to that list */
  size_t size;       /* set to the number of pairs and vectors that were walked */
  bool is_circular;  /* set if one of them leads back to itself */
};

value map_form(value form, struct mapping *mapping);

#endif
