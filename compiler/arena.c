/* An arena is a list of blocks that double in size, each registered with the collector. */
#include "compiler/arena.h"

#include "runtime/error.h"

#include <stdlib.h>

enum { FIRST_BLOCK_BYTES = 16 << 10, LARGEST_BLOCK_BYTES = 4 << 20, FIRST_CAPACITY = 4 };

/* An arena may grow as large as the heap may, and to this size however small the heap is. */
enum { ALWAYS_ALLOWED_BYTES = 64 << 20 };

struct arena_block {
  struct arena_block *older;
  size_t total_bytes; /* with the older ones */
  char bytes[];
};

static void free_blocks(void *context) {
  struct arena *const arena = context;
  while (arena->blocks) {
    struct arena_block *const block = arena->blocks;
    arena->blocks = block->older;
    gc_remove_range(block->bytes);
    free(block);
  }
}

void arena_open(struct arena *arena) {
  *arena = (struct arena){.next_size = FIRST_BLOCK_BYTES};
  cleanup_push(&arena->cleanup, free_blocks, arena);
}

void arena_close(struct arena *arena) { cleanup_pop(&arena->cleanup); }

static void add_block(struct arena *arena, size_t least) {
  const size_t size = least > arena->next_size ? least : arena->next_size;
  const size_t total_bytes = size + (arena->blocks ? arena->blocks->total_bytes : 0);
  if (total_bytes > ALWAYS_ALLOWED_BYTES && !gc_could_allocate(total_bytes))
    fail_out_of_memory();
  struct arena_block *const block = checked_calloc(1, sizeof *block + size);
  block->total_bytes = total_bytes;
  block->older = arena->blocks;
  arena->blocks = block;
  gc_add_range(block->bytes, size);
  arena->cursor = block->bytes;
  arena->limit = block->bytes + size;
  if (arena->next_size < LARGEST_BLOCK_BYTES)
    arena->next_size *= 2;
}

void *arena_allocate(struct arena *arena, size_t bytes) {
  bytes = (bytes + sizeof(value) - 1) & ~(sizeof(value) - 1);
  if (!arena->blocks || bytes > (size_t)(arena->limit - arena->cursor))
    add_block(arena, bytes);
  char *const start = arena->cursor;
  arena->cursor += bytes;
  return start;
}

void *arena_grow(struct arena *arena, const void *items, size_t *capacity, size_t item_size) {
  const size_t old = *capacity;
  *capacity = old ? 2 * old : FIRST_CAPACITY;
  void *const grown = arena_allocate(arena, *capacity * item_size);
  if (old)
    memcpy(grown, items, old * item_size);
  return grown;
}

struct word_entry {
  uintptr_t key, content;
};

static struct word_entry *find_entry(const struct word_map *map, uintptr_t key) {
  for (size_t index = (key * 0x9E3779B97F4A7C15U) >> 32;; index++) {
    struct word_entry *const entry = &map->entries[index & (map->capacity - 1)];
    if (!entry->content || entry->key == key)
      return entry;
  }
}

uintptr_t word_map_get(const struct word_map *map, uintptr_t key) {
  return map->capacity ? find_entry(map, key)->content : 0;
}

static void grow_map(struct arena *arena, struct word_map *map) {
  const struct word_map old = *map;
  map->capacity = old.capacity ? 2 * old.capacity : 2 * (size_t)FIRST_CAPACITY;
  map->entries = ARENA_ARRAY(arena, struct word_entry, map->capacity);
  for (size_t i = 0; i < old.capacity; i++)
    if (old.entries[i].content)
      *find_entry(map, old.entries[i].key) = old.entries[i];
}

void word_map_put(struct arena *arena, struct word_map *map, uintptr_t key, uintptr_t content) {
  if (3 * map->count >= 2 * map->capacity)
    grow_map(arena, map);
  struct word_entry *const entry = find_entry(map, key);
  map->count += !entry->content;
  *entry = (struct word_entry){key, content};
}
