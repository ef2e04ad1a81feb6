/* Writing to ports. */
#include "runtime/printer.h"
#include "runtime/text.h"
#include "vm/primitives/bytes.h"
#include "vm/primitives/current_port.h"

static inline value output(const value *args, size_t count, size_t at) {
  return port_argument(args, count, at, PORT_OUTPUT);
}

/* The common case, in line: there is room, and no need to flush. */
static inline bool try_put(value v, enum port_ability ability, uint8_t byte) {
  if (unlikely(!is_port(v) || !port_try_lock(as_port(v))))
    return false;
  struct port *const port = as_port(v);
  const size_t end = port->end;
  const bool fits =
      port->abilities & ability && port->flushing == FLUSH_WHEN_FULL && end < port_capacity(port);
  if (likely(fits)) {
    port->end = end + 1;
    object_bytes(port->buffer)[end] = byte;
  }
  port_unlock(port);
  return fits;
}

__attribute__((noinline)) static value put_char_slowly(value port, uint32_t code) {
  port_write_chars(port, &code, 1);
  return UNSPECIFIED;
}

static inline value put_char(value port, uint32_t code) {
  if (likely(code < ASCII_END && try_put(port, CAN_WRITE_TEXT, (uint8_t)code)))
    return UNSPECIFIED;
  return put_char_slowly(port, code);
}

static value write_char(const value *args, size_t count) {
  return put_char(output(args, count, 1), expect_char(args[0]));
}

static value newline(const value *args, size_t count) {
  return put_char(output(args, count, 0), '\n');
}

static value write_u8(const value *args, size_t count) {
  const uint8_t byte = expect_byte(args[0]);
  const value port = output(args, count, 1);
  if (!try_put(port, CAN_WRITE_BYTES, byte))
    port_write_bytes(port, CAN_WRITE_BYTES, &byte, 1);
  return UNSPECIFIED;
}

static value write_string(const value *args, size_t count) {
  const value string = expect_string(args[0]);
  const struct range range = expect_range(args, count, 2, object_length(string));
  port_write_chars(output(args, count, 1), string_chars(string) + range.start,
                   range.end - range.start);
  return UNSPECIFIED;
}

static value write_bytevector(const value *args, size_t count) {
  const struct byte_span span = expect_bytes(args, count, 0, 2);
  port_write_bytes(output(args, count, 1), CAN_WRITE_BYTES, span.bytes, span.length);
  return UNSPECIFIED;
}

static value flush_output(const value *args, size_t count) {
  port_flush(output(args, count, 0));
  return UNSPECIFIED;
}

static value print(const value *args, size_t count, enum print_style style) {
  print_to_port(output(args, count, 1), args[0], style);
  return UNSPECIFIED;
}

static value display(const value *args, size_t count) {
  return is_char(args[0]) ? write_char(args, count) : print(args, count, PRINT_DISPLAY);
}

static value write_any(const value *args, size_t count) { return print(args, count, PRINT_WRITE); }
static value write_shared(const value *args, size_t count) {
  return print(args, count, PRINT_SHARED);
}
static value write_simple(const value *args, size_t count) {
  return print(args, count, PRINT_SIMPLE);
}

#define TEXT "(open-output-string)"
#define BYTES "(open-output-bytevector)"

const struct primitive output_primitives[] = {
    {"write-char", write_char, 1, 2, 0, 0, "char [port]", "Writes the character.", "#\\a " TEXT},
    {"newline", newline, 0, 1, 0, 0, "[port]", "Writes a line feed.", TEXT},
    {"write-u8", write_u8, 1, 2, 0, 0, "byte [port]", "Writes the byte.", "7 " BYTES},
    {"write-string", write_string, 1, 4, 0, 0, "string [port [start [end]]]",
     "Writes the characters.", "\"abc\" " TEXT " 1 2"},
    {"write-bytevector", write_bytevector, 1, 4, 0, 0, "bytevector [port [start [end]]]",
     "Writes the bytes.", "(bytevector 1 2 3) " BYTES " 1 2"},
    {"flush-output-port", flush_output, 0, 1, 0, 0, "[port]", "Writes out what the port holds.",
     TEXT},
    {"display", display, 1, 2, 0, 0, "object [port]", "Prints the object for people to read.",
     "'(1 \"a\") " TEXT},
    {"write", write_any, 1, 2, 0, 0, "object [port]",
     "Prints the object so that it reads back, with labels for cycles.", "'(1 \"a\") " TEXT},
    {"write-shared", write_shared, 1, 2, 0, 0, "object [port]",
     "Like write, with labels for all that is shared.", "'(1 \"a\") " TEXT},
    {"write-simple", write_simple, 1, 2, 0, 0, "object [port]",
     "Like write, with no labels; a cycle is an error.", "'(1 \"a\") " TEXT},
    {NULL},
};
