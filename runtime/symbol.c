/* The symbol table: open addressing with linear probing, at most half full.
 *
 * It holds its symbols weakly. Adding takes a lock; looking up takes none, and a miss is checked
 * again under the lock. Neither reaches a safepoint, so the collector finds nobody in the table
 * when it sweeps, and only then are the tables that have been outgrown freed.
 */
#include "runtime/symbol.h"

#include "runtime/error.h"
#include "runtime/stretch.h"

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

struct table {
  struct table *outgrown;
  size_t capacity; /* a power of two */
  value slots[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct table *table;
static size_t population;

static struct symbol *as_symbol(value v) { return (struct symbol *)object_words(v); }

const char *symbol_text(value symbol) { return as_symbol(symbol)->text; }
size_t symbol_length(value symbol) { return object_length(symbol) - HEAD_SIZE - 1; }
uint32_t symbol_hash(value symbol) { return as_symbol(symbol)->hash; }
bool symbol_is_interned(value symbol) { return as_symbol(symbol)->is_interned; }

/* FNV-1a of the first stretch alone, so that no text takes long. The high bits are folded into the
 * low ones, which choose a slot. */
static uint32_t hash_text(const char *text, size_t length) {
  uint32_t hash = 2166136261U;
  const size_t hashed = stretch_first(length).size;
  for (size_t i = 0; i < hashed; i++)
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

static value *slot_at(struct table *in, size_t index) {
  return &in->slots[index & (in->capacity - 1)];
}

static value find(const char *text, size_t length, uint32_t hash) {
  struct table *const current = __atomic_load_n(&table, __ATOMIC_ACQUIRE);
  if (!current)
    return VACANT;
  for (size_t i = hash;; i++) {
    const value symbol = __atomic_load_n(slot_at(current, i), __ATOMIC_ACQUIRE);
    if (symbol == VACANT || (symbol_hash(symbol) == hash && symbol_length(symbol) == length &&
                             memcmp(symbol_text(symbol), text, length) == 0))
      return symbol;
  }
}

static void place(struct table *in, value symbol) {
  size_t i = symbol_hash(symbol);
  while (*slot_at(in, i) != VACANT)
    i++;
  __atomic_store_n(slot_at(in, i), symbol, __ATOMIC_RELEASE);
}

static void free_outgrown(void) {
  while (table->outgrown) {
    struct table *const old = table->outgrown;
    table->outgrown = old->outgrown;
    free(old);
  }
}

/* Starting after a vacant slot, each survivor is placed again once those before it have been. */
static void sweep(void) {
  free_outgrown();
  size_t first = 0;
  while (table->slots[first] != VACANT)
    first++;
  for (size_t i = first; i < first + table->capacity; i++) {
    const value symbol = *slot_at(table, i);
    if (symbol == VACANT)
      continue;
    *slot_at(table, i) = VACANT;
    if (gc_is_dead(symbol))
      population--;
    else
      place(table, symbol);
  }
}

static bool grow(void) {
  struct table *const old = table;
  const size_t capacity = old ? 2 * old->capacity : FIRST_CAPACITY;
  struct table *const larger = calloc(1, sizeof *larger + capacity * sizeof(value));
  if (!larger)
    return false;
  larger->outgrown = old;
  larger->capacity = capacity;
  for (size_t i = 0; old && i < old->capacity; i++)
    if (old->slots[i] != VACANT)
      place(larger, old->slots[i]);
  __atomic_store_n(&table, larger, __ATOMIC_RELEASE);
  if (!old)
    gc_add_weak_table(sweep);
  return true;
}

/* Returns the symbol of that name, which another thread may have just added; or VACANT if the
 * table cannot grow. */
static value add(value fresh) {
  const value rival = find(symbol_text(fresh), symbol_length(fresh), symbol_hash(fresh));
  if (rival != VACANT)
    return rival;
  if ((!table || 2 * population >= table->capacity) && !grow())
    return VACANT;
  as_symbol(fresh)->is_interned = true;
  place(table, fresh);
  population++;
  return fresh;
}

value intern_bytes(const char *utf8, size_t length) {
  const uint32_t hash = hash_text(utf8, length);
  value symbol = find(utf8, length, hash);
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
