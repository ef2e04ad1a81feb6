/* Walking frames, in the cache and in chunks, to make backtraces. */
#include "vm/trace.h"

#include "runtime/symbol.h"
#include "vm/report.h"
#include "vm/stack.h"
#include "vm/tasks/task.h"
#include "vm/tasks/waiter.h"

enum { ENTRY_LIMIT = 48, FRAME_LIMIT = 2000, JOINED_LIMIT = 3 * ENTRY_LIMIT, WAITING_LIMIT = 200 };

struct entry {
  const struct code *code;
  size_t index, repeats;
};

/* Nothing is allocated during the walk, so nothing moves. */
struct walk {
  struct entry entries[ENTRY_LIMIT];
  size_t count, frames;
  bool is_cut;
  bool skips_built_ins; /* until the program's own code; the last that it skipped is entries[0] */
  struct entry maker;   /* of the future; no code if there is none */
};

static struct entry entry_of(struct frame frame) {
  return (struct entry){routine_of(frame.pc)->code, frame.pc->index - !frame.is_interrupted, 1};
}

static bool is_same_entry(struct entry a, struct entry b) {
  return a.code == b.code && a.index == b.index;
}

static bool is_in_program(value code, size_t index) {
  struct debug_place places[DEBUG_PLACES_MAX];
  return is_user_place(places[debug_places(code, index, places) - 1]);
}

static void add(struct walk *walk, struct entry entry) {
  if (walk->skips_built_ins && (is_same_entry(entry, walk->entries[0]) ||
                                !is_in_program(code_value(entry.code), entry.index))) {
    walk->entries[0] = entry;
    return;
  }
  walk->skips_built_ins = false;
  struct entry *const last = walk->count ? &walk->entries[walk->count - 1] : NULL;
  if (walk->is_cut || ++walk->frames > FRAME_LIMIT)
    walk->is_cut = true;
  else if (last && is_same_entry(*last, entry))
    last->repeats++;
  else if (!(walk->is_cut = walk->count == ENTRY_LIMIT))
    walk->entries[walk->count++] = entry;
}

static void add_frames(struct walk *walk, const value *at, const value *end) {
  for (; at < end && !walk->is_cut; at += frame_of(*at).size + 1)
    add(walk, entry_of(frame_of(*at)));
}

static void add_chunks(struct walk *walk, value chunk) {
  for (; chunk != FALSE_VALUE && !walk->is_cut; chunk = as_chunk(chunk)->older) {
    const value *const words = as_chunk(chunk)->words;
    add_frames(walk, words, words + fixnum_value(as_chunk(chunk)->count));
  }
}

static struct entry maker_of(value task) {
  if (task == FALSE_VALUE || as_task(task)->made_in == FALSE_VALUE)
    return (struct entry){0};
  return (struct entry){as_code(as_task(task)->made_in),
                        (size_t)fixnum_value(as_task(task)->flags) >> TASK_INDEX_SHIFT, 1};
}

static value make_frame(struct entry entry) {
  const value slots[FRAME_SLOTS] = {[FRAME_CODE] = code_value(entry.code),
                                    [FRAME_INDEX] = make_fixnum((int64_t)entry.index),
                                    [FRAME_REPEATS] = make_fixnum((int64_t)entry.repeats)};
  return make_object_from(TYPE_VECTOR, FRAME_SLOTS, slots);
}

static value finish(const struct walk *walk) {
  value trace = walk->maker.code ? LIST(intern("future"), make_frame(walk->maker)) : EMPTY_LIST;
  if (walk->is_cut)
    trace = cons(intern("more"), trace);
  for (size_t i = walk->count; i-- > 0;)
    trace = cons(make_frame(walk->entries[i]), trace);
  return trace;
}

static value walk_stack(struct walk *walk, const struct activation *activation) {
  if (!activation->fp)
    return EMPTY_LIST;
  if (activation->pc)
    add(walk, entry_of((struct frame){.pc = activation->pc, .is_interrupted = true}));
  const struct segment segment = stack_segment(activation->fp);
  add_frames(walk, segment.top, segment.anchor ? &segment.anchor->address : segment.bottom);
  if (segment.anchor)
    add_chunks(walk, segment.anchor->chunk);
  walk->maker = *segment.bottom == task_end_address ? maker_of(activation->task)
                                                    : entry_of(frame_of(*segment.bottom));
  return finish(walk);
}

value trace_stack(const struct activation *activation) {
  return walk_stack(&(struct walk){0}, activation);
}

static bool is_cut_within_built_ins(value trace) {
  for (; is_pair(trace) && is_vector(car(trace)); trace = cdr(trace))
    if (is_in_program(object_ref(car(trace), FRAME_CODE),
                      (size_t)fixnum_value(object_ref(car(trace), FRAME_INDEX))))
      return false;
  return is_pair(trace) && car(trace) == intern("more");
}

/* The frames of `trace` and the separator that ends them, followed by `rest`. */
static value continue_trace(value trace, value rest) {
  return cons(car(trace), is_vector(car(trace)) ? continue_trace(cdr(trace), rest) : rest);
}

value trace_reach_program(value trace, const struct activation *activation) {
  if (!is_cut_within_built_ins(trace))
    return trace;
  return continue_trace(trace, walk_stack(&(struct walk){.skips_built_ins = true}, activation));
}

static value walk_task(struct walk *walk, value task) {
  walk->maker = maker_of(task);
  add_chunks(walk, as_task(task)->frames);
  return finish(walk);
}

value trace_task(value task) {
  const value trace = walk_task(&(struct walk){0}, task);
  if (!is_cut_within_built_ins(trace))
    return trace;
  return continue_trace(trace, walk_task(&(struct walk){.skips_built_ins = true}, task));
}

struct waiting_tasks {
  value except;
  value tasks[WAITING_LIMIT];
  size_t count;
};

static void note_waiting(gc_word *words, void *context) {
  struct waiting_tasks *const waiting = context;
  const value task = (value)words + GC_TAG_OBJECT;
  const bool is_held =
      as_task(task)->frames != FALSE_VALUE && task_condition(task) == GROUP_STOPPED;
  if ((task_is_waiting(task) || is_held) && task != waiting->except &&
      waiting->count < WAITING_LIMIT)
    waiting->tasks[waiting->count++] = task;
}

value trace_waiting_tasks(value except) {
  struct waiting_tasks waiting = {except};
  gc_each_object(TYPE_TASK, note_waiting, &waiting);
  value traces = EMPTY_LIST;
  for (size_t i = waiting.count; i-- > 0;)
    traces = cons(trace_task(waiting.tasks[i]), traces);
  return traces;
}

/* A failure may pass through a long chain of futures: then the nearest touchers are kept. */
value trace_join(value failed, value toucher) {
  value parts[JOINED_LIMIT];
  size_t count = 0;
  for (value at = failed; is_pair(at); at = cdr(at)) {
    if (count == JOINED_LIMIT)
      return failed;
    parts[count++] = car(at);
  }
  value trace = cons(intern("touched"), toucher);
  while (count > 0)
    trace = cons(parts[--count], trace);
  return trace;
}
