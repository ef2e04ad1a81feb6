/* The symbol table: open addressing with linear probing, at most half full.
 *
 * It holds its symbols weakly. No thread reaches a safepoint while it has the lock, so the
 * collector, which sweeps the table while all are stopped, needs no lock.
 */
#include "runtime/symbol.h"

#include "runtime/error.h"

#include <stdlib.h>

struct symbol {
  gc_word preamble;
  uint32_t hash;
  bool is_interned;
  char text[];
};

enum {
  HEAD_SIZE = offsetof(struct symbol, text) - sizeof(gc_word),
  FIRST_CAPACITY = 8192,
  VACANT = 0,
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static value *table;
static size_t capacity, population;

static struct symbol *as_symbol(value v) { return (struct symbol *)object_words(v); }

const char *symbol_text(value symbol) { return as_symbol(symbol)->text; }
size_t symbol_length(value symbol) { return object_length(symbol) - HEAD_SIZE - 1; }
uint32_t symbol_hash(value symbol) { return as_symbol(symbol)->hash; }
bool symbol_is_interned(value symbol) { return as_symbol(symbol)->is_interned; }

/* FNV-1a, with the high bits folded into the low ones that choose a slot. */
static uint32_t hash_text(const char *text, size_t length) {
  uint32_t hash = 2166136261U;
  for (size_t i = 0; i < length; i++)
    hash = (hash ^ (uint8_t)text[i]) * 16777619U;
  return hash ^ hash >> 15;
}

static value make_symbol(const char *text, size_t length, uint32_t hash) {
  const size_t size = HEAD_SIZE + length + 1;
  gc_word *const words = gc_allocate_fixed(gc_preamble(GC_LAYOUT_BYTES, TYPE_SYMBOL, size),
                                           gc_align(sizeof(gc_word) + size));
  struct symbol *const symbol = (struct symbol *)words;
  symbol->hash = hash;
  memcpy(symbol->text, text, length);
  return (value)words + GC_TAG_OBJECT;
}

value make_uninterned_symbol(const char *utf8, size_t length) {
  return make_symbol(utf8, length, hash_text(utf8, length));
}

static value find(const char *text, size_t length, uint32_t hash) {
  if (!table)
    return VACANT;
  for (size_t i = hash;; i++) {
    const value symbol = table[i & (capacity - 1)];
    if (symbol == VACANT || (symbol_hash(symbol) == hash && symbol_length(symbol) == length &&
                             memcmp(symbol_text(symbol), text, length) == 0))
      return symbol;
  }
}

static void place(value symbol) {
  size_t i = symbol_hash(symbol);
  while (table[i & (capacity - 1)] != VACANT)
    i++;
  table[i & (capacity - 1)] = symbol;
}

/* Starting after a vacant slot, each survivor is placed again once those before it have been. */
static void sweep(void) {
  size_t first = 0;
  while (table[first] != VACANT)
    first++;
  for (size_t i = first; i < first + capacity; i++) {
    const value symbol = table[i & (capacity - 1)];
    if (symbol == VACANT)
      continue;
    table[i & (capacity - 1)] = VACANT;
    if (gc_is_dead(symbol))
      population--;
    else
      place(symbol);
  }
}

static bool grow(void) {
  value *const old_table = table;
  const size_t old_capacity = capacity;
  const size_t new_capacity = old_table ? 2 * old_capacity : FIRST_CAPACITY;
  value *const new_table = calloc(new_capacity, sizeof *new_table);
  if (!new_table)
    return false;
  table = new_table;
  capacity = new_capacity;
  if (!old_table) {
    gc_add_weak_table(sweep);
    return true;
  }
  for (size_t i = 0; i < old_capacity; i++)
    if (old_table[i] != VACANT)
      place(old_table[i]);
  free(old_table);
  return true;
}

/* Returns the symbol of that name, which another thread may have just added; or VACANT if the
 * table cannot grow. */
static value add(value fresh) {
  const value rival = find(symbol_text(fresh), symbol_length(fresh), symbol_hash(fresh));
  if (rival != VACANT)
    return rival;
  if (2 * population >= capacity && !grow())
    return VACANT;
  as_symbol(fresh)->is_interned = true;
  place(fresh);
  population++;
  return fresh;
}

value intern_bytes(const char *utf8, size_t length) {
  const uint32_t hash = hash_text(utf8, length);
  pthread_mutex_lock(&lock);
  value symbol = find(utf8, length, hash);
  pthread_mutex_unlock(&lock);
  if (symbol != VACANT)
    return symbol;

  const value fresh = make_symbol(utf8, length, hash);
  pthread_mutex_lock(&lock);
  symbol = add(fresh);
  pthread_mutex_unlock(&lock);
  if (symbol == VACANT)
    fail_out_of_memory();
  return symbol;
}

value intern(const char *utf8) { return intern_bytes(utf8, strlen(utf8)); }
