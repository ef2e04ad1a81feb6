/* Changing hash tables.
 *
 * Each bucket belongs to a stripe: a fixnum that holds twice the number of its entries, plus 1
 * while it is locked. A small store has one stripe; a large one has 16, each on its own cache line.
 * Nothing allocates or reaches a safepoint under a lock, so a waiter may simply spin.
 *
 * To grow, a thread locks all stripes for good, chains the entries into a store of twice the size
 * through their other link, and publishes it. Readers go on along the old links meanwhile.
 */
#include "runtime/table.h"

#include "runtime/stretch.h"

#include <sched.h>

enum { FEWEST_BUCKETS = 16, STRIPED_BUCKETS = 256, STRIPES = 16, STRIPE_SLOTS = 8 };

/* At the least. A bucket costs a sixth of an entry, and each step along a chain a cache miss. */
enum { BUCKETS_PER_ENTRY = 2 };

#define LOCKED make_fixnum(1)
#define ONE_ENTRY make_fixnum(2)

static size_t stripe_count(size_t buckets) { return buckets < STRIPED_BUCKETS ? 1 : STRIPES; }

static value make_store(size_t buckets) {
  return make_vector(buckets + (stripe_count(buckets) - 1) * STRIPE_SLOTS + 1, NO_ENTRY);
}

/* `index` is a hash, or the number of a bucket or a stripe. */
static inline value *stripe_at(value store, size_t index) {
  const size_t buckets = store_buckets(store);
  return &object_slots(store)[buckets + (index & (stripe_count(buckets) - 1)) * STRIPE_SLOTS];
}

static inline value *stripe_of(value store, value hash) {
  return stripe_at(store, (size_t)fixnum_value(hash));
}

/* Returns the stripe as it was, or LOCKED if the table has left this store. */
static inline value lock_stripe(value table, value store, value *stripe) {
  enum { SPINS = 200 };
  for (unsigned tries = 1;; tries++) {
    value state = __atomic_load_n(stripe, __ATOMIC_RELAXED);
    if (likely(!(state & LOCKED)) &&
        likely(__atomic_compare_exchange_n(stripe, &state, state | LOCKED, false, __ATOMIC_ACQUIRE,
                                           __ATOMIC_RELAXED)))
      return state;
    if (table_store(table) != store)
      return LOCKED;
    if (tries > SPINS)
      sched_yield();
  }
}

static inline void unlock_stripe(value *stripe, value state) {
  __atomic_store_n(stripe, state, __ATOMIC_RELEASE);
}

/* Whoever gets the first stripe gets them all, and must then publish another store. */
static bool retire_store(value table, value store) {
  for (size_t i = 0; i < stripe_count(store_buckets(store)); i++)
    if (lock_stripe(table, store, stripe_at(store, i)) == LOCKED)
      return false;
  return true;
}

static inline void chain_entry(value store, value entry) {
  value *const bucket = store_bucket(store, as_entry(entry)->hash);
  gc_store(entry_link(entry, store), *bucket);
  gc_store(bucket, entry);
}

static void grow(value table, value store) {
  enum { PREFETCH_DISTANCE = 16 };
  const size_t buckets = store_buckets(store);
  const value larger = make_store(2 * buckets);
  if (!retire_store(table, store))
    return;
  for (size_t i = 0; i < buckets; i++) {
    __builtin_prefetch(gc_address(object_ref(store, (i + PREFETCH_DISTANCE) & (buckets - 1))));
    for (value entry = object_ref(store, i); entry != NO_ENTRY; entry = *entry_link(entry, store)) {
      chain_entry(larger, entry);
      *stripe_of(larger, as_entry(entry)->hash) += ONE_ENTRY;
    }
  }
  gc_store(&as_table(table)->store, larger);
}

value make_table(bool by_equal) {
  const value slots[] = {make_store(FEWEST_BUCKETS), make_boolean(by_equal), make_fixnum(0)};
  return make_object_from(TYPE_TABLE, COUNT_OF(slots), slots);
}

size_t table_size(value table) {
  const value store = table_store(table);
  size_t size = 0;
  for (size_t i = 0; i < stripe_count(store_buckets(store)); i++)
    size += load_acquire(stripe_at(store, i)) / ONE_ENTRY;
  return size;
}

