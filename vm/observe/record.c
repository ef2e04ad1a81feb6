/* Starting and stopping the observer, its lock, and its tables. */
#include "vm/native/native.h"
#include "vm/observe/observer.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/poller.h"
#include "vm/tasks/scheduler.h"

#include <stdlib.h>

bool observer_is_on;
struct record record;
unsigned observer_detail, observer_session;
int64_t observer_epoch;

/* It is held for moments, so spinning costs less than sleeping. */
static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;

void observer_lock(void) { pthread_mutex_lock(&lock); }
void observer_leave(void) { pthread_mutex_unlock(&lock); }

bool observer_enter(void) {
  observer_lock();
  if (is_observing())
    return true;
  observer_leave();
  return false;
}

int64_t observer_now(void) { return monotonic_nanoseconds() - observer_epoch; }

/* ---- Tables. A hook cannot raise an error, so running out of memory ends the process. ---- */

static void *or_give_up(void *memory) {
  if (!memory) {
    fputs("mult: error: out of memory for the profile\n", stderr);
    exit(EXIT_FAILURE);
  }
  return memory;
}

void *table_make_room(void *items, size_t count, size_t *capacity, size_t item_size) {
  if (count < *capacity)
    return items;
  *capacity = 2 * count + 2;
  return or_give_up(reallocarray(items, *capacity, item_size));
}

char *copy_text(const char *text) { return or_give_up(strdup(text)); }

uint64_t hash_text(uint64_t hash, const char *text) {
  do
    hash = (hash ^ (uint8_t)*text) * 0x100000001B3U + 0x9E3779B97F4A7C15U;
  while (*text++);
  return hash;
}

struct index_entry {
  uint64_t key;
  uint32_t content;
};

static struct index_entry *probe(const struct index *index, uint64_t key) {
  for (size_t at = key * 0x9E3779B97F4A7C15U >> 32;; at++) {
    struct index_entry *const entry = &index->entries[at & (index->capacity - 1)];
    if (entry->content == 0 || entry->key == key)
      return entry;
  }
}

static void grow(struct index *index) {
  struct index larger = {.capacity = index->capacity ? 2 * index->capacity : 256};
  larger.entries = or_give_up(calloc(larger.capacity, sizeof *larger.entries));
  for (size_t i = 0; i < index->capacity; i++)
    if (index->entries[i].content != 0) {
      *probe(&larger, index->entries[i].key) = index->entries[i];
      larger.count++;
    }
  free(index->entries);
  *index = larger;
}

uint32_t *index_find(struct index *index, uint64_t key) {
  if (2 * index->count >= index->capacity)
    grow(index);
  struct index_entry *const entry = probe(index, key);
  index->count += entry->content == 0;
  entry->key = key;
  return &entry->content;
}

void index_clear(struct index *index) {
  free(index->entries);
  *index = (struct index){0};
}

/* ---- Starting and stopping ---- */

static void note_code(gc_word *object, void *context) {
  const struct routine *const routine = code_routine((const struct code *)object);
  if (routine && routine != &unlinked_routine)
    observe_routine(routine);
}

bool observer_start(unsigned detail) {
  if (is_observing())
    return false;
  if (observer_session == 0)
    gc_add_root(&observed_program);
  observer_lock();
  observer_detail = detail;
  observer_epoch = monotonic_nanoseconds();
  __atomic_add_fetch(&observer_session, 1, __ATOMIC_RELAXED);
  record.workers = scheduler_worker_count();
  sites_start();
  stacks_start();
  path_start();
  timeline_start();
  memory_start();
  sampler_start();
  dependences_start();
  __atomic_store_n(&observer_is_on, true, __ATOMIC_RELAXED);
  observer_leave();
  gc_each_object(TYPE_CODE, note_code, NULL);
  gc_watch(&memory_watcher);
  native_discard(); /* what each address stands for is noted as code is made */
  return true;
}

const struct record *observer_stop(void) {
  if (observer_enter()) {
    __atomic_store_n(&observer_is_on, false, __ATOMIC_RELAXED);
    record.duration = observer_now();
    timeline_finish();
    stacks_finish();
    path_finish();
    observer_leave();
  }
  return &record;
}

static void hand_over(gc_word *object, void *context) {
  placeholder_hand_over((value)object + GC_TAG_PLACEHOLDER);
}

void observer_withdraw(void) {
  observed_program = FALSE_VALUE;
  gc_watch(NULL);
  gc_each_object(TYPE_PLACEHOLDER, hand_over, NULL);
}
