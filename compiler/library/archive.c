/* An archive is a 4-byte length, a directory of that length, and two parts for each library. All
 * three are in the format of vm/serial.h.
 *
 *   directory    #(checksum-of-the-image marks-used (#(name key kind start middle end) ...))
 *   first part   the table of exports
 *   second part  #(definitions imports body needs shared)
 *
 * A part refers to what is outside it by these keys:
 *
 *   symbol              a built-in library     (library . symbol)   the cell that it defines
 *   fixnum              one of this archive    (library . fixnum)   one of its `shared` objects
 *   string              a built-in source      (#t . fixnum)        one of the program's sources
 */
#include "compiler/library/archive.h"

#include "compiler/expand/macro.h"
#include "compiler/library/library.h"
#include "runtime/source.h"
#include "vm/code.h"
#include "vm/primitive.h"
#include "vm/serial.h"

enum { HEADER_BYTES = 4 };
enum directory_slot { DIRECTORY_CHECKSUM, DIRECTORY_MARKS, DIRECTORY_ENTRIES, DIRECTORY_SLOTS };
enum entry_slot {
  ENTRY_NAME,
  ENTRY_KEY,
  ENTRY_KIND,
  ENTRY_START,
  ENTRY_MIDDLE,
  ENTRY_END,
  ENTRY_SLOTS
};
enum body_slot { BODY_DEFINITIONS, BODY_IMPORTS, BODY_CODE, BODY_NEEDS, BODY_SHARED, BODY_SLOTS };

/* A vector. */
struct archive {
  gc_word preamble;
  value bytes; /* a bytevector, or #f for the image */
  value libraries, sources;
};

static struct archive *as_archive(value v) { return (struct archive *)object_words(v); }

static const uint8_t *image_bytes;
static value image_checksum;

/* ---- Writing ---- */

struct writer {
  struct arena arena;
  struct word_map keys; /* from outside objects to (owner . key) */
  value library;        /* the one being written */
};

static void set_key(struct writer *writer, value object, value owner, value key) {
  word_map_put(&writer->arena, &writer->keys, object, cons(owner, key));
}

static bool is_defined_by_name(value cell) {
  const value home = as_cell(cell)->home;
  return is_library(home) && lexicon_get(loaded(home)->definitions, as_cell(cell)->name) == cell;
}

static value name_outside(value object, void *context) {
  const struct writer *const writer = context;
  const value known = word_map_get(&writer->keys, object);
  if (known)
    return car(known) == writer->library ? FALSE_VALUE : cdr(known);
  if (is_library(object)) {
    if (!is_builtin(object))
      fail(EMPTY_LIST, "an environment cannot be saved as part of a program");
    return as_library(object)->key;
  }
  if (has_type(object, TYPE_CELL) && as_cell(object)->home != writer->library &&
      is_defined_by_name(object))
    return cons(as_cell(object)->home, as_cell(object)->name);
  if (has_type(object, TYPE_SOURCE) &&
      (is_builtin(writer->library) || as_source(object)->text == FALSE_VALUE))
    return as_source(object)->name;
  return FALSE_VALUE;
}

static void note_shared(struct writer *writer, value library) {
  const value shared = as_library(library)->shared;
  for (size_t i = 0; shared != FALSE_VALUE && i < object_length(shared); i++)
    set_key(writer, object_ref(shared, i), library, cons(library, make_fixnum((int64_t)i)));
}

static bool keeps_identity(value object, value library) {
  if (is_procedure(object))
    return !procedure_primitive(object);
  if (has_type(object, TYPE_CELL))
    return as_cell(object)->home == library;
  if (is_symbol(object))
    return !symbol_is_interned(object);
  return is_object(object) && !has_type(object, TYPE_SOURCE) && !is_library(object);
}

