/* For LD_PRELOAD: makes calls of the C library fail. The environment says which:
 *
 *   FAULT_KIND    malloc, mmap, thread, write, or short
 *   FAULT_FIRST   the first call of that kind to fail, from 1
 *   FAULT_LAST    the last one
 *
 * `short` fails nothing: reads and writes move few bytes, or are interrupted. A fault makes
 * a folder named `injected`, which tells that the program made so many calls.
 *
 * With NOISE_SEED, threads now and then yield or nap where they unlock, wake or read the clock. */
#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char *chosen_kind;
static long first, last, noise_seed;
static _Atomic long calls;

static long number_in(const char *variable) {
  const char *const text = getenv(variable);
  return text ? strtol(text, NULL, 10) : 0;
}

__attribute__((constructor)) static void choose_faults(void) {
  first = number_in("FAULT_FIRST");
  last = number_in("FAULT_LAST");
  noise_seed = number_in("NOISE_SEED");
  chosen_kind = getenv("FAULT_KIND");
}

static bool is_due(const char *kind, int error_number) {
  if (!chosen_kind || strcmp(kind, chosen_kind) != 0)
    return false;
  const long call = ++calls;
  if (call < first || call > last)
    return false;
  mkdir("injected", 0777);
  errno = error_number;
  return true;
}

/* dlsym allocates, so these go by glibc's own names. */
void *__libc_malloc(size_t bytes);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t bytes);
void *__libc_memalign(size_t alignment, size_t bytes);

void *malloc(size_t bytes) { return is_due("malloc", ENOMEM) ? NULL : __libc_malloc(bytes); }

void *calloc(size_t count, size_t size) {
  return is_due("malloc", ENOMEM) ? NULL : __libc_calloc(count, size);
}

void *realloc(void *memory, size_t bytes) {
  return is_due("malloc", ENOMEM) ? NULL : __libc_realloc(memory, bytes);
}

void *aligned_alloc(size_t alignment, size_t bytes) {
  return is_due("malloc", ENOMEM) ? NULL : __libc_memalign(alignment, bytes);
}

void *mmap(void *place, size_t bytes, int access, int flags, int descriptor, off_t offset) {
  return is_due("mmap", ENOMEM)
             ? MAP_FAILED
             : (void *)syscall(SYS_mmap, place, bytes, access, flags, descriptor, offset);
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                   void *argument) {
  __typeof__(pthread_create) *const create = dlsym(RTLD_NEXT, "pthread_create");
  return is_due("thread", EAGAIN) ? EAGAIN : create(thread, attributes, run, argument);
}

static ssize_t transfer(long system_call, int descriptor, intptr_t bytes, size_t length) {
  enum { FEW = 5 };
  static _Thread_local unsigned turn;
  if (is_due("short", EINTR)) {
    if (turn++ % 2 == 0)
      return -1;
    length = length < FEW ? length : FEW;
  }
  return syscall(system_call, descriptor, bytes, length);
}

/* A pipe has no disk to fill. */
static bool is_file(int descriptor) {
  struct stat status;
  return fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
}

ssize_t write(int descriptor, const void *bytes, size_t length) {
  return is_file(descriptor) && is_due("write", ENOSPC)
             ? -1
             : transfer(SYS_write, descriptor, (intptr_t)bytes, length);
}

ssize_t read(int descriptor, void *bytes, size_t length) {
  return transfer(SYS_read, descriptor, (intptr_t)bytes, length);
}

static void make_noise(void) {
  enum { ONE_IN = 64, LONGEST_NAP_MICROSECONDS = 300 };
  static _Atomic unsigned threads;
  static _Thread_local unsigned state;
  if (noise_seed == 0)
    return;
  if (state == 0)
    state = (unsigned)noise_seed * 1000 + ++threads;
  const int saved_errno = errno;
  const int chance = rand_r(&state) % ONE_IN;
  if (chance == 0)
    usleep(rand_r(&state) % LONGEST_NAP_MICROSECONDS);
  else if (chance == 1)
    sched_yield();
  errno = saved_errno;
}

/* Defines `name` as the C library's function, with noise on both sides. */
#define NOISY(name, parameters, arguments)                                                         \
  int name parameters {                                                                            \
    static __typeof__(name) *_Atomic real;                                                         \
    if (!real)                                                                                     \
      real = dlsym(RTLD_NEXT, #name);                                                              \
    make_noise();                                                                                  \
    const int result = real arguments;                                                             \
    make_noise();                                                                                  \
    return result;                                                                                 \
  }

NOISY(pthread_mutex_unlock, (pthread_mutex_t * mutex), (mutex))
NOISY(sem_post, (sem_t * semaphore), (semaphore))
NOISY(clock_gettime, (clockid_t clock, struct timespec *time), (clock, time))
