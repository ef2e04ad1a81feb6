/* The table of all primitives, and their procedures. A primitive's procedure is a fixed closure
 * whose code has no bytecode, and has the primitive's index in place of an argument count. */
#include "vm/primitive.h"

#include "runtime/symbol.h"
#include "vm/call.h"
#include "vm/native/native.h"

#include <stdlib.h>

enum { CAPACITY = 2048, BUCKETS = 2 * CAPACITY };

static const struct primitive *primitives[CAPACITY];
static size_t count;
static uint16_t buckets[BUCKETS]; /* by name, with open addressing: an index plus one, or 0 */
static value procedures = FALSE_VALUE;
static pthread_once_t indexed = PTHREAD_ONCE_INIT;

static uint16_t *find_bucket(const char *name) {
  uint32_t hash = 0;
  for (const char *next = name; *next; next++)
    hash = hash * 31 + (uint8_t)*next;
  uint32_t at = hash * 2654435761U >> 16;
  while (buckets[at % BUCKETS] && strcmp(primitives[buckets[at % BUCKETS] - 1]->name, name) != 0)
    at++;
  return &buckets[at % BUCKETS];
}

static void index_family(const struct primitive *family) {
  for (; family->name; family++) {
    uint16_t *const bucket = find_bucket(family->name);
    if (*bucket || count == CAPACITY) {
      fprintf(stderr, "mult: the primitive %s is declared twice, or one too many\n", family->name);
      abort();
    }
    primitives[count++] = family;
    *bucket = (uint16_t)count;
  }
}

static void index_all(void) {
#define FAMILY(name) index_family(name##_primitives);
#include "vm/primitives/families.def"
#undef FAMILY
}

size_t primitive_count(void) {
  pthread_once(&indexed, index_all);
  return count;
}

const struct primitive *primitive_at(size_t index) {
  return index < primitive_count() ? primitives[index] : NULL;
}

const struct primitive *primitive_find(const char *name) {
  pthread_once(&indexed, index_all);
  const uint16_t bucket = *find_bucket(name);
  return bucket ? primitives[bucket - 1] : NULL;
}

void primitives_start(void) {
  gc_add_root(&procedures);
  procedures = make_fixed_object(TYPE_VECTOR, primitive_count());
}

value primitive_procedure(const struct primitive *primitive) {
  const size_t index = *find_bucket(primitive->name) - 1U;
  value *const slot = &object_slots(procedures)[index];
  value found = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
  if (found != FALSE_VALUE)
    return found;
  const value code = make_code();
  gc_store(&as_code(code)->name, intern(primitive->name));
  as_code(code)->required = make_fixnum((int64_t)index);
  as_code(code)->native_entry = native_primitive_entry;
  const value procedure = make_constant_closure(code);
  if (!__atomic_compare_exchange_n(slot, &found, procedure, false, __ATOMIC_ACQ_REL,
                                   __ATOMIC_ACQUIRE))
    return found;
  gc_barrier(slot, procedure);
  return procedure;
}

const struct primitive *procedure_primitive(value v) {
  if (!is_procedure(v) || !has_type(as_closure(v)->code, TYPE_CODE))
    return NULL;
  const struct code *const code = as_code(as_closure(v)->code);
  if (!code_only_picks(code) || !is_fixnum(code->required))
    return NULL;
  const size_t index = (size_t)fixnum_value(code->required);
  return index < count && object_ref(procedures, index) == v ? primitives[index] : NULL;
}
