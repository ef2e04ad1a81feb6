/* Catching the signals that ask a process to stop. */
#include "cli/signals.h"

#include "runtime/port.h"
#include "vm/vm.h"

#include <errno.h>
#include <stdatomic.h>
#include <unistd.h>

static const int stopping_signals[] = {SIGINT, SIGTERM, SIGHUP};

/* How long the program has to stop, in case that it is in a C call or its output is blocked. */
enum { GRACE_SECONDS = 3 };

static _Atomic int fatal_signal;
static _Atomic bool interrupted;

/* Native code runs on the Scheme stack, which has no room for a handler: hence SA_ONSTACK. The
 * second alarm must be able to cut the handler of the first short. */
static void handle(int number, void (*handler)(int)) {
  const struct sigaction action = {.sa_handler = handler,
                                   .sa_flags = SA_ONSTACK | SA_RESTART |
                                               (number == SIGALRM ? SA_NODEFER : 0)};
  sigaction(number, &action, NULL);
}

/* This may run on a thread that has the signal blocked. */
static void end_by_signal(int ignored) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, fatal_signal);
  handle(fatal_signal, SIG_DFL);
  pthread_sigmask(SIG_UNBLOCK, &set, NULL);
  raise(fatal_signal);
}

void (*signals_last_resort)(void);

/* Flushing is not safe in a handler, but the process is ending: at worst it waits for a lock, until
 * the second alarm. */
static void end_grace(int ignored) {
  handle(SIGALRM, end_by_signal);
  alarm(GRACE_SECONDS);
  ports_salvage();
  if (signals_last_resort != NULL)
    signals_last_resort();
  else
    end_by_signal(0);
}

static void stop_process(int number) {
  const int saved_errno = errno;
  if (fatal_signal == 0) {
    fatal_signal = number;
    handle(SIGALRM, end_grace);
    alarm(GRACE_SECONDS);
  }
  vm_interrupt();
  errno = saved_errno;
}

static void stop_entry(int number) {
  const int saved_errno = errno;
  interrupted = true;
  vm_interrupt();
  errno = saved_errno;
}

void signals_catch(bool at_repl) {
  for (size_t i = 0; i < COUNT_OF(stopping_signals); i++) {
    const int number = stopping_signals[i];
    struct sigaction inherited;
    sigaction(number, NULL, &inherited);
    if (at_repl && number == SIGINT)
      handle(number, stop_entry);
    else if (inherited.sa_handler != SIG_IGN) /* as under nohup */
      handle(number, stop_process);
  }
}

bool signals_take_interrupt(void) { return atomic_exchange(&interrupted, false); }

int signals_fatal(void) { return fatal_signal; }

void signals_obey(void) {
  if (fatal_signal != 0)
    end_by_signal(0);
}

void signals_block(sigset_t *before) {
  sigset_t set;
  sigemptyset(&set);
  for (size_t i = 0; i < COUNT_OF(stopping_signals); i++)
    sigaddset(&set, stopping_signals[i]);
  pthread_sigmask(SIG_BLOCK, &set, before);
}
