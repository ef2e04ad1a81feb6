/* Mapping the code space, and counting the users of its arenas. */
#include "vm/native/space.h"

#include "runtime/limits.h"
#include "vm/native/native.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { ARENA_LIMIT = 4096, FEW_ARENAS = 128, JUMP_BYTES = 16 };

struct native_space native_space;
struct assembler hot, cold;

/* An assembler counts as a user of the arena that it is filling. */
static uint32_t users[ARENA_LIMIT];

static bool file_size_allows(size_t bytes) {
  struct rlimit limit;
  return getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= bytes;
}

bool space_start(void) {
  const size_t size = (size_t)(address_space_is_limited() ? FEW_ARENAS : ARENA_LIMIT) * ARENA_BYTES;
  const int file = file_size_allows(size) ? memfd_create("mult-code", MFD_CLOEXEC) : -1;
  if (file < 0)
    return false;
  const bool has_size = ftruncate(file, (off_t)size) == 0;
  uint8_t *const maps[] = {
      mmap(NULL, size, PROT_READ | PROT_EXEC, MAP_SHARED, file, 0),
      mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0),
      mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)};
  close(file);
  if (!has_size || maps[0] == MAP_FAILED || maps[1] == MAP_FAILED || maps[2] == MAP_FAILED) {
    for (size_t i = 0; i < COUNT_OF(maps); i++)
      if (maps[i] != MAP_FAILED)
        munmap(maps[i], size);
    return false;
  }
  native_space = (struct native_space){(uintptr_t)maps[0], size, (value *)maps[2]};
  hot = (struct assembler){maps[0], (ptrdiff_t)((uintptr_t)maps[1] - (uintptr_t)maps[0])};
  cold = (struct assembler){maps[0] + ARENA_BYTES, hot.to_writable};
  users[0] = users[1] = 2; /* the shared stubs never die */
  return true;
}

static size_t offset_of(const uint8_t *address) { return (uintptr_t)address - native_space.start; }

static bool move_to_free_arena(struct assembler *code, bool goes_on) {
  for (size_t arena = 0; arena < native_space.size / ARENA_BYTES; arena++)
    if (users[arena] == 0) {
      const uint8_t *const start = (const uint8_t *)native_space.start + arena * ARENA_BYTES;
      users[offset_of(code->at) / ARENA_BYTES]--;
      users[arena]++;
      if (goes_on)
        x86_jump(code, ALWAYS, start);
      code->at = start;
      return true;
    }
  return false;
}

static bool hold(struct holding *holding, uint32_t arena) {
  for (size_t i = holding->count; i-- > 0;)
    if (holding->arenas[i] == arena)
      return true;
  uint32_t *const arenas = realloc(holding->arenas, (holding->count + 1) * sizeof *arenas);
  if (!arenas)
    return false;
  arenas[holding->count++] = arena;
  holding->arenas = arenas;
  users[arena]++;
  return true;
}

bool space_reserve(struct assembler *code, size_t bytes, struct holding *holding, bool goes_on) {
  if (offset_of(code->at) % ARENA_BYTES + bytes + JUMP_BYTES >= ARENA_BYTES &&
      !move_to_free_arena(code, goes_on))
    return false;
  return hold(holding, (uint32_t)(offset_of(code->at) / ARENA_BYTES));
}

void space_release(struct holding *holding) {
  for (size_t i = 0; i < holding->count; i++)
    users[holding->arenas[i]]--;
  free(holding->arenas);
}

void space_set_origin(const uint8_t *return_address, value origin) {
  native_space.origins[offset_of(return_address) / 8] = origin;
}
