/* The table of descriptors. It only grows, so it is read without a lock. */
#include "runtime/gc/descriptor.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

const struct gc_descriptor *gc_descriptors[GC_DESCRIPTOR_LIMIT];
static size_t tags_used;

static int compare_fields(const void *left, const void *right) {
  const uint32_t a = ((const struct gc_field *)left)->word;
  const uint32_t b = ((const struct gc_field *)right)->word;
  return (a > b) - (a < b);
}

static bool fields_are_sound(const struct gc_descriptor *descriptor) {
  for (size_t i = 0; i < descriptor->field_count; i++) {
    const struct gc_field *const field = &descriptor->fields[i];
    if (field->word >= descriptor->words || field->kind > GC_FIELD_MAYBE ||
        (i > 0 && field->word == field[-1].word))
      return false;
  }
  return true;
}

static bool has_only(const struct gc_descriptor *descriptor, enum gc_field_kind kind) {
  for (size_t i = 0; i < descriptor->field_count; i++)
    if (descriptor->fields[i].kind != kind)
      return false;
  return true;
}

static gc_word single_preamble(const struct gc_descriptor *descriptor, unsigned type, size_t tag) {
  const bool values = has_only(descriptor, GC_FIELD_VALUE);
  if (descriptor->words > GC_BITMAP_WORDS || !(values || has_only(descriptor, GC_FIELD_POINTER)))
    return gc_preamble(GC_LAYOUT_DESCRIBED, type, tag) | (gc_word)1 << GC_COUNT_SHIFT;
  gc_word shape = descriptor->words << GC_BITMAP_WORDS;
  for (size_t i = 0; i < descriptor->field_count; i++)
    shape |= (gc_word)1 << descriptor->fields[i].word;
  return gc_preamble(values ? GC_LAYOUT_VALUE_STRUCT : GC_LAYOUT_POINTER_STRUCT, type, tag) |
         shape << GC_COUNT_SHIFT;
}

static const struct gc_descriptor *refuse(struct gc_descriptor *descriptor, int reason) {
  free(descriptor);
  errno = reason;
  return NULL;
}

const struct gc_descriptor *gc_describe(unsigned type, size_t words, const struct gc_field *fields,
                                        size_t field_count) {
  if (words > GC_STRUCT_WORDS_MAX || field_count > words)
    return refuse(NULL, EINVAL);
  struct gc_descriptor *const descriptor =
      calloc(1, sizeof *descriptor + field_count * sizeof *fields);
  if (!descriptor)
    return refuse(NULL, ENOMEM);
  descriptor->words = words;
  descriptor->field_count = field_count;
  for (size_t i = 0; i < field_count; i++) {
    descriptor->fields[i] = fields[i];
    descriptor->has_maybe |= fields[i].kind == GC_FIELD_MAYBE;
  }
  qsort(descriptor->fields, field_count, sizeof *fields, compare_fields);
  if (!fields_are_sound(descriptor))
    return refuse(descriptor, EINVAL);
  const size_t tag = __atomic_fetch_add(&tags_used, 1, __ATOMIC_RELAXED);
  if (tag >= GC_DESCRIPTOR_LIMIT)
    return refuse(descriptor, ENOMEM);
  descriptor->single = single_preamble(descriptor, type, tag);
  gc_descriptors[tag] = descriptor;
  return descriptor;
}
