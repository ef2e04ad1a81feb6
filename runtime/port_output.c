/* Giving output to ports. A write that has to wait does so before it adds anything; then the
 * buffer takes all of it, however much, so the text of one call stays together. */
#include "runtime/port_state.h"

#include "runtime/descriptor.h"
#include "runtime/text.h"

#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

/* How long a terminal or the error port may hold up a worker, in milliseconds. */
enum { EAGER_PATIENCE = 20 };

/* What is to be written, apart from its port: outside the heap, a thread may not even read the
 * port's slots, which a collection may be changing. */
struct outgoing {
  int descriptor, patience;
  bool is_stream;
  const uint8_t *bytes;
  size_t size, written;
};

static int write_out(struct outgoing *out) {
  /* That a pipe is ready promises room for only so much. */
  const size_t most = out->is_stream && out->patience != FOREVER ? PIPE_BUF : SIZE_MAX;
  for (bool must_poll = out->is_stream; out->written < out->size;) {
    if (must_poll && !descriptor_is_ready(out->descriptor, POLLOUT, out->patience))
      return EAGAIN;
    const size_t left = out->size - out->written;
    const ssize_t step =
        write(out->descriptor, out->bytes + out->written, left < most ? left : most);
    if (step < 0 && errno != EINTR && errno != EAGAIN)
      return errno;
    out->written += step > 0 ? (size_t)step : 0;
    must_poll |= step < 0;
  }
  return 0;
}

int port_drain(struct port *port, int patience, bool may_leave) {
  if (port_held(port) == 0)
    return 0;
  struct outgoing out = {(int)port->descriptor, patience, port->medium == MEDIUM_STREAM,
                         port_unread(port), port_held(port)};
  /* These locals keep the port and its buffer where they are. */
  const volatile value pins[] = {port_value(port), port->buffer};
  if (may_leave)
    gc_leave();
  const int error_number = write_out(&out);
  if (may_leave)
    gc_enter();
  (void)pins[0];
  if (out.written > 0)
    port->in_line = out.bytes[out.written - 1] != '\n';
  port->start += out.written;
  if (port_held(port) == 0) {
    port->discarded += port->end;
    port->start = port->end = 0;
  }
  return error_number;
}

void port_fail_write(struct port *port, int error_number) {
  port->start = port->end = 0;
  if (error_number == EPIPE && port->is_standard) {
    port_unlock(port);
    process_exit(128 + SIGPIPE);
  }
  fail_system(error_number, "write to", port_name(port));
}

static void drain_or_wait(struct port *port) {
  const int error_number = port_drain(port, 0, true);
  if (error_number == EAGAIN)
    escape(ESCAPE_WRITABLE, make_fixnum(port->descriptor));
  if (error_number != 0)
    port_fail_write(port, error_number);
}

static struct port *begin_writing(value v, enum port_ability ability, struct cleanup *cleanup) {
  enum { MOST_FOR_STREAM = 16000 };
  struct port *const port = port_begin(v, ability, cleanup);
  if (port->medium != MEDIUM_MEMORY && port->medium != MEDIUM_FILE &&
      (port_held(port) >= MOST_FOR_STREAM || port->flushing == FLUSH_EACH_CALL))
    drain_or_wait(port);
  return port;
}

/* Where `size` more bytes may go. It never waits. */
static uint8_t *room_for(struct port *port, size_t size) {
  if (port_capacity(port) - port->end < size) {
    if (port->medium == MEDIUM_FILE)
      drain_or_wait(port);
    port_reserve(port, size);
  }
  return object_bytes(port->buffer) + port->end;
}

/* The last `added` bytes, or as many of them as are still held, are new. */
static void end_writing(struct port *port, size_t added, const struct cleanup *cleanup) {
  if (unlikely(port->flushing != FLUSH_WHEN_FULL)) {
    const size_t size = added < port_held(port) ? added : port_held(port);
    if (port->flushing == FLUSH_EACH_CALL)
      port_show_standard_output();
    if (port->flushing == FLUSH_EACH_CALL ||
        memchr(object_bytes(port->buffer) + port->end - size, '\n', size)) {
      const int error_number = port_drain(port, EAGER_PATIENCE, true);
      if (error_number != 0 && error_number != EAGAIN)
        port_fail_write(port, error_number);
    }
  }
  cleanup_pop(cleanup);
}

void port_await_room(value v, enum port_ability ability) {
  struct cleanup cleanup;
  begin_writing(v, ability, &cleanup);
  cleanup_pop(&cleanup);
}

/* Long writes go in steps, so that a file's buffer need not grow. */
enum { STEP = 4096 };

void port_write_bytes(value v, enum port_ability ability, const uint8_t *bytes, size_t length) {
  struct cleanup cleanup;
  struct port *const port = begin_writing(v, ability, &cleanup);
  for (size_t done = 0; done < length; done += STEP) {
    const size_t step = length - done < STEP ? length - done : STEP;
    memcpy(room_for(port, step), bytes + done, step);
    port->end += step;
  }
  end_writing(port, length, &cleanup);
}

void port_write_chars(value v, const uint32_t *chars, size_t count) {
  struct cleanup cleanup;
  struct port *const port = begin_writing(v, CAN_WRITE_TEXT, &cleanup);
  size_t added = 0;
  for (size_t done = 0; done < count; done += STEP) {
    const size_t step = count - done < STEP ? count - done : STEP;
    const size_t size = utf8_encode(room_for(port, step * UTF8_MAX), chars + done, step);
    port->end += size;
    added += size;
  }
  end_writing(port, added, &cleanup);
}

void port_flush(value v) {
  struct cleanup cleanup;
  struct port *const port = port_begin(v, CAN_WRITE, &cleanup);
  if (port->medium != MEDIUM_MEMORY)
    drain_or_wait(port);
  cleanup_pop(&cleanup);
}
