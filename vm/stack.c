/* Moving frames between the stack cache and the heap. */
#include "vm/stack.h"

#include "runtime/error.h"
#include "runtime/limits.h"
#include "vm/extent.h"
#include "vm/tasks/task.h"

#include <sys/mman.h>

enum {
  /* A poll does not ask how large the frame is, and leaves make none, so room is kept under the
   * limit for a chunk and a few frames of the greatest size. It is seldom touched. */
  SLACK_WORDS = 6 * REGISTER_LIMIT + 2304,
  /* Chunks come back whole, so no dead frame is kept. Their sizes rise from the newest on, so a
   * return copies only a few times the words that it goes on to use. */
  SMALLEST_CHUNK = 12,
  CHUNK_GROWTH = 4,
  LARGEST_CHUNK = 16000,
};

value anchor_address, task_end_address;
bool stack_may_hold_marks;
size_t stack_words;
static size_t depth_limit;

bool stack_start(size_t depth_limit_bytes) {
  const struct instruction *const anchor = make_return_point(OP_ANCHOR, ANCHOR_WORDS - 1);
  const struct instruction *const task_end = make_return_point(OP_TASK_END, 0);
  if (!anchor || !task_end)
    return false;
  /* Native code may return to these, so they are native addresses if there is any such code. */
  anchor_address = native_return_address((value)anchor);
  task_end_address = native_return_address((value)task_end);
  stack_words = address_space_is_limited() ? SHALLOW_STACK_WORDS : DEEP_STACK_WORDS;
  depth_limit = depth_limit_bytes / sizeof(value);
  return true;
}

static size_t stack_bytes(void) { return (stack_words + SLACK_WORDS) * sizeof(value); }

