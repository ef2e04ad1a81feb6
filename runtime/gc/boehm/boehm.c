/* runtime/gc/heap.h on Boehm's collector, for mult-boot, which only has to compile lib/.
 *
 * A tagged reference is an interior pointer. Nothing moves and nothing is young, so the barrier
 * never fires. Fixed objects are immortal, weak references are strong, and nothing is finalized.
 */
#include "runtime/gc/descriptor.h"
#include "runtime/gc/heap.h"
#include "runtime/gc/watch.h"

#define GC_THREADS
#define GC_NO_THREAD_REDIRECTS
#include <gc/gc.h>
#include <gc/gc_mark.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { ADDRESS_BITS = 48, INITIAL_HEAP_BYTES = 64 << 20 };

/* Either an attached thread or a range. */
struct root {
  struct gc_mutator *mutator;
  const char *start;
  size_t bytes;
  struct root *next;
};

GC_THREAD_LOCAL struct gc_mutator gc_local;
const uint8_t *gc_young_pages;

static struct gc_embedder embedder;
static struct root *roots; /* guarded by Boehm's allocation lock */
static GC_push_other_roots_proc push_thread_stacks;
static int fixed_kind;
static GC_THREAD_LOCAL unsigned attachments;
static GC_THREAD_LOCAL bool registered_here;

/* ---- Roots ---- */

void gc_trace_slot(struct gc_tracer *tracer, gc_word *slot) { GC_push_all_eager(slot, slot + 1); }

static void push_roots(void) {
  push_thread_stacks();
  for (const struct root *root = roots; root; root = root->next) {
    GC_push_all_eager((void *)root->start, (void *)(root->start + root->bytes));
    if (root->mutator && embedder.scan_roots)
      embedder.scan_roots(root->mutator, NULL);
  }
}

static void *link_root(void *root) {
  ((struct root *)root)->next = roots;
  return roots = root;
}

static void *unlink_root(void *start) {
  for (struct root **link = &roots; *link; link = &(*link)->next) {
    struct root *const root = *link;
    if (root->start == start) {
      *link = root->next;
      return root;
    }
  }
  return NULL;
}

static void add_root(struct gc_mutator *mutator, const void *start, size_t bytes) {
  struct root *const root = malloc(sizeof *root);
  if (!root)
    abort();
  *root = (struct root){mutator, start, bytes};
  GC_call_with_alloc_lock(link_root, root);
}

void gc_add_root(gc_word *slot) { add_root(NULL, slot, sizeof *slot); }
void gc_add_range(const void *start, size_t bytes) { add_root(NULL, start, bytes); }
void gc_remove_range(const void *start) {
  free(GC_call_with_alloc_lock(unlink_root, (void *)start));
}

/* ---- Starting, and threads ---- */

