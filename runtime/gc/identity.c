/* Identity hashes. A pair has no room for one, so a page with hashed objects has an array beside
 * it, with an entry for each 16 bytes; 0 means none. Reading one takes no lock, and a collection
 * looks only at the arrays of pages whose objects it moves. */
#include "runtime/gc/collector.h"

#include <stdlib.h>

static uint32_t scramble(uint64_t number) { return (uint32_t)(number * 0x9E3779B97F4A7C15U >> 32); }

static size_t granule_of(gc_word address) { return address % GC_PAGE_BYTES / GC_ALIGNMENT; }

static uint32_t *entry_for(gc_word address) {
  struct gc_page *const page = gc_page_of(address);
  uint32_t *hashes = page->hashes;
  if (GC_UNLIKELY(!hashes)) {
    uint32_t *const fresh = calloc(GC_PAGE_GRANULES, sizeof *fresh);
    if (!fresh)
      gc_out_of_memory();
    if (atomic_compare_exchange_strong(&page->hashes, &hashes, fresh))
      hashes = fresh;
    else
      free(fresh);
  }
  return &hashes[granule_of(address)];
}

uint32_t gc_identity_hash(gc_word reference) {
  if (!gc_in_range(reference) || gc_page_of(reference)->is_large ||
      gc_page_is_fixed(gc_page_of(reference)))
    return scramble(reference / GC_ALIGNMENT);
  uint32_t *const entry = entry_for(reference);
  uint32_t hash = __atomic_load_n(entry, __ATOMIC_RELAXED);
  if (GC_LIKELY(hash != 0))
    return hash;
  /* Serial numbers, so that a table can keep neighbours together. */
  const uint32_t fresh = gc_max(1, ++gc_self->hash_count);
  return __atomic_compare_exchange_n(entry, &hash, fresh, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)
             ? fresh
             : hash;
}

void gc_move_hashes(struct gc_page *page, gc_word (*destination)(gc_word address)) {
  uint32_t *const hashes = page->hashes;
  if (!hashes)
    return;
  page->hashes = NULL;
  for (size_t i = 0; i < GC_PAGE_GRANULES; i++) {
    const gc_word address = hashes[i] ? destination(gc_page_start(page) + i * GC_ALIGNMENT) : 0;
    if (address)
      *entry_for(address) = hashes[i];
  }
  free(hashes);
}
