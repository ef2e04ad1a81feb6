/* Values in the heap: their layouts, and accessors that neither check types nor touch. */
#ifndef MULT_OBJECT_H
#define MULT_OBJECT_H

#include "runtime/gc/heap.h"
#include "runtime/value.h"

enum type {
#define TYPE(name, text) TYPE_##name,
#include "runtime/types.def"
#undef TYPE
  TYPE_COUNT
};

const char *type_name(enum type type);

/* ---- Any object with a preamble ---- */

static inline bool is_object(value v) { return (v & GC_TAG_MASK) == GC_TAG_OBJECT; }
static inline gc_word *object_words(value v) { return (gc_word *)(v - GC_TAG_OBJECT); }
static inline enum type object_type(value v) { return gc_preamble_type(object_words(v)[0]); }
static inline size_t object_length(value v) { return gc_preamble_length(object_words(v)[0]); }
static inline value *object_slots(value v) { return object_words(v) + 1; }
static inline bool has_type(value v, enum type type) {
  return is_object(v) && object_type(v) == type;
}

static inline value object_ref(value v, size_t index) { return gc_fetch(&object_slots(v)[index]); }
static inline void object_set(value v, size_t index, value item) {
  gc_store(&object_slots(v)[index], item);
}

/* The caller fills every slot, with plain stores, before it allocates again. */
static inline value allocate_object(enum type type, size_t slots) {
  gc_word *const words = gc_allocate(gc_align((slots + 1) * sizeof(value)));
  words[0] = gc_preamble(GC_LAYOUT_WORDS, type, slots);
  return (value)words + GC_TAG_OBJECT;
}

/* These take any length: one that cannot fit is a Scheme error. */
value make_object(enum type type, size_t slots, value fill);
value make_object_from(enum type type, size_t slots, const value *items);
value make_fixed_object(enum type type, size_t slots); /* never moves; slots start as #f */
value make_raw_object(enum type type, size_t bytes);   /* not initialised */

/* The number of slots of an object that is laid out as a C struct. */
#define SLOTS_OF(layout) (sizeof(layout) / sizeof(value) - 1)

/* ---- Pairs ---- */

struct pair {
  value car, cdr;
};

static inline bool is_pair(value v) { return (v & GC_TAG_MASK) == GC_TAG_PAIR; }
static inline struct pair *as_pair(value v) { return (struct pair *)(v - GC_TAG_PAIR); }
static inline value car(value v) { return gc_fetch(&as_pair(v)->car); }
static inline value cdr(value v) { return gc_fetch(&as_pair(v)->cdr); }
static inline void set_car(value v, value item) { gc_store(&as_pair(v)->car, item); }
static inline void set_cdr(value v, value item) { gc_store(&as_pair(v)->cdr, item); }

static inline value cons(value first, value rest) {
  gc_word *const words = gc_allocate(sizeof(struct pair));
  words[0] = first;
  words[1] = rest;
  return (value)words + GC_TAG_PAIR;
}

value make_list_from(size_t count, const value *items);
#define LIST(...)                                                                                  \
  make_list_from(COUNT_OF(((const value[]){__VA_ARGS__})), (const value[]){__VA_ARGS__})

/* ---- Vectors, bytevectors and strings; object_length gives the length of each ---- */

static inline bool is_vector(value v) { return has_type(v, TYPE_VECTOR); }
static inline value make_vector(size_t length, value fill) {
  return make_object(TYPE_VECTOR, length, fill);
}

static inline bool is_bytevector(value v) { return has_type(v, TYPE_BYTEVECTOR); }
static inline uint8_t *object_bytes(value v) { return (uint8_t *)object_slots(v); }
value make_bytevector_from(size_t length, const uint8_t *bytes);

/* A string is an array of code points. */
static inline bool is_string(value v) { return has_type(v, TYPE_STRING); }
static inline uint32_t *string_chars(value v) { return (uint32_t *)object_slots(v); }
value allocate_string(size_t length); /* not initialised */

/* ---- Flonums ---- */

value make_boxed_flonum(double number);

static inline bool is_flonum(value v) { return is_small_flonum(v) || has_type(v, TYPE_FLONUM); }

static inline value make_flonum(double number) {
  const value small = small_flonum_encode(number);
  return likely(is_small_flonum(small)) ? small : make_boxed_flonum(number);
}

static inline double flonum_value(value v) {
  if (likely(is_small_flonum(v)))
    return small_flonum_value(v);
  double number;
  memcpy(&number, object_slots(v), sizeof number);
  return number;
}

/* ---- Records ---- */

/* Fixed. A record's slot 0 is its type, and its fields follow. */
struct record_type {
  gc_word preamble;
  value name;        /* a symbol */
  value field_names; /* a vector of symbols */
};

static inline struct record_type *as_record_type(value v) {
  return (struct record_type *)object_words(v);
}
static inline bool is_record_of(value v, value type) {
  return has_type(v, TYPE_RECORD) && object_ref(v, 0) == type;
}

/* ---- Procedures ---- */

struct closure {
  gc_word preamble;
  value code; /* see vm/code.h; its first slot is the procedure's name, or #f */
  value free[];
};

static inline bool is_procedure(value v) { return (v & GC_TAG_MASK) == GC_TAG_PROCEDURE; }
static inline struct closure *as_closure(value v) {
  return (struct closure *)(v - GC_TAG_PROCEDURE);
}
static inline value procedure_name(value v) { return object_ref(as_closure(v)->code, 0); }

/* ---- Placeholders ---- */

struct placeholder {
  gc_word preamble;
  value result;  /* GC_OPEN until determined, and for good if it fails */
  value waiters; /* the scheduler's, as is the next */
  value origin;
};

static inline bool is_placeholder(value v) { return v & 1; }
static inline struct placeholder *as_placeholder(value v) {
  return (struct placeholder *)(v - GC_TAG_PLACEHOLDER);
}

/* Looks through determined placeholders without waiting: the result is a plain value, or a
 * placeholder that is open or has failed. */
static inline value resolve(value v) {
  while (is_placeholder(v)) {
    const value result = __atomic_load_n(&as_placeholder(v)->result, __ATOMIC_ACQUIRE);
    if (result == GC_OPEN)
      break;
    v = result;
  }
  return v;
}

/* ---- Source text, and data that remember their place in it ---- */

struct source {
  gc_word preamble;
  value name; /* a string */
  value text; /* a bytevector of UTF-8 with LF line ends, or #f if it was not kept */
};

struct syntax {
  gc_word preamble;
  value datum;   /* within a pair or vector, the elements are syntax objects again */
  value context; /* the expander's; () from the reader */
  value source;  /* or #f */
  value offset;  /* a fixnum: bytes into the source's text */
};

static inline struct source *as_source(value v) { return (struct source *)object_words(v); }
static inline bool is_syntax(value v) { return has_type(v, TYPE_SYNTAX); }
static inline struct syntax *as_syntax(value v) { return (struct syntax *)object_words(v); }

#endif
