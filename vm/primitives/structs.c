/* (mult struct): making structs, testing their types, and what their accessors expand into. */
#include "runtime/struct.h"
#include "runtime/symbol.h"
#include "vm/primitive.h"

static inline value expect_struct_type(value v) {
  return expect_type(v, TYPE_STRUCT_TYPE, "a struct type");
}

static inline const struct layout *layout_of(value type) {
  return struct_layouts[fixnum_value(as_struct_type(type)->tag)];
}

static const char *name_of(value type) { return symbol_text(as_struct_type(type)->name); }

static value allocate_structs(const struct layout *layout, uint32_t count) {
  const size_t words = layout->words * count;
  if (is_long_object(words))
    return make_long_object(gc_structs_preamble(layout->descriptor, count), words, 0);
  return (value)gc_allocate_structs(layout->descriptor, count) + GC_TAG_OBJECT;
}

static value declare_type(const value *args, size_t count) {
  const value name = expect_symbol(args[0]), fingerprint = make_fixnum(expect_fixnum(args[1]));
  const size_t words = expect_size(args[2]);
  const struct layout *const layout =
      layout_intern(name, fingerprint, words, expect_vector(args[3]));
  const value tag = make_fixnum(gc_preamble_tag(layout->descriptor->single));
  const value type = make_fixed_object(TYPE_STRUCT_TYPE, SLOTS_OF(struct struct_type));
  object_set(type, 0, name);
  object_set(type, 1, tag);
  return type;
}

static value new_structs(const value *args, size_t count) {
  const value type = expect_struct_type(args[0]);
  const size_t length = count > 1 ? expect_size(args[1]) : 1;
  if (length > UINT32_MAX)
    fail_out_of_memory();
  return allocate_structs(layout_of(type), (uint32_t)length);
}

static value count_structs(const value *args, size_t count) {
  const value object = expect_type(args[0], TYPE_STRUCT, "a struct");
  return make_unsigned(gc_struct_count(object_words(object)[0]));
}

static value test_type(const value *args, size_t count) {
  const value object = touch(args[0]);
  return make_boolean(is_struct_of(object, expect_struct_type(args[1])));
}

static value narrow(const value *args, size_t count) {
  const value object = touch(args[0]), type = expect_struct_type(args[1]);
  if (!is_struct_of(object, type))
    fail(LIST(object), "expected a struct of type %s, got", name_of(type));
  return object;
}

/* ---- Reaching a field ---- */

struct access {
  value type;
  const struct field *field;
  bool is_store;
};

/* Reports in the name of the accessor that the program called. */
static _Noreturn void refuse(struct access access, const char *wanted, const char *detail,
                             value got) {
  char who[256], message[512];
  snprintf(who, sizeof who, access.is_store ? "set-%s-%s!" : "%s-%s", name_of(access.type),
           access.field->name);
  snprintf(message, sizeof message, "expected %s%s, got", wanted, detail);
  fail_in(intern(who), LIST(got), message);
}

static inline struct access begin_access(const value *args, bool is_store) {
  const value type = expect_struct_type(args[0]);
  const struct layout *const layout = layout_of(type);
  const bool is_plain = is_fixnum(args[1]) && (size_t)fixnum_value(args[1]) < layout->field_count;
  const size_t number =
      likely(is_plain) ? (size_t)fixnum_value(args[1]) : expect_index(args[1], layout->field_count);
  return (struct access){type, &layout->fields[number], is_store};
}

static _Noreturn void refuse_index(struct access access, value index, size_t limit) {
  char text[SHORT_NUMBER_SIZE];
  number_format_short(make_unsigned(limit), text);
  refuse(access, "an index below ", text, index);
}

static inline size_t checked_index(struct access access, value index, size_t limit) {
  index = touch(index);
  if (unlikely(!is_fixnum(index) || (size_t)fixnum_value(index) >= limit))
    refuse_index(access, index, limit);
  return (size_t)fixnum_value(index);
}

struct location {
  gc_word *element;
  size_t offset;
};

/* `path` is a struct, the index of an element, and the field's subscripts. */
static inline struct location locate(struct access access, const value *path, size_t count) {
  const struct field *const field = access.field;
  const value object = touch(path[0]);
  if (unlikely(!is_struct_of(object, access.type)))
    refuse(access, "a struct of type ", name_of(access.type), object);
  if (unlikely(count - 2 != field->rank))
    fail(EMPTY_LIST, "expected %zu subscripts, not %zu", field->rank, count - 2);
  const size_t index = checked_index(access, path[1], gc_struct_count(object_words(object)[0]));
  size_t offset = field->offset;
  for (size_t i = 0; i < field->rank; i++)
    offset += field->dimensions[i].stride *
              checked_index(access, path[2 + i], field->dimensions[i].count);
  return (struct location){object_slots(object) + index * layout_of(access.type)->words, offset};
}

static inline gc_word *word_at(struct location place) {
  return place.element + place.offset / sizeof(gc_word);
}

static inline bool is_target(const struct field *field, value v) {
  return has_type(v, TYPE_STRUCT) && struct_layout(v)->fingerprint == field->target;
}

static const char *target_name(const struct field *field) {
  const struct layout *const target = layout_find(field->target);
  return target ? target->name : "unknown";
}

