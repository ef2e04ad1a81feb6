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

struct views {
  uint8_t *to_run, *to_write;
};

static void unmap(void *memory, size_t size) {
  if (memory != MAP_FAILED)
    munmap(memory, size);
}

/* perf looks for names in a perf map only if the memory is anonymous. */
static struct views map_anonymous(size_t size) {
  uint8_t *const to_run =
      mmap(NULL, size, PROT_READ | PROT_EXEC, MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  uint8_t *const alias =
      to_run == MAP_FAILED ? MAP_FAILED : mremap(to_run, 0, size, MREMAP_MAYMOVE);
  if (alias != MAP_FAILED && mprotect(alias, size, PROT_READ | PROT_WRITE) == 0)
    return (struct views){to_run, alias};
  unmap(to_run, size);
  unmap(alias, size);
  return (struct views){NULL, NULL};
}

/* For Valgrind and emulators, which do not make aliases. Too large a file would raise a signal. */
static struct views map_file(size_t size) {
  struct rlimit limit;
  const bool fits = getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur >= size;
  const int file = fits ? memfd_create("mult-code", MFD_CLOEXEC) : -1;
  if (file < 0)
    return (struct views){NULL, NULL};
  const bool has_size = ftruncate(file, (off_t)size) == 0;
  const struct views views = {mmap(NULL, size, PROT_READ | PROT_EXEC, MAP_SHARED, file, 0),
                              mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)};
  close(file);
  if (has_size && views.to_run != MAP_FAILED && views.to_write != MAP_FAILED)
    return views;
  unmap(views.to_run, size);
  unmap(views.to_write, size);
  return (struct views){NULL, NULL};
}

bool space_start(void) {
  const size_t size = (size_t)(address_space_is_limited() ? FEW_ARENAS : ARENA_LIMIT) * ARENA_BYTES;
  value *const origins =
      mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (origins == MAP_FAILED)
    return false;
  struct views views = map_anonymous(size);
  views = views.to_run ? views : map_file(size);
  if (!views.to_run) {
    munmap(origins, size);
    return false;
  }
  native_space = (struct native_space){(uintptr_t)views.to_run, size, origins};
  hot = (struct assembler){views.to_run,
                           (ptrdiff_t)((uintptr_t)views.to_write - (uintptr_t)views.to_run)};
  cold = (struct assembler){views.to_run + ARENA_BYTES, hot.to_writable};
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
