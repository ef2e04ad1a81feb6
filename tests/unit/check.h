/* Unit tests in C. A file is one program:
 *
 *   static void empty_list_has_no_pairs(void) { CHECK(!is_pair(EMPTY_LIST)); }
 *   int main(void) { RUN(empty_list_has_no_pairs); return check_report(); }
 *
 * A failed check names its place, and the test goes on. Any thread may check. */
#ifndef MULT_TESTS_CHECK_H
#define MULT_TESTS_CHECK_H

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

static int check_faults, check_passed, check_failed;

static inline bool check_that(bool holds, const char *text, const char *file, int line) {
  if (!holds) {
    __atomic_fetch_add(&check_faults, 1, __ATOMIC_RELAXED);
    fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
  }
  return holds;
}

static inline void check_equal(uint64_t got, uint64_t wanted, const char *text, const char *file,
                               int line) {
  if (!check_that(got == wanted, text, file, line))
    fprintf(stderr, "  got %" PRId64 " (%#" PRIx64 "), wanted %" PRId64 " (%#" PRIx64 ")\n",
            (int64_t)got, got, (int64_t)wanted, wanted);
}

static inline void check_text(const char *got, const char *wanted, const char *text,
                              const char *file, int line) {
  if (!check_that(got != NULL && strcmp(got, wanted) == 0, text, file, line))
    fprintf(stderr, "  got \"%s\", wanted \"%s\"\n", got != NULL ? got : "(null)", wanted);
}

static inline void check_run(void (*test)(void), const char *name) {
  const int before = check_faults;
  test();
  if (check_faults == before) {
    check_passed++;
  } else {
    check_failed++;
    fprintf(stderr, "FAIL %s\n", name);
  }
}

/* Returns the program's exit status. */
static inline int check_report(void) {
  printf("%d passed, %d failed\n", check_passed, check_failed);
  return check_faults != 0 || check_passed == 0;
}

#define CHECK(condition) check_that((condition), #condition, __FILE__, __LINE__)
#define CHECK_EQUAL(got, wanted)                                                                   \
  check_equal((uint64_t)(got), (uint64_t)(wanted), #got " == " #wanted, __FILE__, __LINE__)
#define CHECK_TEXT(got, wanted) check_text((got), (wanted), #got, __FILE__, __LINE__)
#define RUN(test) check_run(test, #test)

#endif
