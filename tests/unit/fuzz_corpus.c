/* Replays tests/fuzz/corpus/ through the fuzz targets, with a fixed series of mutations of each
 * file. Inputs that once broke a target are named fault-*; all others must be accepted. */
#include "tests/fuzz/targets.h"
#include "tests/unit/check.h"

#include "runtime/source.h"

#include <glob.h>
#include <limits.h>
#include <stdlib.h>

enum { MUTANTS = 150, MOST_CHANGES = 3 };

static unsigned seed = 1;

static size_t chance(size_t limit) { return (size_t)rand_r(&seed) % limit; }

/* In memory of its own, so that a sanitizer sees a read past its end. */
static bool mutant_is_accepted(const struct fuzz_target *target, value input) {
  const size_t whole = object_length(input);
  const size_t length = chance(8) == 0 ? 1 + chance(whole) : whole;
  uint8_t *const bytes = memcpy(malloc(length), object_bytes(input), length);
  for (size_t changes = 1 + chance(MOST_CHANGES); changes > 0; changes--)
    bytes[chance(length)] = chance(2) == 0 ? chance(256) : object_bytes(input)[chance(whole)];
  const bool is_accepted = fuzz_try(target, bytes, length);
  free(bytes);
  return is_accepted;
}

static void replay(const char *name, const char *folder, value (*prepare)(value file)) {
  const struct fuzz_target *const target = fuzz_target_named(name);
  char pattern[PATH_MAX];
  snprintf(pattern, sizeof pattern, "%s/tests/fuzz/corpus/%s/*", getenv("ROOT"), folder);
  glob_t files;
  if (!CHECK(glob(pattern, 0, NULL, &files) == 0))
    return;
  size_t refused = 0;
  for (size_t i = 0; i < files.gl_pathc; i++) {
    const char *const path = files.gl_pathv[i];
    const bool is_fault = strstr(path, "/fault-");
    if (is_fault && prepare)
      continue;
    const value input = prepare ? prepare(read_whole_file(path)) : read_whole_file(path);
    check_that(fuzz_try(target, object_bytes(input), object_length(input)) || is_fault,
               "is accepted", path, 1);
    for (int mutant = 0; mutant < MUTANTS && !is_fault && object_length(input) > 0; mutant++)
      refused += !mutant_is_accepted(target, input);
  }
  CHECK(refused > 0);
  globfree(&files);
}

static void reader(void) { replay("reader", "reader", NULL); }
static void number_parser(void) { replay("number", "number", NULL); }
static void compiler(void) { replay("compiler", "compiler", NULL); }
static void json_parser(void) { replay("json", "json", NULL); }

/* Code is good for one image only, so it is made afresh. */
static void loader(void) { replay("loader", "compiler", fuzz_code_of); }

int main(void) {
  fuzz_start();
  RUN(reader);
  RUN(number_parser);
  RUN(compiler);
  RUN(json_parser);
  RUN(loader);
  return check_report();
}
