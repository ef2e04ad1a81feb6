/* An errand is freed by whichever of its two threads is the last to be done with it. */
#include "runtime/errand.h"

#include "runtime/escape.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>

struct errand {
  errand_step *work, *discard;
  pthread_t thread;
  size_t size;
  bool is_left; /* by one of the two */
  /* The data twice: one copy is worked on, and the other pins operands once the caller has gone. */
  _Alignas(max_align_t) char data[];
};

static GC_THREAD_LOCAL const struct errand *own_errand;

bool errand_is_abandoned(void) {
  return own_errand && __atomic_load_n(&own_errand->is_left, __ATOMIC_RELAXED);
}

static void leave(struct errand *errand) {
  if (!__atomic_exchange_n(&errand->is_left, true, __ATOMIC_ACQ_REL))
    return;
  if (errand->discard)
    errand->discard(errand->data);
  gc_remove_range(errand->data + errand->size);
  free(errand);
}

static void *run_thread(void *argument) {
  struct errand *const errand = argument;
  own_errand = errand;
  errand->work(errand->data);
  leave(errand);
  return NULL;
}

/* The thread takes no signal, so that a handler never runs where Mult is not at home. */
static struct errand *start(errand_step *work, errand_step *discard, const void *data,
                            size_t size) {
  struct errand *const errand = malloc(sizeof *errand + 2 * size);
  if (!errand)
    return NULL;
  *errand = (struct errand){.work = work, .discard = discard, .size = size};
  memcpy(errand->data, data, size);
  memcpy(errand->data + size, data, size);
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const int problem = pthread_create(&errand->thread, NULL, run_thread, errand);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  if (problem == 0)
    return errand;
  free(errand);
  return NULL;
}

static bool ends_soon(const struct errand *errand) {
  enum { PATIENCE = 10000000, SECOND = 1000000000 };
  struct timespec limit;
  clock_gettime(CLOCK_REALTIME, &limit);
  limit.tv_sec += (limit.tv_nsec + PATIENCE) / SECOND;
  limit.tv_nsec = (limit.tv_nsec + PATIENCE) % SECOND;
  gc_leave();
  const bool has_ended = pthread_timedjoin_np(errand->thread, NULL, &limit) != ETIMEDOUT;
  gc_enter();
  return has_ended;
}

static void abandon_unless_ended(void *context) {
  struct errand *const errand = *(struct errand *const *)context;
  if (!errand)
    return;
  gc_add_range(errand->data + errand->size, errand->size);
  pthread_detach(errand->thread);
  leave(errand);
}

void errand_run(errand_step *work, errand_step *discard, void *data, size_t size) {
  check_interrupts();
  struct errand *errand = start(work, discard, data, size);
  if (!errand) {
    gc_leave();
    work(data);
    gc_enter();
    return;
  }
  struct cleanup cleanup;
  cleanup_push(&cleanup, abandon_unless_ended, (void *)&errand);
  while (!ends_soon(errand))
    check_interrupts();
  memcpy(data, errand->data, size);
  free(errand);
  errand = NULL;
  cleanup_pop(&cleanup);
}