/* ---- Embedded structs, which are copied in and out ---- */

static const struct layout *embedded_layout(struct access access, struct location place) {
  const struct layout *const outer = layout_of(access.type);
  const struct layout *const inner = layout_find(access.field->target);
  const size_t first = place.offset / sizeof(gc_word);
  if (!inner || first + inner->words > outer->words ||
      memcmp(outer->word_kinds + first, inner->word_kinds, inner->words) != 0)
    fail(EMPTY_LIST, "the embedded struct does not match its type");
  return inner;
}

static void copy_struct(const struct layout *layout, gc_word *to, const gc_word *from) {
  for (size_t i = 0; i < layout->words; i++) {
    const gc_word word = __atomic_load_n(&from[i], __ATOMIC_ACQUIRE);
    if (layout->word_kinds[i] == FIELD_NUMBER)
      to[i] = word;
    else
      gc_store_field(&to[i], collector_kind(layout->word_kinds[i]), word);
  }
}

static value load_embedded(struct access access, struct location place) {
  const struct layout *const layout = embedded_layout(access, place);
  const value copy = allocate_structs(layout, 1);
  copy_struct(layout, object_slots(copy), word_at(place));
  return copy;
}

static void store_embedded(struct access access, struct location place, value source) {
  if (!is_target(access.field, source) || gc_struct_count(object_words(source)[0]) != 1)
    refuse(access, "one struct of type ", target_name(access.field), source);
  copy_struct(embedded_layout(access, place), word_at(place), object_slots(source));
}

/* ---- Loads and stores ---- */

static value load_field(const value *args, size_t count) {
  const struct access access = begin_access(args, false);
  const struct location place = locate(access, args + 2, count - 2);
  if (access.field->kind == FIELD_NUMBER)
    return numeric_load(access.field->number, (char *)place.element + place.offset);
  if (access.field->kind == FIELD_EMBEDDED)
    return load_embedded(access, place);
  const value content = __atomic_load_n(word_at(place), __ATOMIC_ACQUIRE);
  return access.field->kind == FIELD_REFERENCE && content == 0 ? FALSE_VALUE : resolve(content);
}

/* A store waits only if the field cannot hold a placeholder. */
static value store_field(const value *args, size_t count) {
  const struct access access = begin_access(args, true);
  const struct location place = locate(access, args + 3, count - 3);
  const struct field *const field = access.field;
  const value content = resolve(args[2]);
  switch (field->kind) {
  case FIELD_NUMBER:
    if (!numeric_fits(field->number, touch(content)))
      refuse(access, numeric_description(field->number), "", touch(content));
    numeric_store(field->number, (char *)place.element + place.offset, touch(content));
    break;
  case FIELD_EMBEDDED: store_embedded(access, place, touch(content)); break;
  case FIELD_ANY: gc_store(word_at(place), content); break;
  case FIELD_REFERENCE:
    if (!is_target(field, content) && content != FALSE_VALUE && !is_placeholder(content))
      refuse(access, "#f or a struct of type ", target_name(field), content);
    gc_store(word_at(place), content);
    break;
  case FIELD_FUTURE_INT:
    if (!is_fixnum(content) && !is_placeholder(content))
      refuse(access, "an exact integer from -2^60 to 2^60 - 1", "", content);
    gc_store_field(word_at(place), GC_FIELD_FUTURE_RAW, content);
    break;
  }
  return UNSPECIFIED;
}

#define EXAMPLE_DECLARATION "'cell 1 1 '#(#(content any 0 0 #()))"
#define EXAMPLE_TYPE "(%struct-type " EXAMPLE_DECLARATION ")"
#define EXAMPLE_STRUCT "(new " EXAMPLE_TYPE ")"

const struct primitive struct_primitives[] = {
    {"new", new_structs, 1, 2, 0, 0, "type [count]", "A zeroed struct, or a flat array of so many.",
     EXAMPLE_TYPE " 2"},
    {"struct-count", count_structs, 1, 1, 0, 0, "struct",
     "How many structs the object holds: 1, or the count that new was given.", EXAMPLE_STRUCT},
    {"is-type?", test_type, 2, 2, PRIMITIVE_PREDICATE, 0, "object type",
     "Whether the object is a struct of the type, or an array of them.",
     EXAMPLE_STRUCT " " EXAMPLE_TYPE},
    {"narrow", narrow, 2, 2, 0, 0, "object type", "The object, which must be of the struct type.",
     EXAMPLE_STRUCT " " EXAMPLE_TYPE},
    {"%struct-type", declare_type, 4, 4, 0, 0, "name fingerprint words fields",
     "A struct type, with the tag of any other that has this fingerprint.", EXAMPLE_DECLARATION},
    {"%struct-ref", load_field, 4, ANY_COUNT, 0, 0, "type field struct index subscript ...",
     "The content of a field.", EXAMPLE_TYPE " 0 " EXAMPLE_STRUCT " 0"},
    {"%struct-set!", store_field, 5, ANY_COUNT, 0, LAZY(2),
     "type field content struct index subscript ...", "Changes a field.",
     EXAMPLE_TYPE " 0 'a " EXAMPLE_STRUCT " 0"},
    {NULL},
};
