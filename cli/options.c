/* Parsing the command line. Unlike getopt_long this takes no abbreviations, since a later option
 * could make one ambiguous and so break a script. */
#include "cli/options.h"

#include "compiler/tree.h"
#include "runtime/error.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>

enum option_name {
#define OPTION(name, letter, word, argument, summary) OPTION_##name,
#include "cli/options.def"
#undef OPTION
  OPTION_COUNT
};

static const struct option {
  char letter;
  const char *word, *argument, *summary;
} table[OPTION_COUNT] = {
#define OPTION(name, letter, word, argument, summary) {letter, word, argument, summary},
#include "cli/options.def"
#undef OPTION
};

enum { WORKERS_MAX = 1024, DEFAULT_STRESS = 1000, HEAP_MIN = 1 << 20 };

static bool needs_argument(const struct option *option) { return isupper(option->argument[0]); }

/* ---- Messages ---- */

PRINTF_LIKE(1) static _Noreturn void misuse(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fputs("mult: ", stderr);
  vfprintf(stderr, format, arguments);
  fputs("\nTry 'mult --help' for usage.\n", stderr);
  va_end(arguments);
  exit(STATUS_USAGE);
}

static _Noreturn void exit_after_printing(void) {
  if (fflush(stdout) == 0)
    exit(STATUS_SUCCESS);
  perror("mult: error: cannot write to standard output");
  exit(STATUS_ERROR);
}

static void print_option(const struct option *option) {
  enum { SUMMARY_COLUMN = 26 };
  int width = option->letter != 0 ? printf("  -%c, ", option->letter) : printf("      ");
  width += printf("--%s", option->word);
  if (needs_argument(option))
    width += printf("=%s", option->argument);
  else if (option->argument[0] == '[')
    width += printf("[=%s", option->argument + 1);
  printf("%*s%s\n", SUMMARY_COLUMN - width, "", option->summary);
}

static _Noreturn void print_help(void) {
  puts("Usage: mult [OPTION...]                    start the REPL, or read forms from a pipe\n"
       "       mult [OPTION...] FILE [ARG...]      run source or bytecode\n"
       "       mult [OPTION...] -e FORMS [ARG...]  evaluate forms\n"
       "       mult compile FILE [-o OUT] [--exe]  write FILE.mtc, or an executable\n"
       "       mult disasm FILE                    list the bytecode of a program\n"
       "\nMult is a parallel Scheme: R7RS with futures.\n\nOptions:");
  for (size_t i = 0; i < OPTION_COUNT; i++)
    print_option(&table[i]);
  puts("\nLibraries are sought in each DIR, in MULT_PATH, and beside the program.\n"
       "Exit status: 0, 1 for an error, 2 for wrong usage, or what `exit` was given.");
  exit_after_printing();
}

/* ---- Arguments of options ---- */

static unsigned parse_count(enum option_name name, const char *text, unsigned maximum) {
  char *end;
  const unsigned long long count = strtoull(text, &end, 10);
  if (!isdigit((unsigned char)text[0]) || *end != '\0' || count == 0 || count > maximum)
    misuse("--%s wants a number from 1 to %u, not '%s'", table[name].word, maximum, text);
  return count;
}

static size_t parse_heap_size(const char *text) {
  static const char units[] = "KMGT";
  char *end;
  double size = strtod(text, &end);
  const char *const unit = *end != '\0' ? strchr(units, toupper((unsigned char)*end)) : NULL;
  if (unit != NULL) {
    size *= (double)(UINT64_C(1) << 10 * (unit - units + 1));
    end +=
        1 + (strcasecmp(end + 1, "B") == 0 || strcasecmp(end + 1, "iB") == 0 ? strlen(end + 1) : 0);
  }
  if (!isdigit((unsigned char)text[0]) || *end != '\0' || size >= 0x1p60)
    misuse("--heap-max wants a size such as 64M or 2G, not '%s'", text);
  if (size < HEAP_MIN)
    misuse("--heap-max must be at least 1M, not '%s'", text);
  return (size_t)size;
}

static const char *parse_pass(const char *text) {
  char known[256] = "all";
  for (const char *const *pass = tree_pass_names; *pass != NULL; pass++) {
    if (strcmp(text, *pass) == 0 || strcmp(text, "all") == 0)
      return text;
    snprintf(known + strlen(known), sizeof known - strlen(known), ", %s", *pass);
  }
  misuse("--dump wants one of %s; not '%s'", known, text);
}

static void add_word(struct words *words, char *word) {
  char **const items = reallocarray(words->items, words->count + 1, sizeof *items);
  if (items == NULL) {
    perror("mult: error");
    exit(STATUS_ERROR);
  }
  words->items = items;
  words->items[words->count++] = word;
}

