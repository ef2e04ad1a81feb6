/* Reserving the range, handing out its pages lowest first, and finding objects in them. */
#include "runtime/gc/pages.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
  HUGE_PAGE_BYTES = 2 << 20,
  SMALL_HEAP_BYTES = 768 << 10,
  SMALL_BITMAP_BYTES = 256 << 10,
  SMALLEST_RANGE = 8 << 20,
  BITMAP_BYTES = GC_PAGE_BITMAP_WORDS * sizeof(uint64_t),
  TABLE_BYTES_PER_PAGE = sizeof(struct gc_page) + 3 * BITMAP_BYTES + 3,
};

struct gc_range gc_range;
const uint8_t *gc_young_pages;

static struct {
  GC_CACHE_ALIGNED pthread_mutex_t mutex;
  uint64_t *taken, *resident; /* a bit for each page */
  size_t lowest_free;         /* no page below it is free */
  size_t frontier;            /* no page from here on has ever been taken */
  struct gc_page_counts counts;
} pool = {PTHREAD_MUTEX_INITIALIZER};

/* ---- The range ---- */

static char *carve(char **memory, size_t bytes) {
  *memory += bytes;
  return *memory - bytes;
}

/* Huge pages save a large heap many faults. But clearing one would be much of what a short program
 * does, so the first `small_bytes` are left out. */
static char *carve_huge(char **memory, size_t bytes, size_t small_bytes) {
  *memory += -((gc_word)*memory + small_bytes) % HUGE_PAGE_BYTES;
#ifdef MADV_HUGEPAGE
  if (bytes > small_bytes)
    madvise(*memory + small_bytes, bytes - small_bytes, MADV_HUGEPAGE);
#endif
  return carve(memory, bytes);
}

static uint64_t *carve_bitmap(char **memory, size_t pages) {
  const gc_word start = (gc_word)carve_huge(memory, pages * BITMAP_BYTES, SMALL_BITMAP_BYTES);
  return (uint64_t *)(start - (gc_range.base >> GC_PAGE_SHIFT) * BITMAP_BYTES);
}

static uint8_t *carve_byte_table(char **memory, size_t pages) {
  return (uint8_t *)((gc_word)carve(memory, pages) - (gc_range.base >> GC_PAGE_SHIFT));
}

static bool reserve(size_t bytes) {
  const size_t pages = bytes / GC_PAGE_BYTES;
  char *memory = mmap(NULL, 4 * HUGE_PAGE_BYTES + bytes + pages * TABLE_BYTES_PER_PAGE,
                      PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED)
    return false;
  gc_range.base = (gc_word)carve_huge(&memory, bytes, SMALL_HEAP_BYTES);
  gc_range.bytes = bytes;
  gc_range.starts = carve_bitmap(&memory, pages);
  gc_range.marks = carve_bitmap(&memory, pages);
  gc_range.pins = carve_bitmap(&memory, pages);
  gc_range.pages = (struct gc_page *)carve(&memory, pages * sizeof(struct gc_page));
  gc_young_pages = gc_range.young = carve_byte_table(&memory, pages);
  gc_range.fates = carve_byte_table(&memory, pages);
  pool.taken = (uint64_t *)carve(&memory, pages / 8);
  pool.resident = (uint64_t *)carve(&memory, pages / 8);
  /* The base is in the collector's own frames, where it would pin the first object for good. */
  pool.taken[0] = 1;
  return true;
}

bool gc_pages_reserve(size_t wanted) {
  for (size_t bytes = wanted; bytes >= SMALLEST_RANGE; bytes = bytes / 4 * 3)
    if (reserve(bytes - bytes % HUGE_PAGE_BYTES))
      return true;
  errno = ENOMEM;
  return false;
}

/* ---- Taking and freeing ---- */

static bool has_bit(const uint64_t *bits, size_t index) {
  return bits[index / 64] >> index % 64 & 1;
}

