/* Stacks. Interpreted and native code share this layout.
 *
 * Each worker has a stack cache of fixed size, which grows down. A frame pointer points at the
 * frame's return address, and its registers lie under that:
 *
 *     base ->  task end          the bottom return address
 *              chunk, outer      an anchor: it stands for frames that have moved to the heap
 *              anchor
 *              registers ...
 *              mark              the return address of a FUTURE instruction
 *              chunk, outer      a future gets an anchor only when it needs one
 *              anchor
 *              registers ...
 *       fp ->  return address
 *              register 0, 1 ...
 *
 * A return address leads to an instruction, and so to the size and the liveness map of the frame
 * above it. It is native code's, an instruction's, or, plus one, that of an instruction which was
 * interrupted and is to be run again.
 *
 * Frames move to immutable chunks in the heap when the cache overflows, a continuation is captured,
 * a task waits, or the stack is split. A return to the anchor brings one chunk back. A chunk never
 * spans a mark or an anchor, so a continuation reaches no further than its future.
 */
#ifndef MULT_STACK_H
#define MULT_STACK_H

#include "vm/native/native.h"
#include "vm/worker.h"

/* A cache overflows at `stack_words`. But collections and splits walk it, so when one of those has
 * found it deeper than SHALLOW_STACK_WORDS, it is emptied as well. */
enum { SHALLOW_STACK_WORDS = 64 * 1024, DEEP_STACK_WORDS = 1024 * 1024, INTERRUPTED = 1 };

extern size_t stack_words;

/* An anchor, from its return address up. */
struct anchor {
  value address;
  value chunk; /* or #f */
  value outer; /* the extent to go back to when the future ends, or #f if it has claimed none */
};

enum { ANCHOR_WORDS = sizeof(struct anchor) / sizeof(value) };

struct chunk {
  gc_word preamble;
  value older; /* the next chunk, or #f */
  value depth; /* words in this chunk and the older ones */
  value count;
  value words[]; /* `count` words of frames, newest first, dead slots zeroed; then their code */
};

static inline struct chunk *as_chunk(value v) { return (struct chunk *)object_words(v); }

/* The frame that a return address returns to. */
struct frame {
  const struct instruction *pc;
  size_t size;
  bool is_interrupted;
};

static inline struct frame frame_of(value address) {
  if (native_contains(address))
    address = native_origin(address);
  if (unlikely(address & INTERRUPTED)) {
    const struct instruction *const pc = (const struct instruction *)(address - INTERRUPTED);
    return (struct frame){pc, live_extent(&routine_of(pc)->analysis, pc->index), true};
  }
  const struct instruction *const pc = (const struct instruction *)address;
  return (struct frame){pc, (size_t)-pc[-1].a / sizeof(value) - 1, false};
}

static inline bool frame_is_mark(struct frame frame) {
  return !frame.is_interrupted && frame.pc[-1].opcode == OP_FUTURE;
}

extern value anchor_address, task_end_address;

/* Whether any future has run. Until one has, no stack holds a mark. */
extern bool stack_may_hold_marks;

bool stack_start(size_t depth_limit_bytes);

/* A stack cache, by its base; NULL if there is no memory. */
value *stack_allocate(void);
void stack_free(value *base);

void stack_scan(struct activation *activation, struct gc_tracer *tracer);

/* Turns the innermost frame, if there is one, into an interrupted frame. The functions after this
 * one expect that to have been done. */
void stack_suspend(struct activation *activation);

/* The part of a stack that belongs to one future. */
struct segment {
  value *top;            /* its newest return address */
  struct anchor *anchor; /* or NULL */
  value *bottom;         /* its mark, or the task end */
};

struct segment stack_segment(value *top);

/* The segment whose newest frame made the future that `mark` stands for. */
struct segment stack_parent_segment(value *mark);

static inline value segment_outer(struct segment segment) {
  return segment.anchor ? segment.anchor->outer : FALSE_VALUE;
}

/* All of a segment's frames as chunks, or #f if there are none. The stack is left as it was. */
value segment_save(struct segment segment);

/* Makes the stack end in an anchor that rests on `bottom`. */
void stack_set_anchor(struct activation *activation, value *bottom, value chunk, value outer);

/* Starts an empty stack. */
void stack_reset(struct activation *activation, value chunk, value outer);

/* The stack ends in an anchor that is being returned to: brings frames back, or removes it. */
void stack_underflow(struct activation *activation);

/* Moves the innermost future's frames to the heap, gives it an extent of its own, and returns the
 * frames. */
value stack_capture(struct activation *activation);

/* Replaces the innermost future's frames by captured ones, if it has claimed its extent. */
bool stack_reinstate(struct activation *activation, value chunk);

/* Whether the innermost future has an extent of its own, as far as a short look can tell. */
bool stack_owns_extent(const struct activation *activation);

/* Drops the innermost future's frames, and goes back to its parent's extent. */
void stack_leave_future(struct activation *activation, struct segment segment);

/* At a poll that has failed. A very deep recursion leaves little for collections to scan. */
static inline bool stack_should_empty(const struct activation *activation) {
  enum { FEW_WORDS = 256 };
  const bool is_very_deep = activation->end > activation->base - stack_words;
  return activation->fp < activation->base - (is_very_deep ? FEW_WORDS : SHALLOW_STACK_WORDS);
}

/* Moves all frames to the heap, for a stack with no marks. Fails if recursion has gone too deep. */
void stack_overflow(struct activation *activation);

#endif
