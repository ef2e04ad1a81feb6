/* Hash tables that any number of threads may share. Reading takes no lock and writes nothing.
 *
 * The caller supplies each hash, and keys are compared outside all locks, so a table serves any
 * equivalence, even one written in Scheme. To insert: search a store from table_first, and pass
 * both to table_insert, which refuses if either has changed since.
 */
#ifndef MULT_TABLE_H
#define MULT_TABLE_H

#include "runtime/object.h"

struct table {
  gc_word preamble;
  value store;    /* a vector: a power of two of buckets, then the stripes */
  value by_equal; /* for the user of the table: a boolean */
  value cursor;   /* the bucket where table_any last found an entry */
};

/* An entry is never copied, so its datum is changed without a lock. */
struct entry {
  gc_word preamble;
  value hash;    /* a fixnum */
  value key;     /* UNBOUND once removed */
  value datum;   /* UNBOUND once removed, unless a late writer has put something there */
  value next[2]; /* stores of one size use one link, and those of the next size the other */
};

#define NO_ENTRY make_fixnum(0)

static inline struct table *as_table(value v) { return (struct table *)object_words(v); }
static inline struct entry *as_entry(value v) { return (struct entry *)object_words(v); }
static inline value load_acquire(const value *slot) {
  return __atomic_load_n(slot, __ATOMIC_ACQUIRE);
}

/* There are fewer stripe slots than buckets, so the length's top bit gives the buckets. */
static inline unsigned store_bits(value store) {
  return 63 - (unsigned)__builtin_clzll(object_length(store));
}
static inline size_t store_buckets(value store) { return (size_t)1 << store_bits(store); }
static inline value *store_bucket(value store, value hash) {
  return &object_slots(store)[(size_t)fixnum_value(hash) & (store_buckets(store) - 1)];
}
static inline value *entry_link(value entry, value store) {
  return &as_entry(entry)->next[store_bits(store) & 1];
}

/* The first entry with the hash in the chain that `link` starts, or NO_ENTRY. */
static inline value chain_find(const value *link, value store, value hash) {
  value entry = load_acquire(link);
  while (entry != NO_ENTRY && as_entry(entry)->hash != hash)
    entry = load_acquire(entry_link(entry, store));
  return entry;
}

/* The entries with one hash, newest first. A search that finds nothing counts only if the table
 * still has the same store afterwards. */
static inline value table_store(value table) { return load_acquire(&as_table(table)->store); }
static inline value table_first(value store, value hash) {
  return chain_find(store_bucket(store, hash), store, hash);
}
static inline value table_next(value store, value entry) {
  return chain_find(entry_link(entry, store), store, as_entry(entry)->hash);
}

/* The datum, or UNBOUND if the entry has been removed. */
static inline value entry_datum(value entry) {
  const value datum = load_acquire(&as_entry(entry)->datum);
  return load_acquire(&as_entry(entry)->key) == UNBOUND ? UNBOUND : datum;
}

value make_table(bool by_equal);
value table_copy(value table);
size_t table_size(value table);
void table_clear(value table);

bool table_insert(value table, value store, value hash, value key, value datum, value first);
bool table_remove(value table, value entry); /* false if it is not in the table */
value table_any(value table);                /* an entry, or NO_ENTRY */

/* Folds over the entries, starting over if the table grows meanwhile. `step` may allocate. */
typedef value table_step(value hash, value key, value datum, value sum);
value table_fold(value table, table_step *step, value initial);

#endif
