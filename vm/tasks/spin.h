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

static inline void spin_acquire(spin_lock *lock) {
  enum { TRIES_BEFORE_YIELDING = 200 };
  for (int tries = 0; __atomic_exchange_n(lock, make_fixnum(1), __ATOMIC_ACQUIRE);)
    while (__atomic_load_n(lock, __ATOMIC_RELAXED)) {
      if (++tries > TRIES_BEFORE_YIELDING)
        sched_yield();
      spin_pause();
    }
}

static inline void spin_release(spin_lock *lock) { __atomic_store_n(lock, 0, __ATOMIC_RELEASE); }

#endif
