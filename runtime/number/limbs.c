/* Finishing bignums, and guarding calls of GMP.
 *
 * GMP aborts when it cannot allocate, so we give it an allocator that raises an error instead. That
 * abandons the call, which is safe for mpn functions: their only state is the scratch memory listed
 * here. A call whose task has been stopped ends in the same way. Calls that are not ours, from a
 * host program, go to the allocator that was there before.
 */
#include "runtime/number/limbs.h"

#include "runtime/errand.h"

#include <stdlib.h>

void fail_too_large(void) {
  fail_as(ERROR_MEMORY, EMPTY_LIST, "out of memory: the number would be too large");
}

void bignum_prepare_long(mp_size_t count) {
  if (count > (mp_size_t)(INTEGER_MAX_BITS / LIMB_BITS))
    fail_too_large();
  check_interrupts();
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

/* ---- Scratch memory ---- */

struct scratch {
  struct scratch *next;
  _Alignas(max_align_t) char bytes[];
};

/* The call that this thread is making. */
static GC_THREAD_LOCAL struct {
  bool is_ours;
  jmp_buf *way_out; /* if it is outside the heap, where no error can be made */
  struct scratch *scratch;
  size_t scratch_bytes;
} current;

static void *(*host_allocate)(size_t bytes);
static void (*host_free)(void *memory, size_t bytes);

static _Noreturn void abandon(void) {
  while (current.scratch) {
    struct scratch *const block = current.scratch;
    current.scratch = block->next;
    free(block);
  }
  current.scratch_bytes = 0;
  current.is_ours = false;
  if (current.way_out)
    longjmp(*current.way_out, 1);
  fail_out_of_memory();
}

static void *allocate_scratch(size_t bytes) {
  if (!current.is_ours)
    return host_allocate(bytes);
  current.scratch_bytes += bytes;
  if (!gc_could_allocate(current.scratch_bytes) || errand_is_abandoned())
    abandon();
  struct scratch *const block = malloc(sizeof *block + bytes);
  if (!block)
    abandon();
  block->next = current.scratch;
  current.scratch = block;
  return block->bytes;
}

static void free_scratch(void *memory, size_t bytes) {
  if (!current.is_ours) {
    host_free(memory, bytes);
    return;
  }
  struct scratch **link = &current.scratch;
  while ((*link)->bytes != memory)
    link = &(*link)->next;
  struct scratch *const block = *link;
  *link = block->next;
  current.scratch_bytes -= bytes;
  free(block);
}

/* mpn functions never reallocate. */
static void install_allocator(void) {
  void *(*host_reallocate)(void *, size_t, size_t);
  mp_get_memory_functions(&host_allocate, &host_reallocate, &host_free);
  mp_set_memory_functions(allocate_scratch, host_reallocate, free_scratch);
}

/* ---- Calls ---- */

static inline mp_size_t make_call(const struct gmp_call *call) {
  current.is_ours = true;
  const mp_size_t result = call->function(call);
  current.is_ours = false;
  return result;
}

struct long_call {
  struct gmp_call call;
  mp_size_t result; /* negative if it was abandoned */
};

static void make_call_outside(void *data) {
  struct long_call *const job = data;
  jmp_buf way_out;
  current.way_out = &way_out;
  if (!_setjmp(way_out))
    job->result = make_call(&job->call);
  current.way_out = NULL;
}

/* An errand costs about a hundredth of the least call that gets one. It never has an operand of one
 * limb, which may be on the caller's stack. */
static bool deserves_errand(mp_size_t longer, mp_size_t shorter) {
  enum { LEAST_WORK = 1 << 26 };
  return shorter > 1 && longer * (shorter < LONG_LIMBS ? shorter : LONG_LIMBS) >= LEAST_WORK;
}

static mp_size_t run_long(const struct gmp_call *call, mp_size_t longer, mp_size_t shorter) {
  struct long_call job = {*call, -1};
  if (deserves_errand(longer, shorter)) {
    errand_run(make_call_outside, NULL, &job, sizeof job);
  } else {
    check_interrupts();
    gc_leave();
    make_call_outside(&job);
    gc_enter();
  }
  if (job.result < 0)
    fail_out_of_memory();
  return job.result;
}

mp_size_t gmp_run(const struct gmp_call *call, mp_size_t longer, mp_size_t shorter) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  static GC_THREAD_LOCAL bool is_installed;
  if (unlikely(!is_installed)) {
    pthread_once(&once, install_allocator);
    is_installed = true;
  }
  return likely(longer < LONG_LIMBS) ? make_call(call) : run_long(call, longer, shorter);
}
