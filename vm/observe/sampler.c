/* Sampling time.
 *
 * Each worker's thread has a timer that fires once. The handler notes what was interrupted, and
 * asks for a sample; the next poll, where the stack can be walked, takes it and sets the timer
 * again. Polls are not spread evenly over time, so the innermost frame comes from the handler's
 * note. A sample weighs the processor time that the thread has spent running tasks since the last,
 * so neither a long primitive nor a busy machine skews it. */
#include "vm/interpret.h"
#include "vm/native/native.h"
#include "vm/observe/observer.h"
#include "vm/tasks/scheduler.h"

#include <signal.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

enum { SHORTEST_DELAY = 20000, NOTED_REGISTERS = 32 };

/* A stream can keep thousands of futures on the stack. So that splitting them stays a small share
 * of the time, each split beyond the first few puts the next sample off, by nanoseconds. */
enum { FREE_SPLITS = 40, SPLIT_PRICE = 40000 };

/* What the handler saw. Thread-local variables lie within the C stack, where the collector would
 * take a register for a root, so those are kept complemented. */
struct interruption {
  uintptr_t address, shown_pc;
  uintptr_t hidden_registers[NOTED_REGISTERS];
};

static GC_THREAD_LOCAL struct {
  unsigned session;
  bool has_timer;
  timer_t timer;
  volatile sig_atomic_t activity, is_armed, is_due;
  enum activity before_pause;
  struct interruption interruption; /* while a sample is due */
  int64_t clock;                    /* processor time, when it was last read */
  int64_t unsampled;
  uint64_t random;
  int64_t splits, splits_before; /* for the shelf: since the timer was set, and the time before */
  uint32_t future;               /* the line that made the running task */
} self;

static pthread_key_t timer_key; /* so that a thread's timer ends with it */
static uintptr_t interpreter_start_address, interpreter_end_address;

/* ---- The timer ---- */

static void handle_signal(int number, siginfo_t *information, void *context) {
  self.is_armed = false;
  if (!this_worker || self.activity != ACTIVITY_RUNNING || !is_observing())
    return;
  const mcontext_t *const machine = &((const ucontext_t *)context)->uc_mcontext;
  self.interruption = (struct interruption){.shown_pc = (uintptr_t)this_worker->now.pc};
#if defined(__x86_64__)
  self.interruption.address = (uintptr_t)machine->gregs[REG_RIP];
  for (size_t i = 0; i < REG_RSP; i++)
    self.interruption.hidden_registers[i] = ~(uintptr_t)machine->gregs[i];
#elif defined(__aarch64__)
  self.interruption.address = machine->pc;
  for (size_t i = 0; i < COUNT_OF(machine->regs); i++)
    self.interruption.hidden_registers[i] = ~(uintptr_t)machine->regs[i];
#else
  (void)machine;
#endif
  self.is_due = true;
  worker_request(this_worker, REQUEST_SAMPLE);
}

void observe_absence(bool begins) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGPROF);
  pthread_sigmask(begins ? SIG_BLOCK : SIG_UNBLOCK, &set, NULL);
}

static void delete_timer(void *timer) { timer_delete(*(timer_t *)timer); }

/* With no timer to be had, the record has no samples of time. */
static bool make_timer(void) {
  struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGPROF};
  event._sigev_un._tid = gettid();
  self.has_timer = timer_create(CLOCK_MONOTONIC, &event, &self.timer) == 0;
  if (self.has_timer)
    pthread_setspecific(timer_key, &self.timer);
  return self.has_timer;
}

/* The delay varies, so that it cannot keep step with a loop. */
static void arm(void) {
  if (self.is_armed || self.is_due || !(observer_detail & OBSERVE_SAMPLES) ||
      !(self.has_timer || make_timer()))
    return;
  self.random = self.random * 6364136223846793005U + 1442695040888963407U;
  int64_t delay = path_period() / 1024 * (768 + (int64_t)(self.random >> 55)) - self.unsampled;
  delay = delay < SHORTEST_DELAY ? SHORTEST_DELAY + (int64_t)(self.random >> 48) : delay;
  delay += self.splits > FREE_SPLITS ? (self.splits - FREE_SPLITS) * SPLIT_PRICE : 0;
  self.splits_before = self.splits;
  self.splits = 0;
  self.is_armed = true;
  timer_settime(self.timer, 0,
                &(struct itimerspec){.it_value = {delay / 1000000000, delay % 1000000000}}, NULL);
}

/* ---- Processor time ---- */

/* Returns the time since the last call. */
static int64_t read_clock(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  const int64_t before = self.clock;
  self.clock = now.tv_sec * 1000000000 + now.tv_nsec;
  if (self.session == observer_session)
    return self.clock - before;
  self.session = observer_session;
  self.unsampled = 0;
  self.is_due = false;
  self.activity = ACTIVITY_IDLE;
  self.random += (uintptr_t)&self;
  return 0;
}

static void switch_to(const struct worker *worker, enum activity activity) {
  if (self.activity != (int)activity || self.session != observer_session) {
    const int64_t time = read_clock();
    self.unsampled += self.activity == ACTIVITY_RUNNING ? time : 0;
    self.activity = activity;
  }
  if (worker)
    timeline_switch(worker, activity, activity == ACTIVITY_RUNNING ? self.future : 0);
  if (activity == ACTIVITY_RUNNING)
    arm();
}

void sampler_resume(const struct worker *worker, uint32_t future) {
  self.future = future;
  self.is_due = false;
  switch_to(worker, ACTIVITY_RUNNING);
}

