/* Ports as such: kinds, closing, and ports on strings and bytevectors. */
#include "runtime/port_state.h"
#include "runtime/text.h"
#include "vm/primitive.h"

static bool is_port_for(value v, enum port_ability abilities) {
  v = touch(v);
  return is_port(v) && as_port(v)->purpose & abilities;
}

static value expect_port_for(value v, enum port_ability abilities, const char *wanted) {
  if (!is_port_for(v, abilities))
    fail_type(wanted, touch(v));
  return touch(v);
}

static value port_p(const value *args, size_t count) {
  return make_boolean(is_port(touch(args[0])));
}

static value input_port_p(const value *args, size_t count) {
  return make_boolean(is_port_for(args[0], CAN_READ));
}

static value output_port_p(const value *args, size_t count) {
  return make_boolean(is_port_for(args[0], CAN_WRITE));
}

static value textual_port_p(const value *args, size_t count) {
  return make_boolean(is_port_for(args[0], CAN_READ_TEXT | CAN_WRITE_TEXT));
}

static value binary_port_p(const value *args, size_t count) {
  return make_boolean(is_port_for(args[0], CAN_READ_BYTES | CAN_WRITE_BYTES));
}

static value input_open_p(const value *args, size_t count) {
  return make_boolean(as_port(expect_port(args[0]))->abilities & CAN_READ);
}

static value output_open_p(const value *args, size_t count) {
  return make_boolean(as_port(expect_port(args[0]))->abilities & CAN_WRITE);
}

static value close_port(const value *args, size_t count) {
  port_close(expect_port(args[0]));
  return UNSPECIFIED;
}

static value close_input(const value *args, size_t count) {
  port_close(expect_port_for(args[0], CAN_READ, "an input port"));
  return UNSPECIFIED;
}

static value close_output(const value *args, size_t count) {
  port_close(expect_port_for(args[0], CAN_WRITE, "an output port"));
  return UNSPECIFIED;
}

static value get_standard_port(const value *args, size_t count) {
  return standard_port(expect_index(args[0], PORT_ERROR + 1));
}

static value open_input_string(const value *args, size_t count) {
  const value string = expect_string(args[0]);
  return make_memory_port(chars_to_utf8(string_chars(string), object_length(string)),
                          CAN_READ_TEXT);
}

static value open_input_bytevector(const value *args, size_t count) {
  const value bytes = expect_bytevector(args[0]);
  return make_memory_port(make_bytevector_from(object_length(bytes), object_bytes(bytes)),
                          CAN_READ_BYTES);
}

static value open_output_string(const value *args, size_t count) {
  return make_memory_port(make_raw_object(TYPE_BYTEVECTOR, 0), CAN_WRITE_TEXT);
}

static value open_output_bytevector(const value *args, size_t count) {
  return make_memory_port(make_raw_object(TYPE_BYTEVECTOR, 0), CAN_WRITE_BYTES);
}

/* It is still there once the port is closed. */
static value gathered_output(value v, enum port_ability ability, const char *wanted) {
  struct port *const port = as_port(expect_port_for(v, ability, wanted));
  if (port->medium != MEDIUM_MEMORY)
    fail_type(wanted, port_value(port));
  struct cleanup cleanup;
  port_hold(port, &cleanup);
  const value result = ability == CAN_WRITE_TEXT
                           ? string_from_utf8((const char *)port_unread(port), port_held(port))
                           : make_bytevector_from(port_held(port), port_unread(port));
  cleanup_pop(&cleanup);
  return result;
}

static value get_output_string(const value *args, size_t count) {
  return gathered_output(args[0], CAN_WRITE_TEXT, "a port made by open-output-string");
}

static value get_output_bytevector(const value *args, size_t count) {
  return gathered_output(args[0], CAN_WRITE_BYTES, "a port made by open-output-bytevector");
}

#define INPUT "(open-input-string \"abc\")"
#define OUTPUT "(open-output-string)"

const struct primitive port_primitives[] = {
    {"port?", port_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object", "Whether the object is a port.",
     INPUT},
    {"input-port?", input_port_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is an input port.", INPUT},
    {"output-port?", output_port_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is an output port.", OUTPUT},
    {"textual-port?", textual_port_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a port for characters.", INPUT},
    {"binary-port?", binary_port_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is a port for bytes.", INPUT},
    {"input-port-open?", input_open_p, 1, 1, PRIMITIVE_PREDICATE, 0, "port",
     "Whether the port can still be read.", INPUT},
    {"output-port-open?", output_open_p, 1, 1, PRIMITIVE_PREDICATE, 0, "port",
     "Whether the port can still be written.", OUTPUT},
    {"close-port", close_port, 1, 1, 0, 0, "port",
     "Closes the port, after writing out what it holds.", INPUT},
    {"close-input-port", close_input, 1, 1, 0, 0, "port", "Closes an input port.", INPUT},
    {"close-output-port", close_output, 1, 1, 0, 0, "port",
     "Closes an output port, after writing out what it holds.", OUTPUT},
    {"%standard-port", get_standard_port, 1, 1, 0, 0, "descriptor",
     "The port on descriptor 0, 1 or 2.", "1"},
    {"open-input-string", open_input_string, 1, 1, 0, 0, "string",
     "A textual port that reads a copy of the string.", "\"abc\""},
    {"open-input-bytevector", open_input_bytevector, 1, 1, 0, 0, "bytevector",
     "A binary port that reads a copy of the bytevector.", "(bytevector 1 2)"},
    {"open-output-string", open_output_string, 0, 0, 0, 0, "",
     "A textual port that gathers what is written to it.", ""},
    {"open-output-bytevector", open_output_bytevector, 0, 0, 0, 0, "",
     "A binary port that gathers what is written to it.", ""},
    {"get-output-string", get_output_string, 1, 1, 0, 0, "port",
     "A new string of all that has been written to the port.", OUTPUT},
    {"get-output-bytevector", get_output_bytevector, 1, 1, 0, 0, "port",
     "A new bytevector of all that has been written to the port.", "(open-output-bytevector)"},
    {NULL},
};
