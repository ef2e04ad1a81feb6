/* Inside a port. Only the files that implement ports and their primitives include this.
 *
 * A port goes one way, and has one buffer of bytes; text is UTF-8.
 *
 *     0          start           end       capacity
 *     | finished | held          | free    |
 *
 * Held bytes are input that no one has taken, or output that has not been written. A port on a
 * string or bytevector holds everything, and has no descriptor.
 *
 * Waiting means escaping and being run again. So input is gathered in the buffer and consumed only
 * when there is enough, and output waits for room before it adds anything.
 */
#ifndef MULT_PORT_STATE_H
#define MULT_PORT_STATE_H

#include "runtime/error.h"
#include "runtime/port.h"

enum port_ability {
  CAN_READ_TEXT = 1,
  CAN_READ_BYTES = 2,
  CAN_WRITE_TEXT = 4,
  CAN_WRITE_BYTES = 8,
  CAN_READ = CAN_READ_TEXT | CAN_READ_BYTES,
  CAN_WRITE = CAN_WRITE_TEXT | CAN_WRITE_BYTES,
};

enum port_medium {
  MEDIUM_MEMORY,
  MEDIUM_FILE,        /* never waits */
  MEDIUM_STREAM,      /* may be shared with other processes, so it blocks, and is polled first */
  MEDIUM_NONBLOCKING, /* such as our own sockets */
};

enum port_flushing { FLUSH_WHEN_FULL, FLUSH_EACH_LINE, FLUSH_EACH_CALL };
enum port_gathering { GATHER_LINE, GATHER_CHARS, GATHER_DATUM };

/* The collector takes each field for a word. Those that are not values are small numbers or C
 * pointers, which it leaves alone. */
struct port {
  gc_word preamble;
  value buffer; /* a bytevector */
  size_t start, end;
  size_t abilities; /* what it can do now: none, once it is closed */
  size_t locked;
  size_t flushing;
  size_t purpose; /* the abilities that it was opened with */
  size_t medium;
  intptr_t descriptor; /* or -1 */
  value name;          /* a bytevector with a final NUL */
  size_t is_standard;
  struct port_link *link; /* of an open port that owns its descriptor */

  size_t discarded;       /* how many bytes came before the buffer, */
  size_t discarded_lines; /* and how many line feeds */
  size_t is_begun;        /* a byte-order mark has been looked for */
  size_t skips_line_feed; /* a line has ended with the last byte held, a CR */
  size_t at_end;          /* the end of the input has been met, but not yet reported */
  size_t fold_case;
  value gathered; /* the progress of an operation that had to wait, or #f */
  size_t gathering, gathered_from;

  size_t in_line; /* the last byte written out was no line feed */
};

static inline struct port *as_port(value v) { return (struct port *)object_words(v); }
static inline value port_value(const struct port *port) { return (value)port + GC_TAG_OBJECT; }
static inline const char *port_name(const struct port *port) {
  return (const char *)object_bytes(port->name);
}
static inline size_t port_capacity(const struct port *port) { return object_length(port->buffer); }
static inline size_t port_held(const struct port *port) { return port->end - port->start; }
static inline uint8_t *port_unread(const struct port *port) {
  return object_bytes(port->buffer) + port->start;
}

/* ---- Locking. The holder may allocate, since whoever waits for it joins in collections. ---- */

static inline bool port_try_lock(struct port *port) {
  if (unlikely(runtime_is_threaded))
    return !__atomic_exchange_n(&port->locked, 1, __ATOMIC_ACQUIRE);
  port->locked = 1; /* a second thread may start before it is unlocked */
  return true;
}
static inline void port_unlock(struct port *port) {
  __atomic_store_n(&port->locked, 0, __ATOMIC_RELEASE);
}

/* Locks the port until cleanup_pop or an escape. */
void port_hold(struct port *port, struct cleanup *cleanup);

/* Touches `v`, checks that it is an open port with one of the abilities, and holds it. */
struct port *port_begin(value v, enum port_ability ability, struct cleanup *cleanup);

/* ---- Opening and closing (port.c) ---- */

/* Takes over the bytevector, which is the input or room for output. */
value make_memory_port(value bytes, enum port_ability abilities);

/* Takes over the descriptor, even if it fails. With no abilities the port is only a handle that
 * closes the descriptor when it is dropped. */
value make_descriptor_port(int descriptor, enum port_ability abilities, const char *name);

/* An output port on the socket of an input port. The socket is closed when both are. */
value make_reply_port(value input);

/* Holds the port, and returns its descriptor; or -1 if it is closed or has none. */
int port_hold_descriptor(value port, struct cleanup *cleanup);

/* May escape to wait, like a write. */
void port_close(value v);

/* Makes the buffer's free part at least `more` bytes. */
void port_reserve(struct port *port, size_t more);

/* ---- Input (port_input.c) ---- */

/* Like port_begin; for text it also deals with a byte-order mark. */
struct port *port_begin_reading(value v, enum port_ability ability, struct cleanup *cleanup);

enum fill_result { FILL_MORE, FILL_END, FILL_BLOCKED };

/* Adds to the held bytes, which may move. */
enum fill_result port_try_fill(struct port *port);

/* Reports the end of the input. A terminal may give more after that. */
value port_take_end(struct port *port);

/* Escapes to wait for input. When the operation is run again, port_take_gathered returns its
 * `progress`; or #f if something else has been done with the port since. */
_Noreturn void port_wait_with(struct port *port, enum port_gathering gathering, value progress);
value port_take_gathered(struct port *port, enum port_gathering gathering);

/* The line number of the byte at `offset` among those held. */
size_t port_line_at(const struct port *port, size_t offset);

/* Each returns EOF_VALUE at the end. */
value port_next_char(value v, bool consume);
value port_next_byte(value v, bool consume);
value port_read_line(value v);
value port_read_string(value v, size_t count);
value port_read_bytes(value v, size_t count);
value port_read_into(value v, uint8_t *bytes, size_t count); /* how many, as a fixnum */

bool port_is_ready(value v, enum port_ability ability);

/* ---- Output (port_output.c) ---- */

void port_write_bytes(value v, enum port_ability ability, const uint8_t *bytes, size_t length);
void port_write_chars(value v, const uint32_t *chars, size_t count);
void port_flush(value v);

/* Escapes now if a write would. */
void port_await_room(value v, enum port_ability ability);

enum { FOREVER = -1 };

/* Writes out the held bytes. Whenever the descriptor is not ready it waits up to `patience`
 * milliseconds. Returns 0, EAGAIN, or the cause of a failure; what was not written is still held.
 * Only if `may_leave` can collections go on meanwhile. */
int port_drain(struct port *port, int patience, bool may_leave);

/* Raises the error for a failed port_drain, and drops the held bytes. */
_Noreturn void port_fail_write(struct port *port, int error_number);

/* So that a prompt shows, and messages come in order. It never fails. */
void port_show_standard_output(void);

#endif
