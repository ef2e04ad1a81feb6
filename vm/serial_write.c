/* Writing a graph, breadth first: the list of numbered objects is also the queue. That list is an
 * ambiguous root, so its objects stay put and can be looked up by address. */
#include "runtime/buffer.h"
#include "runtime/error.h"
#include "runtime/symbol.h"
#include "vm/primitive.h"
#include "vm/serial.h"
#include "vm/serial_format.h"

#include <stdlib.h>

struct entry {
  value object; /* 0 for a pair of a key, which is never looked up */
  enum serial_head head;
};

struct writer {
  const struct serial_outside *outside;
  struct buffer heads, fields;
  struct entry *entries;
  size_t count, capacity;
  size_t *table; /* 2 * capacity places, each 0 or an entry's number plus 1 */
};

/* ---- Numbering objects ---- */

static size_t *find_place(const struct writer *writer, value object) {
  const size_t mask = 2 * writer->capacity - 1;
  size_t at = (object * 0x9E3779B97F4A7C15U) >> 32 & mask;
  while (writer->table[at] != 0 && writer->entries[writer->table[at] - 1].object != object)
    at = (at + 1) & mask;
  return &writer->table[at];
}

static void free_entries(struct entry *entries) {
  if (entries != NULL)
    gc_remove_range(entries);
  free(entries);
}

static void free_writer(void *context) {
  const struct writer *const writer = context;
  free_entries(writer->entries);
  free(writer->table);
}

static void grow(struct writer *writer) {
  const size_t capacity = writer->capacity == 0 ? 256 : 2 * writer->capacity;
  size_t *const table = checked_calloc(2 * capacity, sizeof *table);
  free(writer->table);
  writer->table = table;

  struct entry *const entries = checked_calloc(capacity, sizeof *entries);
  for (size_t i = 0; i < writer->count; i++)
    entries[i] = writer->entries[i];
  gc_add_range(entries, capacity * sizeof *entries);
  free_entries(writer->entries);
  writer->entries = entries;
  writer->capacity = capacity;

  for (size_t i = 0; i < writer->count; i++)
    if (entries[i].object != 0)
      *find_place(writer, entries[i].object) = i + 1;
}

/* Starts the next head, and returns the reference to its object. */
static uint64_t add_entry(struct writer *writer, value object, enum serial_head head) {
  if (writer->count == writer->capacity)
    grow(writer);
  const size_t number = writer->count++;
  writer->entries[number] = (struct entry){object, head};
  if (object != 0)
    *find_place(writer, object) = number + 1;
  buffer_add_byte(&writer->heads, head);
  return number << REFERENCE_SHIFT | REFERENCE_OBJECT;
}

/* ---- Numbers and references ---- */

static void put_number(struct buffer *buffer, uint64_t number) {
  for (; number >= 0x80; number >>= 7)
    buffer_add_byte(buffer, number | 0x80);
  buffer_add_byte(buffer, number);
}

static void put_counted(struct buffer *buffer, const void *bytes, size_t length) {
  put_number(buffer, length);
  buffer_add_bytes(buffer, bytes, length);
}

static void put_reference(struct buffer *buffer, uint64_t reference, value v) {
  put_number(buffer, reference);
  if (reference == REFERENCE_FLONUM)
    buffer_add_bytes(buffer, (const uint8_t *)&v, sizeof v);
}

static uint64_t refer(struct writer *writer, value v);

static uint64_t refer_to_key(struct writer *writer, value key) {
  if (!is_pair(key))
    return refer(writer, key);
  const uint64_t first = refer_to_key(writer, car(key));
  const uint64_t rest = refer_to_key(writer, cdr(key));
  const uint64_t reference = add_entry(writer, 0, HEAD_KEY_PAIR);
  put_reference(&writer->heads, first, car(key));
  put_reference(&writer->heads, rest, cdr(key));
  return reference;
}

/* ---- Heads ---- */

static _Noreturn void refuse(value object) {
  fail(LIST(object), "this value cannot be saved in compiled code");
}

static uint64_t add_symbol(struct writer *writer, value symbol, enum serial_head head) {
  const uint64_t reference = add_entry(writer, symbol, head);
  put_counted(&writer->heads, symbol_text(symbol), symbol_length(symbol));
  return reference;
}

static uint64_t add_string(struct writer *writer, value string) {
  const uint64_t reference = add_entry(writer, string, HEAD_STRING);
  put_number(&writer->heads, object_length(string));
  for (size_t i = 0; i < object_length(string); i++)
    put_number(&writer->heads, string_chars(string)[i]);
  return reference;
}

static uint64_t add_procedure(struct writer *writer, value procedure) {
  const struct primitive *const primitive = procedure_primitive(procedure);
  if (primitive != NULL) {
    const uint64_t reference = add_entry(writer, procedure, HEAD_PRIMITIVE);
    put_counted(&writer->heads, primitive->name, strlen(primitive->name) + 1);
    return reference;
  }
  const value code = as_closure(procedure)->code;
  if (as_code(code)->free_count != make_fixnum(0))
    refuse(procedure);
  const uint64_t to_code = refer(writer, code);
  const uint64_t reference = add_entry(writer, procedure, HEAD_CLOSURE);
  put_number(&writer->heads, to_code);
  return reference;
}

