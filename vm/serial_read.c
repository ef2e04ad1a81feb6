/* Reading a graph. Every length is checked against the bytes that are left before anything is
 * allocated for it, so a damaged graph cannot ask for much more memory than its own size. */
#include "runtime/error.h"
#include "runtime/number/number.h"
#include "runtime/symbol.h"
#include "vm/primitive.h"
#include "vm/serial.h"
#include "vm/serial_format.h"

#include <unistr.h>

struct graph_reader {
  const uint8_t *next, *end;
  const struct serial_outside *outside;
  value *objects; /* the slots of a vector, which this pointer pins */
  uint8_t *heads; /* likewise */
  size_t count;   /* of the objects made so far */
  size_t slots;   /* promised by the heads so far; each takes at least a byte */
};

static _Noreturn void damaged(const char *problem) {
  fail_as(ERROR_FILE, EMPTY_LIST, "the compiled code is damaged: %s", problem);
}

/* ---- Numbers and references ---- */

static size_t bytes_left(const struct graph_reader *reader) { return reader->end - reader->next; }

static inline uint64_t take_number(struct graph_reader *reader) {
  uint64_t number = 0;
  const uint8_t *next = reader->next;
  for (unsigned shift = 0; next < reader->end && shift < 64; shift += 7) {
    const uint8_t byte = *next++;
    number |= (uint64_t)(byte & 0x7F) << shift;
    if (byte < 0x80) {
      reader->next = next;
      return number;
    }
  }
  damaged("a number does not end");
}

/* The number of some things that each take at least a byte. */
static size_t take_length(struct graph_reader *reader) {
  const uint64_t length = take_number(reader);
  if (length > bytes_left(reader))
    damaged("a length is too large");
  return length;
}

static const uint8_t *take_bytes(struct graph_reader *reader, size_t length) {
  if (length > bytes_left(reader))
    damaged("it ends too soon");
  reader->next += length;
  return reader->next - length;
}

static bool is_code_point(uint64_t code) {
  return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF);
}

static value make_immediate(uint64_t bits) {
  const value v = bits << IMMEDIATE_SHIFT | GC_TAG_IMMEDIATE;
  if (is_char(v) ? !is_code_point(v >> CHAR_SHIFT) : (uint8_t)v != FALSE_VALUE || v > UNBOUND)
    damaged("a constant is unknown");
  return v;
}

static value take_flonum(struct graph_reader *reader) {
  value v;
  memcpy(&v, take_bytes(reader, sizeof v), sizeof v);
  if (!is_small_flonum(v))
    damaged("a flonum is malformed");
  return v;
}

static inline value take_reference(struct graph_reader *reader) {
  const uint64_t reference = take_number(reader);
  const uint64_t bits = reference >> REFERENCE_SHIFT;
  switch (reference & ((1 << REFERENCE_SHIFT) - 1)) {
  case REFERENCE_OBJECT:
    if (bits >= reader->count)
      damaged("a reference leads nowhere");
    return reader->objects[bits];
  case REFERENCE_FIXNUM: return make_fixnum((int64_t)(bits >> 1 ^ -(bits & 1)));
  case REFERENCE_IMMEDIATE: return make_immediate(bits);
  default: return take_flonum(reader);
  }
}

/* ---- Heads ---- */

static enum type take_plain_type(struct graph_reader *reader) {
  const uint64_t type = take_number(reader);
  if (!serial_is_plain_type(type))
    damaged("an object has an unknown type");
  return type;
}

static value take_slot_object(struct graph_reader *reader, bool fixed) {
  const enum type type = take_plain_type(reader);
  const size_t length = take_length(reader);
  reader->slots += length;
  if (reader->slots > bytes_left(reader))
    damaged("a length is too large");
  return fixed ? make_fixed_object(type, length) : make_object(type, length, FALSE_VALUE);
}

static value take_raw_object(struct graph_reader *reader) {
  const enum type type = take_plain_type(reader);
  const size_t length = take_length(reader);
  const value object = make_raw_object(type, length);
  memcpy(object_bytes(object), take_bytes(reader, length), length);
  return object;
}

static value take_string(struct graph_reader *reader) {
  const size_t length = take_length(reader);
  const value string = allocate_string(length);
  for (size_t i = 0; i < length; i++) {
    const uint64_t code = take_number(reader);
    if (!is_code_point(code))
      damaged("a string is malformed");
    string_chars(string)[i] = code;
  }
  return string;
}

