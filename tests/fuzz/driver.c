/* The entry points for libFuzzer. FUZZ_TARGET in the environment names the target. */
#include "tests/fuzz/targets.h"

#include <stdlib.h>

static const struct fuzz_target *target;

int LLVMFuzzerInitialize(const int *count, char ***words) {
  const char *const name = getenv("FUZZ_TARGET");
  target = name ? fuzz_target_named(name) : NULL;
  if (!target) {
    fputs("set FUZZ_TARGET to reader, number, compiler, loader or json\n", stderr);
    exit(EXIT_FAILURE);
  }
  fuzz_start();
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
  fuzz_try(target, bytes, length);
  return 0;
}
