/* What the collector knows of words and objects.
 *
 * A word's low bits say what it is:
 *
 *    000  fixnum             0001  placeholder      0110  other object
 *    100  flonum             0010  pair             1110  other immediate
 *   0011  preamble           1010  procedure        other odd: the collector's own
 *
 * Objects are 16-byte aligned. A pair is two bare words; every other object starts with a preamble:
 *
 *   63               16 15     8 7      4 3    0
 *   |      length      |  type  | layout | 0011 |
 *
 * No value looks like a preamble, so a page can be parsed from its start. The type belongs to the
 * embedder; the collector reads only the layout and the length.
 */
#ifndef MULT_GC_WORD_H
#define MULT_GC_WORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uintptr_t gc_word;
_Static_assert(sizeof(gc_word) == 8, "a word is 64 bits");

enum gc_tag {
  GC_TAG_PLACEHOLDER = 0x1,
  GC_TAG_PAIR = 0x2,
  GC_TAG_PREAMBLE = 0x3,
  GC_TAG_OBJECT = 0x6,
  GC_TAG_PROCEDURE = 0xA,
  GC_TAG_IMMEDIATE = 0xE,
  GC_TAG_MASK = 0xF,
};

enum { GC_ALIGNMENT = 16, GC_TYPE_SHIFT = 8, GC_LENGTH_SHIFT = 16 };
enum { GC_TYPE_FILLER = 0xFF }; /* the one type that is the collector's */

enum gc_layout {
  /* `length` tagged words. One that points outside the heap is left alone whatever its tag, so C
   * pointers and return addresses may sit among them. */
  GC_LAYOUT_WORDS,
  GC_LAYOUT_BYTES, /* `length` raw bytes */
  GC_LAYOUT_QUADS, /* `length` raw 4-byte units */
  /* `length` tagged words, of which the first is held weakly and keeps the others alive. When it
   * dies they all become GC_BROKEN. */
  GC_LAYOUT_EPHEMERON,
  /* These divide the length field further: see runtime/gc/descriptor.h. */
  GC_LAYOUT_VALUE_STRUCT,
  GC_LAYOUT_POINTER_STRUCT,
  GC_LAYOUT_DESCRIBED,
};

/* A placeholder's first field is GC_OPEN until it has a value. The collector replaces a reference
 * to it by that value, unless the value is a placeholder that is itself still open. */
#define GC_OPEN ((gc_word)0x0F1E)
#define GC_BROKEN ((gc_word)0x0E1E)

static inline gc_word gc_preamble(enum gc_layout layout, unsigned type, size_t length) {
  return length << GC_LENGTH_SHIFT | type << GC_TYPE_SHIFT | layout << 4 | GC_TAG_PREAMBLE;
}

/* Dead space that keeps a page parsable. */
static inline gc_word gc_filler(size_t bytes) {
  return gc_preamble(GC_LAYOUT_BYTES, GC_TYPE_FILLER, bytes - sizeof(gc_word));
}

static inline enum gc_layout gc_preamble_layout(gc_word preamble) { return (preamble >> 4) & 0xF; }
static inline size_t gc_preamble_length(gc_word preamble) { return preamble >> GC_LENGTH_SHIFT; }
static inline unsigned gc_preamble_type(gc_word preamble) {
  return (preamble >> GC_TYPE_SHIFT) & 0xFF;
}

static inline bool gc_is_reference(gc_word word) {
  return (word & 3) != 0 && (word & GC_TAG_MASK) != GC_TAG_IMMEDIATE;
}

static inline gc_word *gc_address(gc_word reference) {
  return (gc_word *)(reference & ~(gc_word)GC_TAG_MASK);
}

static inline size_t gc_align(size_t bytes) {
  return (bytes + GC_ALIGNMENT - 1) & ~(size_t)(GC_ALIGNMENT - 1);
}

#endif
