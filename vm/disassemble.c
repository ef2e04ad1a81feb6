/* A listing has a heading for each code object, and a line for each instruction:
 *
 *       3  IF_PAIR not r1, -> 7     ; list.mt:12 in walk
 *
 * The comment appears where the line of source changes, and names a procedure that was inlined. */
#include "vm/disassemble.h"

#include "runtime/error.h"
#include "runtime/printer.h"
#include "runtime/source.h"
#include "vm/bytecode.h"
#include "vm/debug.h"

#include <stdlib.h>

enum { TEXT_BYTES = 48, COMMENT_COLUMN = 52 };

struct listing {
  FILE *file;
  value *codes; /* in the order of their numbers; code is fixed, and the first reaches the rest */
  size_t *numbers; /* a hash table of twice the capacity: an index in `codes` plus 1, or 0 */
  size_t count, capacity;
  value lines; /* a list of (source . the index of its lines) */
};

static void free_listing(void *context) {
  const struct listing *const listing = context;
  free(listing->codes);
  free(listing->numbers);
}

static size_t *find_number(const struct listing *listing, value code) {
  for (size_t hash = (code * 0x9E3779B97F4A7C15U) >> 32;; hash++) {
    size_t *const number = &listing->numbers[hash & (2 * listing->capacity - 1)];
    if (!*number || listing->codes[*number - 1] == code)
      return number;
  }
}

static size_t number_of(struct listing *listing, value code) {
  if (listing->count == listing->capacity) {
    listing->capacity = listing->capacity ? 2 * listing->capacity : 16;
    listing->codes = checked_realloc(listing->codes, listing->capacity * sizeof(value));
    size_t *const numbers = checked_calloc(2 * listing->capacity, sizeof(size_t));
    free(listing->numbers);
    listing->numbers = numbers;
    for (size_t i = 0; i < listing->count; i++)
      *find_number(listing, listing->codes[i]) = i + 1;
  }
  size_t *const number = find_number(listing, code);
  if (!*number) {
    listing->codes[listing->count++] = code;
    *number = listing->count;
  }
  return *number - 1;
}

static int show_datum(FILE *file, value datum, enum print_style style) {
  char text[TEXT_BYTES];
  print_to_buffer(text, sizeof text, datum, style);
  return fprintf(file, "%s", text);
}

static bool has_bytecode(value code) {
  return has_type(code, TYPE_CODE) && is_bytevector(as_code(code)->bytecode) &&
         is_vector(as_code(code)->constants);
}

/* These return the width of what they print. */
static int show_code_name(struct listing *listing, value code) {
  const value name = as_code(code)->name;
  const int width = name == FALSE_VALUE ? fprintf(listing->file, "lambda")
                                        : show_datum(listing->file, name, PRINT_DISPLAY);
  return width + fprintf(listing->file, "#%zu", number_of(listing, code));
}

static int show_constant(struct listing *listing, value constant, char letter) {
  const value code = is_procedure(constant) ? as_closure(constant)->code : constant;
  if (letter == 'P' && is_procedure(constant))
    return show_datum(listing->file, procedure_name(constant), PRINT_DISPLAY);
  if (has_bytecode(code))
    return show_code_name(listing, code);
  if (has_type(constant, TYPE_CELL))
    return show_datum(listing->file, as_cell(constant)->name, PRINT_DISPLAY);
  return show_datum(listing->file, constant, PRINT_WRITE);
}

static int show_operand(struct listing *listing, value code, char letter, int32_t operand) {
  const value constants = as_code(code)->constants;
  if (strchr("DRSW", letter))
    return fprintf(listing->file, "r%d", operand);
  if (letter == 'L')
    return fprintf(listing->file, "-> %d", operand);
  if (letter == 'I' || letter == 'N' || (size_t)operand >= object_length(constants))
    return fprintf(listing->file, "%d", operand);
  return show_constant(listing, object_ref(constants, (size_t)operand), letter);
}

static size_t line_of(struct listing *listing, const struct debug_place *place) {
  if (!is_bytevector(as_source(place->source)->text) ||
      place->offset > object_length(as_source(place->source)->text))
    return 0;
  value entry = listing->lines;
  while (entry != EMPTY_LIST && car(car(entry)) != place->source)
    entry = cdr(entry);
  if (entry == EMPTY_LIST)
    entry = listing->lines =
        cons(cons(place->source, source_index_lines(place->source)), listing->lines);
  return source_locate_indexed(place->source, cdr(car(entry)), place->offset).line;
}

/* `last` has a line in place of its offset. */
static void show_place(struct listing *listing, value code, size_t index, int width,
                       struct debug_place *last) {
  struct debug_place places[DEBUG_PLACES_MAX];
  const bool is_inlined = debug_places(code, index, places) > 1;
  if (places[0].source == FALSE_VALUE)
    return;
  const size_t line = line_of(listing, &places[0]);
  if (places[0].source == last->source && line == last->offset && places[0].name == last->name)
    return;
  *last = (struct debug_place){places[0].source, line, places[0].name};
  fprintf(listing->file, "%*s ; ", width < COMMENT_COLUMN ? COMMENT_COLUMN - width : 0, "");
  print_to_file(listing->file, as_source(last->source)->name, PRINT_DISPLAY, FILENAME_MAX);
  if (line)
    fprintf(listing->file, ":%zu", line);
  if (is_inlined && last->name != FALSE_VALUE) {
    fputs(" in ", listing->file);
    show_datum(listing->file, last->name, PRINT_DISPLAY);
  }
}

static int show_operation(struct listing *listing, value code, const struct operation *operation) {
  const struct opcode_info *const info = &opcodes[operation->opcode];
  int width = fprintf(listing->file, "%s%s", info->name, operation->negated ? " not" : "");
  const char *separator = " ";
  for (size_t i = 0; i < OPERAND_COUNT; i++) {
    if (info->operands[i] == '-')
      continue;
    width += fprintf(listing->file, "%s", separator);
    width += show_operand(listing, code, info->operands[i], operation->operands[i]);
    separator = ", ";
  }
  return width;
}

static void show_code(struct listing *listing, value code) {
  const struct code *const fields = as_code(code);
  const uint8_t *next = object_bytes(fields->bytecode);
  const uint8_t *const end = next + object_length(fields->bytecode);
  struct debug_place last = {FALSE_VALUE, 0, FALSE_VALUE};
  show_code_name(listing, code);
  fprintf(listing->file, ": %ld required%s, %ld free\n", (long)fixnum_value(fields->required),
          fields->has_rest == TRUE_VALUE ? " and a rest list" : "",
          (long)fixnum_value(fields->free_count));
  for (size_t index = 0; next && next < end; index++) {
    struct operation operation;
    const int margin = fprintf(listing->file, "%5zu  ", index);
    next = operation_decode(next, end, &operation);
    if (next)
      show_place(listing, code, index, margin + show_operation(listing, code, &operation), &last);
    fputs(next ? "\n" : "(not an instruction)\n", listing->file);
  }
  fputc('\n', listing->file);
}

void disassemble(FILE *file, value code) {
  if (!has_bytecode(code))
    return;
  struct listing listing = {.file = file, .lines = EMPTY_LIST};
  struct cleanup cleanup;
  cleanup_push(&cleanup, free_listing, &listing);
  number_of(&listing, code);
  for (size_t i = 0; i < listing.count; i++)
    show_code(&listing, listing.codes[i]);
  cleanup_pop(&cleanup);
  __asm__ volatile("" : : "r"(code)); /* keeps all the listed code alive until here */
}
