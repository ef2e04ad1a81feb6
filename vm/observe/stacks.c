/* From frames to the call tree. Its nodes are procedures, and a cycle of calls is kept once however
 * often it turns, so recursion makes the tree neither deep nor wide. */
#include "vm/observe/observer.h"
#include "vm/stack.h"
#include "vm/tasks/task.h"

enum { FRAME_LIMIT = 2048, LONGEST_CYCLE = 6, CALL_LIMIT = 40000 };

static struct index call_index; /* by parent and procedure; it may lead back up, at a cycle */

void stacks_start(void) {
  index_clear(&call_index);
  for (size_t i = 0; i < record.procedures.count; i++)
    record.procedures.items[i].self = record.procedures.items[i].total = 0;
  record.calls.count = 0;
  TABLE_ADD(record.calls, (struct observed_call){0});
}

/* ---- Walking ---- */

struct walk {
  struct sites *sites;
  size_t frames;
  const struct instruction *last;
};

static void add(struct walk *walk, const struct instruction *pc) {
  struct sites *const sites = walk->sites;
  sites->is_cut = ++walk->frames > FRAME_LIMIT || sites->count == STACK_SITES;
  if (!sites->is_cut && pc != walk->last)
    sites->items[sites->count++] = site_of(pc);
  walk->last = pc;
}

/* Returns the next return address. */
static const value *add_frame(struct walk *walk, const value *at) {
  const struct frame frame = frame_of(*at);
  add(walk, frame.pc - !frame.is_interrupted);
  return at + frame.size + 1;
}

static void add_chunks(struct walk *walk, value chunk) {
  for (; chunk != FALSE_VALUE && !walk->sites->is_cut; chunk = as_chunk(chunk)->older) {
    const value *at = as_chunk(chunk)->words;
    const value *const end = at + fixnum_value(as_chunk(chunk)->count);
    while (at < end && !walk->sites->is_cut)
      at = add_frame(walk, at);
  }
}

static struct walk start_walk(struct sites *sites) {
  sites->count = 0;
  sites->is_cut = false;
  return (struct walk){sites};
}

void sites_of_activation(struct sites *sites, const struct activation *activation) {
  struct walk walk = start_walk(sites);
  if (activation->fp && activation->pc)
    add(&walk, activation->pc);
  for (const value *at = activation->fp; at && *at != task_end_address && !sites->is_cut;) {
    if (*at == anchor_address) {
      add_chunks(&walk, ((const struct anchor *)at)->chunk);
      at += ANCHOR_WORDS;
    } else {
      at = add_frame(&walk, at);
    }
  }
}

void sites_of_task(struct sites *sites, value task) {
  struct walk walk = start_walk(sites);
  add_chunks(&walk, as_task(task)->frames);
}

uint32_t sites_line(const struct sites *sites) {
  uint32_t innermost = 0;
  for (size_t i = 0; i < sites->count; i++) {
    const uint32_t *lines;
    for (size_t left = site_lines(sites->items[i], &lines); left-- > 0;) {
      if (record.lines.items[lines[left]].number > 0)
        return lines[left];
      innermost = innermost ? innermost : lines[left];
    }
  }
  return innermost;
}

/* ---- The tree ---- */

/* If a call of `procedure` from `call` would complete a cycle's second turn, the end of its first.
 */
static uint32_t find_cycle(uint32_t call, uint32_t procedure) {
  uint32_t procedures[2 * LONGEST_CYCLE] = {procedure}, calls[2 * LONGEST_CYCLE] = {0};
  size_t count = 1;
  for (; call != 0 && count < COUNT_OF(calls); call = record.calls.items[call].parent) {
    procedures[count] = record.calls.items[call].procedure;
    calls[count++] = call;
  }
  for (size_t length = 1; 2 * length <= count; length++)
    if (memcmp(procedures, procedures + length, length * sizeof *procedures) == 0)
      return calls[length];
  return 0;
}

/* Once the tree is full, new calls count as their callers. */
uint32_t call_of_line(uint32_t call, uint32_t line) {
  const uint32_t procedure = record.lines.items[line].procedure;
  uint32_t *const found = index_find(&call_index, (uint64_t)call << 32 | procedure);
  if (!*found)
    *found = find_cycle(call, procedure);
  if (!*found && record.calls.count < CALL_LIMIT)
    *found = TABLE_ADD(record.calls, (struct observed_call){call, procedure});
  return *found ? *found : call;
}

uint32_t call_through(uint32_t call, const struct sites *sites) {
  if (sites->is_cut)
    call = call_of_line(call, line_named("(deep recursion)"));
  for (size_t i = sites->count; i-- > 0;) {
    const uint32_t *lines;
    const size_t count = site_lines(sites->items[i], &lines);
    for (size_t j = 0; j < count; j++)
      call = call_of_line(call, lines[j]);
  }
  return call;
}

static bool is_outermost_of_its_procedure(const struct observed_call *call) {
  for (uint32_t above = call->parent; above != 0; above = record.calls.items[above].parent)
    if (record.calls.items[above].procedure == call->procedure)
      return false;
  return true;
}

void stacks_finish(void) {
  struct observed_call *const calls = record.calls.items;
  for (size_t i = record.calls.count; i-- > 0;) {
    calls[i].total += calls[i].self;
    if (i > 0)
      calls[calls[i].parent].total += calls[i].total;
  }
  record.procedures.items[0].total = calls[0].self;
  for (size_t i = 1; i < record.calls.count; i++)
    if (calls[i].total > 0 && is_outermost_of_its_procedure(&calls[i]))
      record.procedures.items[calls[i].procedure].total += calls[i].total;
}
