/* Memory that lasts for one compilation. The collector scans it like a C stack, so it may hold
 * values. An escape that passes an open arena frees it. */
#ifndef MULT_ARENA_H
#define MULT_ARENA_H

#include "runtime/escape.h"

struct arena {
  char *cursor, *limit;
  struct arena_block *blocks;
  size_t next_size;
  struct cleanup cleanup;
};

/* These nest like cleanup_push and cleanup_pop. */
void arena_open(struct arena *arena);
void arena_close(struct arena *arena);

/* Zeroed, and aligned for a word. Running out of memory is a Scheme error. */
void *arena_allocate(struct arena *arena, size_t bytes) __attribute__((returns_nonnull));

#define ARENA_ARRAY(arena, type, count) ((type *)arena_allocate(arena, sizeof(type) * (count)))
#define ARENA_NEW(arena, type) ARENA_ARRAY(arena, type, 1)

/* A growing array, which starts as {0}:  ARRAY_OF(int) numbers = {0}; PUSH(arena, numbers, 7); */
#define ARRAY_OF(type)                                                                             \
  struct {                                                                                         \
    type *items;                                                                                   \
    size_t count, capacity;                                                                        \
  }

void *arena_grow(struct arena *arena, const void *items, size_t *capacity, size_t item_size)
    __attribute__((returns_nonnull));

/* `item` is evaluated first, so it may itself push onto the array. */
#define PUSH(arena, array, ...)                                                                    \
  do {                                                                                             \
    __typeof__(*(array).items) const pushed = __VA_ARGS__;                                         \
    if ((array).count == (array).capacity)                                                         \
      (array).items = (__typeof__((array).items))arena_grow(                                       \
          arena, (const void *)(array).items, &(array).capacity, sizeof(__typeof__(pushed)));      \
    (array).items[(array).count++] = pushed;                                                       \
  } while (0)

/* A map from words to words, which starts as {0}. An object that is a key cannot move, because the
 * arena pins it. There is no way to walk a map, so no output can depend on an address. */
struct word_map {
  struct word_entry *entries;
  size_t count, capacity;
};

/* Returns 0 if the key is absent. */
uintptr_t word_map_get(const struct word_map *map, uintptr_t key);
/* `content` is not 0. */
void word_map_put(struct arena *arena, struct word_map *map, uintptr_t key, uintptr_t content);

#endif
