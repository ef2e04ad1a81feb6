/* Locks for a few instructions' work. A holder neither allocates nor reaches a safepoint, so a lock
 * may live in an object that moves; it looks like a fixnum there. */
#ifndef MULT_SPIN_H
#define MULT_SPIN_H

#include "runtime/value.h"

#include <sched.h>

typedef value spin_lock;

static inline void spin_pause(void) {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("yield");
#endif
}

/* Between tries, counted from 0. The holder may have lost its processor. */
static inline void spin_relax(int *tries) {
  enum { TRIES_BEFORE_YIELDING = 200 };
  if (*tries == TRIES_BEFORE_YIELDING)
    sched_yield();
  else
    ++*tries;
  spin_pause();
}

static inline void spin_acquire(spin_lock *lock) {
  for (int tries = 0; __atomic_exchange_n(lock, make_fixnum(1), __ATOMIC_ACQUIRE);)
    while (__atomic_load_n(lock, __ATOMIC_RELAXED))
      spin_relax(&tries);
}

static inline void spin_release(spin_lock *lock) { __atomic_store_n(lock, 0, __ATOMIC_RELEASE); }

#endif
