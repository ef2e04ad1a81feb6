/* Sampling time, and following tasks.
 *
 * Each worker's thread has a timer that fires once. The handler notes what was interrupted, and
 * asks for a sample; the next poll, where the stack can be walked, takes it and sets the timer
 * again. Polls are not spread evenly over time, so the innermost frame comes from the handler's
 * note. A sample weighs the processor time that the thread has spent running tasks since the last,
 * so neither a long primitive nor a busy machine skews it. */
#include "vm/interpret.h"
#include "vm/observe/observer.h"
#include "vm/stack.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"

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
static uint32_t last_call_step; /* where the latest call from outside Scheme ended */
value observed_program;

/* ---- A task's notes: two fixnums ---- */

struct notes {
  uint32_t step, context;
  uint32_t wait_line;
  int64_t wait_start; /* in microseconds; it may wrap round */
  bool has_gained;    /* its step is no longer the one that it started from */
};

enum { LOW_BITS = 24, WAIT_BITS = 36, GAINED_BIT = LOW_BITS + 32 };

static struct notes notes_of(value task) {
  uint64_t words[2] = {0, 0};
  for (size_t i = 0; task != FALSE_VALUE && i < COUNT_OF(words); i++)
    words[i] = is_fixnum(as_task(task)->notes[i]) ? fixnum_value(as_task(task)->notes[i]) : 0;
  const uint32_t mask = (1 << LOW_BITS) - 1, context = words[0] & mask;
  return (struct notes){(uint32_t)(words[0] >> LOW_BITS),
                        context < record.calls.count ? context : 0, words[1] & mask,
                        (int64_t)(words[1] >> LOW_BITS), words[0] >> GAINED_BIT};
}

static int64_t wrapped(int64_t microseconds) {
  return microseconds & (((int64_t)1 << WAIT_BITS) - 1);
}

static void set_notes(value task, struct notes notes) {
  as_task(task)->notes[0] = make_fixnum((int64_t)notes.has_gained << GAINED_BIT |
                                        (int64_t)notes.step << LOW_BITS | notes.context);
  as_task(task)->notes[1] = make_fixnum(wrapped(notes.wait_start) << LOW_BITS | notes.wait_line);
}

uint32_t task_context(value task) { return notes_of(task).context; }

static void depend_on(value task, uint32_t step) {
  struct notes notes = notes_of(task);
  if (path_longer(notes.step, step) == notes.step)
    return;
  notes.step = step;
  notes.has_gained = true;
  set_notes(task, notes);
}

static uint32_t future_line(value task) {
  if (as_task(task)->made_in == FALSE_VALUE)
    return 0;
  const struct routine *const routine = code_routine(as_code(as_task(task)->made_in));
  const size_t index = (size_t)fixnum_value(as_task(task)->flags) >> TASK_INDEX_SHIFT;
  struct sites sites;
  sites.items[0] = site_of(&routine->instructions[index]);
  sites.count = 1;
  return sites_line(&sites);
}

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

static uint32_t add_sample(uint32_t step, int64_t time, uint32_t call, uint32_t line) {
  record.calls.items[call].self += time;
  record.procedures.items[record.calls.items[call].procedure].self += time;
  return path_extend(step, time, line, self.future);
}

static void take_sample(value task, struct sites *sites, bool is_at_entry) {
  uint32_t primitive = 0;
  const uint32_t site = interrupted_site(&primitive);
  if (site)
    correct_innermost(sites, site, is_at_entry);
  struct notes notes = notes_of(task);
  uint32_t call = call_through(notes.context, sites);
  call = primitive ? call_of_line(call, primitive) : call;
  const uint32_t line = sites_line(sites);
  notes.step = add_sample(notes.step, self.unsampled + read_clock(), call, line ? line : primitive);
  notes.has_gained = true;
  set_notes(task, notes);
  self.unsampled = 0;
  self.is_due = false;
  arm();
}

static bool sample_is_due(void) { return self.is_due && self.session == observer_session; }

void observe_sample(struct worker *worker) {
  if (!is_observing() || !self.is_due)
    return;
  split_all_to_shelf(worker);
  if (!observer_enter())
    return;
  if (sample_is_due()) {
    struct sites sites;
    sites_of_activation(&sites, &worker->now);
    const struct frame top = frame_of(*worker->now.fp);
    take_sample(worker->now.task, &sites, top.is_interrupted && top.pc->index == 0);
  }
  observer_leave();
}

