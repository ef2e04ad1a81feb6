/* Compiling on demand, under one lock. Each returns NULL if there can be no code. */
#ifndef MULT_NATIVE_COMPILER_H
#define MULT_NATIVE_COMPILER_H

#include "vm/native/translator.h"

void native_compiler_start(bool has_perf_map);

static inline struct native_routine *routine_native(const struct routine *routine) {
  return __atomic_load_n(&routine->native, __ATOMIC_ACQUIRE);
}

/* Whether a context has room for the frame at an instruction. At the first, unused arguments count.
 */
static inline bool frame_fits_context(const struct routine *routine, uint32_t index) {
  return live_extent(&routine->analysis, index) < SLOT_LIMIT &&
         (index > 0 || routine->exact_count < SLOT_LIMIT);
}

/* For the frame at `fp`, which fits a context, and whose registers serve as samples. */
const uint8_t *compile_frame_entry(struct routine *routine, uint32_t index, value *fp);

/* Compiles where an exit leads, in `routine`, and patches its jumps. */
const uint8_t *compile_exit(struct exit *exit, struct routine *routine,
                            const struct machine *machine);

/* A return point that hands over to the interpreter. */
const uint8_t *compile_return_point(const struct instruction *pc, bool is_interrupted);

#endif
