/* Memory for native code: one range, mapped once to run and once to write, and cut into arenas.
 * Code is laid down in the order that it is first needed. An arena is used again when every routine
 * that has code in it is dead. All of this is under the compiler's lock. */
#ifndef MULT_NATIVE_SPACE_H
#define MULT_NATIVE_SPACE_H

#include "runtime/value.h"
#include "vm/native/x86.h"

enum { ARENA_BYTES = 64 * 1024 };

/* Code that runs often, and the stubs and slow paths that are kept out of its way. */
extern struct assembler hot, cold;

/* The arenas that a routine has code in. */
struct holding {
  uint32_t *arenas;
  size_t count;
};

bool space_start(void);

/* Makes room for `bytes` at one of the assemblers, on behalf of `holding`. Code that `goes_on`
 * jumps to its new arena. Returns false if the space is full. */
bool space_reserve(struct assembler *code, size_t bytes, struct holding *holding, bool goes_on);

void space_release(struct holding *holding);

/* Return addresses must be at least 8 bytes apart. */
void space_set_origin(const uint8_t *return_address, value origin);

#endif
