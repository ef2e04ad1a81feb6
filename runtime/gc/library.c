/* libmultgc: include/mult/gc.h in terms of the heap. A C program sees an object as the address of
 * its first field, one word past the preamble. */
#include "include/mult/gc.h"
#include "runtime/gc/collector.h"

#include <errno.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

enum { WORD = sizeof(gc_word), C_TYPE = 0, INLINE_ZERO_BYTES = 128, RAW = 0xFF };

struct mult_gc_type {
  gc_word preamble;  /* of one struct */
  size_t bump_bytes; /* its size; SIZE_MAX if it is not simply taken from the block */
  size_t size;
  const struct gc_descriptor *descriptor;
};

static const mult_gc_type *pointer_type, *integer_future_type;
static GC_THREAD_LOCAL jmp_buf *on_exhaustion;

/* ---- Types ---- */

static void note_kind(uint8_t *kind, enum gc_field_kind listed) {
  *kind = *kind == RAW ? listed : GC_FIELD_MAYBE;
}

static bool note_embedded(uint8_t *kinds, size_t size, const mult_gc_type *type) {
  if (!type || type->size == 0 || size % type->size != 0)
    return false;
  const struct gc_descriptor *const descriptor = type->descriptor;
  for (size_t start = 0; start < size / WORD; start += descriptor->words)
    for (size_t i = 0; i < descriptor->field_count; i++)
      note_kind(&kinds[start + descriptor->fields[i].word], descriptor->fields[i].kind);
  return true;
}

static bool note_field(uint8_t *kinds, size_t size, const struct mult_gc_field *field) {
  static const enum gc_field_kind translation[] = {[MULT_GC_KIND_POINTER] = GC_FIELD_POINTER,
                                                   [MULT_GC_KIND_MAYBE] = GC_FIELD_MAYBE,
                                                   [MULT_GC_KIND_FUTURE_INTEGER] =
                                                       GC_FIELD_FUTURE_RAW};
  if (field->offset > size || field->size > size - field->offset || field->offset % WORD != 0 ||
      field->size % WORD != 0 || size % WORD != 0 || field->kind > MULT_GC_KIND_EMBEDDED)
    return false;
  if (field->kind == MULT_GC_KIND_EMBEDDED)
    return note_embedded(kinds + field->offset / WORD, field->size, field->embedded);
  for (size_t i = 0; i < field->size / WORD; i++)
    note_kind(&kinds[field->offset / WORD + i], translation[field->kind]);
  return true;
}

static const struct gc_descriptor *describe_kinds(const uint8_t *kinds, size_t words) {
  size_t count = 0;
  for (size_t i = 0; i < words; i++)
    count += kinds[i] != RAW;
  struct gc_field *const fields = malloc((count + 1) * sizeof *fields);
  if (!fields)
    return NULL;
  for (size_t i = 0, next = 0; i < words; i++)
    if (kinds[i] != RAW)
      fields[next++] = (struct gc_field){i, kinds[i]};
  const struct gc_descriptor *const descriptor = gc_describe(C_TYPE, words, fields, count);
  free(fields);
  return descriptor;
}

static const struct gc_descriptor *describe(size_t size, const struct mult_gc_field *fields,
                                            size_t count) {
  const size_t words = size / WORD + (size % WORD != 0);
  if (words > GC_STRUCT_WORDS_MAX) {
    errno = EINVAL;
    return NULL;
  }
  uint8_t *const kinds = malloc(words + 1);
  if (!kinds)
    return NULL;
  memset(kinds, RAW, words);
  bool is_sound = true;
  for (size_t i = 0; i < count; i++)
    is_sound &= note_field(kinds, size, &fields[i]);
  const struct gc_descriptor *const descriptor = is_sound ? describe_kinds(kinds, words) : NULL;
  free(kinds);
  if (!is_sound)
    errno = EINVAL;
  return descriptor;
}

const mult_gc_type *mult_gc_describe(size_t size, const struct mult_gc_field *fields,
                                     size_t count) {
  const struct gc_descriptor *const descriptor = describe(size, fields, count);
  mult_gc_type *const type = descriptor ? malloc(sizeof *type) : NULL;
  if (!type)
    return NULL;
  const size_t bytes = gc_structs_bytes(descriptor, 1);
  const bool is_simple = !descriptor->has_maybe && bytes <= INLINE_ZERO_BYTES;
  *type = (mult_gc_type){descriptor->single, is_simple ? bytes : SIZE_MAX, size, descriptor};
  return type;
}

/* ---- Starting, and threads ---- */

static void give_up(size_t bytes) {
  if (on_exhaustion)
    _longjmp(*on_exhaustion, 1);
}

bool mult_gc_start(const struct mult_gc_options *given) {
  static atomic_bool is_started;
  if (atomic_exchange(&is_started, true)) {
    errno = EBUSY;
    return false;
  }
  const struct mult_gc_options wanted = given ? *given : (struct mult_gc_options){0};
  const struct gc_options options = {.heap_max = wanted.heap_max,
                                     .workers = wanted.workers,
                                     .stress = wanted.stress,
                                     .verify = wanted.verify,
                                     .log = wanted.log,
                                     .no_generations = !wanted.generations};
  pointer_type = mult_gc_describe(WORD, &(struct mult_gc_field){0, WORD, MULT_GC_KIND_POINTER}, 1);
  integer_future_type =
      mult_gc_describe(WORD, &(struct mult_gc_field){0, WORD, MULT_GC_KIND_FUTURE_INTEGER}, 1);
  if (!pointer_type || !integer_future_type ||
      !gc_start(&options, &(struct gc_embedder){.exhausted = give_up})) {
    is_started = false;
    errno = ENOMEM;
    return false;
  }
  mult_gc_attach();
  return true;
}