static void flip_bit(uint64_t *bits, size_t index) {
  bits[index / 64] ^= (uint64_t)1 << index % 64;
}

/* The first index in [from, end) whose bit is `wanted`, or `end`. */
static size_t find_bit(const uint64_t *bits, bool wanted, size_t from, size_t end) {
  for (; from < end; from += 64 - from % 64) {
    const uint64_t rest = (wanted ? bits[from / 64] : ~bits[from / 64]) >> from % 64;
    if (rest)
      return gc_min(from + __builtin_ctzll(rest), end);
  }
  return end;
}

/* Returns 0 if there is no such run. */
static size_t find_free_run(size_t count) {
  const size_t end = gc_range.bytes / GC_PAGE_BYTES;
  size_t start = pool.lowest_free = find_bit(pool.taken, false, pool.lowest_free, end);
  while (count <= end - start) {
    const size_t obstacle = find_bit(pool.taken, true, start, start + count);
    if (obstacle == start + count)
      return start;
    start = find_bit(pool.taken, false, obstacle, end);
  }
  return 0;
}

static void claim(size_t start, size_t count) {
  for (size_t index = start; index < start + count; index++) {
    flip_bit(pool.taken, index);
    if (!has_bit(pool.resident, index)) {
      flip_bit(pool.resident, index);
      pool.counts.resident++;
    }
  }
  pool.frontier = gc_max(pool.frontier, start + count);
  pool.counts.taken += count;
  pool.counts.peak = gc_max(pool.counts.peak, pool.counts.taken);
}

struct gc_page *gc_pages_take(size_t count, enum gc_space space, bool is_large) {
  gc_lock_briefly(&pool.mutex);
  const size_t start = find_free_run(count);
  if (start)
    claim(start, count);
  pthread_mutex_unlock(&pool.mutex);
  if (!start)
    return NULL;
  struct gc_page *const page = &gc_range.pages[start];
  *page = (struct gc_page){.span = count, .is_large = is_large};
  for (size_t i = 1; i < count; i++)
    page[i] = (struct gc_page){.span = i, .space = GC_SPACE_TAIL, .is_large = true};
  gc_page_set_space(page, space);
  return page;
}

void gc_page_set_young(const struct gc_page *page, bool is_young) {
  uint8_t *const entry = &gc_range.young[gc_page_start(page) >> GC_PAGE_SHIFT];
  if (*entry != is_young) /* every barrier reads this table, so needless writes are costly */
    memset(entry, is_young, page->span);
}

void gc_page_set_space(struct gc_page *page, enum gc_space space) {
  page->space = space;
  gc_page_set_young(page, space == GC_SPACE_NURSERY || space == GC_SPACE_SURVIVOR);
}

void gc_pages_free(struct gc_page *page) {
  const size_t start = page - gc_range.pages, count = page->span;
  gc_page_set_young(page, false);
  free(page->hashes);
  memset(page, 0, count * sizeof *page);
  gc_lock_briefly(&pool.mutex);
  for (size_t index = start; index < start + count; index++)
    flip_bit(pool.taken, index);
  pool.lowest_free = gc_min(pool.lowest_free, start);
  pool.counts.taken -= count;
  pthread_mutex_unlock(&pool.mutex);
}

static void release_run(size_t start, size_t end) {
  for (size_t index = start; index < end; index++)
    flip_bit(pool.resident, index);
  pool.counts.resident -= end - start;
  /* The system's pages may be larger than ours. It would round up, and clear a neighbour. */
  const gc_word unit = (gc_word)sysconf(_SC_PAGESIZE);
  const gc_word from = (gc_page_start(&gc_range.pages[start]) + unit - 1) / unit * unit;
  const gc_word to = gc_page_start(&gc_range.pages[end]) / unit * unit;
  if (from < to)
    madvise((char *)from, to - from, MADV_DONTNEED);
}

