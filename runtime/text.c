/* Between strings and UTF-8. Another task may change a string or bytevector at any moment, so no
 * loop here trusts a size that an earlier pass measured to keep it within bounds. */
#include "runtime/text.h"

#include "runtime/buffer.h"
#include "runtime/error.h"
#include "runtime/stretch.h"

#include <unistr.h>

/* Loops over blocks of a fixed size become vector instructions. */
enum { BLOCK = 16 };

static inline size_t ascii_run(const uint8_t *bytes, size_t length) {
  size_t i = 0;
  for (uint64_t word; i + sizeof word <= length; i += sizeof word) {
    memcpy(&word, bytes + i, sizeof word);
    if (word & UINT64_C(0x8080808080808080))
      break;
  }
  while (i < length && bytes[i] < ASCII_END)
    i++;
  return i;
}

FOR_LONG_DATA size_t long_ascii_prefix(const uint8_t *bytes, size_t length) {
  for (struct stretch part = stretch_first(length); part.size > 0; stretch_next(&part)) {
    const size_t run = ascii_run(bytes + part.start, part.size);
    if (run < part.size)
      return part.start + run;
  }
  return length;
}

static inline size_t ascii_prefix(const uint8_t *bytes, size_t length) {
  return is_one_stretch(length) ? ascii_run(bytes, length) : long_ascii_prefix(bytes, length);
}

/* The last block may overlap the one before it. */
static size_t block_start(size_t at, size_t length) {
  return at + BLOCK <= length ? at : length - BLOCK;
}

static void widen_stretch(uint32_t *restrict chars, const uint8_t *restrict bytes, size_t length) {
  if (length < BLOCK) {
    for (size_t i = 0; i < length; i++)
      chars[i] = bytes[i];
    return;
  }
  for (size_t i = 0; i < length; i += BLOCK) {
    const size_t start = block_start(i, length);
    for (size_t k = 0; k < BLOCK; k++)
      chars[start + k] = bytes[start + k];
  }
}

FOR_LONG_DATA void widen_long(uint32_t *chars, const uint8_t *bytes, size_t length) {
  for (struct stretch part = stretch_first(length); part.size > 0; stretch_next(&part))
    widen_stretch(chars + part.start, bytes + part.start, part.size);
}

static inline void widen(uint32_t *chars, const uint8_t *bytes, size_t length) {
  if (is_one_stretch(length))
    widen_stretch(chars, bytes, length);
  else
    widen_long(chars, bytes, length);
}

/* Keeps the low byte of each character, and returns whether all were ASCII. */
static bool narrow_stretch(uint8_t *restrict bytes, const uint32_t *restrict chars, size_t count) {
  uint32_t bits = 0;
  if (count < BLOCK) {
    for (size_t i = 0; i < count; i++) {
      bits |= chars[i];
      bytes[i] = (uint8_t)chars[i];
    }
    return bits < ASCII_END;
  }
  for (size_t i = 0; i < count && bits < ASCII_END; i += BLOCK) {
    const size_t start = block_start(i, count);
    for (size_t k = 0; k < BLOCK; k++) {
      bits |= chars[start + k];
      bytes[start + k] = (uint8_t)chars[start + k];
    }
  }
  return bits < ASCII_END;
}

FOR_LONG_DATA bool narrow_long(uint8_t *bytes, const uint32_t *chars, size_t count) {
  for (struct stretch part = stretch_first(count); part.size > 0; stretch_next(&part))
    if (!narrow_stretch(bytes + part.start, chars + part.start, part.size))
      return false;
  return true;
}

static inline bool narrow(uint8_t *bytes, const uint32_t *chars, size_t count) {
  return is_one_stretch(count) ? narrow_stretch(bytes, chars, count)
                               : narrow_long(bytes, chars, count);
}

size_t utf8_encode(uint8_t *out, const uint32_t *chars, size_t count) {
  if (narrow_stretch(out, chars, count))
    return count;
  size_t size = 0;
  for (size_t i = 0; i < count; i++) {
    const uint32_t code = chars[i];
    size +=
        (size_t)u8_uctomb(out + size, is_scalar_value(code) ? code : REPLACEMENT_CHAR, UTF8_MAX);
  }
  return size;
}

size_t utf8_decode(const uint8_t *bytes, size_t length, uint32_t *code) {
  return (size_t)u8_mbtouc(code, bytes, length);
}

bool utf8_is_cut_short(const uint8_t *bytes, size_t length) {
  enum { INCOMPLETE = -2 };
  ucs4_t code;
  return length < UTF8_MAX && u8_mbtoucr(&code, bytes, length) == INCOMPLETE;
}

