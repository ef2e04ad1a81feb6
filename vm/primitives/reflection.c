/* The table of primitives as data, for the tests that walk it and for the reference. */
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/primitive.h"

static value text_or_false(const char *text) { return text ? string_from_c(text) : FALSE_VALUE; }

static value describe(const struct primitive *primitive) {
  const value fields[] = {
      intern(primitive->name),
      primitive_procedure(primitive),
      make_fixnum(primitive->minimum),
      primitive->maximum == ANY_COUNT ? FALSE_VALUE : make_fixnum(primitive->maximum),
      make_fixnum(primitive->flags),
      make_fixnum(primitive->lazy),
      text_or_false(primitive->parameters),
      text_or_false(primitive->summary),
      text_or_false(primitive->example),
  };
  return make_object_from(TYPE_VECTOR, COUNT_OF(fields), fields);
}

static value list_primitives_table(const value *args, size_t count) {
  value list = EMPTY_LIST;
  for (size_t i = primitive_count(); i-- > 0;)
    list = cons(describe(primitive_at(i)), list);
  return list;
}

const struct primitive reflection_primitives[] = {
    {"%primitives", list_primitives_table, 0, 0, 0, 0, "",
     "For each primitive, a vector: its name, itself, the least and most arguments (or #f), the "
     "flags, the lazy arguments, the parameters, the summary and the example (or #f).",
     ""},
    {NULL},
};