/* What the optimiser may copy into other libraries must not be duplicated by saving them. */
static value find_shared(struct writer *writer, value library) {
  struct arena *const arena = &writer->arena;
  struct word_map seen = {0};
  ARRAY_OF(value) pending = {0};
  struct list_builder shared = EMPTY_BUILDER;
  for (struct lexicon_walk entry = {as_library(library)->definitions}; lexicon_next(&entry);)
    if (has_type(entry.content, TYPE_CELL))
      PUSH(arena, pending, entry.content);
  while (pending.count > 0) {
    const value object = pending.items[--pending.count];
    if (!keeps_identity(object, library) || word_map_get(&seen, object) ||
        word_map_get(&writer->keys, object))
      continue;
    word_map_put(arena, &seen, object, true);
    const bool is_cell = has_type(object, TYPE_CELL);
    if (!is_cell || !is_defined_by_name(object))
      builder_add(&shared, object);
    if (is_cell)
      PUSH(arena, pending, as_cell(object)->known);
    else if (is_procedure(object))
      PUSH(arena, pending, as_closure(object)->code);
    for (size_t i = 0; is_vector(object) && i < object_length(object); i++)
      PUSH(arena, pending, object_ref(object, i));
  }
  return builder_vector(&shared);
}

/* Adds the library's two parts, and returns its entry in the directory. */
static value write_library(struct writer *writer, value library, struct list_builder *parts,
                           size_t *length) {
  struct library *const fields = loaded(library);
  writer->library = library;
  gc_store(&fields->shared, find_shared(writer, library));
  note_shared(writer, library);
  const value body[BODY_SLOTS] = {fields->definitions, fields->imports, fields->body, fields->needs,
                                  fields->shared};
  const value roots[] = {fields->exports, make_object_from(TYPE_VECTOR, BODY_SLOTS, body)};
  value entry[ENTRY_SLOTS] = {fields->name, fields->key, fields->kind,
                              make_fixnum((int64_t)*length)};
  for (size_t i = 0; i < COUNT_OF(roots); i++) {
    const value part =
        serial_write(roots[i], &(struct serial_outside){.name = name_outside, .context = writer});
    builder_add(parts, part);
    *length += object_length(part);
    entry[ENTRY_MIDDLE + i] = make_fixnum((int64_t)*length);
  }
  return make_object_from(TYPE_VECTOR, ENTRY_SLOTS, entry);
}

/* FNV-1a, cut to a fixnum. */
static value checksum_of(value parts) {
  uint64_t hash = 0xCBF29CE484222325U;
  for (; parts != EMPTY_LIST; parts = cdr(parts))
    for (size_t i = 0; i < object_length(car(parts)); i++)
      hash = (hash ^ object_bytes(car(parts))[i]) * 0x100000001B3U;
  return make_fixnum((int64_t)(hash >> 4));
}

static value join_parts(value directory, value parts, size_t length) {
  const size_t directory_length = object_length(directory);
  const value bytes = make_raw_object(TYPE_BYTEVECTOR, HEADER_BYTES + directory_length + length);
  size_t at = 0;
  for (; at < HEADER_BYTES; at++)
    object_bytes(bytes)[at] = (uint8_t)(directory_length >> (8 * at));
  for (value rest = cons(directory, parts); rest != EMPTY_LIST; rest = cdr(rest)) {
    memcpy(object_bytes(bytes) + at, object_bytes(car(rest)), object_length(car(rest)));
    at += object_length(car(rest));
  }
  return bytes;
}

static void note_program(struct writer *writer, value libraries, value sources) {
  for (value rest = builtin_libraries(); rest != EMPTY_LIST; rest = cdr(rest))
    note_shared(writer, car(rest));
  for (int64_t i = 0; libraries != EMPTY_LIST; libraries = cdr(libraries), i++)
    set_key(writer, car(libraries), FALSE_VALUE, make_fixnum(i));
  for (int64_t i = 0; sources != EMPTY_LIST; sources = cdr(sources), i++)
    set_key(writer, cdr(car(sources)), FALSE_VALUE, cons(TRUE_VALUE, make_fixnum(i)));
}

value archive_write(value libraries, value sources) {
  const bool is_image = sources == EMPTY_LIST;
  struct writer writer = {0};
  arena_open(&writer.arena);
  if (!is_image)
    note_program(&writer, libraries, sources);
  struct list_builder entries = EMPTY_BUILDER;
  struct list_builder parts = EMPTY_BUILDER;
  size_t length = 0;
  for (; libraries != EMPTY_LIST; libraries = cdr(libraries))
    builder_add(&entries, write_library(&writer, car(libraries), &parts, &length));
  arena_close(&writer.arena);
  const value slots[DIRECTORY_SLOTS] = {is_image ? checksum_of(parts.head) : image_checksum,
                                        make_fixnum(marks_used()), entries.head};
  const value directory = serial_write(make_object_from(TYPE_VECTOR, DIRECTORY_SLOTS, slots), NULL);
  return join_parts(directory, parts.head, length);
}

