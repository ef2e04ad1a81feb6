/* The text of values that have no parts to print. */
#include "runtime/print_atom.h"

#include "runtime/notation.h"
#include "runtime/number/complex.h"
#include "runtime/number/numeric_vector.h"
#include "runtime/port_state.h"
#include "runtime/stretch.h"
#include "runtime/struct.h"
#include "runtime/symbol.h"
#include "runtime/text.h"

#include <unictype.h>

static void print_number(struct buffer *out, value number) {
  if (is_fixnum(number) || is_flonum(number)) {
    char *const text = (char *)buffer_reserve(out, SHORT_NUMBER_SIZE);
    out->length += number_format_short(number, text);
  } else {
    const value text = number_to_text(number, 10);
    buffer_add_bytes(out, object_bytes(text), object_length(text));
  }
}

static uint64_t number_bits(value number) {
  if (is_bignum(number))
    return integer_magnitude_bits(number);
  if (!is_ratnum(number) && !is_complex(number))
    return 0;
  return number_bits(object_ref(number, 0)) + number_bits(object_ref(number, 1));
}

/* A message must not take minutes to work out digits, only to drop nearly all of them. */
static bool is_beyond_message(value number, size_t limit) {
  enum { MOST_BITS = 1 << 24 };
  return limit < MOST_BITS && number_bits(number) > MOST_BITS;
}

static bool is_visible(uint32_t code) {
  if (code < ASCII_END)
    return code >= ' ' && code != 0x7F;
  return uc_is_print(code) && !uc_is_property_white_space(code) && code != BYTE_ORDER_MARK &&
         !uc_is_cntrl(code);
}

static void print_code(struct buffer *out, const char *before, uint32_t code, const char *after) {
  char text[16];
  snprintf(text, sizeof text, "%s%x%s", before, code, after);
  buffer_add_text(out, text);
}

static void write_char(struct buffer *out, uint32_t code) {
  const char *const name = char_name(code);
  buffer_add_text(out, "#\\");
  if (name)
    buffer_add_text(out, name);
  else if (is_visible(code))
    buffer_add_char(out, code);
  else
    print_code(out, "x", code, "");
}

static void write_quoted(struct buffer *out, const uint32_t *chars, size_t count, uint8_t mark) {
  buffer_add_byte(out, mark);
  for (size_t i = 0; i < count; i++) {
    const uint32_t code = chars[i];
    if (code == mark || code == '\\') {
      buffer_add_byte(out, '\\');
      buffer_add_byte(out, (uint8_t)code);
    } else if (is_visible(code)) {
      buffer_add_char(out, code);
    } else if (escape_letter(code)) {
      buffer_add_byte(out, '\\');
      buffer_add_byte(out, (uint8_t)escape_letter(code));
    } else {
      print_code(out, "\\x", code, ";");
    }
    check_interrupts_at(i);
  }
  buffer_add_byte(out, mark);
}

static void print_string(struct buffer *out, value string, bool is_readable, size_t limit) {
  const size_t count = object_length(string) <= limit ? object_length(string) : limit + 1;
  if (is_readable)
    write_quoted(out, string_chars(string), count, '"');
  else
    buffer_add_chars(out, string_chars(string), count);
}

static void print_symbol(struct buffer *out, value symbol, bool is_readable) {
  const char *const text = symbol_text(symbol);
  const size_t length = symbol_length(symbol);
  if (is_readable && symbol_needs_bars(text, length)) {
    const value string = string_from_utf8(text, length);
    write_quoted(out, string_chars(string), object_length(string), '|');
  } else {
    buffer_add_bytes(out, (const uint8_t *)text, length);
  }
}

static void print_numbers(struct buffer *out, value vector, size_t limit) {
  buffer_add_byte(out, '#');
  buffer_add_text(out, numeric_vector_tag(vector));
  buffer_add_byte(out, '(');
  for (size_t i = 0; i < numeric_vector_length(vector) && out->length <= limit; i++) {
    if (i > 0)
      buffer_add_byte(out, ' ');
    print_number(out, numeric_vector_ref(vector, i));
    check_interrupts_at(i);
  }
  buffer_add_byte(out, ')');
}

