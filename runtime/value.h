/* Values that fit in a word. runtime/gc/word.h has the table of tags.
 *
 *   fixnum      | 61-bit integer                  |000|
 *   flonum      | a double, biased and rotated    |100|
 *   character   | code point           | 0000 1110 |
 *   constant    | number               | 0001 1110 |
 */
#ifndef MULT_VALUE_H
#define MULT_VALUE_H

#include "runtime/gc/word.h"

#include <string.h>

typedef gc_word value;

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define FALSE_VALUE ((value)0x001E)
#define TRUE_VALUE ((value)0x011E)
#define EMPTY_LIST ((value)0x021E)
#define EOF_VALUE ((value)0x031E)
#define UNSPECIFIED ((value)0x041E)
#define UNBOUND ((value)0x051E) /* in a variable that has no value yet; programs never hold it */

static inline value make_boolean(bool truth) { return truth ? TRUE_VALUE : FALSE_VALUE; }
static inline bool is_boolean(value v) { return (v | 0x100) == TRUE_VALUE; }

enum { FIXNUM_SHIFT = 3, FIXNUM_MASK = 7 };
#define FIXNUM_MAX (INT64_MAX >> FIXNUM_SHIFT)
#define FIXNUM_MIN (-FIXNUM_MAX - 1)

static inline bool is_fixnum(value v) { return (v & FIXNUM_MASK) == 0; }
static inline bool fits_fixnum(int64_t n) { return n >= FIXNUM_MIN && n <= FIXNUM_MAX; }
static inline value make_fixnum(int64_t n) { return (value)n << FIXNUM_SHIFT; }
static inline int64_t fixnum_value(value v) { return (int64_t)v >> FIXNUM_SHIFT; }

enum { CHAR_TAG = 0x0E, CHAR_SHIFT = 8 };

static inline bool is_char(value v) { return (v & 0xFF) == CHAR_TAG; }
static inline value make_char(uint32_t code) { return (value)code << CHAR_SHIFT | CHAR_TAG; }
static inline uint32_t char_value(value v) { return (uint32_t)(v >> CHAR_SHIFT); }

/* Self-tagging: adding the bias and rotating leaves the tag in the low bits exactly when the
 * exponent starts with 00000, 01111, 10000 or 11111. That covers zero, 1e-19 to 1e19, the
 * infinities and NaN. Other doubles are boxed, so each double has just one representation. */
enum { FLONUM_TAG = 4, FLONUM_ROTATION = 5 };
#define FLONUM_BIAS ((uint64_t)(1 + 2 * FLONUM_TAG) << 58)

static inline bool is_small_flonum(value v) { return (v & FIXNUM_MASK) == FLONUM_TAG; }

/* The result is a value only if is_small_flonum holds of it. */
static inline value small_flonum_encode(double number) {
  uint64_t bits;
  memcpy(&bits, &number, sizeof bits);
  bits += FLONUM_BIAS;
  return bits << FLONUM_ROTATION | bits >> (64 - FLONUM_ROTATION);
}

static inline double small_flonum_value(value v) {
  const uint64_t bits = (v >> FLONUM_ROTATION | v << (64 - FLONUM_ROTATION)) - FLONUM_BIAS;
  double number;
  memcpy(&number, &bits, sizeof number);
  return number;
}

#endif
