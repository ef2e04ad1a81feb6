/* Builds binary trees of many sizes, from the top and from the bottom, beside a long-lived tree and
 * array, in the manner of GCBench. Each thread does the whole of it.
 *
 *   trees THREADS HEAP-MEGABYTES
 *
 * It runs on libmultgc, with -DGENERATIONS on libmultgc's generations, or with -DBOEHM on Boehm GC.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct node {
  struct node *left, *right;
  int row, column;
};

#if defined(BOEHM)
#define GC_THREADS
#include <gc/gc.h>

static void start(unsigned threads, size_t heap_max) {
  GC_set_markers_count(threads);
  GC_INIT();
  GC_set_max_heap_size(heap_max);
  GC_expand_hp(heap_max - GC_get_heap_size()); /* it is fastest with the whole limit at once */
}

static struct node *allocate_node(void) { return GC_MALLOC(sizeof(struct node)); }
static double *allocate_numbers(size_t count) { return GC_MALLOC_ATOMIC(count * sizeof(double)); }
static void stop_allocating(void) {}

#else
#include <mult/gc.h>

static const mult_gc_type *node_type;

static void start(unsigned threads, size_t heap_max) {
  struct mult_gc_options options = {.heap_max = heap_max, .workers = threads};
#if defined(GENERATIONS)
  options.generations = true;
#endif
  mult_gc_start(&options);
  node_type = MULT_GC_DESCRIBE(struct node, MULT_GC_POINTER(struct node, left),
                               MULT_GC_POINTER(struct node, right));
}

static struct node *allocate_node(void) { return mult_gc_new(node_type); }
static double *allocate_numbers(size_t count) { return mult_gc_new_bytes(count * sizeof(double)); }
static void stop_allocating(void) { mult_gc_detach(); }
#endif

#if defined(GENERATIONS)
#define STORE MULT_GC_STORE
#else
#define STORE(place, value) ((place) = (value))
#endif

enum {
  STRETCH_DEPTH = 18,
  LONG_LIVED_DEPTH = 16,
  NUMBER_COUNT = 500000,
  ROUNDS = 4,
  THREADS_MAX = 64
};

static _Noreturn void give_up(const char *reason) {
  fprintf(stderr, "trees: %s\n", reason);
  exit(EXIT_FAILURE);
}

static struct node *new_node(struct node *left, struct node *right) {
  struct node *const node = allocate_node();
  if (!node)
    give_up("the heap is full");
  node->left = left;
  node->right = right;
  return node;
}

static struct node *build_upwards(int depth) {
  if (depth == 0)
    return new_node(NULL, NULL);
  struct node *const left = build_upwards(depth - 1);
  return new_node(left, build_upwards(depth - 1));
}

static void build_downwards(struct node *node, int depth) {
  if (depth == 0)
    return;
  STORE(node->left, new_node(NULL, NULL));
  STORE(node->right, new_node(NULL, NULL));
  build_downwards(node->left, depth - 1);
  build_downwards(node->right, depth - 1);
}

static long size_at(int depth) { return (2L << depth) - 1; }
static long size_of(const struct node *node) {
  return node ? 1 + size_of(node->left) + size_of(node->right) : 0;
}

static void churn(int depth) {
  const long count = 2 * size_at(STRETCH_DEPTH) / size_at(depth);
  for (long i = 0; i < count; i++)
    build_downwards(new_node(NULL, NULL), depth);
  for (long i = 0; i < count; i++)
    build_upwards(depth);
}

static void *run(void *unused) {
  build_upwards(STRETCH_DEPTH);
  struct node *const long_lived = new_node(NULL, NULL);
  build_downwards(long_lived, LONG_LIVED_DEPTH);
  double *const numbers = allocate_numbers(NUMBER_COUNT);
  if (!numbers)
    give_up("the heap is full");
  for (int i = 0; i < NUMBER_COUNT; i++)
    numbers[i] = 1.0 / (i + 1);
  for (int round = 0; round < ROUNDS; round++)
    for (int depth = 4; depth <= LONG_LIVED_DEPTH; depth += 2)
      churn(depth);
  if (size_of(long_lived) != size_at(LONG_LIVED_DEPTH) || numbers[1023] != 1.0 / 1024)
    give_up("the long-lived data is damaged");
  return NULL;
}

int main(int count, char **arguments) {
  const unsigned long thread_count = count == 3 ? strtoul(arguments[1], NULL, 10) : 0;
  if (thread_count < 1 || thread_count > THREADS_MAX)
    give_up("usage: trees THREADS HEAP-MEGABYTES");
  start(thread_count, strtoul(arguments[2], NULL, 10) << 20);
  pthread_t threads[THREADS_MAX];
  for (unsigned long i = 1; i < thread_count; i++)
    if (pthread_create(&threads[i], NULL, run, NULL) != 0)
      give_up("cannot start a thread");
  run(NULL);
  stop_allocating();
  for (unsigned long i = 1; i < thread_count; i++)
    pthread_join(threads[i], NULL);
  puts("ok");
  return 0;
}