static value take_symbol(struct graph_reader *reader, bool interned, enum serial_trust trust) {
  const size_t length = take_length(reader);
  const uint8_t *const text = take_bytes(reader, length);
  if (trust != SERIAL_TRUSTED && u8_check(text, length) != NULL)
    damaged("a symbol is malformed");
  return (interned ? intern_bytes : make_uninterned_symbol)((const char *)text, length);
}

static value take_primitive(struct graph_reader *reader) {
  const size_t length = take_length(reader);
  const char *const name = (const char *)take_bytes(reader, length);
  const struct primitive *const primitive =
      length > 0 && name[length - 1] == '\0' ? primitive_find(name) : NULL;
  if (primitive == NULL)
    damaged("a primitive is unknown");
  return primitive_procedure(primitive);
}

static value take_closure(struct graph_reader *reader) {
  const value code = take_reference(reader);
  if (!has_type(code, TYPE_CODE))
    damaged("a procedure has no code");
  return make_constant_closure(code);
}

static value take_key_pair(struct graph_reader *reader) {
  const value first = take_reference(reader);
  return cons(first, take_reference(reader));
}

static value take_outside(struct graph_reader *reader) {
  const value key = take_reference(reader);
  const struct serial_outside *const outside = reader->outside;
  const value object = outside != NULL ? outside->resolve(key, outside->context) : UNBOUND;
  if (object == UNBOUND)
    fail_as(ERROR_FILE, LIST(key), "the compiled code needs something that is missing");
  return object;
}

static value take_head(struct graph_reader *reader, uint8_t head, enum serial_trust trust) {
  switch (head) {
  case HEAD_PAIR: return cons(FALSE_VALUE, FALSE_VALUE);
  case HEAD_SLOTS: return take_slot_object(reader, false);
  case HEAD_FIXED_SLOTS: return take_slot_object(reader, true);
  case HEAD_CODE: return make_code();
  case HEAD_CELL: return make_cell(FALSE_VALUE, FALSE_VALUE);
  case HEAD_BYTES: return take_raw_object(reader);
  case HEAD_STRING: return take_string(reader);
  case HEAD_SYMBOL: return take_symbol(reader, true, trust);
  case HEAD_UNINTERNED: return take_symbol(reader, false, trust);
  case HEAD_PRIMITIVE: return take_primitive(reader);
  case HEAD_CLOSURE: return take_closure(reader);
  case HEAD_KEY_PAIR: return take_key_pair(reader);
  case HEAD_OUTSIDE: return take_outside(reader);
  default: damaged("an object is of an unknown kind");
  }
}

/* ---- Fields ---- */

static inline void take_slots(struct graph_reader *reader, value *slots, size_t start, size_t end) {
  for (size_t i = start; i < end; i++)
    gc_store(&slots[i], take_reference(reader));
}

static void take_fields(struct graph_reader *reader, value object, enum serial_head head) {
  switch (head) {
  case HEAD_PAIR: take_slots(reader, gc_address(object), 0, 2); break;
  case HEAD_SLOTS:
  case HEAD_FIXED_SLOTS: take_slots(reader, object_slots(object), 0, object_length(object)); break;
  case HEAD_CODE: take_slots(reader, object_slots(object), 0, CODE_SAVED_SLOTS); break;
  case HEAD_CELL:
    take_slots(reader, object_slots(object), CELL_FIRST_SAVED_SLOT, CELL_END_OF_SAVED_SLOTS);
    break;
  default: break;
  }
}

/* ---- Shapes: what C code takes for granted about each type ---- */

static bool has_slots(value object, enum type type, size_t count) {
  return has_type(object, type) && serial_layout(object) == GC_LAYOUT_WORDS &&
         object_length(object) == count;
}

static bool is_raw_type(enum type type) {
  return (type >= TYPE_BYTEVECTOR && type < TYPE_SYMBOL) || type == TYPE_FLONUM ||
         type == TYPE_BIGNUM;
}

