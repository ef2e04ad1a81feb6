/* Reading from ports. */
#include "runtime/reader.h"
#include "runtime/text.h"
#include "vm/primitives/bytes.h"
#include "vm/primitives/current_port.h"

static inline value input(const value *args, size_t count, size_t at) {
  return port_argument(args, count, at, PORT_INPUT);
}

/* The common case, in line: the next byte if the port holds one that is below `limit`, or -1. */
static inline int try_next(value v, enum port_ability ability, int limit, bool consume) {
  if (unlikely(!is_port(v) || !port_try_lock(as_port(v))))
    return -1;
  struct port *const port = as_port(v);
  int byte = -1;
  if (likely(port->abilities & ability && port->start < port->end && *port_unread(port) < limit)) {
    byte = *port_unread(port);
    port->start += consume;
  }
  port_unlock(port);
  return byte;
}

static inline value next_char(value port, bool consume) {
  const int byte = try_next(port, CAN_READ_TEXT, ASCII_END, consume);
  return likely(byte >= 0) ? make_char((uint32_t)byte) : port_next_char(port, consume);
}

static inline value next_byte(value port, bool consume) {
  const int byte = try_next(port, CAN_READ_BYTES, UINT8_MAX + 1, consume);
  return likely(byte >= 0) ? make_fixnum(byte) : port_next_byte(port, consume);
}

static value read_char(const value *args, size_t count) {
  return next_char(input(args, count, 0), true);
}
static value peek_char(const value *args, size_t count) {
  return next_char(input(args, count, 0), false);
}
static value read_u8(const value *args, size_t count) {
  return next_byte(input(args, count, 0), true);
}
static value peek_u8(const value *args, size_t count) {
  return next_byte(input(args, count, 0), false);
}

static value char_ready_p(const value *args, size_t count) {
  return make_boolean(port_is_ready(input(args, count, 0), CAN_READ_TEXT));
}

static value u8_ready_p(const value *args, size_t count) {
  return make_boolean(port_is_ready(input(args, count, 0), CAN_READ_BYTES));
}

static value read_line(const value *args, size_t count) {
  return port_read_line(input(args, count, 0));
}

static value read_string(const value *args, size_t count) {
  return port_read_string(input(args, count, 1), expect_size(args[0]));
}

static value read_bytevector(const value *args, size_t count) {
  return port_read_bytes(input(args, count, 1), expect_size(args[0]));
}

static value read_into_bytevector(const value *args, size_t count) {
  const struct byte_span span = expect_bytes(args, count, 0, 2);
  return port_read_into(input(args, count, 1), span.bytes, span.length);
}

static value read_any(const value *args, size_t count) { return read_datum(input(args, count, 0)); }
static value raise_read_error(const value *args, size_t count) {
  const char *const message = string_to_utf8(expect_string(args[1]), NULL);
  struct cleanup cleanup;
  const struct port *const port = port_begin(args[0], CAN_READ, &cleanup);
  fail_as(ERROR_READ, EMPTY_LIST, "line %zu of %.1000s, after %zu bytes: %s", port_line_at(port, 0),
          port_name(port), port->discarded + port->start, message);
}

static value eof_object(const value *args, size_t count) { return EOF_VALUE; }

static value eof_object_p(const value *args, size_t count) {
  return make_boolean(touch(args[0]) == EOF_VALUE);
}

#define TEXT "(open-input-string \"abc\")"
#define BYTES "(open-input-bytevector (bytevector 1 2 3))"

const struct primitive input_primitives[] = {
    {"read-char", read_char, 0, 1, 0, 0, "[port]", "Takes the next character.", TEXT},
    {"peek-char", peek_char, 0, 1, 0, 0, "[port]", "The next character, which stays to be read.",
     TEXT},
    {"read-u8", read_u8, 0, 1, 0, 0, "[port]", "Takes the next byte.", BYTES},
    {"peek-u8", peek_u8, 0, 1, 0, 0, "[port]", "The next byte, which stays to be read.", BYTES},
    {"char-ready?", char_ready_p, 0, 1, PRIMITIVE_PREDICATE, 0, "[port]",
     "Whether read-char would not wait.", TEXT},
    {"u8-ready?", u8_ready_p, 0, 1, PRIMITIVE_PREDICATE, 0, "[port]",
     "Whether read-u8 would not wait.", BYTES},
    {"read-line", read_line, 0, 1, 0, 0, "[port]",
     "Takes the next line, and drops the LF, CRLF or CR that ends it.", TEXT},
    {"read-string", read_string, 1, 2, 0, 0, "count [port]",
     "Takes so many characters, or all that are left.", "2 " TEXT},
    {"read-bytevector", read_bytevector, 1, 2, 0, 0, "count [port]",
     "Takes so many bytes, or all that are left.", "2 " BYTES},
    {"read-bytevector!", read_into_bytevector, 1, 4, 0, 0, "bytevector [port [start [end]]]",
     "Takes bytes into the bytevector, and returns how many.", "(make-bytevector 4) " BYTES " 1 3"},
    {"read", read_any, 0, 1, 0, 0, "[port]", "Takes the next datum.", TEXT},
    {"%port-error", raise_read_error, 2, 2, PRIMITIVE_FAILS, 0, "port message",
     "Raises a read error that says how far the port has been read.", NULL},
    {"eof-object", eof_object, 0, 0, PRIMITIVE_FOLDS | PRIMITIVE_DROPS, 0, "",
     "The object that stands for the end of input.", ""},
    {"eof-object?", eof_object_p, 1, 1, PRIMITIVE_FOLDS | PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object stands for the end of input.", "(eof-object)"},
    {NULL},
};
