/* The core of hash tables; lib/mult/internal/tables.sld wraps it. Keys that eqv? or equal? compares
 * are hashed and searched for here. For any other equivalence, Scheme gets the candidates. */
#include "runtime/equal.h"
#include "runtime/table.h"
#include "vm/call.h"
#include "vm/primitive.h"

static inline value expect_table(value v) { return expect_type(v, TYPE_TABLE, "a table"); }
static inline value expect_entry(value v) { return expect_type(v, TYPE_ENTRY, "a table's entry"); }
static inline value or_else(value v, value fallback) { return v == UNBOUND ? fallback : v; }
static inline value entry_or_false(value entry) { return entry == NO_ENTRY ? FALSE_VALUE : entry; }

struct search {
  value table, key, hash;
  value store, first; /* what the last look saw */
};

#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE struct search search_start(const value *args) {
  const value table = expect_table(args[0]);
  const value key = touch(args[1]);
  const uint64_t hash = is_fixnum(key)                            ? fixnum_hash(key)
                        : as_table(table)->by_equal == TRUE_VALUE ? equal_hash(key)
                                                                  : eqv_hash(key);
  return (struct search){.table = table, .key = key, .hash = make_fixnum((int64_t)hash)};
}

ALWAYS_INLINE bool has_key(const struct search *search, value entry) {
  const value key = load_acquire(&as_entry(entry)->key);
  if (likely(key == search->key))
    return true;
  return as_table(search->table)->by_equal == TRUE_VALUE ? equal(key, search->key)
                                                         : eqv(key, search->key);
}

ALWAYS_INLINE value search_entry(struct search *search) {
  do {
    search->store = table_store(search->table);
    search->first = table_first(search->store, search->hash);
    for (value entry = search->first; entry != NO_ENTRY; entry = table_next(search->store, entry))
      if (has_key(search, entry))
        return entry;
  } while (unlikely(table_store(search->table) != search->store));
  return NO_ENTRY;
}

/* Returns the key's entry, or else adds one and returns NO_ENTRY. */
ALWAYS_INLINE value find_or_add(const value *args) {
  struct search search = search_start(args);
  for (;;) {
    const value entry = search_entry(&search);
    if (entry != NO_ENTRY ||
        table_insert(search.table, search.store, search.hash, search.key, args[2], search.first))
      return entry;
  }
}

static value core_make(const value *args, size_t count) {
  return make_table(touch(args[0]) != FALSE_VALUE);
}

static value core_ref(const value *args, size_t count) {
  struct search search = search_start(args);
  const value entry = search_entry(&search);
  return entry == NO_ENTRY ? args[2] : or_else(entry_datum(entry), args[2]);
}

static value core_find(const value *args, size_t count) {
  struct search search = search_start(args);
  return entry_or_false(search_entry(&search));
}

static value core_set(const value *args, size_t count) {
  const value entry = find_or_add(args);
  if (entry != NO_ENTRY)
    gc_store(&as_entry(entry)->datum, args[2]);
  return UNSPECIFIED;
}

static value core_adjoin(const value *args, size_t count) {
  return entry_or_false(find_or_add(args));
}

static value core_remove(const value *args, size_t count) {
  const value table = expect_table(args[0]);
  return make_boolean(table_remove(table, expect_entry(args[1])));
}

static value core_size(const value *args, size_t count) {
  return make_fixnum((int64_t)table_size(expect_table(args[0])));
}

static value core_clear(const value *args, size_t count) {
  table_clear(expect_table(args[0]));
  return UNSPECIFIED;
}

static value core_copy(const value *args, size_t count) {
  return table_copy(expect_table(args[0]));
}

static value core_any(const value *args, size_t count) {
  return entry_or_false(table_any(expect_table(args[0])));
}

static value add_key(value hash, value key, value datum, value list) { return cons(key, list); }
static value add_datum(value hash, value key, value datum, value list) { return cons(datum, list); }
static value add_both(value hash, value key, value datum, value list) {
  return cons(cons(key, datum), list);
}

static value core_list(const value *args, size_t count) {
  static table_step *const steps[] = {add_key, add_datum, add_both};
  const value table = expect_table(args[0]);
  return table_fold(table, steps[expect_index(args[1], COUNT_OF(steps))], EMPTY_LIST);
}

/* ---- Equivalences written in Scheme ---- */

static value expect_hash(value v) {
  v = touch(v);
  if (!is_number(v))
    fail_type("a number from the hash function", v);
  return make_fixnum((int64_t)eqv_hash(v));
}

static value core_candidates(const value *args, size_t count) {
  const value table = expect_table(args[0]);
  const value hash = expect_hash(args[1]);
  value store, entries;
  do {
    store = table_store(table);
    entries = EMPTY_LIST;
    for (value at = table_first(store, hash); at != NO_ENTRY; at = table_next(store, at))
      entries = cons(at, entries);
  } while (table_store(table) != store);
  return entries;
}

static bool list_holds(value list, value item) {
  enum { LONGEST = 1 << 28 }; /* a bound in place of a test for cycles */
  for (size_t i = 0; i < LONGEST && is_pair(list); i++, list = resolve(cdr(list)))
    if (resolve(car(list)) == item)
      return true;
  return false;
}

