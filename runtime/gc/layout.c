/* Finding the traced slots of structs and arrays of structs. */
#include "runtime/gc/layout.h"

static size_t first_field_from(const struct gc_descriptor *descriptor, size_t word) {
  size_t low = 0, high = descriptor->field_count;
  while (low < high) {
    const size_t middle = (low + high) / 2;
    if (descriptor->fields[middle].word < word)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

struct gc_slot gc_next_struct_slot(gc_word *object, const gc_word *from) {
  const struct gc_descriptor *const descriptor = gc_preamble_descriptor(object[0]);
  if (descriptor->field_count == 0)
    return (struct gc_slot){NULL};
  const size_t offset = from - (object + 1);
  size_t element = offset / descriptor->words;
  size_t index = first_field_from(descriptor, offset % descriptor->words);
  if (index == descriptor->field_count) {
    element++;
    index = 0;
  }
  if (element >= gc_struct_count(object[0]))
    return (struct gc_slot){NULL};
  const struct gc_field field = descriptor->fields[index];
  return (struct gc_slot){object + 1 + element * descriptor->words + field.word, field.kind};
}