bool gc_start(const struct gc_options *options, const struct gc_embedder *callbacks) {
  embedder = *callbacks;
  gc_young_pages = mmap(NULL, (size_t)1 << (ADDRESS_BITS - GC_PAGE_SHIFT), PROT_READ,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (gc_young_pages == MAP_FAILED)
    return false;
  GC_set_all_interior_pointers(1);
  GC_set_markers_count(1);
  GC_INIT();
  GC_set_warn_proc(GC_ignore_warn_proc);
  GC_allow_register_threads();
  GC_expand_hp(INITIAL_HEAP_BYTES);
  push_thread_stacks = GC_get_push_other_roots();
  GC_set_push_other_roots(push_roots);
  fixed_kind = GC_get_kind_and_size(GC_malloc_uncollectable(1), NULL);
  return true;
}

void gc_attach(void) {
  if (attachments++ > 0)
    return;
  struct GC_stack_base base;
  registered_here = !GC_thread_is_registered() && GC_get_stack_base(&base) == GC_SUCCESS &&
                    GC_register_my_thread(&base) == GC_SUCCESS;
  add_root(&gc_local, &gc_local, sizeof gc_local);
}

void gc_detach(void) {
  if (--attachments > 0)
    return;
  gc_remove_range(&gc_local);
  if (registered_here)
    GC_unregister_my_thread();
}

/* Boehm stops threads with signals, wherever they are. */
void gc_safepoint(void) {}
void gc_leave(void) {}
void gc_enter(void) {}
void gc_lock(pthread_mutex_t *mutex) { pthread_mutex_lock(mutex); }

/* ---- Allocation ---- */

bool gc_could_allocate(size_t bytes) { return bytes < (size_t)1 << 34; }

static gc_word *allocate_with(void *(*allocate)(size_t), size_t bytes) {
  gc_word *const object = gc_could_allocate(bytes) ? allocate(bytes) : NULL;
  if (object)
    return object;
  embedder.exhausted(bytes);
  abort();
}

gc_word *gc_allocate_slowly(size_t bytes) { return allocate_with(GC_malloc, bytes); }

/* Boehm's collections move nothing and stop threads anywhere, so callers need not avoid them. */
bool gc_try_refill(size_t bytes) {
  gc_local.cursor = (char *)gc_allocate_slowly(bytes);
  gc_local.limit = gc_local.cursor + bytes;
  return true;
}

void gc_force_refill(size_t bytes) { gc_try_refill(bytes); }
void gc_with_world_stopped(void (*action)(void)) { action(); }

gc_word *gc_allocate_fixed(gc_word preamble, size_t bytes) {
  gc_word *const object = allocate_with(GC_malloc_uncollectable, bytes);
  object[0] = preamble;
  return object;
}

bool gc_is_fixed(gc_word reference) {
  return GC_get_kind_and_size(gc_address(reference), NULL) == fixed_kind;
}

gc_word *gc_allocate_structs(const struct gc_descriptor *descriptor, uint32_t count) {
  gc_word *const object = gc_allocate_slowly(gc_structs_bytes(descriptor, count));
  object[0] = gc_structs_preamble(descriptor, count);
  return object;
}

void gc_flush_remembered(void) {}
void gc_store_field(gc_word *slot, enum gc_field_kind kind, gc_word word) { *slot = word; }

/* ---- Finalization and inspection ---- */

void gc_release_with(gc_word object, void (*release)(gc_word object)) {
  gc_allocate_fixed(0, GC_ALIGNMENT)[1] = object; /* its owner may list it until it is released */
}

void gc_finalize_with(gc_word object, gc_word token,
                      void (*deliver)(gc_word object, gc_word token)) {}
void gc_add_weak_table(void (*sweep)(void)) {}
bool gc_is_dead(gc_word fixed_object) { return false; }

uint32_t gc_identity_hash(gc_word reference) {
  return (uint32_t)((reference >> 4) * 0x9E3779B97F4A7C15U >> 32);
}

void gc_collect(enum gc_kind kind) { GC_gcollect(); }

struct search {
  unsigned type;
  void (*visit)(gc_word *object, void *context);
  void *context;
};

static void visit_if_wanted(void *memory, size_t bytes, void *context) {
  const struct search *const search = context;
  gc_word *const object = memory;
  if ((object[0] & GC_TAG_MASK) == GC_TAG_PREAMBLE && gc_preamble_type(object[0]) == search->type)
    search->visit(object, search->context);
}

static void *search_heap(void *search) {
  GC_enumerate_reachable_objects_inner(visit_if_wanted, search);
  return NULL;
}

void gc_each_object(unsigned type, void (*visit)(gc_word *object, void *context), void *context) {
  GC_gcollect();
  GC_call_with_alloc_lock(search_heap, &(struct search){type, visit, context});
}

void gc_watch(const struct gc_watcher *watcher) {}
void gc_each_sample(void (*visit)(const struct gc_sample *sample)) {}
struct gc_map gc_map_pages(uint8_t *cells, size_t capacity) {
  return (struct gc_map){0, 1};
}

enum gc_root_kind gc_find_retainers(gc_word target, void (*visit)(gc_word *object, void *context),
                                    void *context) {
  return GC_ROOT_NONE;
}

struct gc_statistics gc_statistics(void) {
  return (struct gc_statistics){.full_collections = GC_get_gc_no(),
                                .bytes_allocated = GC_get_total_bytes(),
                                .bytes_in_use = GC_get_memory_use(),
                                .peak_bytes = GC_get_heap_size()};
}
