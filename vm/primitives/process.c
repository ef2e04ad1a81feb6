/* The process context, and time. */
#include "runtime/port.h"
#include "runtime/text.h"
#include "vm/primitive.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static value get_command_line(const value *args, size_t count) { return command_line(); }

static value get_variable(const value *args, size_t count) {
  size_t length;
  const char *const name = string_to_utf8(expect_string(args[0]), &length);
  const char *const text = strlen(name) == length ? getenv(name) : NULL;
  return text ? string_from_c(text) : FALSE_VALUE;
}

static value get_variables(const value *args, size_t count) {
  size_t total = 0;
  while (environ && environ[total])
    total++;
  value list = EMPTY_LIST;
  while (total > 0) {
    const char *const entry = environ[--total];
    const char *const equals = strchr(entry, '=');
    if (equals)
      list = cons(
          cons(string_from_utf8(entry, (size_t)(equals - entry)), string_from_c(equals + 1)), list);
  }
  return list;
}

/* The system keeps only a byte of the status; a failure must not come out as success. */
static int exit_status(value v) {
  if (v == TRUE_VALUE || v == UNSPECIFIED || v == make_fixnum(0))
    return EXIT_SUCCESS;
  return is_fixnum(v) && (fixnum_value(v) & 0xFF) != 0 ? (int)(fixnum_value(v) & 0xFF)
                                                       : EXIT_FAILURE;
}

static value emergency_exit(const value *args, size_t count) {
  process_exit(count > 0 ? exit_status(touch(args[0])) : EXIT_SUCCESS);
}

static value process_id(const value *args, size_t count) { return make_fixnum(getpid()); }

enum { NANOSECONDS = 1000000000 };

static value current_second(const value *args, size_t count) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  return make_flonum((double)now.tv_sec + (double)now.tv_nsec / NANOSECONDS);
}

/* A fixnum holds 36 years of nanoseconds since the machine started. */
static value current_jiffy(const value *args, size_t count) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return make_fixnum((int64_t)now.tv_sec * NANOSECONDS + now.tv_nsec);
}

static value jiffies_per_second(const value *args, size_t count) {
  return make_fixnum(NANOSECONDS);
}

const struct primitive process_primitives[] = {
    {"command-line", get_command_line, 0, 0, 0, 0, "",
     "A list of the script's name and its arguments.", ""},
    {"get-environment-variable", get_variable, 1, 1, 0, 0, "name",
     "The value of an environment variable, or #f.", "\"PATH\""},
    {"get-environment-variables", get_variables, 0, 0, 0, 0, "",
     "The environment, as an association list of strings.", ""},
    {"emergency-exit", emergency_exit, 0, 1, PRIMITIVE_FAILS, 0, "[status]",
     "Flushes all ports and ends the process, without the exits of dynamic-wind.", NULL},
    {"%process-id", process_id, 0, 0, 0, 0, "", "The number of this process.", ""},
    {"current-second", current_second, 0, 0, 0, 0, "",
     "The seconds since 1970 began, by the system's clock.", ""},
    {"current-jiffy", current_jiffy, 0, 0, 0, 0, "",
     "The jiffies since some moment, by a clock that never goes back.", ""},
    {"jiffies-per-second", jiffies_per_second, 0, 0, PRIMITIVE_DROPS, 0, "",
     "How many jiffies make a second.", ""},
    {NULL},
};
