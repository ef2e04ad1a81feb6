/* A form that fits stays on its line. Otherwise each part after the first operand gets a line. */
#include "cli/repl/layout.h"

#include "cli/repl/nesting.h"
#include "runtime/printer.h"
#include "runtime/symbol.h"

enum { WIDTH = 80, DEEPEST_COLUMN = 70, LINES_SHOWN = 500, ATOM_BYTES = 400 };

struct layout {
  FILE *file;
  size_t lines;
};

static bool stays_whole(value form, size_t column) {
  char text[2 * WIDTH];
  return !is_pair(form) || car(form) == intern("quote") || column > DEEPEST_COLUMN ||
         column + print_to_buffer(text, sizeof text, form, PRINT_WRITE) <= WIDTH;
}

static void lay_out(struct layout *layout, value form, size_t column) {
  if (stays_whole(form, column)) {
    print_to_file(layout->file, form, PRINT_WRITE, ATOM_BYTES);
    return;
  }
  const value head = car(form);
  size_t indent = column + 1;
  fputc('(', layout->file);
  lay_out(layout, head, indent);
  form = cdr(form);
  if (is_symbol(head) && is_pair(form)) {
    const size_t operand = indent + symbol_length(head) + 1;
    fputc(' ', layout->file);
    lay_out(layout, car(form), operand);
    form = cdr(form);
    indent = keyword_takes_body(symbol_text(head), symbol_length(head)) ? column + 2 : operand;
  }
  for (; is_pair(form) && layout->lines < LINES_SHOWN; form = cdr(form), layout->lines++) {
    fprintf(layout->file, "\n%*s", (int)indent, "");
    lay_out(layout, car(form), indent);
  }
  if (is_pair(form)) {
    fputs(" ...", layout->file);
  } else if (form != EMPTY_LIST) {
    fputs(" . ", layout->file);
    print_to_file(layout->file, form, PRINT_WRITE, ATOM_BYTES);
  }
  fputc(')', layout->file);
}

void print_code(FILE *file, value code) {
  lay_out(&(struct layout){file}, code, 0);
  fputc('\n', file);
}
