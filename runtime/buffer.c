/* Growing and filling buffers. Characters go in as UTF-8. */
#include "runtime/buffer.h"

#include "runtime/stretch.h"
#include "runtime/text.h"

void buffer_grow(struct buffer *buffer, size_t more) {
  const size_t capacity = buffer->capacity + (more > buffer->capacity ? more : buffer->capacity);
  uint8_t *const bytes = object_bytes(make_raw_object(TYPE_BYTEVECTOR, capacity));
  stretch_copy(bytes, buffer->bytes, buffer->length);
  buffer->bytes = bytes;
  buffer->capacity = capacity;
}

void buffer_add_bytes(struct buffer *buffer, const uint8_t *bytes, size_t length) {
  stretch_copy(buffer_reserve(buffer, length), bytes, length);
  buffer->length += length;
}

void buffer_add_text(struct buffer *buffer, const char *text) {
  buffer_add_bytes(buffer, (const uint8_t *)text, strlen(text));
}

void buffer_add_char(struct buffer *buffer, uint32_t code) {
  if (code < ASCII_END)
    buffer_add_byte(buffer, (uint8_t)code);
  else
    buffer_add_chars(buffer, &code, 1);
}

void buffer_add_chars(struct buffer *buffer, const uint32_t *chars, size_t count) {
  enum { STEP = 1024 };
  for (size_t done = 0; done < count; done += STEP) {
    const size_t step = count - done < STEP ? count - done : STEP;
    uint8_t *const out = buffer_reserve(buffer, step * UTF8_MAX);
    buffer->length += utf8_encode(out, chars + done, step);
    check_interrupts_at(done / STEP);
  }
}
