/* Graphs written and read again, and damaged ones refused. */
#include "vm/serial.h"
#include "runtime/error.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "tests/unit/check.h"
#include "vm/code.h"
#include "vm/primitive.h"
#include "vm/vm.h"

static value read_all(value bytes, const struct serial_outside *outside) {
  return serial_read(object_bytes(bytes), object_length(bytes), outside, SERIAL_VERIFIED);
}

static value copy(value root) { return read_all(serial_write(root, NULL), NULL); }

static bool same_bytes(value a, value b) {
  return object_length(a) == object_length(b) &&
         memcmp(object_bytes(a), object_bytes(b), object_length(a)) == 0;
}

static bool is_readable(const uint8_t *bytes, size_t length) {
  struct catcher catcher;
  if (CATCH(&catcher)) {
    CHECK(as_error(catcher.subject)->kind == make_fixnum(ERROR_FILE));
    return false;
  }
  serial_read(bytes, length, NULL, SERIAL_VERIFIED);
  catcher_remove(&catcher);
  return true;
}

static bool is_writable(value root) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return false;
  serial_write(root, NULL);
  catcher_remove(&catcher);
  return true;
}

static value make_sample(void) {
  const value type = make_fixed_object(TYPE_RECORD_TYPE, SLOTS_OF(struct record_type));
  object_set(type, 0, intern("point"));
  object_set(type, 1, make_vector(1, intern("x")));
  const value record = make_object_from(TYPE_RECORD, 2, (const value[]){type, make_flonum(1e300)});
  return LIST(record, string_from_c("aλ😀"), make_bytevector_from(2, (const uint8_t *)"xy"),
              make_uninterned_symbol("g", 1), primitive_procedure(primitive_find("car")),
              make_cell(intern("global"), FALSE_VALUE), make_flonum(0.5));
}

static void words_come_back_unchanged(void) {
  const value words[] = {
      make_fixnum(0),      make_fixnum(-1),   make_fixnum(FIXNUM_MAX), make_fixnum(FIXNUM_MIN),
      make_char(0x10FFFF), make_flonum(-0.0), make_flonum(3.25),       TRUE_VALUE,
      EMPTY_LIST,          UNBOUND,           intern("symbol")};
  for (size_t i = 0; i < COUNT_OF(words); i++)
    CHECK_EQUAL(copy(words[i]), words[i]);
}

static void objects_keep_their_kinds(void) {
  const value original = make_sample();
  value rest = copy(original);
  CHECK(same_bytes(serial_write(original, NULL), serial_write(rest, NULL)));
  CHECK(gc_is_fixed(object_ref(car(rest), 0)));
  CHECK(flonum_value(object_ref(car(rest), 1)) == 1e300);
  rest = cdr(rest);
  CHECK_TEXT(string_to_utf8(car(rest), NULL), "aλ😀");
  rest = cdr(cdr(rest));
  CHECK(!symbol_is_interned(car(rest)));
  rest = cdr(rest);
  CHECK(procedure_primitive(car(rest)) == primitive_find("car"));
  CHECK_EQUAL(as_cell(car(cdr(rest)))->content, UNBOUND);
}

static void sharing_and_cycles_are_kept(void) {
  const value vector = make_vector(2, string_from_c("shared"));
  const value ring = cons(vector, FALSE_VALUE);
  set_cdr(ring, ring);
  const value again = copy(ring);
  CHECK(again != ring && cdr(again) == again);
  CHECK_EQUAL(object_ref(car(again), 0), object_ref(car(again), 1));
}

static void depth_needs_no_stack(void) {
  enum { DEPTH = 300000 };
  value tree = EMPTY_LIST;
  for (size_t i = 0; i < DEPTH; i++)
    tree = cons(tree, FALSE_VALUE);
  size_t depth = 0;
  for (tree = copy(tree); is_pair(tree); tree = car(tree))
    depth++;
  CHECK_EQUAL(depth, DEPTH);
}

/* Both callbacks collect, which must disturb neither side. */
static value name_cell(value object, void *context) {
  gc_collect(GC_FULL);
  return has_type(object, TYPE_CELL) ? LIST(LIST(intern("library")), make_fixnum(7)) : FALSE_VALUE;
}

static value resolve_cell(value key, void *context) {
  gc_collect(GC_FULL);
  return car(car(key)) == intern("library") && car(cdr(key)) == make_fixnum(7)
             ? *(const value *)context
             : UNBOUND;
}

static void outside_objects_go_by_key(void) {
  value cell = make_cell(intern("x"), FALSE_VALUE);
  const struct serial_outside outside = {name_cell, resolve_cell, &cell};
  const value text = string_from_c("text");
  const value bytes = serial_write(LIST(text, cell, text), &outside);
  const value again = read_all(bytes, &outside);
  CHECK_EQUAL(car(cdr(again)), cell);
  CHECK_EQUAL(car(again), car(cdr(cdr(again))));
  CHECK(!is_readable(object_bytes(bytes), object_length(bytes)));
}

static void live_state_is_refused(void) {
  CHECK(!is_writable(LIST(make_object(TYPE_GROUP, 1, FALSE_VALUE))));
  CHECK(!is_writable(LIST(make_object(TYPE_TABLE, 3, FALSE_VALUE))));
  CHECK(!is_writable(LIST(make_error(ERROR_PLAIN, FALSE_VALUE, EMPTY_LIST))));
  CHECK(is_writable(LIST(make_object(TYPE_BOX, 1, FALSE_VALUE))));
}

static void malformed_objects_are_refused(void) {
  const value bad[] = {make_object(TYPE_RECORD, 1, FALSE_VALUE), make_raw_object(TYPE_VECTOR, 0),
                       make_object(TYPE_BYTEVECTOR, 1, FALSE_VALUE),
                       make_object(TYPE_RATIONAL, 2, make_fixnum(0)), make_code()};
  for (size_t i = 0; i < COUNT_OF(bad); i++) {
    const value bytes = serial_write(bad[i], NULL);
    CHECK(!is_readable(object_bytes(bytes), object_length(bytes)));
  }
}

static void no_prefix_is_readable_and_no_damage_crashes(void) {
  const value graph = serial_write(make_sample(), NULL);
  uint8_t *const bytes = object_bytes(graph);
  size_t refused = 0;
  for (size_t at = 0; at < object_length(graph); at++) {
    CHECK(!is_readable(bytes, at));
    for (unsigned change = 1; change <= UINT8_MAX; change++) {
      bytes[at] ^= change;
      refused += !is_readable(bytes, object_length(graph));
      bytes[at] ^= change;
    }
  }
  CHECK(refused > 0);
  CHECK(is_readable(bytes, object_length(graph)));
}

int main(void) {
  if (!vm_start(&(struct vm_options){.workers = 1}))
    return 1;
  RUN(words_come_back_unchanged);
  RUN(objects_keep_their_kinds);
  RUN(sharing_and_cycles_are_kept);
  RUN(depth_needs_no_stack);
  RUN(outside_objects_go_by_key);
  RUN(live_state_is_refused);
  RUN(malformed_objects_are_refused);
  RUN(no_prefix_is_readable_and_no_damage_crashes);
  return check_report();
}
