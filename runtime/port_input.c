/* Taking input from ports. Nothing is consumed until the whole result has been made. */
#include "runtime/port_state.h"

#include "runtime/descriptor.h"
#include "runtime/stretch.h"
#include "runtime/text.h"

#include <errno.h>
#include <poll.h>

/* ---- Filling the buffer ---- */

static enum fill_result read_some(struct port *port) {
  enum { LEAST_ROOM = 512 };
  const int descriptor = (int)port->descriptor;
  if (port->medium == MEDIUM_STREAM && !descriptor_is_ready(descriptor, POLLIN, 0))
    return FILL_BLOCKED;
  port_reserve(port, LEAST_ROOM);
  const ssize_t size = descriptor_read(descriptor, object_bytes(port->buffer) + port->end,
                                       port_capacity(port) - port->end);
  if (size < 0 && errno == EAGAIN)
    return FILL_BLOCKED;
  if (size < 0)
    fail_system(errno, "read", port_name(port));
  port->end += (size_t)size;
  port->at_end = size == 0;
  return size == 0 ? FILL_END : FILL_MORE;
}

enum fill_result port_try_fill(struct port *port) {
  if (port->medium == MEDIUM_MEMORY || port->at_end)
    return FILL_END;
  check_interrupts();
  const enum fill_result result = read_some(port);
  if (result == FILL_BLOCKED && port->is_standard)
    port_show_standard_output();
  if (result != FILL_MORE || !port->skips_line_feed)
    return result;
  port->skips_line_feed = false;
  port->start += *port_unread(port) == '\n';
  return port_held(port) > 0 ? FILL_MORE : port_try_fill(port);
}

value port_take_end(struct port *port) {
  port->at_end = false;
  return EOF_VALUE;
}

void port_wait_with(struct port *port, enum port_gathering gathering, value progress) {
  gc_store(&port->gathered, progress);
  port->gathering = gathering;
  port->gathered_from = port->discarded + port->start;
  escape(ESCAPE_READABLE, make_fixnum(port->descriptor));
}

value port_take_gathered(struct port *port, enum port_gathering gathering) {
  const value progress = port->gathered;
  port->gathered = FALSE_VALUE;
  const bool is_current =
      port->gathering == gathering && port->gathered_from == port->discarded + port->start;
  return is_current ? progress : FALSE_VALUE;
}

/* Returns false at the end of the input. */
static bool fill(struct port *port) {
  const enum fill_result result = port_try_fill(port);
  if (result == FILL_BLOCKED)
    escape(ESCAPE_READABLE, make_fixnum(port->descriptor));
  return result == FILL_MORE;
}

/* Whether the bytes held after `offset` start with a whole character, or with bad UTF-8. */
static bool holds_char(const struct port *port, size_t offset) {
  return offset < port_held(port) &&
         (port_unread(port)[offset] < ASCII_END ||
          !utf8_is_cut_short(port_unread(port) + offset, port_held(port) - offset));
}

/* UTF-16 is rare enough to be gathered whole and converted at once. */
static void convert_utf16(struct port *port) {
  while (fill(port))
    continue;
  const value utf8 = utf16_to_utf8(port_unread(port), port_held(port));
  gc_store(&port->buffer, utf8);
  port->start = 0;
  port->end = object_length(utf8);
}

static void pass_byte_order_mark(struct port *port) {
  enum { LEAST_UTF16_MARK = 0xFE };
  while (!holds_char(port, 0) || (port_held(port) == 1 && *port_unread(port) >= LEAST_UTF16_MARK))
    if (!fill(port))
      return;
  if (has_utf16_mark(port_unread(port), port_held(port)))
    convert_utf16(port);
  else
    port->start += utf8_mark_size(port_unread(port), port_held(port));
}

struct port *port_begin_reading(value v, enum port_ability ability, struct cleanup *cleanup) {
  struct port *const port = port_begin(v, ability, cleanup);
  if (unlikely(!port->is_begun)) {
    if (ability == CAN_READ_TEXT)
      pass_byte_order_mark(port);
    port->is_begun = true;
  }
  return port;
}

/* ---- One character or byte ---- */

value port_next_char(value v, bool consume) {
  struct cleanup cleanup;
  struct port *const port = port_begin_reading(v, CAN_READ_TEXT, &cleanup);
  while (!holds_char(port, 0) && fill(port))
    continue;
  value result = EOF_VALUE;
  if (port_held(port) > 0) {
    uint32_t code;
    const size_t size = utf8_decode(port_unread(port), port_held(port), &code);
    port->start += consume ? size : 0;
    result = make_char(code);
  } else if (consume) {
    port_take_end(port);
  }
  cleanup_pop(&cleanup);
  return result;
}

value port_next_byte(value v, bool consume) {
  struct cleanup cleanup;
  struct port *const port = port_begin_reading(v, CAN_READ_BYTES, &cleanup);
  value result = EOF_VALUE;
  if (port_held(port) > 0 || fill(port)) {
    result = make_fixnum(*port_unread(port));
    port->start += consume;
  } else if (consume) {
    port_take_end(port);
  }
  cleanup_pop(&cleanup);
  return result;
}

static bool holds_item(const struct port *port, enum port_ability ability) {
  if (ability == CAN_READ_BYTES)
    return port_held(port) > 0;
  return holds_char(port, port->is_begun ? 0 : utf8_mark_size(port_unread(port), port_held(port)));
}

