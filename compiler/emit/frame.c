/* Searches look only at the top of the frame and at the nearest uses, so that a procedure with
 * thousands of variables or branches still compiles in linear time. */
#include "compiler/emit/frame.h"

enum { SEARCH_REGISTERS = 24, SEARCH_USES = 8 };

static const struct lifetime temporary = {.name = FALSE_VALUE};

void frame_reserve(struct frame *frame, int register_index) {
  if (register_index >= REGISTER_LIMIT)
    fail_at(ERROR_SYNTAX, frame->procedure->place.source, frame->procedure->place.offset,
            EMPTY_LIST, "this code needs more than %d values at once", REGISTER_LIMIT);
  while ((int)frame->slots.count <= register_index)
    PUSH(frame->assembly->arena, frame->slots, (struct slot){0});
}

static void store_owner(struct frame *frame, int register_index, const struct lifetime *owner) {
  struct assembly *const assembly = frame->assembly;
  struct slot *const slot = &frame->slots.items[register_index];
  const uint32_t here = (uint32_t)assembly->lines.count;
  if (slot->residence) {
    assembly->residences.items[slot->residence - 1].end = here;
    if (slot->residence == assembly->residences.count &&
        assembly->residences.items[slot->residence - 1].start == here)
      assembly->residences.count--;
  }
  *slot = (struct slot){owner};
  if (owner && owner->name != FALSE_VALUE) {
    PUSH(assembly->arena, assembly->residences,
         (struct residence){owner->name, register_index, here, UINT32_MAX});
    slot->residence = assembly->residences.count;
  }
}

static void set_owner(struct frame *frame, int register_index, const struct lifetime *owner) {
  frame_reserve(frame, register_index);
  PUSH(frame->assembly->arena, frame->changes,
       (struct change){register_index, frame->slots.items[register_index].owner});
  store_owner(frame, register_index, owner);
  if (owner && register_index >= frame->top)
    frame->top = register_index + 1;
}

struct frame_mark frame_mark(const struct frame *frame) {
  return (struct frame_mark){frame->changes.count, frame->top};
}

void frame_restore(struct frame *frame, struct frame_mark mark) {
  while (frame->changes.count > mark.changes) {
    const struct change change = frame->changes.items[--frame->changes.count];
    store_owner(frame, change.register_index, change.owner);
  }
  frame->top = mark.top;
}

void frame_bind(struct frame *frame, int register_index, struct lifetime *lifetime) {
  lifetime->register_index = register_index;
  set_owner(frame, register_index, lifetime);
}

void frame_hold(struct frame *frame, int register_index) {
  set_owner(frame, register_index, &temporary);
}

/* The intervals lie ahead, and the innermost, which is the nearest, is last. */
static const struct interval *skipped_at(const struct frame *frame, uint32_t moment) {
  size_t low = 0, high = frame->skipped.count;
  while (low < high) {
    const size_t middle = (low + high) / 2;
    const struct interval *const interval = &frame->skipped.items[middle];
    if (moment > interval->end)
      high = middle;
    else if (moment <= interval->start)
      low = middle + 1;
    else
      return interval;
  }
  return NULL;
}

bool frame_is_live(const struct frame *frame, int register_index, uint32_t moment) {
  const struct lifetime *const owner =
      register_index < frame->top ? frame->slots.items[register_index].owner : NULL;
  if (!owner || owner == &temporary)
    return owner != NULL;
  for (int i = 0; i < SEARCH_USES; i++) {
    const uint32_t use = next_use(owner, moment);
    if (!use || use > frame->horizon)
      return false;
    const struct interval *const skipped = skipped_at(frame, use);
    if (!skipped)
      return true;
    moment = skipped->end;
  }
  return true;
}

int frame_choose(struct frame *frame, uint32_t moment, int wish) {
  while (frame->top && !frame_is_live(frame, frame->top - 1, moment))
    frame->top--;
  if (wish >= 0 && !frame_is_live(frame, wish, moment))
    return wish;
  int chosen = frame->top > SEARCH_REGISTERS ? frame->top - SEARCH_REGISTERS : 0;
  while (frame_is_live(frame, chosen, moment))
    chosen++;
  frame_reserve(frame, chosen);
  return chosen;
}

int frame_top_after(const struct frame *frame, uint32_t moment) {
  int top = frame->top;
  while (top && top > frame->top - SEARCH_REGISTERS && !frame_is_live(frame, top - 1, moment))
    top--;
  return top;
}

static void emit_move(struct frame *frame, int from, int to) {
  emit(frame->assembly, NULL, (struct operation){.opcode = OP_MOVE, .a = to, .b = from});
}

/* Makes the moves whose targets no other still reads, and returns how many remain. */
static size_t move_unblocked(struct frame *frame, struct move *moves, size_t count) {
  size_t left = 0;
  for (size_t i = 0; i < count; i++) {
    if (frame->slots.items[moves[i].to].readers) {
      moves[left++] = moves[i];
    } else {
      emit_move(frame, moves[i].from, moves[i].to);
      frame->slots.items[moves[i].from].readers--;
    }
  }
  return left;
}

void frame_move_all(struct frame *frame, struct move *moves, size_t count) {
  int spare = frame->top;
  size_t left = 0;
  for (size_t i = 0; i < count; i++) {
    frame_reserve(frame, moves[i].to);
    spare = moves[i].to < spare ? spare : moves[i].to + 1;
    if (moves[i].from != moves[i].to) {
      frame->slots.items[moves[i].from].readers++;
      moves[left++] = moves[i];
    }
  }
  while (left) {
    const size_t before = left;
    left = move_unblocked(frame, moves, left);
    if (left < before)
      continue;
    /* Only cycles remain. */
    frame_reserve(frame, spare);
    emit_move(frame, moves[0].from, spare);
    frame->slots.items[moves[0].from].readers--;
    frame->slots.items[spare].readers++;
    moves[0].from = spare;
  }
}