static value core_add(const value *args, size_t count) {
  const value table = expect_table(args[0]);
  const value hash = expect_hash(args[1]);
  const value key = touch(args[2]);
  const value store = table_store(table);
  const value first = table_first(store, hash);
  expect_list(args[4]);
  for (value at = first; at != NO_ENTRY; at = table_next(store, at))
    if (!list_holds(resolve(args[4]), at))
      return FALSE_VALUE;
  return make_boolean(table_insert(table, store, hash, key, args[3], first));
}

static value needs_two_arguments(const value *args, size_t count) {
  const value procedure = expect_procedure(args[0]);
  return make_boolean(!procedure_accepts(procedure, 1) && procedure_accepts(procedure, 2));
}

/* ---- Entries ---- */

static value entry_key(const value *args, size_t count) {
  return or_else(load_acquire(&as_entry(expect_entry(args[0]))->key), args[1]);
}

static value entry_ref(const value *args, size_t count) {
  return or_else(entry_datum(expect_entry(args[0])), args[1]);
}

static value entry_set(const value *args, size_t count) {
  gc_store(&as_entry(expect_entry(args[0]))->datum, args[1]);
  return UNSPECIFIED;
}

/* The collector may have replaced a placeholder by its value in one place and not in the other. */
static value entry_swap(const value *args, size_t count) {
  value *const slot = &as_entry(expect_entry(args[0]))->datum;
  value seen = load_acquire(slot);
  if (seen != args[1] && resolve(seen) != resolve(args[1]))
    return FALSE_VALUE;
  if (!__atomic_compare_exchange_n(slot, &seen, args[2], false, __ATOMIC_ACQ_REL, __ATOMIC_RELAXED))
    return FALSE_VALUE;
  gc_barrier(slot, args[2]);
  return TRUE_VALUE;
}

#define A_TABLE "(let ((t (%make-table #t))) (%table-set! t 'a 1) t)"
#define AN_ENTRY "(%table-any " A_TABLE ")"

const struct primitive table_primitives[] = {
    {"%make-table", core_make, 1, 1, 0, 0, "by-equal?", "An empty table, for equal? or eqv?.",
     "#t"},
    {"%table-ref", core_ref, 3, 3, 0, LAZY(2), "table key default", "The key's datum.",
     A_TABLE " 'a 0"},
    {"%table-find", core_find, 2, 2, 0, 0, "table key", "The key's entry, or #f.", A_TABLE " 'b"},
    {"%table-set!", core_set, 3, 3, 0, LAZY(2), "table key datum", "Gives the key a datum.",
     A_TABLE " 'b 2"},
    {"%table-adjoin!", core_adjoin, 3, 3, 0, LAZY(2), "table key datum",
     "The key's entry; if there is none, adds one and gives #f.", A_TABLE " 'b 2"},
    {"%table-remove!", core_remove, 2, 2, 0, 0, "table entry",
     "Removes the entry, and tells whether it was there.", A_TABLE " " AN_ENTRY},
    {"%table-size", core_size, 1, 1, 0, 0, "table", "The number of entries.", A_TABLE},
    {"%table-clear!", core_clear, 1, 1, 0, 0, "table", "Removes all entries.", A_TABLE},
    {"%table-copy", core_copy, 1, 1, 0, 0, "table", "A table with the same contents.", A_TABLE},
    {"%table-any", core_any, 1, 1, 0, 0, "table", "Some entry, or #f.", A_TABLE},
    {"%table->list", core_list, 2, 2, 0, 0, "table part",
     "A list of the keys (part 0), the data (1), or pairs of both (2).", A_TABLE " 2"},
    {"%table-candidates", core_candidates, 2, 2, 0, 0, "table hash",
     "The list of the entries with the hash.", A_TABLE " 7"},
    {"%table-add!", core_add, 5, 5, 0, LAZY(3), "table hash key datum candidates",
     "Adds an entry, unless the hash has new candidates; tells which.", A_TABLE " 7 'b 2 '()"},
    {"%needs-two-arguments?", needs_two_arguments, 1, 1, PRIMITIVE_PREDICATE, 0, "procedure",
     "Whether the procedure takes two arguments, but not one.", "(lambda (a b) a)"},
    {"%entry-key", entry_key, 2, 2, 0, LAZY(1), "entry default",
     "The key, or the default if the entry has been removed.", AN_ENTRY " 0"},
    {"%entry-ref", entry_ref, 2, 2, 0, LAZY(1), "entry default",
     "The datum, or the default if the entry has been removed.", AN_ENTRY " 0"},
    {"%entry-set!", entry_set, 2, 2, 0, LAZY(1), "entry datum", "Changes the datum.",
     AN_ENTRY " 0"},
    {"%entry-swap!", entry_swap, 3, 3, 0, LAZY(1) | LAZY(2), "entry old new",
     "Changes the datum if it is still the old one; tells which.", AN_ENTRY " 5 2"},
    {NULL},
};