bool port_is_ready(value v, enum port_ability ability) {
  struct cleanup cleanup;
  struct port *const port = port_begin(v, ability, &cleanup);
  enum fill_result result = FILL_MORE;
  while (result == FILL_MORE && !holds_item(port, ability))
    result = port_try_fill(port);
  cleanup_pop(&cleanup);
  return result != FILL_BLOCKED;
}

/* ---- Lines and strings ---- */

/* The offset of the first line end at or after `from`, or `length`. It looks at one block after
 * another, so that a file whose lines end in CR is not searched to its end for each line. */
static size_t find_line_end(const uint8_t *bytes, size_t from, size_t length) {
  enum { BLOCK = 256 };
  for (size_t blocks = 0; from < length; from += BLOCK) {
    check_interrupts_at(blocks++);
    const size_t size = length - from < BLOCK ? length - from : BLOCK;
    const uint8_t *const feed = memchr(bytes + from, '\n', size);
    const uint8_t *const carriage =
        memchr(bytes + from, '\r', feed ? (size_t)(feed - bytes) - from : size);
    if (carriage || feed)
      return (size_t)((carriage ? carriage : feed) - bytes);
  }
  return length;
}

static size_t gather_line(struct port *port) {
  const value progress = port_take_gathered(port, GATHER_LINE);
  size_t length = progress == FALSE_VALUE ? 0 : (size_t)fixnum_value(progress);
  while ((length = find_line_end(port_unread(port), length, port_held(port))) == port_held(port)) {
    const enum fill_result result = port_try_fill(port);
    if (result == FILL_BLOCKED)
      port_wait_with(port, GATHER_LINE, make_fixnum((int64_t)length));
    if (result == FILL_END)
      break;
  }
  return length;
}

static value take_text(struct port *port, size_t size) {
  const value string = string_from_utf8((const char *)port_unread(port), size);
  port->start += size;
  return string;
}

/* After a CR it does not wait to see whether a line feed follows. */
static void pass_line_end(struct port *port) {
  if (port_held(port) == 0 || object_bytes(port->buffer)[port->start++] != '\r')
    return;
  if (port_held(port) == 0)
    port->skips_line_feed = true;
  else if (*port_unread(port) == '\n')
    port->start++;
}

value port_read_line(value v) {
  struct cleanup cleanup;
  struct port *const port = port_begin_reading(v, CAN_READ_TEXT, &cleanup);
  const size_t length = gather_line(port);
  const value line = port_held(port) > 0 ? take_text(port, length) : port_take_end(port);
  pass_line_end(port);
  cleanup_pop(&cleanup);
  return line;
}

/* The size in bytes of the next `count` characters, or of all that are left. */
static size_t gather_chars(struct port *port, size_t count) {
  const value progress = port_take_gathered(port, GATHER_CHARS);
  const bool resumes = is_pair(progress) && (size_t)fixnum_value(car(progress)) <= count;
  size_t found = resumes ? (size_t)fixnum_value(car(progress)) : 0;
  size_t size = resumes ? (size_t)fixnum_value(cdr(progress)) : 0;
  for (;;) {
    const uint8_t *const bytes = port_unread(port);
    for (uint32_t code; found < count && holds_char(port, size); found++) {
      size +=
          bytes[size] < ASCII_END ? 1 : utf8_decode(bytes + size, port_held(port) - size, &code);
      check_interrupts_at(found);
    }
    if (found == count)
      return size;
    const enum fill_result result = port_try_fill(port);
    if (result == FILL_END)
      return port_held(port);
    if (result == FILL_BLOCKED)
      port_wait_with(port, GATHER_CHARS,
                     cons(make_fixnum((int64_t)found), make_fixnum((int64_t)size)));
  }
}

value port_read_string(value v, size_t count) {
  struct cleanup cleanup;
  struct port *const port = port_begin_reading(v, CAN_READ_TEXT, &cleanup);
  const size_t size = gather_chars(port, count);
  const value string = size > 0 || count == 0 ? take_text(port, size) : port_take_end(port);
  cleanup_pop(&cleanup);
  return string;
}

/* ---- Bytes ---- */

static size_t gather_bytes(struct port *port, size_t count) {
  while (port_held(port) < count)
    if (!fill(port))
      return port_held(port);
  return count;
}

value port_read_bytes(value v, size_t count) {
  struct cleanup cleanup;
  struct port *const port = port_begin_reading(v, CAN_READ_BYTES, &cleanup);
  const size_t size = gather_bytes(port, count);
  const value bytes =
      size > 0 || count == 0 ? make_bytevector_from(size, port_unread(port)) : port_take_end(port);
  port->start += size;
  cleanup_pop(&cleanup);
  return bytes;
}

value port_read_into(value v, uint8_t *bytes, size_t count) {
  struct cleanup cleanup;
  struct port *const port = port_begin_reading(v, CAN_READ_BYTES, &cleanup);
  const size_t size = gather_bytes(port, count);
  stretch_copy(bytes, port_unread(port), size);
  port->start += size;
  const value result = size > 0 || count == 0 ? make_fixnum((int64_t)size) : port_take_end(port);
  cleanup_pop(&cleanup);
  return result;
}
