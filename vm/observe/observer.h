/* What the observer's files share.
 *
 *   sampler      the timer and processor time
 *   dependences  the hooks of the scheduler
 *   sites        from instructions and native addresses to procedures and lines
 *   stacks       from frames to the call tree
 *   path         the critical path
 *   timeline     the lanes
 *   memory       the hooks of the collector
 *   record       starting and stopping
 *
 * One lock guards all of it. Its holder never allocates in the heap or reaches a safepoint, so the
 * leader of a collection may take it too. Functions here expect it to be held. */
#ifndef MULT_OBSERVE_OBSERVER_H
#define MULT_OBSERVE_OBSERVER_H

#include "vm/observe/hooks.h"
#include "vm/observe/record.h"

/* ---- record.c ---- */

extern struct record record;
extern unsigned observer_detail, observer_session;

/* Takes the lock, unless the observer is off. */
bool observer_enter(void);
void observer_lock(void);
void observer_leave(void);

extern int64_t observer_epoch; /* by the monotonic clock */
int64_t observer_now(void);

/* From keys to indices, which are not 0. It starts as {0}. */
struct index {
  struct index_entry *entries;
  size_t count, capacity;
};

/* The key's index; or 0, which the caller may replace. */
uint32_t *index_find(struct index *index, uint64_t key);
void index_clear(struct index *index);

uint64_t hash_text(uint64_t hash, const char *text);
char *copy_text(const char *text);

/* ---- sites.c: a site is an instruction ---- */

void sites_start(void);

uint32_t site_of(const struct instruction *pc);
uint32_t site_in_native_code(uintptr_t address); /* 0 if it is not known, as for the next */
uint32_t site_in_routine(uintptr_t address);

bool sites_share_code(uint32_t one, uint32_t other);

/* Whether the code of one site has an instruction that could call that of the other. */
bool code_may_call(uint32_t caller, uint32_t callee);

/* A site's lines: the outermost call that was inlined there first, and its own last. */
size_t site_lines(uint32_t site, const uint32_t **lines);

uint32_t site_primitive_line(uint32_t site); /* stands for the primitive that it calls, or is 0 */

/* Stands for something that is not in the program. */
uint32_t line_named(const char *name);

static inline struct costs *line_costs(uint32_t line) { return &record.lines.items[line].costs; }

/* ---- stacks.c ---- */

enum { STACK_SITES = 128 };

/* The innermost frames of a task, newest first. A frame that repeats is there once. */
struct sites {
  uint32_t items[STACK_SITES];
  size_t count;
  bool is_cut;
};

void stacks_start(void);
void stacks_finish(void);

void sites_of_activation(struct sites *sites, const struct activation *activation);
void sites_of_task(struct sites *sites, value task);

/* The node of the call tree that these frames lead to from `call`. */
uint32_t call_through(uint32_t call, const struct sites *sites);
uint32_t call_of_line(uint32_t call, uint32_t line);

/* The innermost line of the program's own among the frames; failing that, the innermost of all. */
uint32_t sites_line(const struct sites *sites);

/* ---- path.c ---- */

/* A step is one sample, and stands for the longest chain of samples that ends in it. */
void path_start(void);
void path_finish(void);
uint32_t path_extend(uint32_t step, int64_t time, uint32_t line, uint32_t future);
uint32_t path_longer(uint32_t one, uint32_t other);

/* The mean time between samples. It grows in a long run. */
int64_t path_period(void);

/* ---- timeline.c ---- */

enum activity { ACTIVITY_IDLE, ACTIVITY_RUNNING, ACTIVITY_COLLECTING };

void timeline_start(void);
void timeline_finish(void);
void timeline_switch(const struct worker *worker, enum activity activity, uint32_t future);
void timeline_mark(const struct worker *worker, enum mark_kind kind, uint32_t line);

/* ---- sampler.c ---- */

void sampler_start(void);

/* This thread runs another task, or the child of a split. `future` is the line that made it. */
void sampler_resume(const struct worker *worker, uint32_t future);
void sampler_split(const struct worker *worker, uint32_t future, bool is_shared);

bool sampler_is_due(void); /* needs no lock */

/* Each adds this thread's time since its last sample after `step`, and gives the new step. */
uint32_t sampler_take(uint32_t step, uint32_t context, struct sites *sites, bool is_at_entry);
uint32_t sampler_take_compiling(uint32_t step);

void sampler_pause(bool begins); /* takes the lock itself */

/* The processor time that this thread has spent in its pause since it last asked. Unlike the length
 * of the pause, that hardly depends on what else the machine is doing. */
int64_t sampler_pause_time(void);

/* ---- dependences.c ---- */

/* The procedure of the latest call from outside Scheme. It keeps the program's globals alive for
 * the last census. */
extern value observed_program;

void dependences_start(void);

/* The node of the call tree that a task's frames start from. */
uint32_t task_context(value task);

/* ---- memory.c ---- */

void memory_start(void);
extern const struct gc_watcher memory_watcher;

#endif