static bool is_sound_record_type(value type) {
  if (!has_slots(type, TYPE_RECORD_TYPE, SLOTS_OF(struct record_type)) || !gc_is_fixed(type))
    return false;
  const value names = as_record_type(type)->field_names;
  if (!is_symbol(as_record_type(type)->name) || !is_vector(names))
    return false;
  for (size_t i = 0; i < object_length(names); i++)
    if (!is_symbol(object_ref(names, i)))
      return false;
  return true;
}

static bool is_sound_record(value record) {
  return object_length(record) > 0 && is_sound_record_type(object_ref(record, 0)) &&
         object_length(record) ==
             1 + object_length(as_record_type(object_ref(record, 0))->field_names);
}

static bool is_sound_source(value source) {
  return has_slots(source, TYPE_SOURCE, SLOTS_OF(struct source)) &&
         is_string(as_source(source)->name) &&
         (as_source(source)->text == FALSE_VALUE || is_bytevector(as_source(source)->text));
}

static bool is_sound_syntax(value syntax) {
  return has_slots(syntax, TYPE_SYNTAX, SLOTS_OF(struct syntax)) &&
         is_fixnum(as_syntax(syntax)->offset) && !is_syntax(as_syntax(syntax)->datum) &&
         (as_syntax(syntax)->source == FALSE_VALUE || is_sound_source(as_syntax(syntax)->source));
}

static bool is_sound_object(value object) {
  switch (object_type(object)) {
  case TYPE_FLONUM:
  case TYPE_BIGNUM:
  case TYPE_RATIONAL:
  case TYPE_COMPLEX: return number_is_well_formed(object);
  case TYPE_RECORD_TYPE: return is_sound_record_type(object);
  case TYPE_RECORD: return is_sound_record(object);
  case TYPE_SOURCE: return is_sound_source(object);
  case TYPE_SYNTAX: return is_sound_syntax(object);
  case TYPE_CELL: return is_symbol(as_cell(object)->name);
  case TYPE_BOX: return object_length(object) == 1;
  case TYPE_VALUES: return object_length(object) != 1;
  default: return true;
  }
}

static bool has_right_layout(value object, enum serial_head head) {
  if (head != HEAD_SLOTS && head != HEAD_FIXED_SLOTS && head != HEAD_BYTES)
    return true;
  return is_raw_type(object_type(object)) == (head == HEAD_BYTES);
}

static bool has_right_shape(value object, enum serial_head head) {
  switch (head) {
  case HEAD_SLOTS:
  case HEAD_FIXED_SLOTS:
  case HEAD_BYTES:
  case HEAD_CELL: return is_sound_object(object);
  case HEAD_CLOSURE: return as_code(as_closure(object)->code)->free_count == make_fixnum(0);
  default: return true;
  }
}

/* Each pass relies on the one before it. */
static void verify(const struct graph_reader *reader) {
  for (size_t i = 0; i < reader->count; i++)
    if (!has_right_layout(reader->objects[i], reader->heads[i]))
      damaged("an object has the wrong layout");
  for (size_t i = 0; i < reader->count; i++)
    if (!has_right_shape(reader->objects[i], reader->heads[i]))
      damaged("an object is malformed");
  for (size_t i = 0; i < reader->count; i++) {
    const char *const problem =
        reader->heads[i] == HEAD_CODE ? code_verify(reader->objects[i]) : NULL;
    if (problem != NULL)
      damaged(problem);
  }
}

value serial_read(const uint8_t *bytes, size_t length, const struct serial_outside *outside,
                  enum serial_trust trust) {
  struct graph_reader reader = {.next = bytes, .end = bytes + length, .outside = outside};
  const size_t count = take_length(&reader);
  reader.objects = object_slots(make_vector(count, FALSE_VALUE));
  reader.heads = object_bytes(make_raw_object(TYPE_BYTEVECTOR, count));

  for (; reader.count < count; reader.count++) {
    const uint8_t head = *take_bytes(&reader, 1);
    const value object = take_head(&reader, head, trust);
    reader.heads[reader.count] = head;
    gc_store(&reader.objects[reader.count], object);
  }
  for (size_t i = 0; i < count; i++)
    take_fields(&reader, reader.objects[i], reader.heads[i]);

  const value root = take_reference(&reader);
  if (bytes_left(&reader) != 0)
    damaged("it has bytes to spare");
  if (trust != SERIAL_TRUSTED)
    verify(&reader);
  return root;
}