size_t utf8_valid_length(const uint8_t *bytes, size_t length) {
  size_t valid = ascii_prefix(bytes, length);
  while (valid < length) {
    /* A stretch may end within a character, so a byte is bad only if it is the first. */
    const struct stretch part = stretch_at(valid, length - valid);
    const uint8_t *const bad = u8_check(bytes + valid, part.size);
    if (bad == bytes + valid)
      break;
    valid = bad ? (size_t)(bad - bytes) : valid + part.size;
    if (part.left > 0)
      check_interrupts();
  }
  return valid;
}

static value decode_string(const uint8_t *bytes, size_t length, size_t ascii) {
  size_t count = ascii;
  uint32_t code;
  for (size_t at = ascii; at < length; count++) {
    at += utf8_decode(bytes + at, length - at, &code);
    check_interrupts_at(count);
  }
  const value string = allocate_string(count);
  uint32_t *const chars = string_chars(string);
  widen(chars, bytes, ascii);
  for (size_t i = ascii, at = ascii; i < count; i++) {
    code = REPLACEMENT_CHAR;
    if (at < length)
      at += utf8_decode(bytes + at, length - at, &code);
    chars[i] = code;
    check_interrupts_at(i);
  }
  return string;
}

value string_from_utf8(const char *bytes, size_t length) {
  const size_t ascii = ascii_prefix((const uint8_t *)bytes, length);
  if (ascii < length)
    return decode_string((const uint8_t *)bytes, length, ascii);
  const value string = allocate_string(length);
  widen(string_chars(string), (const uint8_t *)bytes, length);
  return string;
}

value string_from_c(const char *text) { return string_from_utf8(text, strlen(text)); }

value string_from_chars(const uint32_t *chars, size_t count) {
  const value string = allocate_string(count);
  stretch_copy(string_chars(string), chars, count * sizeof *chars);
  return string;
}

value chars_to_utf8(const uint32_t *chars, size_t count) {
  const value ascii = make_raw_object(TYPE_BYTEVECTOR, count);
  if (narrow(object_bytes(ascii), chars, count))
    return ascii;
  struct buffer buffer;
  buffer_start(&buffer);
  buffer_add_chars(&buffer, chars, count);
  return make_bytevector_from(buffer.length, buffer.bytes);
}

const char *string_to_utf8(value string, size_t *length) {
  size_t size = object_length(string);
  uint8_t *bytes = object_bytes(make_raw_object(TYPE_BYTEVECTOR, size + 1));
  if (!narrow(bytes, string_chars(string), size)) {
    bytes = object_bytes(make_raw_object(TYPE_BYTEVECTOR, size * UTF8_MAX + 1));
    struct stretch part = stretch_first(size);
    for (size = 0; part.size > 0; stretch_next(&part))
      size += utf8_encode(bytes + size, string_chars(string) + part.start, part.size);
  }
  bytes[size] = '\0';
  if (length)
    *length = size;
  return (const char *)bytes;
}

const char *string_to_system(value string) {
  size_t length;
  const char *const text = string_to_utf8(string, &length);
  if (strlen(text) != length)
    fail_as(ERROR_FILE, LIST(string), "the system takes no text with a null character:");
  return text;
}

size_t utf8_mark_size(const uint8_t *bytes, size_t length) {
  return length >= 3 && memcmp(bytes, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
}

bool has_utf16_mark(const uint8_t *bytes, size_t length) {
  return length >= 2 && (memcmp(bytes, "\xFF\xFE", 2) == 0 || memcmp(bytes, "\xFE\xFF", 2) == 0);
}

value utf16_to_utf8(const uint8_t *bytes, size_t length) {
  const size_t high = bytes[0] == 0xFE ? 0 : 1;
  struct buffer buffer;
  buffer_start(&buffer);
  size_t at = 2;
  while (at + 2 <= length) {
    uint16_t units[2];
    size_t count = 0;
    for (size_t unit = at; count < 2 && unit + 2 <= length; unit += 2)
      units[count++] = (uint16_t)(bytes[unit + high] << 8 | bytes[unit + 1 - high]);
    ucs4_t code;
    at += 2 * (size_t)u16_mbtouc(&code, units, count);
    buffer_add_char(&buffer, code);
    check_interrupts_at(at / 2);
  }
  if (at < length)
    buffer_add_char(&buffer, REPLACEMENT_CHAR);
  return make_bytevector_from(buffer.length, buffer.bytes);
}
