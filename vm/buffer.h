/* Bytes gathered in the heap, so that an escape leaves nothing to free. A buffer is a C local, and
 * starts zeroed. */
#ifndef MULT_BUFFER_H
#define MULT_BUFFER_H

#include "runtime/object.h"

struct byte_buffer {
  uint8_t *bytes;
  size_t length, capacity;
};

static inline void buffer_add(struct byte_buffer *buffer, const void *bytes, size_t length) {
  if (length == 0)
    return;
  if (length > buffer->capacity - buffer->length) {
    const size_t capacity = 2 * (buffer->length + length) + 64;
    uint8_t *const larger = object_bytes(make_raw_object(TYPE_BYTEVECTOR, capacity));
    if (buffer->length > 0)
      memcpy(larger, buffer->bytes, buffer->length);
    buffer->bytes = larger;
    buffer->capacity = capacity;
  }
  memcpy(buffer->bytes + buffer->length, bytes, length);
  buffer->length += length;
}

static inline void buffer_add_byte(struct byte_buffer *buffer, uint8_t byte) {
  buffer_add(buffer, &byte, 1);
}

static inline value buffer_to_bytevector(const struct byte_buffer *buffer) {
  return make_bytevector_from(buffer->length, buffer->bytes);
}

#endif
