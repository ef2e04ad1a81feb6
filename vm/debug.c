/* A code's debug data is a vector: a bytevector, then the sources and names that the bytes refer to
 * by their index in the vector. The bytes are unsigned LEB128 numbers, in three sections. Each
 * section is its length in bytes and then records of four numbers:
 *
 *   calls       outer call, name of the callee, source, offset
 *   runs        instructions since the last run began, call, source, offset
 *   variables   first instruction, count of instructions, name, register
 *
 * The calls are those that were inlined. They are numbered from 1, and 0 stands for none. */
#include "vm/debug.h"

#include "runtime/symbol.h"

enum section_kind { SECTION_CALLS, SECTION_RUNS, SECTION_VARIABLES };
enum { RECORD_LENGTH = 4 };

struct section {
  const uint8_t *next, *end;
};

static bool read_number(struct section *section, size_t *number) {
  *number = 0;
  for (unsigned shift = 0; shift < 64 && section->next < section->end; shift += 7) {
    const uint8_t byte = *section->next++;
    *number |= (size_t)(byte & 0x7F) << shift;
    if (byte < 0x80)
      return true;
  }
  return false;
}

static bool read_record(struct section *section, size_t record[RECORD_LENGTH]) {
  for (size_t i = 0; i < RECORD_LENGTH; i++)
    if (!read_number(section, &record[i]))
      return false;
  return true;
}

/* An empty section, if the data is damaged. */
static struct section find_section(value debug, enum section_kind kind) {
  if (!is_vector(debug) || !object_length(debug) || !is_bytevector(object_ref(debug, 0)))
    return (struct section){0};
  const value bytes = object_ref(debug, 0);
  struct section rest = {object_bytes(bytes), object_bytes(bytes) + object_length(bytes)};
  for (unsigned i = 0;; i++) {
    size_t length;
    if (!read_number(&rest, &length) || length > (size_t)(rest.end - rest.next))
      return (struct section){0};
    if (i == kind)
      return (struct section){rest.next, rest.next + length};
    rest.next += length;
  }
}

static value object_at(value debug, size_t index, enum type type) {
  const value object = index < object_length(debug) ? object_ref(debug, index) : FALSE_VALUE;
  return has_type(object, type) ? object : FALSE_VALUE;
}

static bool find_call(value debug, size_t number, size_t record[RECORD_LENGTH]) {
  struct section calls = find_section(debug, SECTION_CALLS);
  for (size_t i = 0; i < number; i++)
    if (!read_record(&calls, record))
      return false;
  return number != 0;
}

size_t debug_places(value code, size_t index, struct debug_place places[DEBUG_PLACES_MAX]) {
  const value debug = as_code(code)->debug;
  struct section runs = find_section(debug, SECTION_RUNS);
  size_t record[RECORD_LENGTH], start = 0, call = 0, count = 1;
  places[0] = (struct debug_place){FALSE_VALUE, 0, as_code(code)->name};
  /* The first run also covers what comes before it. */
  for (bool is_first = true; read_record(&runs, record); is_first = false) {
    start += record[0];
    if (start > index && !is_first)
      break;
    call = record[1];
    places[0].source = object_at(debug, record[2], TYPE_SOURCE);
    places[0].offset = record[3];
  }
  for (; count < DEBUG_PLACES_MAX && find_call(debug, call, record); call = record[0]) {
    places[count - 1].name = object_at(debug, record[1], TYPE_SYMBOL);
    places[count++] = (struct debug_place){object_at(debug, record[2], TYPE_SOURCE), record[3],
                                           as_code(code)->name};
  }
  return count;
}

size_t debug_variables(value code, size_t index, struct debug_variable *variables,
                       size_t capacity) {
  const value debug = as_code(code)->debug;
  struct section section = find_section(debug, SECTION_VARIABLES);
  size_t record[RECORD_LENGTH], count = 0;
  while (count < capacity && read_record(&section, record)) {
    const value name = object_at(debug, record[2], TYPE_SYMBOL);
    if (index >= record[0] && index - record[0] < record[1] && name != FALSE_VALUE)
      variables[count++] = (struct debug_variable){name, record[3]};
  }
  return count;
}