value *stack_allocate(void) {
  char *const memory = mmap(NULL, stack_bytes(), PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  return memory == MAP_FAILED ? NULL : (value *)(memory + stack_bytes()) - 1;
}

void stack_free(value *base) { munmap((char *)(base + 1) - stack_bytes(), stack_bytes()); }

/* A deep stack is mostly one return address over and over. */
struct walker {
  value address;
  struct frame frame;
};

static inline struct frame walk(struct walker *walker, value address) {
  if (address != walker->address)
    *walker = (struct walker){address, frame_of(address)};
  return walker->frame;
}

static inline void scan_frame(value *fp, const struct instruction *pc, size_t size,
                              struct gc_tracer *tracer) {
  const struct routine *const routine = routine_of(pc);
  const uint64_t *const map = live_map(&routine->analysis, pc->index);
  for (size_t reg = 0; reg < size; reg++)
    if (map_has(map, reg) && gc_is_reference(*frame_register(fp, reg)))
      gc_trace_slot(tracer, frame_register(fp, reg));
}

static void keep_code(const struct instruction *pc, const struct code **last,
                      struct gc_tracer *tracer) {
  const struct code *const code = routine_of(pc)->code;
  if (code && code != *last) {
    value reference = code_value(code);
    gc_trace_slot(tracer, &reference);
    *last = code;
  }
}

void stack_scan(struct activation *activation, struct gc_tracer *tracer) {
  gc_trace_slot(tracer, &activation->result);
  gc_trace_slot(tracer, &activation->extent);
  gc_trace_slot(tracer, &activation->task);
  value *top = activation->fp;
  const struct instruction *const pc = activation->pc;
  const struct code *last = NULL;
  if (!top)
    return;
  if (pc) {
    scan_frame(top, pc, live_extent(&routine_of(pc)->analysis, pc->index), tracer);
    keep_code(pc, &last, tracer);
  } else {
    for (size_t reg = 0; reg < activation->pending; reg++)
      gc_trace_slot(tracer, frame_register(top, reg));
  }
  for (struct walker walker = {0}; *top != task_end_address;) {
    const struct frame frame = walk(&walker, *top);
    top += frame.size + 1;
    scan_frame(top, frame.pc, frame.size, tracer);
    keep_code(frame.pc, &last, tracer);
  }
}

void stack_suspend(struct activation *activation) {
  const struct instruction *const pc = activation->pc;
  if (pc) {
    activation->fp -= 1 + live_extent(&routine_of(pc)->analysis, pc->index);
    *activation->fp = (value)pc + INTERRUPTED;
    activation->pc = NULL;
  }
  activation->pending = 0;
}

struct segment stack_segment(value *top) {
  struct walker walker = {0};
  for (value *at = top;;) {
    if (*at == anchor_address)
      return (struct segment){top, (struct anchor *)at, at + ANCHOR_WORDS};
    const struct frame frame = walk(&walker, *at);
    if (*at == task_end_address || frame_is_mark(frame))
      return (struct segment){top, NULL, at};
    at += frame.size + 1;
  }
}

/* With no marks, the one anchor is at the base. */
static value *walk_start(const struct activation *activation) {
  return __atomic_load_n(&stack_may_hold_marks, __ATOMIC_RELAXED) ? activation->fp
                                                                  : activation->base - ANCHOR_WORDS;
}

bool stack_reinstate(struct activation *activation, value chunk) {
  struct anchor *const anchor = stack_segment(walk_start(activation)).anchor;
  if (!anchor || anchor->outer == FALSE_VALUE)
    return false;
  anchor->chunk = chunk;
  activation->fp = &anchor->address;
  if (chunk != FALSE_VALUE)
    stack_underflow(activation);
  return true;
}

struct segment stack_parent_segment(value *mark) {
  struct segment segment = stack_segment(mark + frame_of(*mark).size + 1);
  segment.top = mark;
  return segment;
}

/* ---- Saving frames ---- */

/* The frames that go into one chunk. */
struct run {
  const value *end;
  size_t codes;
};

static struct run measure_run(const value *top, const value *end, size_t words) {
  struct run run = {top, 0};
  const struct routine *last = NULL;
  struct walker walker = {0};
  do {
    const struct frame frame = walk(&walker, *run.end);
    run.codes += routine_of(frame.pc) != last;
    last = routine_of(frame.pc);
    run.end += frame.size + 1;
  } while (run.end < end && (size_t)(run.end - top) + run.codes < words);
  return run;
}

static inline void copy_frame(value *to, const value *from, struct frame frame) {
  const uint64_t *const map = live_map(&routine_of(frame.pc)->analysis, frame.pc->index);
  to[0] = from[0];
  for (size_t reg = 0; reg < frame.size; reg++)
    to[frame.size - reg] = map_has(map, reg) ? from[frame.size - reg] : 0;
}

/* With dead slots zeroed and its code listed, a chunk is a plain vector to the collector. */
static value save_run(const value *top, struct run run, size_t depth, value older) {
  const size_t count = (size_t)(run.end - top);
  const value saved = allocate_object(TYPE_FRAMES, SLOTS_OF(struct chunk) + count + run.codes);
  struct chunk *const chunk = as_chunk(saved);
  chunk->older = older;
  chunk->depth = make_fixnum((int64_t)depth);
  chunk->count = make_fixnum((int64_t)count);
  value *codes = chunk->words + count;
  const struct routine *last = NULL;
  struct walker walker = {0};
  for (size_t at = 0; at < count;) {
    const struct frame frame = walk(&walker, top[at]);
    copy_frame(chunk->words + at, top + at, frame);
    if (routine_of(frame.pc) != last)
      *codes++ = code_value(routine_of(frame.pc)->code);
    last = routine_of(frame.pc);
    at += frame.size + 1;
  }
  return saved;
}

static size_t chunk_depth(value chunk) {
  return chunk == FALSE_VALUE ? 0 : (size_t)fixnum_value(as_chunk(chunk)->depth);
}

static value save_frames(const value *top, const value *end, size_t words, value older) {
  if (top == end)
    return older;
  const struct run run = measure_run(top, end, words);
  if (run.end != end) {
    words = words * CHUNK_GROWTH < LARGEST_CHUNK ? words * CHUNK_GROWTH : LARGEST_CHUNK;
    older = save_frames(run.end, end, words, older);
  }
  return save_run(top, run, chunk_depth(older) + (size_t)(run.end - top), older);
}

value segment_save(struct segment segment) {
  if (segment.anchor)
    return save_frames(segment.top, &segment.anchor->address, SMALLEST_CHUNK,
                       segment.anchor->chunk);
  return save_frames(segment.top, segment.bottom, SMALLEST_CHUNK, FALSE_VALUE);
}

/* ---- Anchors ---- */

/* A few words have usually just been stored one by one, and wider loads of them would stall. */
static inline void copy_words(value *to, const volatile value *from, size_t count) {
  if (count > 2 * (size_t)SMALLEST_CHUNK)
    memcpy(to, (const value *)from, count * sizeof(value));
  else
    for (size_t i = 0; i < count; i++)
      to[i] = from[i];
}

void stack_set_anchor(struct activation *activation, value *bottom, value chunk, value outer) {
  activation->fp = bottom - ANCHOR_WORDS;
  *(struct anchor *)activation->fp = (struct anchor){anchor_address, chunk, outer};
}

void stack_reset(struct activation *activation, value chunk, value outer) {
  activation->end = activation->base - stack_words;
  *activation->base = task_end_address;
  stack_set_anchor(activation, activation->base, chunk, outer);
  activation->pc = NULL;
  activation->pending = 0;
}

void stack_underflow(struct activation *activation) {
  struct anchor *const anchor = (struct anchor *)activation->fp;
  if (anchor->chunk == FALSE_VALUE) {
    stack_leave_future(activation, stack_segment(activation->fp));
    return;
  }
  const struct chunk *const chunk = as_chunk(anchor->chunk);
  const size_t count = (size_t)fixnum_value(chunk->count);
  activation->fp -= count;
  copy_words(activation->fp, chunk->words, count);
  anchor->chunk = chunk->older;
}

/* The usual capture, in one pass: a few frames on an anchor that has claimed its extent. They are
 * copied to the cursor on the chance, and become a chunk only if the anchor turns up in time. */
static bool capture_few(struct activation *activation, value *captured) {
  enum {
    FEW_WORDS = 2 * SMALLEST_CHUNK,
    ROOM = sizeof(struct chunk) + 2 * FEW_WORDS * sizeof(value)
  };
  struct chunk *const chunk = (struct chunk *)gc_local.cursor;
  value *const top = activation->fp;
  value codes[FEW_WORDS];
  size_t count = 0, code_count = 0;
  if (gc_local.limit - gc_local.cursor < ROOM)
    return false;
  while (top[count] != anchor_address) {
    const struct frame frame = frame_of(top[count]);
    if (top[count] == task_end_address || frame_is_mark(frame) || count + frame.size >= FEW_WORDS)
      return false;
    copy_frame(chunk->words + count, top + count, frame);
    codes[code_count] = code_value(routine_of(frame.pc)->code);
    code_count += code_count == 0 || codes[code_count] != codes[code_count - 1];
    count += frame.size + 1;
  }
  struct anchor *const anchor = (struct anchor *)(top + count);
  if (anchor->outer == FALSE_VALUE)
    return false;
  if (count > 0) {
    allocate_object(TYPE_FRAMES, SLOTS_OF(struct chunk) + count + code_count);
    chunk->older = anchor->chunk;
    chunk->depth = make_fixnum((int64_t)(chunk_depth(anchor->chunk) + count));
    chunk->count = make_fixnum((int64_t)count);
    copy_words(chunk->words + count, codes, code_count);
    anchor->chunk = (value)chunk + GC_TAG_OBJECT;
  }
  activation->fp = &anchor->address;
  *captured = anchor->chunk;
  return true;
}

value stack_capture(struct activation *activation) {
  value captured;
  if (likely(capture_few(activation, &captured)))
    return captured;
  const struct segment segment = stack_segment(activation->fp);
  const value chunk = segment_save(segment);
  value outer = segment_outer(segment);
  if (outer == FALSE_VALUE) {
    outer = activation->extent;
    activation->extent = make_extent(as_extent(outer)->parameters, as_extent(outer)->group);
    /* These all count as one future, so a form may call the continuation of an earlier one. */
    if (*segment.bottom == task_end_address && task_has(activation->task, TASK_IS_OUTERMOST))
      as_extent(activation->extent)->owner = TRUE_VALUE;
  }
  stack_set_anchor(activation, segment.bottom, chunk, outer);
  return chunk;
}

bool stack_owns_extent(const struct activation *activation) {
  enum { SHORT_LOOK = 12 };
  const value *at = walk_start(activation);
  for (int i = 0; i < SHORT_LOOK; i++) {
    if (*at == anchor_address)
      return ((const struct anchor *)at)->outer != FALSE_VALUE;
    const struct frame frame = frame_of(*at);
    if (*at == task_end_address || frame_is_mark(frame))
      break;
    at += frame.size + 1;
  }
  return false;
}

void stack_leave_future(struct activation *activation, struct segment segment) {
  if (segment_outer(segment) != FALSE_VALUE)
    activation->extent = segment_outer(segment);
  activation->fp = segment.bottom;
}

void stack_overflow(struct activation *activation) {
  const struct segment segment = stack_segment(activation->fp);
  const value chunk = segment_save(segment);
  stack_reset(activation, chunk, segment_outer(segment));
  /* A recursion this deep is likely to go on, and each collection on the way scans the cache. */
  if (chunk_depth(chunk) > 2 * stack_words)
    activation->end = activation->base - SHALLOW_STACK_WORDS;
  if (chunk_depth(chunk) > depth_limit)
    fail_as(ERROR_MEMORY, EMPTY_LIST, "stack overflow: recursion has gone deeper than %zu MB",
            depth_limit * sizeof(value) >> 20);
}