/* The name of the type, after any < and before any >. */
static const char *bare_type_name(value type, size_t *length) {
  const value name = as_record_type(type)->name;
  const char *const text = is_symbol(name) ? symbol_text(name) : "record";
  *length = strlen(text);
  if (*length <= 2 || text[0] != '<' || text[*length - 1] != '>')
    return text;
  *length -= 2;
  return text + 1;
}

bool record_is_opaque(value record) {
  size_t length;
  return *bare_type_name(object_ref(record, 0), &length) == '%';
}

void print_type_name(struct buffer *out, value type) {
  size_t length;
  const char *const text = bare_type_name(type, &length);
  const size_t mark = text[0] == '%';
  buffer_add_bytes(out, (const uint8_t *)text + mark, length - mark);
}

static void describe_port(struct buffer *out, const struct port *port) {
  if (port->purpose)
    buffer_add_text(out, port->purpose & CAN_READ ? "input-" : "output-");
  buffer_add_text(out, "port on ");
  buffer_add_text(out, port_name(port));
}

static void describe_procedure(struct buffer *out, value procedure) {
  buffer_add_text(out, "procedure");
  if (is_symbol(procedure_name(procedure))) {
    buffer_add_byte(out, ' ');
    print_symbol(out, procedure_name(procedure), false);
  }
}

/* What stands between #< and > for a value that cannot be read back. */
static void describe(struct buffer *out, value v) {
  if (is_placeholder(v)) {
    buffer_add_text(out, "placeholder");
  } else if (is_procedure(v)) {
    describe_procedure(out, v);
  } else if (is_number(v)) {
    buffer_add_text(out, "number of ");
    print_number(out, make_unsigned(number_bits(v)));
    buffer_add_text(out, " bits");
  } else if (is_port(v)) {
    describe_port(out, as_port(v));
  } else if (has_type(v, TYPE_RECORD)) {
    print_type_name(out, object_ref(v, 0));
  } else if (has_type(v, TYPE_STRUCT)) {
    buffer_add_text(out, "struct ");
    buffer_add_text(out, struct_layout(v)->name);
  } else if (has_type(v, TYPE_STRUCT_TYPE)) {
    buffer_add_text(out, "struct-type ");
    print_symbol(out, as_struct_type(v)->name, false);
  } else if (has_type(v, TYPE_RECORD_TYPE)) {
    buffer_add_text(out, "record-type ");
    print_type_name(out, v);
  } else if (is_object(v)) {
    buffer_add_text(out, type_name(object_type(v)));
  } else if (v == EOF_VALUE) {
    buffer_add_text(out, "eof");
  } else {
    buffer_add_text(out, v == UNSPECIFIED ? "unspecified" : "undefined");
  }
}

void print_atom(struct buffer *out, value atom, bool is_readable, size_t limit) {
  if (is_number(atom) && likely(!is_beyond_message(atom, limit))) {
    print_number(out, atom);
  } else if (is_symbol(atom)) {
    print_symbol(out, atom, is_readable);
  } else if (is_string(atom)) {
    print_string(out, atom, is_readable, limit);
  } else if (is_char(atom)) {
    (is_readable ? write_char : buffer_add_char)(out, char_value(atom));
  } else if (is_boolean(atom)) {
    buffer_add_text(out, atom == TRUE_VALUE ? "#t" : "#f");
  } else if (atom == EMPTY_LIST) {
    buffer_add_text(out, "()");
  } else if (is_vector(atom)) {
    buffer_add_text(out, "#()");
  } else if (is_numeric_vector(atom)) {
    print_numbers(out, atom, limit);
  } else {
    buffer_add_text(out, "#<");
    describe(out, atom);
    buffer_add_byte(out, '>');
  }
}
