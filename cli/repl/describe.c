/* ,describe and ,apropos. */
#include "cli/repl/commands.h"
#include "cli/repl/entry.h"
#include "compiler/compiler.h"
#include "runtime/printer.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/report.h"

#include <stdlib.h>

enum { VALUE_BYTES = 400, PARAMETERS_SHOWN = 20 };

/* One string, since a table of pointers would have to be relocated at each start. */
static const char descriptions[] =
#define DESCRIBE(name, parameters, summary) name "\0" parameters "\0" summary "\0"
#include "cli/repl/descriptions.def"
#include "cli/repl/descriptions/control.def"
#include "cli/repl/descriptions/data.def"
#include "cli/repl/descriptions/mult.def"
#include "cli/repl/descriptions/numbers.def"
#include "cli/repl/descriptions/text.def"
#undef DESCRIBE
    ;

static void print_description(value name, const char *parameters, const char *summary) {
  if (strcmp(parameters, "-") == 0)
    printf("%s\n", symbol_text(name));
  else
    printf("(%s%s%s)\n", symbol_text(name), *parameters != '\0' ? " " : "", parameters);
  printf("  %s\n", summary);
}

static const char *next_text(const char *text) { return text + strlen(text) + 1; }

/* cadr and its kin. */
static bool describe_composition(value name) {
  const char *const text = symbol_text(name);
  const size_t steps = text[0] == 'c' ? strspn(text + 1, "ad") : 0;
  if (steps == 0 || strcmp(text + 1 + steps, "r") != 0)
    return false;
  printf("(%s pair)\n  The", text);
  for (size_t i = 1; i <= steps; i++)
    printf(" c%cr of the", text[i]);
  puts(" pair.");
  return true;
}

static bool describe_from_table(value name) {
  for (const char *at = descriptions; *at != '\0'; at = next_text(next_text(next_text(at))))
    if (strcmp(at, symbol_text(name)) == 0) {
      print_description(name, next_text(at), next_text(next_text(at)));
      return true;
    }
  return false;
}

static const char *parameter_name(const struct debug_variable *variables, size_t count,
                                  size_t index) {
  for (size_t i = 0; i < count; i++)
    if (variables[i].register_index == index + 1)
      return symbol_text(variables[i].name);
  return "_";
}

static void print_signature(value name, value code) {
  struct debug_variable variables[PARAMETERS_SHOWN];
  const size_t named = debug_variables(code, 0, variables, COUNT_OF(variables));
  const size_t required = fixnum_value(as_code(code)->required);
  const size_t count = required + (as_code(code)->has_rest == TRUE_VALUE);
  printf("(%s", symbol_text(name));
  for (size_t i = 0; i < count && i < PARAMETERS_SHOWN; i++)
    printf("%s %s", i == required ? " ." : "", parameter_name(variables, named, i));
  puts(count > PARAMETERS_SHOWN ? " ...)" : ")");
}

static void describe_procedure(value name, value procedure) {
  const struct primitive *const primitive = procedure_primitive(procedure);
  if (primitive != NULL) {
    print_description(name, primitive->parameters, primitive->summary);
    return;
  }
  const value code = as_closure(procedure)->code;
  struct debug_place places[DEBUG_PLACES_MAX];
  struct debug_place place = places[debug_places(code, 0, places) - 1];
  if (!is_user_place(place) && (describe_from_table(name) || describe_composition(name)))
    return;
  print_signature(name, code);
  place.name = FALSE_VALUE;
  fputs("  A procedure ", stdout);
  report_call(stdout, place);
  puts(".");
}

static void print_libraries(value libraries) {
  for (; is_pair(libraries); libraries = cdr(libraries)) {
    putchar(' ');
    print_to_file(stdout, car(libraries), PRINT_WRITE, VALUE_BYTES);
  }
}

static void describe(value name, value meaning) {
  if (is_pair(meaning) && is_procedure(car(meaning))) {
    describe_procedure(name, car(meaning));
  } else if (is_pair(meaning)) {
    printf("%s\n  A variable, whose value is ", symbol_text(name));
    print_to_file(stdout, car(meaning), PRINT_WRITE, VALUE_BYTES);
    putchar('\n');
  } else if (!describe_from_table(name)) {
    printf("%s\n  A keyword.\n", symbol_text(name));
  }
}

void command_describe(struct source_reader *arguments) {
  const value name = expect_symbol(as_syntax(take_argument(arguments))->datum);
  const value libraries = compiler_libraries_exporting(name);
  value meaning = entry_look_up(name, FALSE_VALUE);
  if (meaning == FALSE_VALUE && is_pair(libraries))
    meaning = entry_look_up(name, car(libraries));
  if (meaning == FALSE_VALUE)
    fail_as(ERROR_UNBOUND, LIST(name), "unbound variable");
  describe(name, meaning);
  if (is_pair(libraries)) {
    fputs("  Exported by", stdout);
    print_libraries(libraries);
    putchar('\n');
  }
}

/* ---- ,apropos ---- */

static value add_matches(value matches, value names, const char *text) {
  for (; is_pair(names); names = cdr(names))
    if (strcasestr(symbol_text(car(names)), text) != NULL)
      matches = cons(car(names), matches);
  return matches;
}

static int compare_symbols(const void *first, const void *second) {
  return strcmp(symbol_text(*(const value *)first), symbol_text(*(const value *)second));
}

void command_apropos(struct source_reader *arguments) {
  enum { LIBRARY_COLUMN = 32 };
  char text[VALUE_BYTES];
  print_to_buffer(text, sizeof text, take_argument(arguments), PRINT_DISPLAY);
  value matches = add_matches(EMPTY_LIST, compiler_bound_names(), text);
  for (value libraries = compiler_library_names(); is_pair(libraries); libraries = cdr(libraries))
    matches = add_matches(matches, compiler_library_exports(car(libraries)), text);

  const size_t count = expect_list(matches);
  value *const names = object_slots(make_vector(count, FALSE_VALUE));
  for (size_t i = 0; i < count; i++, matches = cdr(matches))
    gc_store(&names[i], car(matches));
  qsort(names, count, sizeof *names, compare_symbols);
  for (size_t i = 0; i < count; i++)
    gc_barrier(&names[i], names[i]);
  for (size_t i = 0; i < count; i++) {
    if (i > 0 && names[i] == names[i - 1])
      continue;
    const value libraries = compiler_libraries_exporting(names[i]);
    printf("%-*s", is_pair(libraries) ? LIBRARY_COLUMN : 0, symbol_text(names[i]));
    print_libraries(libraries);
    putchar('\n');
  }
  if (count == 0)
    printf("; no name contains %s\n", text);
}