void sampler_split(const struct worker *worker, uint32_t future, bool is_shared) {
  self.future = future;
  self.splits += !is_shared;
  switch_to(worker, ACTIVITY_RUNNING);
}

bool observe_affords_split(void) {
  return is_observing() && self.splits + self.splits_before < FREE_SPLITS;
}

void observe_idle(struct worker *worker) {
  if (worker != this_worker || !observer_enter())
    return;
  if (self.activity == ACTIVITY_IDLE)
    read_clock(); /* so that the time spent looking for work is not taken for compiling */
  switch_to(worker, ACTIVITY_IDLE);
  observer_leave();
}

void sampler_pause(bool begins) {
  if (!this_worker || !observer_enter())
    return;
  if (begins)
    self.before_pause = self.session == observer_session ? self.activity : ACTIVITY_IDLE;
  switch_to(this_worker, begins ? ACTIVITY_COLLECTING : self.before_pause);
  observer_leave();
}

int64_t sampler_pause_time(void) {
  return self.activity == ACTIVITY_COLLECTING && self.session == observer_session ? read_clock()
                                                                                  : 0;
}

/* ---- Samples ---- */

/* The interpreter keeps its place in a register of the C compiler's choosing. Others may hold stale
 * places, but that one points at an instruction most often. */
static uint32_t interpreted_site(const struct interruption *seen) {
  static uint64_t hits[NOTED_REGISTERS];
  uint32_t best = 0;
  uint64_t most = 0;
  for (size_t i = 0; i < NOTED_REGISTERS; i++) {
    const uint32_t site = site_in_routine(~seen->hidden_registers[i]);
    if (site && ++hits[i] > most) {
      most = hits[i];
      best = site;
    }
  }
  return best;
}

/* The instruction that was interrupted, or 0. `primitive` is set if it had called one. */
static uint32_t interrupted_site(uint32_t *primitive) {
  const struct interruption *const seen = &self.interruption;
  if (native_contains(seen->address))
    return site_in_native_code(seen->address);
  if (seen->address < interpreter_start_address || seen->address > interpreter_end_address) {
    const uint32_t site = site_in_routine(seen->shown_pc);
    *primitive = site_primitive_line(site);
    return site;
  }
  return interpreted_site(seen);
}

/* Since the signal, the code at `site` may have returned, and a call or two may have begun before
 * one of them polled. Returns how many of the newest frames cannot be its callers. */
static size_t count_newer_frames(const struct sites *sites, uint32_t site, bool is_at_entry) {
  enum { MOST_NEWER = 3 };
  const size_t end = sites->count < MOST_NEWER ? sites->count : MOST_NEWER;
  for (size_t i = is_at_entry; i < end; i++)
    if (sites_share_code(site, sites->items[i]))
      return i + 1;
  for (size_t i = is_at_entry; i < end; i++)
    if (code_may_call(sites->items[i], site))
      return i;
  return is_at_entry;
}

static void correct_innermost(struct sites *sites, uint32_t site, bool is_at_entry) {
  const size_t dropped = count_newer_frames(sites, site, is_at_entry);
  const size_t kept = sites->count - dropped - (sites->count - dropped == STACK_SITES);
  memmove(sites->items + 1, sites->items + dropped, kept * sizeof *sites->items);
  sites->items[0] = site;
  sites->count = kept + 1;
}

static uint32_t add_sample(uint32_t step, int64_t time, uint32_t call, uint32_t line,
                           uint32_t future) {
  record.calls.items[call].self += time;
  record.procedures.items[record.calls.items[call].procedure].self += time;
  return path_extend(step, time, line, future);
}

bool sampler_is_due(void) {
  return self.is_due && self.session == __atomic_load_n(&observer_session, __ATOMIC_RELAXED);
}

uint32_t sampler_take(uint32_t step, uint32_t context, struct sites *sites, bool is_at_entry) {
  uint32_t primitive = 0;
  const uint32_t site = interrupted_site(&primitive);
  if (site)
    correct_innermost(sites, site, is_at_entry);
  uint32_t call = call_through(context, sites);
  call = primitive ? call_of_line(call, primitive) : call;
  const uint32_t line = sites_line(sites);
  step =
      add_sample(step, self.unsampled + read_clock(), call, line ? line : primitive, self.future);
  self.unsampled = 0;
  self.is_due = false;
  arm();
  return step;
}

uint32_t sampler_take_compiling(uint32_t step) {
  const uint32_t line = line_named("(compiling)");
  const int64_t time = read_clock();
  return observer_detail & OBSERVE_SAMPLES ? add_sample(step, time, call_of_line(0, line), line, 0)
                                           : 0;
}

/* ---- Starting ---- */

/* The last handler of the interpreter ends soon after it starts. */
static void find_interpreter(void) {
  enum { HANDLER_BYTES = 128 };
  interpreter_start_address = interpreter_end_address = (uintptr_t)interpret;
  for (unsigned first = 0; first < OPCODE_COUNT; first++)
    for (unsigned second = 0; second < 2 * OPCODE_COUNT; second++) {
      const uintptr_t end =
          HANDLER_BYTES +
          (uintptr_t)interpreter_handler(
              &(struct operation){.opcode = first, .negated = second % 2 && opcode_is_test(first)},
              &(struct operation){.opcode = second / 2, .negated = second % 2});
      interpreter_end_address = end > interpreter_end_address ? end : interpreter_end_address;
    }
}

void sampler_start(void) {
  if (observer_session == 1) {
    find_interpreter();
    pthread_key_create(&timer_key, delete_timer);
    const struct sigaction action = {.sa_sigaction = handle_signal,
                                     .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    sigaction(SIGPROF, &action, NULL);
  }
  read_clock();
}
