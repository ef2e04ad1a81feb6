/* Case conversion through libunistring, which ASCII does not need. */
#include "runtime/unicode.h"

#include "runtime/errand.h"
#include "runtime/error.h"
#include "runtime/stretch.h"
#include "runtime/text.h"

#include <stdlib.h>
#include <unicase.h>

static uint32_t convert_ascii(uint32_t code, enum case_conversion conversion) {
  const uint32_t first = conversion == CASE_UP ? 'a' : 'A';
  return code - first < 26 ? code ^ 0x20 : code;
}

/* libunistring has only the full folding. Where that gives several characters, the simple one is
 * the lower case, but for the Turkish dotted I, which stays. */
static uint32_t fold_char(uint32_t code) {
  enum { DOTTED_CAPITAL_I = 0x130 };
  uint32_t room[8];
  size_t count = COUNT_OF(room);
  uint32_t *const folded = u32_casefold(&code, 1, NULL, NULL, room, &count);
  if (folded != room)
    free(folded);
  else if (count == 1)
    return room[0];
  return code == DOTTED_CAPITAL_I ? code : uc_tolower(code);
}

uint32_t char_convert_case(uint32_t code, enum case_conversion conversion) {
  if (likely(code < ASCII_END))
    return convert_ascii(code, conversion);
  if (conversion == CASE_FOLD)
    return fold_char(code);
  return conversion == CASE_UP ? uc_toupper(code) : uc_tolower(code);
}

struct converting {
  enum case_conversion conversion;
  const uint32_t *from;
  uint32_t *to; /* malloc'ed; NULL for lack of memory */
  size_t count; /* of the one, and then of the other */
};

static void convert_chars(void *data) {
  static __typeof__(u32_toupper) *const converters[] = {
      [CASE_UP] = u32_toupper, [CASE_DOWN] = u32_tolower, [CASE_FOLD] = u32_casefold};
  struct converting *const job = data;
  job->to = converters[job->conversion](job->from, job->count, NULL, NULL, NULL, &job->count);
}

static void free_converted(void *data) { free(((struct converting *)data)->to); }

static value convert_fully(value string, enum case_conversion conversion) {
  /* The library is given a copy, which no other task can change under it. */
  const value copy = string_from_chars(string_chars(string), object_length(string));
  struct converting job = {conversion, string_chars(copy), NULL, object_length(copy)};
  if (job.count > STRETCH_LIMIT)
    errand_run(convert_chars, free_converted, &job, sizeof job);
  else
    convert_chars(&job);
  if (!job.to)
    fail_out_of_memory();
  struct cleanup cleanup;
  cleanup_push(&cleanup, free_converted, &job);
  const value result = string_from_chars(job.to, job.count);
  cleanup_pop(&cleanup);
  return result;
}

value string_convert_case(value string, enum case_conversion conversion) {
  const size_t length = object_length(string);
  const value result = allocate_string(length);
  for (size_t i = 0; i < length; i++) {
    const uint32_t code = string_chars(string)[i];
    if (code >= ASCII_END)
      return convert_fully(string, conversion);
    string_chars(result)[i] = convert_ascii(code, conversion);
    check_interrupts_at(i);
  }
  return result;
}