void mult_gc_attach(void) {
  if (!gc_self)
    gc_attach();
}

void mult_gc_safepoint(void) {
  if (gc_self)
    gc_safepoint();
}

void mult_gc_detach(void) { gc_detach(); }
void mult_gc_leave(void) { gc_leave(); }
void mult_gc_enter(void) { gc_enter(); }
void mult_gc_lock(pthread_mutex_t *mutex) { gc_lock(mutex); }
void mult_gc_add_roots(const void *start, size_t size) { gc_add_range(start, size); }
void mult_gc_remove_roots(const void *start) { gc_remove_range(start); }

/* ---- Allocating ---- */

static gc_word *allocate_raw(size_t size) {
  const size_t bytes = gc_align(WORD + size);
  gc_word *const object = memset(gc_allocate(bytes), 0, bytes);
  object[0] = gc_preamble(GC_LAYOUT_BYTES, C_TYPE, size);
  return object;
}

/* With no type, `count` is of bytes. */
static gc_word *allocate(const mult_gc_type *type, size_t count) {
  return type ? gc_allocate_structs(type->descriptor, count) : allocate_raw(count);
}

static __attribute__((noinline)) void *allocate_or_fail(const mult_gc_type *type, size_t count) {
  jmp_buf failure;
  mult_gc_attach();
  if ((type ? count > UINT32_MAX : !gc_could_allocate(count)) || _setjmp(failure)) {
    on_exhaustion = NULL;
    errno = ENOMEM;
    return NULL;
  }
  on_exhaustion = &failure;
  gc_word *const object = allocate(type, count);
  on_exhaustion = NULL;
  return object + 1;
}

static size_t room(void) { return gc_local.limit - gc_local.cursor; }

void *mult_gc_new(const mult_gc_type *type) {
  const size_t bytes = type->bump_bytes;
  if (GC_UNLIKELY(bytes > room()))
    return allocate_or_fail(type, 1);
  gc_word *const object = gc_allocate(bytes);
  for (size_t at = 0; at < bytes; at += GC_ALIGNMENT) {
    memset((char *)object + at, 0, GC_ALIGNMENT);
    __asm__("" : "+r"(at)); /* or the compiler makes this loop a call, which is slower */
  }
  object[0] = type->preamble;
  return object + 1;
}

void *mult_gc_new_array(const mult_gc_type *type, size_t count) {
  const bool fits = count < GC_PAGE_BYTES && !type->descriptor->has_maybe &&
                    gc_structs_bytes(type->descriptor, count) <= room();
  return fits ? allocate(type, count) + 1 : allocate_or_fail(type, count);
}

void *mult_gc_new_pointers(size_t count) {
  mult_gc_attach();
  return mult_gc_new_array(pointer_type, count);
}

void *mult_gc_new_bytes(size_t size) {
  const bool fits = size < GC_PAGE_BYTES && gc_align(WORD + size) <= room();
  return fits ? allocate_raw(size) + 1 : allocate_or_fail(NULL, size);
}

/* ---- Storing ---- */

static __attribute__((noinline)) void store_in_old(gc_word *slot, enum gc_field_kind kind,
                                                   gc_word word) {
  gc_store_field(slot, kind, word);
  if (gc_self && gc_self->wants_collection)
    gc_safepoint();
}

static inline void store(gc_word *slot, enum gc_field_kind kind, gc_word word) {
  if (GC_LIKELY(!gc_in_range((gc_word)slot) || gc_is_young((gc_word)slot)))
    __atomic_store_n(slot, word, __ATOMIC_RELEASE);
  else
    store_in_old(slot, kind, word);
}

void mult_gc_store(void *place, uintptr_t value) { store(place, GC_FIELD_POINTER, value); }

void mult_gc_store_integer(mult_gc_future *place, mult_gc_future future) {
  store(place, GC_FIELD_FUTURE_RAW, future);
}

/* ---- Placeholders ---- */

static mult_gc_future new_placeholder(const mult_gc_type *type) {
  gc_word *const result = mult_gc_new(type);
  if (!result)
    return 0;
  *result = GC_OPEN;
  return (gc_word)(result - 1) + GC_TAG_PLACEHOLDER;
}

mult_gc_future mult_gc_new_pointer_placeholder(void) { return new_placeholder(pointer_type); }
mult_gc_future mult_gc_new_integer_placeholder(void) {
  return new_placeholder(integer_future_type);
}

bool mult_gc_determine(mult_gc_future placeholder, mult_gc_future value) {
  if (!mult_gc_is_placeholder(placeholder) || value % 4 != 0)
    return false;
  gc_word *const object = gc_address(placeholder);
  gc_word open = GC_OPEN;
  if (!__atomic_compare_exchange_n(object + 1, &open, value, false, __ATOMIC_RELEASE,
                                   __ATOMIC_RELAXED))
    return false;
  if (object[0] == pointer_type->preamble) /* again, for the barrier */
    store(object + 1, GC_FIELD_POINTER, value);
  return true;
}

mult_gc_future mult_gc_resolve(mult_gc_future future) {
  if (!mult_gc_is_placeholder(future))
    return future;
  const gc_word result = __atomic_load_n(gc_address(future) + 1, __ATOMIC_ACQUIRE);
  return result == GC_OPEN ? future : result;
}

/* ---- Collecting ---- */

void mult_gc_collect(void) {
  mult_gc_attach();
  gc_collect(GC_FULL);
}

struct mult_gc_statistics mult_gc_get_statistics(void) {
  const struct gc_statistics all = gc_statistics();
  return (struct mult_gc_statistics){all.minor_collections, all.full_collections,
                                     all.pause_nanoseconds, all.longest_pause_nanoseconds,
                                     all.bytes_allocated,   all.bytes_in_use,
                                     all.peak_bytes};
}