/* ---- Tasks ---- */

/* Between calls from outside, the thread reads and compiles, and nothing else is under way. */
static void begin_call(value task) {
  const uint32_t line = line_named("(compiling)");
  const int64_t time = read_clock();
  observed_program = car(as_task(task)->result);
  if (observer_detail & OBSERVE_SAMPLES)
    depend_on(task, add_sample(last_call_step, time, call_of_line(0, line), line));
}

void observe_resume(struct worker *worker, value task) {
  if (!observer_enter())
    return;
  self.future = future_line(task);
  if (task_has(task, TASK_IS_NEW) && task_has(task, TASK_IS_OUTERMOST))
    begin_call(task);
  else if (task_has(task, TASK_IS_NEW) && worker->now.outer)
    set_notes(task, notes_of(worker->now.outer->task));
  self.is_due = false;
  switch_to(worker, ACTIVITY_RUNNING);
  observer_leave();
}

void observe_idle(struct worker *worker) {
  if (worker != this_worker || !observer_enter())
    return;
  if (self.activity == ACTIVITY_IDLE)
    read_clock(); /* so that the time spent looking for work is not taken for compiling */
  switch_to(worker, ACTIVITY_IDLE);
  observer_leave();
}

bool observe_end(struct worker *worker) {
  if (!observer_enter())
    return false;
  const value task = worker->now.task;
  if (sample_is_due())
    take_sample(task, &(struct sites){.count = 0}, false);
  if (task_has(task, TASK_IS_OUTERMOST))
    last_call_step = notes_of(task).step;
  else if (task_has(task, TASK_IS_CALL) && worker->now.outer)
    depend_on(worker->now.outer->task, notes_of(task).step);
  const bool holds_back = notes_of(task).has_gained && !task_has(task, TASK_IS_CALL);
  observer_leave();
  return holds_back;
}

static void mark_split(const struct worker *worker, uint32_t line) {
  line_costs(line)->splits++;
  timeline_mark(worker, MARK_SPLIT, line);
}

void observe_split(struct worker *worker, value parent, value child, bool is_shared) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_task(&sites, parent);
  const struct notes notes = notes_of(parent);
  set_notes(child, (struct notes){notes.step, call_through(notes.context, &sites)});
  const uint32_t future = future_line(child);
  if (worker == this_worker) { /* and not one that is away */
    self.future = future;
    self.splits += !is_shared;
    switch_to(worker, ACTIVITY_RUNNING);
  }
  if (is_shared)
    mark_split(worker, future);
  observer_leave();
}

void observe_release(struct worker *worker, value parent) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_task(&sites, parent);
  mark_split(worker, sites_line(&sites));
  observer_leave();
}

void observe_detach(struct worker *worker, value child) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_activation(&sites, &worker->now);
  const struct notes notes = notes_of(worker->now.task);
  set_notes(child, (struct notes){notes.step, call_through(notes.context, &sites)});
  mark_split(worker, future_line(child));
  observer_leave();
}

void observe_wait(struct worker *worker, value task) {
  if (!observer_enter())
    return;
  struct sites sites;
  sites_of_task(&sites, task);
  const uint32_t line = sites_line(&sites);
  if (sample_is_due())
    take_sample(task, &sites, false);
  struct notes notes = notes_of(task);
  notes.wait_line = line;
  notes.wait_start = observer_now() / 1000;
  set_notes(task, notes);
  line_costs(notes.wait_line)->waits++;
  timeline_mark(worker, MARK_WAIT, notes.wait_line);
  observer_leave();
}

void observe_wake(value task) {
  if (!observer_enter())
    return;
  struct notes notes = notes_of(task);
  const struct notes waker = notes_of(this_worker ? this_worker->now.task : FALSE_VALUE);
  const int64_t waited = wrapped(observer_now() / 1000 - notes.wait_start) * 1000;
  if (notes.wait_line && waited <= observer_now())
    line_costs(notes.wait_line)->waiting += waited;
  notes.wait_line = 0;
  set_notes(task, notes);
  depend_on(task, waker.step);
  observer_leave();
}

bool observe_affords_split(void) {
  return is_observing() && self.splits + self.splits_before < FREE_SPLITS;
}

void observe_join(value ended) {
  if (!this_worker || this_worker->now.task == FALSE_VALUE || !observer_enter())
    return;
  depend_on(this_worker->now.task, notes_of(ended).step);
  observer_leave();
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
  last_call_step = 0;
  read_clock();
}
