/* libmultgc through its public header. The heap collects every few allocations, and is verified. */
#include "include/mult/gc.h"
#include "tests/unit/check.h"

#include <errno.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

struct item {
  long weight;
  struct item *next;
};

struct record {
  double ratio;
  struct item inner[2];
  struct item *many[30];
  mult_gc_future count, later;
};

struct variant {
  bool is_item;
  union {
    struct item *item;
    const char *text;
    uintptr_t bits;
  } as;
};

enum { HEAP_MAX = 8 << 20 };
static const mult_gc_type *item_type, *record_type, *variant_type;

static struct item *new_list(long length) {
  struct item *list = NULL;
  for (long i = 1; i <= length; i++) {
    struct item *const item = mult_gc_new(item_type);
    item->weight = i;
    MULT_GC_STORE(item->next, list);
    list = item;
  }
  return list;
}

static long total(const struct item *list) {
  long sum = 0;
  for (; list; list = list->next)
    sum += list->weight;
  return sum;
}

static void described_fields_are_traced(void) {
  struct record *const records = mult_gc_new_array(record_type, 3);
  struct item **const pointers = mult_gc_new_pointers(5000);
  mult_gc_collect();
  records[2].ratio = 0.5;
  MULT_GC_STORE(records[2].inner[1].next, new_list(10));
  MULT_GC_STORE(records[1].many[29], new_list(20));
  MULT_GC_STORE(pointers[4999], new_list(30));
  new_list(1000);
  mult_gc_collect();
  CHECK(records[2].ratio == 0.5 && records[0].many[0] == NULL);
  CHECK_EQUAL(total(records[2].inner[1].next), 55);
  CHECK_EQUAL(total(records[1].many[29]), 210);
  CHECK_EQUAL(total(pointers[4999]), 465);
}

static void unions_and_globals_hold_interior_pointers(void) {
  static struct variant *last;
  mult_gc_add_roots(&last, sizeof last);
  last = (struct variant *)mult_gc_new_array(variant_type, 3) + 2;
  MULT_GC_STORE(last[0].as.item, new_list(10));
  MULT_GC_STORE(last[-1].as.text, (char *)memcpy(mult_gc_new_bytes(40), "one two", 8) + 4);
  last[-2].as.bits = 12345;
  new_list(1000);
  mult_gc_collect();
  CHECK_EQUAL(total(last[0].as.item), 55);
  CHECK_TEXT(last[-1].as.text, "two");
  CHECK_EQUAL(last[-2].as.bits, 12345);
  mult_gc_remove_roots(&last);
}

static void placeholders_are_spliced(void) {
  struct record *const record = mult_gc_new(record_type);
  mult_gc_store_integer(&record->count, mult_gc_new_integer_placeholder());
  MULT_GC_STORE(record->later, mult_gc_new_pointer_placeholder());
  mult_gc_collect();
  CHECK(mult_gc_is_placeholder(mult_gc_resolve(record->count)));
  CHECK(mult_gc_determine(record->count, mult_gc_from_integer(-7)));
  CHECK(!mult_gc_determine(record->count, mult_gc_from_integer(8)));
  CHECK(mult_gc_determine(record->later, (mult_gc_future)new_list(4)));
  new_list(1000);
  CHECK_EQUAL(mult_gc_to_integer(mult_gc_resolve(record->count)), -7);
  mult_gc_collect();
  CHECK_EQUAL(mult_gc_to_integer(record->count), -7);
  CHECK_EQUAL(total((struct item *)record->later), 10);
}

/* It neither attaches nor detaches. */
static void *build_and_end(void *unused) {
  CHECK_EQUAL(total(new_list(2000)), 2001000);
  return NULL;
}

static void threads_come_and_go(void) {
  for (int round = 0; round < 3; round++) {
    pthread_t threads[5];
    for (int i = 0; i < 5; i++)
      pthread_create(&threads[i], NULL, build_and_end, NULL);
    mult_gc_leave();
    for (int i = 0; i < 5; i++)
      pthread_join(threads[i], NULL);
    mult_gc_enter();
    mult_gc_collect();
  }
}

static size_t threads_done;

static void *end_while_outside(void *unused) {
  CHECK_EQUAL(total(new_list(10)), 55);
  mult_gc_leave();
  __atomic_fetch_add(&threads_done, 1, __ATOMIC_RELAXED);
  return NULL;
}

static void threads_end_during_collections(void) {
  enum { THREADS = 20 };
  pthread_t threads[THREADS];
  for (int i = 0; i < THREADS; i++)
    pthread_create(&threads[i], NULL, end_while_outside, NULL);
  while (__atomic_load_n(&threads_done, __ATOMIC_RELAXED) < THREADS)
    mult_gc_collect();
  mult_gc_leave();
  for (int i = 0; i < THREADS; i++)
    pthread_join(threads[i], NULL);
  mult_gc_enter();
}

static void use_before_the_start_is_named(void) {
  int ends[2];
  CHECK(pipe(ends) == 0);
  const pid_t child = fork();
  if (child == 0) {
    dup2(ends[1], STDERR_FILENO);
    mult_gc_new_bytes(1);
    _exit(0);
  }
  close(ends[1]);
  int status = 0;
  char text[100] = {0};
  waitpid(child, &status, 0);
  CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
  CHECK(read(ends[0], text, sizeof text - 1) > 0 && strstr(text, "before it has been started"));
  close(ends[0]);
}

static void bad_requests_are_refused(void) {
  CHECK(!mult_gc_start(NULL) && errno == EBUSY);
  CHECK(!MULT_GC_DESCRIBE(struct variant, MULT_GC_POINTER(struct variant, is_item)));
  CHECK_EQUAL(errno, EINVAL);
  CHECK(!MULT_GC_DESCRIBE(struct item, MULT_GC_POINTER(struct record, later)));
  CHECK(!mult_gc_describe((size_t)1 << 40, NULL, 0) && errno == EINVAL);
  CHECK(!mult_gc_new_bytes(SIZE_MAX) && !mult_gc_new_array(record_type, SIZE_MAX / 2));
  CHECK(!mult_gc_new_pointers(HEAP_MAX) && errno == ENOMEM);
  void *volatile kept[20] = {0};
  size_t count = 0;
  while (count < 20 && (kept[count] = mult_gc_new_bytes(HEAP_MAX / 10)))
    count++;
  CHECK(count >= 8 && count < 10);
}

int main(void) {
  RUN(use_before_the_start_is_named);
  CHECK(mult_gc_start(&(struct mult_gc_options){
      .heap_max = HEAP_MAX, .stress = 97, .generations = true, .verify = true}));
  item_type = MULT_GC_DESCRIBE(struct item, MULT_GC_POINTER(struct item, next));
  record_type = MULT_GC_DESCRIBE(struct record, MULT_GC_EMBEDDED(struct record, inner, item_type),
                                 MULT_GC_POINTER(struct record, many),
                                 MULT_GC_FUTURE_INTEGER(struct record, count),
                                 MULT_GC_FUTURE_POINTER(struct record, later));
  variant_type = MULT_GC_DESCRIBE(struct variant, MULT_GC_MAYBE(struct variant, as));
  RUN(described_fields_are_traced);
  RUN(unions_and_globals_hold_interior_pointers);
  RUN(placeholders_are_spliced);
  RUN(threads_come_and_go);
  RUN(threads_end_during_collections);
  RUN(bad_requests_are_refused);
  return check_report();
}
