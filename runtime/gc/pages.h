/* The heap's address range, its 32 KB pages, and the tables beside them.
 *
 * A page holds small objects, none of which crosses its end, or a part of one large object. A page
 * that has no holes is parsed from its start up to `used`. One in which objects have died around
 * survivors has its `starts` bitmap instead, so a dead object can never be found again.
 *
 * The three bitmaps have a bit for each 16 bytes, and are touched only for pages that need them.
 * `marks` and `pins` are all zero between collections.
 */
#ifndef MULT_GC_PAGES_H
#define MULT_GC_PAGES_H

#include "runtime/gc/heap.h"
#include "runtime/gc/layout.h"

enum {
  GC_PAGE_BYTES = 1 << GC_PAGE_SHIFT,
  GC_PAGE_GRANULES = GC_PAGE_BYTES / GC_ALIGNMENT,
  GC_PAGE_BITMAP_WORDS = GC_PAGE_GRANULES / 64,
  GC_PAGES_PER_MEGABYTE = (1 << 20) / GC_PAGE_BYTES,
  GC_LARGE_BYTES = GC_PAGE_BYTES / 2, /* more than this gets pages of its own */
};

enum gc_space {
  GC_SPACE_FREE,     /* or set aside, empty, for some thread's nursery */
  GC_SPACE_NURSERY,  /* young */
  GC_SPACE_SURVIVOR, /* young, and has survived one collection */
  GC_SPACE_OLD,
  GC_SPACE_FIXED,
  GC_SPACE_UNION, /* fixed, and its objects have maybe fields */
  GC_SPACE_TAIL,  /* a later page of a large object */
};

/* What the collection under way does with the live objects of a page. */
enum gc_fate {
  GC_FATE_NONE,        /* it is not being collected, or it is being copied into */
  GC_FATE_EVACUATE,    /* copies them */
  GC_FATE_STAY,        /* marks them */
  GC_FATE_PINNED,      /* marks those that are pinned, and copies the rest */
  GC_FATE_SLIDE,       /* after marking, moves them down */
  GC_FATE_WATCHED = 8, /* a flag: an ephemeron waits for a key on this page */
};

struct gc_page {
  struct gc_page *next;       /* in whichever list holds it */
  _Atomic(uint32_t *) hashes; /* see identity.c */
  uint32_t span;      /* the pages of a large object; for a tail, the distance to its head */
  uint32_t used;      /* bytes */
  uint32_t live;      /* bytes that the last collection left here */
  atomic_uchar lease; /* see copy.h */
  uint8_t space;
  bool is_large, has_starts, has_pins;
};

struct gc_range {
  gc_word base;
  size_t bytes;
  struct gc_page *pages;
  /* These are offset so that they are indexed by address, with no subtraction. */
  uint8_t *young, *fates;
  uint64_t *starts, *marks, *pins;
};

extern struct gc_range gc_range;

/* Tries for `wanted` bytes and settles for less. Returns false, with errno set, if it gets none. */
bool gc_pages_reserve(size_t wanted);

/* A run of pages, with undefined contents; or NULL if the range has no such run. */
struct gc_page *gc_pages_take(size_t count, enum gc_space space, bool is_large);
void gc_pages_free(struct gc_page *page);
void gc_page_set_space(struct gc_page *page, enum gc_space space);
void gc_page_set_young(const struct gc_page *page, bool is_young);

/* Gives free pages back to the system, but for the lowest `keep`. */
void gc_pages_release(size_t keep);

struct gc_page_counts {
  size_t taken, peak, resident;
};

struct gc_page_counts gc_page_counts(void);

/* The pages that hold objects, in address order; a large object's first only. NULL starts the walk
 * and ends it. Only while the world is stopped. */
struct gc_page *gc_next_page(struct gc_page *page);

#define GC_FOR_EACH_PAGE(page)                                                                     \
  for (struct gc_page *page = gc_next_page(NULL); page; page = gc_next_page(page))

