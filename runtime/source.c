/* Loading source text, and finding lines in it. */
#include "runtime/source.h"

#include "runtime/buffer.h"
#include "runtime/descriptor.h"
#include "runtime/error.h"
#include "runtime/text.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

value make_source(value name, value text) {
  return make_object_from(TYPE_SOURCE, SLOTS_OF(struct source), (const value[]){name, text});
}

static value with_line_feeds(const uint8_t *bytes, size_t length) {
  if (length == 0 || !memchr(bytes, '\r', length))
    return make_bytevector_from(length, bytes);
  uint8_t *const clean = object_bytes(make_raw_object(TYPE_BYTEVECTOR, length));
  size_t size = 0;
  for (size_t i = 0; i < length; i++)
    if (bytes[i] != '\n' || i == 0 || bytes[i - 1] != '\r')
      clean[size++] = bytes[i] == '\r' ? '\n' : bytes[i];
  return make_bytevector_from(size, clean);
}

static value decode(const uint8_t *bytes, size_t length) {
  if (has_utf16_mark(bytes, length)) {
    const value utf8 = utf16_to_utf8(bytes, length);
    bytes = object_bytes(utf8);
    length = object_length(utf8);
  }
  for (size_t mark; (mark = utf8_mark_size(bytes, length)) > 0; length -= mark)
    bytes += mark;
  return with_line_feeds(bytes, length);
}

value source_from_bytes(const char *name, const char *bytes, size_t length) {
  const value text = decode((const uint8_t *)bytes, length);
  return make_source(string_from_c(name), text);
}

static void close_descriptor(void *descriptor) { close(*(const int *)descriptor); }

static void read_into(struct buffer *buffer, const char *path) {
  int descriptor = descriptor_open(path, O_RDONLY);
  if (descriptor < 0)
    fail_system(errno, "open", path);
  struct cleanup cleanup;
  cleanup_push(&cleanup, close_descriptor, &descriptor);
  struct stat status;
  if (fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode))
    buffer_reserve(buffer, (size_t)status.st_size + 1);
  for (;;) {
    descriptor_await_input(descriptor);
    uint8_t *const room = buffer_reserve(buffer, 1);
    const ssize_t size = descriptor_read(descriptor, room, buffer->capacity - buffer->length);
    if (size < 0)
      fail_system(errno, "read", path);
    if (size == 0)
      break;
    buffer->length += (size_t)size;
  }
  cleanup_pop(&cleanup);
}

value read_whole_file(const char *path) {
  struct buffer buffer;
  buffer_start(&buffer);
  read_into(&buffer, path);
  return make_bytevector_from(buffer.length, buffer.bytes);
}

value source_load(const char *path) {
  struct buffer buffer;
  buffer_start(&buffer);
  read_into(&buffer, path);
  return source_from_bytes(path, (const char *)buffer.bytes, buffer.length);
}

/* Searches on from `start`, which is where line number `line` starts. */
static struct source_place locate_from(value text, size_t line, size_t start, size_t offset) {
  const char *const bytes = (const char *)object_bytes(text);
  const size_t length = object_length(text);
  if (offset > length)
    offset = length;
  for (const char *end; (end = memchr(bytes + start, '\n', offset - start)); line++)
    start = (size_t)(end - bytes) + 1;
  const char *const end = memchr(bytes + offset, '\n', length - offset);
  struct source_place place = {.line = line, .column = 1, .text = bytes + start};
  place.length = end ? (size_t)(end - place.text) : length - start;
  place.before = offset - start;
  uint32_t code;
  for (size_t at = start; at < offset; place.column++)
    at += utf8_decode((const uint8_t *)bytes + at, offset - at, &code);
  return place;
}

struct source_place source_locate(value source, size_t offset) {
  const value text = as_source(source)->text;
  return is_bytevector(text) ? locate_from(text, 1, 0, offset) : (struct source_place){.text = ""};
}

value source_index_lines(value source) {
  const value text = as_source(source)->text;
  const size_t length = is_bytevector(text) ? object_length(text) : 0;
  struct buffer starts;
  buffer_start(&starts);
  for (size_t i = 0; i <= length; i++)
    if (i == 0 || object_bytes(text)[i - 1] == '\n')
      buffer_add_bytes(&starts, (const uint8_t *)&i, sizeof i);
  return make_bytevector_from(starts.length, starts.bytes);
}

struct source_place source_locate_indexed(value source, value lines, size_t offset) {
  const value text = as_source(source)->text;
  if (!is_bytevector(text))
    return source_locate(source, offset);
  const size_t *const starts = (const size_t *)object_slots(lines);
  size_t low = 0;
  size_t high = object_length(lines) / sizeof *starts;
  while (high - low > 1) {
    const size_t middle = low + (high - low) / 2;
    if (starts[middle] <= offset)
      low = middle;
    else
      high = middle;
  }
  return locate_from(text, low + 1, starts[low], offset);
}
