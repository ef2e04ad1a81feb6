/* What the fuzzers do with an input. A target returns if the input was accepted or refused with an
 * error, and aborts if a property that it checks does not hold.
 *
 * Link with --wrap=run_for_macro, by which no input gets to run as a program. */
#ifndef MULT_TESTS_FUZZ_TARGETS_H
#define MULT_TESTS_FUZZ_TARGETS_H

#include "runtime/object.h"

struct fuzz_target {
  const char *name; /* also that of its folder in corpus/ */
  void (*take)(const uint8_t *bytes, size_t length);
};

/* Or NULL. */
const struct fuzz_target *fuzz_target_named(const char *name);

void fuzz_start(void);

/* Returns whether the input was accepted. */
bool fuzz_try(const struct fuzz_target *target, const uint8_t *bytes, size_t length);

/* An input for the loader: the code part of the .mtc file of this text. Both are bytevectors. */
value fuzz_code_of(value text);

#endif
