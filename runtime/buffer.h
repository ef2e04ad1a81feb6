/* Bytes that are gathered piece by piece. A buffer is a C local. It starts in its own storage and
 * then grows in the heap, so an escape leaves nothing to free. */
#ifndef MULT_BUFFER_H
#define MULT_BUFFER_H

#include "runtime/object.h"

struct buffer {
  uint8_t *bytes;
  size_t length, capacity;
  uint8_t storage[256];
};

static inline void buffer_start(struct buffer *buffer) {
  buffer->bytes = buffer->storage;
  buffer->length = 0;
  buffer->capacity = sizeof buffer->storage;
}

void buffer_grow(struct buffer *buffer, size_t more);

/* Where `more` bytes may go. The caller adds to `length`. */
static inline uint8_t *buffer_reserve(struct buffer *buffer, size_t more) {
  if (unlikely(more > buffer->capacity - buffer->length))
    buffer_grow(buffer, more);
  return buffer->bytes + buffer->length;
}

static inline void buffer_add_byte(struct buffer *buffer, uint8_t byte) {
  *buffer_reserve(buffer, 1) = byte;
  buffer->length++;
}

void buffer_add_bytes(struct buffer *buffer, const uint8_t *bytes, size_t length);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_char(struct buffer *buffer, uint32_t code);
void buffer_add_chars(struct buffer *buffer, const uint32_t *chars, size_t count);

#endif