static inline bool gc_in_range(gc_word word) { return word - gc_range.base < gc_range.bytes; }

static inline struct gc_page *gc_page_of(gc_word address) {
  return &gc_range.pages[(address - gc_range.base) >> GC_PAGE_SHIFT];
}

static inline struct gc_page *gc_head_page_of(gc_word address) {
  struct gc_page *const page = gc_page_of(address);
  return page->space == GC_SPACE_TAIL ? page - page->span : page;
}

static inline gc_word gc_page_start(const struct gc_page *page) {
  return gc_range.base + ((gc_word)(page - gc_range.pages) << GC_PAGE_SHIFT);
}

static inline size_t gc_pages_for(size_t bytes) {
  return (bytes + GC_PAGE_BYTES - 1) >> GC_PAGE_SHIFT;
}

static inline uint8_t *gc_page_fate(const struct gc_page *page) {
  return &gc_range.fates[gc_page_start(page) >> GC_PAGE_SHIFT];
}

static inline bool gc_page_is_fixed(const struct gc_page *page) {
  return page->space == GC_SPACE_FIXED || page->space == GC_SPACE_UNION;
}

static inline void gc_page_push(struct gc_page **list, struct gc_page *page) {
  page->next = *list;
  *list = page;
}

static inline struct gc_page *gc_page_pop(struct gc_page **list) {
  struct gc_page *const page = *list;
  if (page)
    *list = page->next;
  return page;
}

/* Whether a word in a field of this kind is an exact reference into the heap. */
static inline bool gc_refers(gc_word word, enum gc_field_kind kind) {
  if (!gc_in_range(word))
    return false;
  return kind == GC_FIELD_VALUE        ? gc_is_reference(word)
         : kind == GC_FIELD_FUTURE_RAW ? word & GC_TAG_PLACEHOLDER
                                       : kind == GC_FIELD_POINTER;
}

/* ---- Bitmaps ---- */

static inline uint64_t *gc_bitmap_word(uint64_t *bitmap, gc_word address) {
  return &bitmap[address / GC_ALIGNMENT / 64];
}

static inline uint64_t gc_bitmap_bit(gc_word address) {
  return (uint64_t)1 << (address / GC_ALIGNMENT % 64);
}

static inline bool gc_bitmap_test(uint64_t *bitmap, gc_word address) {
  return __atomic_load_n(gc_bitmap_word(bitmap, address), __ATOMIC_RELAXED) &
         gc_bitmap_bit(address);
}

static inline void gc_bitmap_set(uint64_t *bitmap, gc_word address) {
  *gc_bitmap_word(bitmap, address) |= gc_bitmap_bit(address);
}

static inline uint64_t *gc_page_bitmap(uint64_t *bitmap, const struct gc_page *page) {
  return gc_bitmap_word(bitmap, gc_page_start(page));
}

void gc_bitmap_clear(uint64_t *bitmap, const struct gc_page *page);

/* The nearest address in the same page whose bit is set, at or below `address`; or NULL. */
gc_word *gc_bitmap_previous(uint64_t *bitmap, gc_word address);

/* ---- Objects ---- */

void gc_page_build_starts(struct gc_page *page);

/* The object that holds the byte at `address`, which is in the range; or NULL. */
gc_word *gc_find_object(gc_word address);

/* The page's first object at or after `address`, or NULL. The page must have its `starts`. */
gc_word *gc_object_from(const struct gc_page *page, gc_word address);

static inline gc_word *gc_first_object(struct gc_page *page) {
  gc_page_build_starts(page);
  return gc_object_from(page, gc_page_start(page));
}

#define GC_FOR_EACH_OBJECT(object, page)                                                           \
  for (gc_word *object = gc_first_object(page); object;                                            \
       object = gc_object_from(page, (gc_word)object + GC_ALIGNMENT))

#endif