static uint64_t add_plain_object(struct writer *writer, value object) {
  const enum gc_layout layout = serial_layout(object);
  if (!serial_is_plain_type(object_type(object)) ||
      (layout != GC_LAYOUT_WORDS && layout != GC_LAYOUT_BYTES))
    refuse(object);
  const enum serial_head head = layout == GC_LAYOUT_BYTES ? HEAD_BYTES
                                : gc_is_fixed(object)     ? HEAD_FIXED_SLOTS
                                                          : HEAD_SLOTS;
  const uint64_t reference = add_entry(writer, object, head);
  put_number(&writer->heads, object_type(object));
  put_number(&writer->heads, object_length(object));
  if (head == HEAD_BYTES)
    buffer_add_bytes(&writer->heads, object_bytes(object), object_length(object));
  return reference;
}

static uint64_t add_outside(struct writer *writer, value object, value key) {
  const uint64_t to_key = refer_to_key(writer, key);
  const uint64_t reference = add_entry(writer, object, HEAD_OUTSIDE);
  put_reference(&writer->heads, to_key, key);
  return reference;
}

static uint64_t add_object(struct writer *writer, value object) {
  if (is_pair(object))
    return add_entry(writer, object, HEAD_PAIR);
  if (is_placeholder(object))
    refuse(object);
  if (is_symbol(object) && symbol_is_interned(object))
    return add_symbol(writer, object, HEAD_SYMBOL);
  if (writer->outside != NULL) {
    const value key = writer->outside->name(object, writer->outside->context);
    if (key != FALSE_VALUE)
      return add_outside(writer, object, key);
  }
  if (is_procedure(object))
    return add_procedure(writer, object);
  switch (object_type(object)) {
  case TYPE_SYMBOL: return add_symbol(writer, object, HEAD_UNINTERNED);
  case TYPE_STRING: return add_string(writer, object);
  case TYPE_CODE: return add_entry(writer, object, HEAD_CODE);
  case TYPE_CELL: return add_entry(writer, object, HEAD_CELL);
  default: return add_plain_object(writer, object);
  }
}

/* The reference to `v`, which gets a number if it is an object that has none. */
static uint64_t refer(struct writer *writer, value v) {
  if (is_fixnum(v)) {
    const int64_t n = fixnum_value(v);
    return ((uint64_t)n << 1 ^ (uint64_t)(n >> 63)) << REFERENCE_SHIFT | REFERENCE_FIXNUM;
  }
  if (is_small_flonum(v))
    return REFERENCE_FLONUM;
  if (!gc_is_reference(v))
    return v >> IMMEDIATE_SHIFT << REFERENCE_SHIFT | REFERENCE_IMMEDIATE;
  const size_t known = *find_place(writer, v);
  return known != 0 ? (known - 1) << REFERENCE_SHIFT | REFERENCE_OBJECT : add_object(writer, v);
}

/* ---- Fields ---- */

static void put_field(struct writer *writer, value field) {
  field = resolve(field);
  put_reference(&writer->fields, refer(writer, field), field);
}

static void put_slots(struct writer *writer, value object, size_t start, size_t end) {
  for (size_t i = start; i < end; i++)
    put_field(writer, object_ref(object, i));
}

static void put_fields(struct writer *writer, struct entry entry) {
  const value object = entry.object;
  switch (entry.head) {
  case HEAD_PAIR:
    put_field(writer, car(object));
    put_field(writer, cdr(object));
    break;
  case HEAD_SLOTS:
  case HEAD_FIXED_SLOTS: put_slots(writer, object, 0, object_length(object)); break;
  case HEAD_CODE: put_slots(writer, object, 0, CODE_SAVED_SLOTS); break;
  case HEAD_CELL: put_slots(writer, object, CELL_FIRST_SAVED_SLOT, CELL_END_OF_SAVED_SLOTS); break;
  default: break;
  }
}

value serial_write(value root, const struct serial_outside *outside) {
  struct writer writer = {.outside = outside};
  struct cleanup cleanup;
  cleanup_push(&cleanup, free_writer, &writer);
  buffer_start(&writer.heads);
  buffer_start(&writer.fields);
  grow(&writer);

  root = resolve(root);
  const uint64_t to_root = refer(&writer, root);
  for (size_t i = 0; i < writer.count; i++)
    put_fields(&writer, writer.entries[i]);

  struct buffer graph;
  buffer_start(&graph);
  put_number(&graph, writer.count);
  buffer_add_bytes(&graph, writer.heads.bytes, writer.heads.length);
  buffer_add_bytes(&graph, writer.fields.bytes, writer.fields.length);
  put_reference(&graph, to_root, root);
  cleanup_pop(&cleanup);
  return make_bytevector_from(graph.length, graph.bytes);
}