void table_clear(value table) {
  const value empty = make_store(FEWEST_BUCKETS);
  while (!retire_store(table, table_store(table)))
    continue;
  gc_store(&as_table(table)->store, empty);
}

static inline value make_entry(value hash, value key, value datum) {
  const value entry = allocate_object(TYPE_ENTRY, SLOTS_OF(struct entry));
  as_entry(entry)->hash = hash;
  as_entry(entry)->key = key;
  as_entry(entry)->datum = datum;
  as_entry(entry)->next[0] = as_entry(entry)->next[1] = NO_ENTRY;
  return entry;
}

/* Growth reverses a chain, so after it an entry that the caller has not seen may lie behind one
 * that it has. That is why the store must be the one that was searched. */
bool table_insert(value table, value store, value hash, value key, value datum, value first) {
  const value entry = make_entry(hash, key, datum);
  value *const stripe = stripe_of(store, hash);
  const value state = lock_stripe(table, store, stripe);
  if (unlikely(state == LOCKED))
    return false;
  if (unlikely(table_first(store, hash) != first)) {
    unlock_stripe(stripe, state);
    return false;
  }
  chain_entry(store, entry);
  unlock_stripe(stripe, state + ONE_ENTRY);
  const size_t buckets = store_buckets(store);
  if (unlikely(state / ONE_ENTRY * stripe_count(buckets) * BUCKETS_PER_ENTRY >= buckets))
    grow(table, store);
  return true;
}

bool table_remove(value table, value entry) {
  const value hash = as_entry(entry)->hash;
  value store, state;
  do {
    store = table_store(table);
    state = lock_stripe(table, store, stripe_of(store, hash));
  } while (state == LOCKED);
  value *link = store_bucket(store, hash);
  while (*link != NO_ENTRY && *link != entry)
    link = entry_link(*link, store);
  const bool found = *link == entry;
  if (found) {
    /* A neighbour's idle link may keep the entry alive, so it lets go of its contents. */
    gc_store(&as_entry(entry)->key, UNBOUND);
    gc_store(&as_entry(entry)->datum, UNBOUND);
    gc_store(link, *entry_link(entry, store));
  }
  unlock_stripe(stripe_of(store, hash), found ? state - ONE_ENTRY : state);
  return found;
}

/* Goes on from the last find, so that emptying a table takes linear time. */
value table_any(value table) {
  const value store = table_store(table);
  const size_t buckets = store_buckets(store);
  const size_t start = (size_t)fixnum_value(load_acquire(&as_table(table)->cursor));
  for (size_t i = 0; i < buckets; i++) {
    const value at = make_fixnum((int64_t)((start + i) & (buckets - 1)));
    const value entry = load_acquire(store_bucket(store, at));
    if (entry != NO_ENTRY) {
      gc_store(&as_table(table)->cursor, at);
      return entry;
    }
  }
  return NO_ENTRY;
}

static value fold_store(value store, table_step *step, value sum) {
  for (size_t i = store_buckets(store); i-- > 0;) {
    check_interrupts_at(i + 1);
    value entry = load_acquire(&object_slots(store)[i]);
    for (; entry != NO_ENTRY; entry = load_acquire(entry_link(entry, store))) {
      const value key = load_acquire(&as_entry(entry)->key);
      const value datum = entry_datum(entry);
      if (datum != UNBOUND)
        sum = step(as_entry(entry)->hash, key, datum, sum);
    }
  }
  return sum;
}

value table_fold(value table, table_step *step, value initial) {
  for (;;) {
    const value store = table_store(table);
    const value sum = fold_store(store, step, initial);
    if (table_store(table) == store)
      return sum;
  }
}

static value add_to_store(value hash, value key, value datum, value store) {
  chain_entry(store, make_entry(hash, key, datum));
  *stripe_of(store, hash) += ONE_ENTRY;
  return store;
}

value table_copy(value table) {
  const value copy = make_table(as_table(table)->by_equal == TRUE_VALUE);
  value store;
  do {
    store = table_store(table);
    const value same_size = make_store(store_buckets(store));
    gc_store(&as_table(copy)->store, fold_store(store, add_to_store, same_size));
  } while (table_store(table) != store);
  return copy;
}
