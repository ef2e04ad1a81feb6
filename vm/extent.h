/* The dynamic extent: what is in force where code runs. An extent never changes; a worker moves to
 * a changed copy.
 *
 * A future starts in its parent's extent, so that starting one costs nothing. Before it looks at
 * handlers or winders, or changes anything, it claims an extent of its own (see vm/stack.h), which
 * keeps the parameters and the group. */
#ifndef MULT_EXTENT_H
#define MULT_EXTENT_H

#include "runtime/object.h"

struct extent {
  gc_word preamble;
  value parameters; /* an association list */
  value group;
  value handlers; /* lists, innermost first */
  value winders;
  value owner; /* the first extent of the future that this one belongs to; #t outside all */
  value shield;
};

/* A kill is put off within the thunks of dynamic-wind, so that what one takes the other gives back.
 * An entry is still ended if it waits or runs on; an exit is not. */
enum shield { SHIELD_NONE, SHIELD_ENTRY, SHIELD_EXIT };

static inline struct extent *as_extent(value v) { return (struct extent *)object_words(v); }

static inline value make_extent(value parameters, value group) {
  const value extent = allocate_object(TYPE_EXTENT, SLOTS_OF(struct extent));
  *as_extent(extent) =
      (struct extent){object_words(extent)[0], parameters, group, EMPTY_LIST, EMPTY_LIST, extent,
                      make_fixnum(SHIELD_NONE)};
  return extent;
}

#endif
