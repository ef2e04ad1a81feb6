/* The bytes that serial_write makes and serial_read takes. Numbers are unsigned LEB128.
 *
 *   graph = count  head...  field...  root
 *
 * The heads make the objects, in order, and number them from 0. The fields then fill in the pairs,
 * slots and code among them, in the same order. So a field may refer to any object, and reading
 * needs no stack. A reference in a head is always to an earlier object.
 */
#ifndef MULT_SERIAL_FORMAT_H
#define MULT_SERIAL_FORMAT_H

#include "vm/code.h"

/* A head is one of these bytes, followed by what its comment says. */
enum serial_head {
  HEAD_PAIR,
  HEAD_SLOTS,       /* type, length */
  HEAD_FIXED_SLOTS, /* type, length */
  HEAD_CODE,
  HEAD_CELL,
  /* The rest have no fields. */
  HEAD_BYTES,      /* type, length, bytes */
  HEAD_STRING,     /* length, code points */
  HEAD_SYMBOL,     /* length, UTF-8 */
  HEAD_UNINTERNED, /* length, UTF-8 */
  HEAD_PRIMITIVE,  /* length, name with its NUL */
  HEAD_CLOSURE,    /* reference to code */
  HEAD_KEY_PAIR,   /* two references */
  HEAD_OUTSIDE,    /* reference to a key */
};

/* A reference is a number whose low bits say what the others hold. */
enum serial_reference {
  REFERENCE_OBJECT,    /* its number */
  REFERENCE_FIXNUM,    /* zigzag */
  REFERENCE_IMMEDIATE, /* the word without its tag */
  REFERENCE_FLONUM,    /* nothing: the word follows, as 8 bytes */
};

enum {
  REFERENCE_SHIFT = 2,
  IMMEDIATE_SHIFT = 4,
  CODE_SAVED_SLOTS = offsetof(struct code, native_entry) / sizeof(value) - 1,
  CELL_END_OF_SAVED_SLOTS = offsetof(struct cell, has_changed) / sizeof(value) - 1,
  CELL_FIRST_SAVED_SLOT = offsetof(struct cell, name) / sizeof(value) - 1,
};

/* Whether objects of a type may be written as mere slots or bytes. */
static inline bool serial_is_plain_type(size_t type) {
  switch (type) {
  case TYPE_STRING:
  case TYPE_SYMBOL:
  case TYPE_CLOSURE:
  case TYPE_CODE:
  case TYPE_CELL:
  case TYPE_PLACEHOLDER:
  case TYPE_ERROR:
  case TYPE_PORT:
  case TYPE_FRAMES:
  case TYPE_EXTENT:
  case TYPE_TASK:
  case TYPE_GROUP:
  case TYPE_TABLE: /* its hashes hold only in this process */
  case TYPE_ENTRY:
  case TYPE_CHANNEL:
  case TYPE_SEMAPHORE:
  case TYPE_WEAK_BOX:
  case TYPE_FINALIZATION_QUEUE:
  case TYPE_ENVIRONMENT:
  case TYPE_LOCAL:
  case TYPE_STRUCT:
  case TYPE_STRUCT_TYPE:
  case TYPE_EPHEMERON: return false;
  default: return type < TYPE_COUNT;
  }
}

static inline enum gc_layout serial_layout(value object) {
  return (object_words(object)[0] >> 4) & 0xF;
}

#endif
