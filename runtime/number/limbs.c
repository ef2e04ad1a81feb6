/* Finishing bignums, and guarding calls of GMP.
 *
 * GMP aborts when it cannot allocate, so we give it an allocator that raises an error instead. That
 * abandons the call, which is safe for mpn functions: their only state is the scratch memory listed
 * here. Calls that are not ours, from a host program, go to the allocator that was there before.
 */
#include "runtime/number/limbs.h"

#include <stdlib.h>

/* Operands of this many limbs take a tenth of a millisecond or so. */
enum { LONG_CALL_LIMBS = 1000 };

void fail_too_large(void) {
  fail_as(ERROR_MEMORY, EMPTY_LIST, "out of memory: the number would be too large");
}

value bignum_finish(struct bignum *big, mp_size_t count, bool negative) {
  while (count > 0 && big->limbs[count - 1] == 0)
    count--;
  if (count == 0)
    return make_fixnum(0);
  if (count == 1 && big->limbs[0] <= (mp_limb_t)FIXNUM_MAX + negative)
    return make_fixnum(negative ? -(int64_t)big->limbs[0] : (int64_t)big->limbs[0]);
  big->signed_count = negative ? -count : count;
  return (value)big + GC_TAG_OBJECT;
}

value integer_from_limbs(const mp_limb_t *limbs, mp_size_t count, bool negative) {
  struct bignum *const big = bignum_allocate(count);
  memcpy(big->limbs, limbs, (size_t)count * sizeof(mp_limb_t));
  return bignum_finish(big, count, negative);
}

struct scratch {
  struct scratch *next;
  _Alignas(max_align_t) char bytes[];
};

static GC_THREAD_LOCAL struct gmp_call *current_call;
static void *(*host_allocate)(size_t bytes);
static void (*host_free)(void *memory, size_t bytes);

static _Noreturn void abandon(struct gmp_call *call) {
  while (call->scratch) {
    struct scratch *const block = call->scratch;
    call->scratch = block->next;
    free(block);
  }
  gmp_end(call);
  fail_out_of_memory();
}

static void *allocate_scratch(size_t bytes) {
  struct gmp_call *const call = current_call;
  if (!call)
    return host_allocate(bytes);
  call->scratch_bytes += bytes;
  struct scratch *const block =
      gc_could_allocate(call->scratch_bytes) ? malloc(sizeof *block + bytes) : NULL;
  if (!block)
    abandon(call);
  block->next = call->scratch;
  call->scratch = block;
  return block->bytes;
}

static void free_scratch(void *memory, size_t bytes) {
  struct gmp_call *const call = current_call;
  if (!call) {
    host_free(memory, bytes);
    return;
  }
  struct scratch **link = &call->scratch;
  while ((*link)->bytes != memory)
    link = &(*link)->next;
  struct scratch *const block = *link;
  *link = block->next;
  call->scratch_bytes -= bytes;
  free(block);
}

/* mpn functions never reallocate. */
static void install_allocator(void) {
  void *(*host_reallocate)(void *, size_t, size_t);
  mp_get_memory_functions(&host_allocate, &host_reallocate, &host_free);
  mp_set_memory_functions(allocate_scratch, host_reallocate, free_scratch);
}

void gmp_begin(struct gmp_call *call, mp_size_t limbs) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  static GC_THREAD_LOCAL bool is_installed;
  if (unlikely(!is_installed)) {
    pthread_once(&once, install_allocator);
    is_installed = true;
  }
  if (unlikely(limbs >= LONG_CALL_LIMBS)) {
    check_interrupts();
    call->has_left_heap = true;
    gc_leave();
  }
  current_call = call;
}

void gmp_end(const struct gmp_call *call) {
  current_call = NULL;
  if (unlikely(call->has_left_heap))
    gc_enter();
}
