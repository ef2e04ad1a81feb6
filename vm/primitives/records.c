/* What define-record-type expands into. A field is named by a pair (index . accessor), so that a
 * wrong record is reported in the name that the program used. */
#include "runtime/print_atom.h"
#include "vm/primitive.h"

static value expect_record_type(value v) {
  return expect_type(v, TYPE_RECORD_TYPE, "a record type");
}

static size_t field_count(value type) { return object_length(as_record_type(type)->field_names); }

static value record_type_make(const value *args, size_t count) {
  const value name = expect_symbol(args[0]);
  const value given = expect_vector(args[1]);
  const value field_names = make_vector(object_length(given), FALSE_VALUE);
  for (size_t i = 0; i < object_length(given); i++)
    object_set(field_names, i, expect_symbol(object_ref(given, i)));
  const value type = make_fixed_object(TYPE_RECORD_TYPE, SLOTS_OF(struct record_type));
  gc_store(&as_record_type(type)->name, name);
  gc_store(&as_record_type(type)->field_names, field_names);
  return type;
}

static value record_make(const value *args, size_t count) {
  const value type = expect_record_type(args[0]);
  if (count - 1 != field_count(type))
    fail(LIST(type), "expected %zu fields, not %zu, for", field_count(type), count - 1);
  const value record = make_object_from(TYPE_RECORD, count, args);
  object_slots(record)[0] = type;
  return record;
}

static value record_p(const value *args, size_t count) {
  const value object = touch(args[0]);
  return make_boolean(is_record_of(object, expect_record_type(args[1])));
}

_Noreturn static void fail_record(value who, value type, value got) {
  struct buffer message;
  buffer_start(&message);
  buffer_add_text(&message, "expected a record of type ");
  print_type_name(&message, type);
  buffer_add_text(&message, ", got");
  buffer_add_byte(&message, '\0');
  fail_in(expect_symbol(who), LIST(got), (const char *)message.bytes);
}

static value *field_slot(value record, value type, value field) {
  record = touch(record);
  type = expect_record_type(type);
  field = expect_pair(field);
  if (!is_record_of(record, type))
    fail_record(cdr(field), type, record);
  return object_slots(record) + 1 + expect_index(car(field), object_length(record) - 1);
}

static value record_ref(const value *args, size_t count) {
  return *field_slot(args[0], args[1], args[2]);
}

static value record_set(const value *args, size_t count) {
  gc_store(field_slot(args[0], args[1], args[3]), args[2]);
  return UNSPECIFIED;
}

/* The examples use `point`, a record type with the fields x and y, which the tests define. */
const struct primitive record_primitives[] = {
    {"%make-record-type", record_type_make, 2, 2, 0, 0, "name field-names", "A new record type.",
     "'point (vector 'x 'y)"},
    {"%record", record_make, 1, ANY_COUNT, 0, LAZY_ALL & ~LAZY(0), "type field ...",
     "A new record.", "point 1 2"},
    {"%record?", record_p, 2, 2, PRIMITIVE_PREDICATE, 0, "object type",
     "Whether the object is a record of the type.", "(%record point 1 2) point"},
    {"%record-ref", record_ref, 3, 3, 0, 0, "record type field", "The value of a field.",
     "(%record point 1 2) point '(1 . point-y)"},
    {"%record-set!", record_set, 4, 4, 0, LAZY(2), "record type object field", "Changes a field.",
     "(%record point 1 2) point 3 '(1 . set-point-y!)"},
    {NULL},
};
