/* Making the layouts of struct types. A layout is accepted only if every element of every field is
 * aligned and inside the struct, and no word is both raw and traced. Accessors rely on that. */
#include "runtime/struct.h"

#include "runtime/symbol.h"

#include <stdlib.h>

enum { BUCKET_COUNT = 256, UNCLAIMED = 0xFF };

const struct layout *struct_layouts[GC_DESCRIPTOR_LIMIT];
static const struct layout *buckets[BUCKET_COUNT];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static const struct layout **bucket_of(value fingerprint) {
  return &buckets[(uint64_t)fixnum_value(fingerprint) % BUCKET_COUNT];
}

const struct layout *layout_find(value fingerprint) {
  const struct layout *layout = __atomic_load_n(bucket_of(fingerprint), __ATOMIC_ACQUIRE);
  while (layout && layout->fingerprint != fingerprint)
    layout = layout->next;
  return layout;
}

/* ---- Reading a description ---- */

static void require(bool holds) {
  if (!holds)
    fail(EMPTY_LIST, "the description of the struct is not sound");
}

static size_t read_size(value v) {
  require(is_fixnum(v) && fixnum_value(v) >= 0 && fixnum_value(v) <= STRUCT_MAX_BYTES);
  return (size_t)fixnum_value(v);
}

static char *read_name(value symbol) {
  require(is_symbol(symbol));
  const size_t bytes = symbol_length(symbol) + 1;
  return memcpy(checked_malloc(bytes), symbol_text(symbol), bytes);
}

static void read_type(struct field *field, value symbol) {
  static const struct {
    const char *name;
    enum field_kind kind;
    enum numeric_kind number;
  } types[] = {
      {"uint8", FIELD_NUMBER, NUMERIC_U8},    {"int8", FIELD_NUMBER, NUMERIC_S8},
      {"uint16", FIELD_NUMBER, NUMERIC_U16},  {"int16", FIELD_NUMBER, NUMERIC_S16},
      {"uint32", FIELD_NUMBER, NUMERIC_U32},  {"int32", FIELD_NUMBER, NUMERIC_S32},
      {"uint64", FIELD_NUMBER, NUMERIC_U64},  {"int64", FIELD_NUMBER, NUMERIC_S64},
      {"float32", FIELD_NUMBER, NUMERIC_F32}, {"float64", FIELD_NUMBER, NUMERIC_F64},
      {"any", FIELD_ANY, NUMERIC_NONE},       {"future", FIELD_FUTURE_INT, NUMERIC_NONE},
      {"ref", FIELD_REFERENCE, NUMERIC_NONE}, {"embed", FIELD_EMBEDDED, NUMERIC_NONE},
  };
  require(is_symbol(symbol));
  size_t i = 0;
  while (strcmp(types[i].name, symbol_text(symbol)) != 0)
    require(++i < COUNT_OF(types));
  field->kind = types[i].kind;
  field->number = types[i].number;
}

static void read_field(struct field *field, value description) {
  require(is_vector(description) && object_length(description) == 5);
  field->name = read_name(object_ref(description, 0));
  read_type(field, object_ref(description, 1));
  field->offset = read_size(object_ref(description, 2));
  field->target = object_ref(description, 3);
  const value dimensions = object_ref(description, 4);
  require(is_fixnum(field->target) && is_vector(dimensions));
  field->rank = object_length(dimensions) / 2;
  require(field->rank <= FIELD_MAX_RANK);
  for (size_t i = 0; i < field->rank; i++)
    field->dimensions[i] = (struct dimension){read_size(object_ref(dimensions, 2 * i)),
                                              read_size(object_ref(dimensions, 2 * i + 1))};
}

/* Marks the words of each element of a field, from dimension `level` inwards. */
static void claim_words(struct layout *layout, const struct field *field, size_t level,
                        size_t offset) {
  if (level < field->rank) {
    for (size_t i = 0; i < field->dimensions[level].count; i++)
      claim_words(layout, field, level + 1, offset + i * field->dimensions[level].stride);
    return;
  }
  const size_t word = offset / sizeof(value);
  const size_t size = field->kind == FIELD_NUMBER ? numeric_size(field->number) : sizeof(value);
  require(offset % size == 0 && word < layout->words);
  require(layout->word_kinds[word] == UNCLAIMED || layout->word_kinds[word] == field->kind);
  layout->word_kinds[word] = (uint8_t)field->kind;
}

/* The parts of an embedded struct are fields too; the whole is checked when it is copied. */
static void place_field(struct layout *layout, const struct field *field) {
  size_t elements = 1;
  for (size_t i = 0; i < field->rank; i++) {
    elements *= field->dimensions[i].count;
    require(elements > 0 && elements <= STRUCT_MAX_BYTES);
  }
  if (field->kind != FIELD_EMBEDDED)
    claim_words(layout, field, 0, field->offset);
}

/* ---- Registering ---- */

static void describe_to_collector(struct layout *layout) {
  struct gc_field *const traced = checked_calloc(layout->words, sizeof *traced);
  size_t count = 0;
  for (uint32_t word = 0; word < layout->words; word++) {
    const uint8_t kind = layout->word_kinds[word];
    if (kind == UNCLAIMED)
      layout->word_kinds[word] = FIELD_NUMBER;
    else if (kind != FIELD_NUMBER)
      traced[count++] = (struct gc_field){word, collector_kind(kind)};
  }
  layout->descriptor = gc_describe(TYPE_STRUCT, layout->words, traced, count);
  free(traced);
  if (!layout->descriptor)
    fail_as(ERROR_MEMORY, EMPTY_LIST, "no room for another struct type");
}

static void publish(struct layout *layout) {
  const struct layout **const bucket = bucket_of(layout->fingerprint);
  struct_layouts[gc_preamble_tag(layout->descriptor->single)] = layout;
  layout->next = *bucket;
  __atomic_store_n(bucket, layout, __ATOMIC_RELEASE);
}

/* Unlocks, and frees a layout that was not completed. */
static void finish(void *context) {
  struct layout *const layout = context;
  pthread_mutex_unlock(&lock);
  if (layout->descriptor)
    return;
  for (size_t i = 0; i < layout->field_count; i++)
    free(layout->fields[i].name);
  free(layout->fields);
  free(layout->word_kinds);
  free(layout->name);
  free(layout);
}

static void build(struct layout *layout, value name, value fields) {
  require(layout->words <= STRUCT_MAX_BYTES / sizeof(value));
  layout->name = read_name(name);
  layout->word_kinds = memset(checked_malloc(layout->words), UNCLAIMED, layout->words);
  layout->fields = checked_calloc(object_length(fields), sizeof(struct field));
  layout->field_count = object_length(fields);
  for (size_t i = 0; i < layout->field_count; i++) {
    read_field(&layout->fields[i], object_ref(fields, i));
    place_field(layout, &layout->fields[i]);
  }
  describe_to_collector(layout);
  publish(layout);
}

const struct layout *layout_intern(value name, value fingerprint, size_t words, value fields) {
  struct layout *const layout = checked_calloc(1, sizeof *layout);
  layout->fingerprint = fingerprint;
  layout->words = words;
  struct cleanup cleanup;
  gc_lock(&lock);
  cleanup_push(&cleanup, finish, layout);
  if (!layout_find(fingerprint))
    build(layout, name, fields);
  cleanup_pop(&cleanup);
  return layout_find(fingerprint);
}