static bool is_idle(size_t index) {
  return has_bit(pool.resident, index) && !has_bit(pool.taken, index);
}

void gc_pages_release(size_t keep) {
  pthread_mutex_lock(&pool.mutex);
  for (size_t end = pool.frontier; end > 0 && pool.counts.resident > pool.counts.taken + keep;) {
    const size_t surplus = pool.counts.resident - pool.counts.taken - keep;
    size_t start = end;
    while (end - start < surplus && is_idle(start - 1))
      start--;
    if (start < end)
      release_run(start, end);
    end = start - 1;
  }
  pthread_mutex_unlock(&pool.mutex);
}

struct gc_page_counts gc_page_counts(void) {
  gc_lock_briefly(&pool.mutex);
  const struct gc_page_counts counts = pool.counts;
  pthread_mutex_unlock(&pool.mutex);
  return counts;
}

struct gc_page *gc_next_page(struct gc_page *page) {
  size_t index = page ? (size_t)(page - gc_range.pages) + gc_max(page->span, 1) : 1;
  for (; (index = find_bit(pool.taken, true, index, pool.frontier)) < pool.frontier; index++)
    if (gc_range.pages[index].space != GC_SPACE_FREE)
      return &gc_range.pages[index];
  return NULL;
}

/* ---- Bitmaps and objects ---- */

void gc_bitmap_clear(uint64_t *bitmap, const struct gc_page *page) {
  memset(gc_page_bitmap(bitmap, page), 0, BITMAP_BYTES);
}

gc_word *gc_bitmap_previous(uint64_t *bitmap, gc_word address) {
  const gc_word page_start = address & ~(gc_word)(GC_PAGE_BYTES - 1);
  const uint64_t *const words = gc_bitmap_word(bitmap, page_start);
  size_t index = gc_bitmap_word(bitmap, address) - words;
  uint64_t bits = words[index] & (2 * gc_bitmap_bit(address) - 1);
  while (!bits) {
    if (index == 0)
      return NULL;
    bits = words[--index];
  }
  return (gc_word *)(page_start + (index * 64 + 63 - __builtin_clzll(bits)) * GC_ALIGNMENT);
}

void gc_page_build_starts(struct gc_page *page) {
  if (page->has_starts)
    return;
  const gc_word start = gc_page_start(page);
  const gc_word end = start + (page->is_large ? GC_ALIGNMENT : page->used);
  uint64_t *const words = gc_page_bitmap(gc_range.starts, page);
  gc_word address = start;
  for (size_t i = 0; i < GC_PAGE_BITMAP_WORDS; i++) {
    const gc_word stop = gc_min(end, start + (i + 1) * 64 * GC_ALIGNMENT);
    uint64_t bits = 0;
    for (; address < stop; address += gc_object_bytes(*(gc_word *)address))
      bits |= gc_bitmap_bit(address);
    words[i] = bits;
  }
  page->has_starts = true;
}

gc_word *gc_find_object(gc_word address) {
  struct gc_page *const page = gc_head_page_of(address);
  if (page->space == GC_SPACE_FREE)
    return NULL;
  gc_page_build_starts(page);
  gc_word *const object = page->is_large ? (gc_word *)gc_page_start(page)
                                         : gc_bitmap_previous(gc_range.starts, address);
  if (!object || gc_is_filler(object[0]))
    return NULL;
  return address - (gc_word)object < gc_object_bytes(object[0]) ? object : NULL;
}

gc_word *gc_object_from(const struct gc_page *page, gc_word address) {
  const gc_word start = gc_page_start(page);
  const size_t granule = find_bit(gc_page_bitmap(gc_range.starts, page), true,
                                  (address - start) / GC_ALIGNMENT, GC_PAGE_GRANULES);
  return granule < GC_PAGE_GRANULES ? (gc_word *)(start + granule * GC_ALIGNMENT) : NULL;
}