/* ---- Reading ---- */

static bool is_entry(value entry) { return is_vector_of(entry, ENTRY_SLOTS); }

static bool is_origin(value origin) {
  if (!is_pair(origin) || !is_library(car(origin)) || library_kind(car(origin)) != TOP_LIBRARY)
    return false;
  return car(origin) == primitive_library() ? is_symbol(cdr(origin))
                                            : is_sound_identifier(cdr(origin));
}

static bool is_table_of_origins(value table) {
  return is_sound_lexicon(table, is_symbol, is_origin);
}

static bool is_import(value import) {
  return is_library(import) ? library_kind(import) == TOP_LIBRARY : is_table_of_origins(import);
}

/* A cell's `known` is checked as it is read: see compiler/optimise/known.c. */
static bool is_binding(value binding) {
  if (has_type(binding, TYPE_CELL))
    return is_library(as_cell(binding)->home);
  return is_index(binding, CORE_COUNT) || is_sound_macro(binding);
}

/* A library needs only those before it, so instantiating it comes to an end. */
static bool are_needs_of(value library, value needs) {
  if (!is_list_of(needs, is_library))
    return false;
  for (; needs != EMPTY_LIST; needs = cdr(needs))
    if (!is_builtin(car(needs)) && as_library(car(needs))->start >= as_library(library)->start)
      return false;
  return true;
}

static value element_at(value list, value index) {
  if (!is_index(index, measure_list(list).count))
    return UNBOUND;
  for (int64_t i = fixnum_value(index); i > 0; i--)
    list = cdr(list);
  return car(list);
}

static value resolve_in_library(value library, value key) {
  const struct library *const fields = loaded(library);
  if (is_symbol(key))
    return lexicon_get(fields->definitions, key);
  return is_vector(fields->shared) && is_index(key, object_length(fields->shared))
             ? object_ref(fields->shared, (size_t)fixnum_value(key))
             : FALSE_VALUE;
}

static value resolve_outside(value key, void *context) {
  const struct archive *const archive = context;
  value found = FALSE_VALUE;
  if (is_symbol(key)) {
    found = builtin_library(key);
  } else if (is_fixnum(key)) {
    found = element_at(archive->libraries, key);
  } else if (is_string(key)) {
    found = make_source(key, FALSE_VALUE);
  } else if (is_pair(key) && is_library(car(key))) {
    found = resolve_in_library(car(key), cdr(key));
  } else if (is_pair(key)) {
    const value entry = element_at(archive->sources, cdr(key));
    found = is_pair(entry) ? cdr(entry) : FALSE_VALUE;
  }
  return found == FALSE_VALUE ? UNBOUND : found;
}

static value read_part(value library, value start, value end) {
  struct archive *const archive = as_archive(as_library(library)->archive);
  const bool is_image = archive->bytes == FALSE_VALUE;
  const uint8_t *const bytes = is_image ? image_bytes : object_bytes(archive->bytes);
  require_sound(!c_stack_is_low());
  return serial_read(bytes + fixnum_value(start), (size_t)fixnum_value(end - start),
                     &(struct serial_outside){.resolve = resolve_outside, .context = archive},
                     is_image ? SERIAL_TRUSTED : SERIAL_VERIFIED);
}

value archive_read_exports(value library) {
  const value exports = read_part(library, as_library(library)->start, as_library(library)->middle);
  require_sound(is_builtin(library) || is_table_of_origins(exports));
  return exports;
}