/* `argument` is NULL if none was given. */
static void apply(struct options *options, enum option_name name, char *argument) {
  struct vm_options *const vm = &options->vm;
  switch (name) {
  case OPTION_EVALUATE: add_word(&options->forms, argument); break;
  case OPTION_WORKERS: vm->workers = parse_count(name, argument, WORKERS_MAX); break;
  case OPTION_LIBRARY_PATH: add_word(&options->library_paths, argument); break;
  case OPTION_HEAP_MAX: vm->gc.heap_max = parse_heap_size(argument); break;
  case OPTION_NO_JIT: vm->tier = TIER_INTERPRET; break;
  case OPTION_OUTPUT: options->output = argument; break;
  case OPTION_EXECUTABLE: options->executable = true; break;
  case OPTION_STATISTICS: options->statistics = vm->count_futures = true; break;
  case OPTION_PROFILE: options->profiles = true; break;
  case OPTION_FOLDED: options->folded = argument; break;
  case OPTION_REPORT: options->report = argument; break;
  case OPTION_TRACE: options->trace = argument; break;
  case OPTION_GC_LOG: options->gc_log = argument != NULL ? argument : ""; break;
  case OPTION_GC_STRESS:
    vm->gc.stress = argument != NULL ? parse_count(name, argument, INT32_MAX) : DEFAULT_STRESS;
    break;
  case OPTION_GC_VERIFY: vm->gc.verify = true; break;
  case OPTION_DUMP: options->dump = parse_pass(argument); break;
  case OPTION_JIT_AT_ONCE: vm->tier = TIER_NATIVE_AT_ONCE; break;
  case OPTION_NO_OPTIMISE: options->skips_optimiser = true; break;
  case OPTION_ALWAYS_SPLIT: vm->always_split = true; break;
  case OPTION_PERF_MAP: vm->perf_map = true; break;
  case OPTION_HELP: print_help();
  case OPTION_VERSION: puts("mult " PACKAGE_VERSION); exit_after_printing();
  case OPTION_COUNT: break;
  }
}

/* ---- Words ---- */

/* Finds the option that `word` names, and any argument that is joined to it. */
static enum option_name find_option(char *word, char **argument) {
  const bool is_long = word[1] == '-';
  const size_t length = is_long ? strcspn(word, "=") : 2;
  for (enum option_name name = 0; name < OPTION_COUNT; name++) {
    const struct option *const option = &table[name];
    if (is_long
            ? strlen(option->word) == length - 2 && memcmp(option->word, word + 2, length - 2) == 0
            : option->letter == word[1]) {
      *argument = word[length] == '\0' ? NULL : word + length + is_long;
      return name;
    }
  }
  misuse("unknown option '%s'", word);
}

/* Returns the words that are left. */
static char **take_option(struct options *options, char **words) {
  char *const word = *words++;
  char *argument;
  const enum option_name name = find_option(word, &argument);
  if (argument != NULL && table[name].argument[0] == '\0')
    misuse("option '--%s' takes no argument", table[name].word);
  if (argument == NULL && needs_argument(&table[name])) {
    if (*words == NULL)
      misuse("option '%s' needs an argument (%s)", word, table[name].argument);
    argument = *words++;
  }
  apply(options, name, argument);
  return words;
}

static bool is_option(const char *word) {
  return word != NULL && word[0] == '-' && word[1] != '\0' && strcmp(word, "--") != 0;
}

static char **take_options(struct options *options, char **words) {
  while (is_option(*words))
    words = take_option(options, words);
  return words;
}

static char **skip_dashes(char **words) {
  return words + (*words != NULL && strcmp(*words, "--") == 0);
}

static void take_arguments(struct options *options, char **words) {
  for (; *words != NULL; words++)
    add_word(&options->arguments, *words);
}

static enum command find_command(const char *word) {
  if (strcmp(word, "compile") == 0)
    return COMMAND_COMPILE;
  if (strcmp(word, "disasm") == 0)
    return COMMAND_DISASSEMBLE;
  return strcmp(word, "make-image") == 0 ? COMMAND_MAKE_IMAGE : COMMAND_RUN;
}

/* The first word names a command that takes one file, with options on either side of it. */
static void take_file_command(struct options *options, char **words) {
  const char *const command = *words;
  words = skip_dashes(take_options(options, words + 1));
  if (*words == NULL)
    misuse("%s needs a file", command);
  add_word(&options->arguments, *words);
  words = take_options(options, words + 1);
  if (*words != NULL)
    misuse("%s takes one file, so '%s' is one too many", command, *words);
}

static void check_combination(const struct options *options) {
  const enum command command = options->command;
  if (command != COMMAND_COMPILE &&
      (options->executable || (options->output != NULL && command != COMMAND_MAKE_IMAGE)))
    misuse("-o and --exe belong to 'mult compile'");
  if (command == COMMAND_MAKE_IMAGE && options->output == NULL)
    misuse("make-image needs -o");
  if (command != COMMAND_EVALUATE && options->forms.count > 0)
    misuse("-e cannot be used with another command");
}

static const struct options defaults = {.vm.tier = TIER_NATIVE_WHEN_HOT};

void options_parse(struct options *options, char **words) {
  *options = defaults;
  words = take_options(options, words + (*words != NULL));
  if (options->forms.count > 0 || *skip_dashes(words) == NULL) {
    options->command = options->forms.count > 0 ? COMMAND_EVALUATE : COMMAND_REPL;
    add_word(&options->arguments, "mult");
    take_arguments(options, skip_dashes(words));
  } else {
    options->command = find_command(*words);
    if (options->command == COMMAND_RUN)
      take_arguments(options, skip_dashes(words));
    else
      take_file_command(options, words);
  }
  check_combination(options);
}

void options_for_executable(struct options *options, char **words) {
  *options = defaults;
  options->command = COMMAND_RUN_ATTACHED;
  take_arguments(options, words);

  static struct words settings;
  const char *const variable = getenv("MULT_OPTIONS");
  char *rest = variable != NULL ? strdup(variable) : NULL;
  for (char *word; (word = strsep(&rest, " ")) != NULL;)
    if (*word != '\0')
      add_word(&settings, word);
  add_word(&settings, NULL);
  const char *const extra = *take_options(options, settings.items);
  if (extra != NULL)
    misuse("MULT_OPTIONS holds '%s', which is not an option", extra);
  check_combination(options);
}
