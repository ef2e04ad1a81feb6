/* libmultgc: a parallel, mostly copying garbage collector for C programs.
 *
 *   struct node { struct node *next; long weight; };
 *
 *   mult_gc_start(NULL);
 *   const mult_gc_type *type = MULT_GC_DESCRIBE(struct node, MULT_GC_POINTER(struct node, next));
 *   struct node *node = mult_gc_new(type);
 *
 * An object lives while something points to it from a thread's stack or registers, from registered
 * memory, or from a described field of a live object. Only the last kind of pointer is ever
 * changed, and an object moves only if it has no other kind. Memory from malloc is not looked at
 * unless it is registered. docs/libmultgc.md is the manual.
 */
#ifndef MULT_GC_H
#define MULT_GC_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* ---- Starting ---- */

/* Zero is the default of each. */
struct mult_gc_options {
  size_t heap_max;  /* bytes; by default, most of what the process may use */
  unsigned workers; /* threads that may share a collection; by default, one for each processor */
  unsigned stress;  /* collect every so many allocations, and poison freed memory */
  bool generations; /* a promise that each store of a pointer in the heap uses MULT_GC_STORE */
  bool verify;      /* check the whole heap after each collection */
  FILE *log;        /* gets a line for each collection */
  uintptr_t reserved[4];
};

/* Call it once, before anything else. It attaches the calling thread. `options` may be NULL.
 * Returns false with errno set: ENOMEM, or EBUSY if the heap has been started. */
bool mult_gc_start(const struct mult_gc_options *options);

/* ---- Threads ---- */

/* A thread attaches before it holds a pointer to an object; allocating does so too. It is detached
 * when it ends, if not before. */
void mult_gc_attach(void);
void mult_gc_detach(void);

/* A collection waits for each attached thread to allocate, or to call mult_gc_safepoint, unless the
 * thread is between mult_gc_leave and mult_gc_enter. Put those around whatever may block. Between
 * them a thread may use only the raw bytes of objects that its locals point to. They keep errno,
 * and do not nest. */
void mult_gc_safepoint(void);
void mult_gc_leave(void);
void mult_gc_enter(void);

/* pthread_mutex_lock, without holding up a collection. */
void mult_gc_lock(pthread_mutex_t *mutex);

/* ---- Types ---- */

typedef struct mult_gc_type mult_gc_type;

enum mult_gc_kind {
  /* NULL, an address outside the heap, a pointer placeholder, or the start of an object. */
  MULT_GC_KIND_POINTER,
  /* Any bits: a member of a union, or a pointer into the middle of an object. */
  MULT_GC_KIND_MAYBE,
  /* A mult_gc_future that stands for an integer. */
  MULT_GC_KIND_FUTURE_INTEGER,
  /* Structs of another described type. */
  MULT_GC_KIND_EMBEDDED,
};

struct mult_gc_field {
  size_t offset, size;
  enum mult_gc_kind kind;
  const mult_gc_type *embedded;
};

/* A member may be an array, or a path such as `as.pair.first`. A word that is listed more than
 * once, as the members of a union are, is a maybe pointer. */
#define MULT_GC_FIELD(type, member, kind, embedded)                                                \
  { offsetof(type, member), sizeof(((type *)0)->member), kind, embedded }
#define MULT_GC_POINTER(type, member) MULT_GC_FIELD(type, member, MULT_GC_KIND_POINTER, NULL)
#define MULT_GC_MAYBE(type, member) MULT_GC_FIELD(type, member, MULT_GC_KIND_MAYBE, NULL)
#define MULT_GC_FUTURE_POINTER(type, member) MULT_GC_POINTER(type, member)
#define MULT_GC_FUTURE_INTEGER(type, member)                                                       \
  MULT_GC_FIELD(type, member, MULT_GC_KIND_FUTURE_INTEGER, NULL)
#define MULT_GC_EMBEDDED(type, member, embedded)                                                   \
  MULT_GC_FIELD(type, member, MULT_GC_KIND_EMBEDDED, embedded)

/* The type lasts as long as the process. Returns NULL with errno set: EINVAL if a field is not made
 * of whole, aligned words of the type, or the size is over 2 GB; ENOMEM if memory, or room for
 * 65536 types, has run out. */
const mult_gc_type *mult_gc_describe(size_t size, const struct mult_gc_field *fields, size_t count);

#define MULT_GC_DESCRIBE(type, ...)                                                                \
  mult_gc_describe(sizeof(type), (const struct mult_gc_field[]){__VA_ARGS__},                      \
                   sizeof((const struct mult_gc_field[]){__VA_ARGS__}) /                           \
                       sizeof(struct mult_gc_field))

/* ---- Allocating: the memory is zeroed and aligned to 8 bytes, or NULL if the heap is full ---- */

void *mult_gc_new(const mult_gc_type *type);
void *mult_gc_new_array(const mult_gc_type *type, size_t count); /* under 2^32 of them */
void *mult_gc_new_pointers(size_t count);                        /* an array of definite pointers */
void *mult_gc_new_bytes(size_t size);                            /* with no pointers in it */

/* ---- Roots ---- */

/* Any word here that points into an object keeps it, and keeps it in place. */
void mult_gc_add_roots(const void *start, size_t size);
void mult_gc_remove_roots(const void *start);

/* ---- Storing, which a plain assignment does as well unless generations are on ---- */

/* For a definite pointer, a maybe pointer or a pointer future. The place may be outside the heap.
 */
#define MULT_GC_STORE(place, value) mult_gc_store(&(place), (uintptr_t)(1 ? (value) : (place)))
void mult_gc_store(void *place, uintptr_t value);

/* ---- Placeholders ----
 *
 * A future is a value if its low bit is 0, and otherwise a placeholder for one. When the
 * placeholder has its value, a collection puts that in each field that holds the placeholder. */

typedef uintptr_t mult_gc_future;

/* Integers have 62 bits. A pointer, aligned to 4 bytes, becomes a future by a cast. */
static inline mult_gc_future mult_gc_from_integer(int64_t integer) {
  return (mult_gc_future)integer << 2;
}
static inline int64_t mult_gc_to_integer(mult_gc_future value) { return (int64_t)value >> 2; }
static inline bool mult_gc_is_placeholder(mult_gc_future future) { return future & 1; }

/* Each kind goes only in fields of its kind. Returns 0 if the heap is full. */
mult_gc_future mult_gc_new_pointer_placeholder(void);
mult_gc_future mult_gc_new_integer_placeholder(void);

/* Returns false if `placeholder` is not one that is open, or `value` is not a value. */
bool mult_gc_determine(mult_gc_future placeholder, mult_gc_future value);

/* The value, if there is one by now; otherwise the placeholder. It never waits. */
mult_gc_future mult_gc_resolve(mult_gc_future future);

void mult_gc_store_integer(mult_gc_future *place, mult_gc_future future);

/* ---- Collecting ---- */

void mult_gc_collect(void);

struct mult_gc_statistics {
  uint64_t minor_collections, full_collections;
  uint64_t pause_nanoseconds, longest_pause_nanoseconds;
  uint64_t bytes_allocated, bytes_in_use, peak_bytes;
  uint64_t reserved[5];
};

struct mult_gc_statistics mult_gc_get_statistics(void);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