void archive_read_body(value library) {
  struct library *const fields = as_library(library);
  const value body = read_part(library, fields->middle, fields->end);
  require_sound(is_vector_of(body, BODY_SLOTS));
  const value *const slots = object_slots(body);
  require_sound(is_builtin(library) ||
                (is_sound_lexicon(slots[BODY_DEFINITIONS], is_sound_identifier, is_binding) &&
                 is_list_of(slots[BODY_IMPORTS], is_import) && is_procedure(slots[BODY_CODE]) &&
                 are_needs_of(library, slots[BODY_NEEDS])));
  gc_store(&fields->cells, make_lexicon());
  gc_store(&fields->imported, make_lexicon());
  gc_store(&fields->imports, slots[BODY_IMPORTS]);
  gc_store(&fields->body, slots[BODY_CODE]);
  gc_store(&fields->needs, slots[BODY_NEEDS]);
  gc_store(&fields->shared, slots[BODY_SHARED]);
  gc_store(&fields->definitions, slots[BODY_DEFINITIONS]);
}

/* The parts take up the bytes from `base` to `length`. */
static value open_library(value entry, value archive, size_t base, size_t length) {
  const value *const slots = object_slots(entry);
  const value start = slots[ENTRY_START];
  const value middle = slots[ENTRY_MIDDLE];
  const value end = slots[ENTRY_END];
  require_sound(is_index(end, length - base + 1) && is_index(middle, (size_t)fixnum_value(end)) &&
                is_index(start, (size_t)fixnum_value(middle)) &&
                is_index(slots[ENTRY_KIND], TOP_INTERACTIVE));
  require_sound(is_symbol(slots[ENTRY_KEY]) == (slots[ENTRY_KIND] == make_fixnum(TOP_LIBRARY)));
  const value library =
      allocate_library((enum library_kind)fixnum_value(slots[ENTRY_KIND]), slots[ENTRY_NAME],
                       is_symbol(slots[ENTRY_KEY]) ? slots[ENTRY_KEY] : FALSE_VALUE);
  struct library *const fields = as_library(library);
  gc_store(&fields->archive, archive);
  fields->start = start + make_fixnum((int64_t)base);
  fields->middle = middle + make_fixnum((int64_t)base);
  fields->end = end + make_fixnum((int64_t)base);
  fields->is_builtin = make_boolean(as_archive(archive)->bytes == FALSE_VALUE);
  set_library_state(library, LIBRARY_COMPILED);
  return library;
}

/* `holder` is the bytevector that the bytes are in, or #f for the image. */
static value open_archive(const uint8_t *bytes, size_t length, value holder, value sources) {
  require_sound(length >= HEADER_BYTES);
  size_t base = HEADER_BYTES;
  for (size_t i = 0; i < HEADER_BYTES; i++)
    base += (size_t)bytes[i] << (8 * i);
  require_sound(base <= length);
  const value directory = serial_read(bytes + HEADER_BYTES, base - HEADER_BYTES, NULL,
                                      holder == FALSE_VALUE ? SERIAL_TRUSTED : SERIAL_VERIFIED);
  require_sound(is_vector_of(directory, DIRECTORY_SLOTS));
  const value *const slots = object_slots(directory);
  if (holder == FALSE_VALUE)
    image_checksum = slots[DIRECTORY_CHECKSUM];
  else if (slots[DIRECTORY_CHECKSUM] != image_checksum)
    return FALSE_VALUE;
  require_sound(is_index(slots[DIRECTORY_MARKS], (size_t)FIXNUM_MAX / 2) &&
                is_list_of(slots[DIRECTORY_ENTRIES], is_entry));
  reserve_marks(fixnum_value(slots[DIRECTORY_MARKS]));
  const value fields[] = {holder, EMPTY_LIST, sources};
  const value archive = make_object_from(TYPE_VECTOR, COUNT_OF(fields), fields);
  struct list_builder libraries = EMPTY_BUILDER;
  for (value rest = slots[DIRECTORY_ENTRIES]; rest != EMPTY_LIST; rest = cdr(rest))
    builder_add(&libraries, open_library(car(rest), archive, base, length));
  require_sound(libraries.head != EMPTY_LIST);
  gc_store(&as_archive(archive)->libraries, libraries.head);
  return libraries.head;
}

void archive_open_image(const uint8_t *bytes, size_t length) {
  image_bytes = bytes;
  for (value rest = open_archive(bytes, length, FALSE_VALUE, EMPTY_LIST); rest != EMPTY_LIST;
       rest = cdr(rest))
    register_library(car(rest));
}

value archive_open(value bytes, value sources) {
  return open_archive(object_bytes(bytes), object_length(bytes), bytes, sources);
}
