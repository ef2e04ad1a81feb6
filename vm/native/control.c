/* The usual cases of `apply` and of the two halves of `call/cc`. Each stands in its primitive's
 * wrapper, and ends that frame as the primitive would (vm/control.h). */
#include "vm/native/translator.h"
#include "vm/stack.h"

/* ---- apply ---- */

/* Puts the elements of a short list in the frame from register `first` on, and leaves their count,
 * negated, in R11. Any other list is left to the primitive. */
static void spread_list(struct translator *t, int list, size_t first) {
  enum { LONGEST = 256 };
  const int rest = take_gpr(t);
  const intptr_t start = t->context.depth + register_offset((int32_t)first);
  x86_move(&hot, rest, list);
  x86_constant(&hot, R11, 0);
  const uint8_t *const again = hot.at;
  test_tag(&hot, rest, GC_TAG_PAIR, GC_TAG_MASK);
  const uint8_t *const has_ended = x86_skip(&hot, IF_NOT_EQUAL);
  x86(&hot, LOAD, RAX, at(rest, offsetof(struct pair, car) - GC_TAG_PAIR));
  x86(&hot, STORE, RAX, at_index(RSP, R11, 3, start));
  x86(&hot, LOAD, rest, at(rest, offsetof(struct pair, cdr) - GC_TAG_PAIR));
  x86_immediate(&hot, SUBTRACT, in(R11), 1);
  x86_immediate(&hot, COMPARE, in(R11), -LONGEST);
  x86_jump(&hot, IF_NOT_EQUAL, again);
  x86_land(&hot, has_ended);
  x86_immediate(&hot, COMPARE, in(rest), EMPTY_LIST);
  exit_if(make_last_retry(t), IF_NOT_EQUAL);
}

/* In the wrapper of `apply`. Its own arguments are held in machine registers while the frame is
 * overwritten with the callee's, so that the primitive can still take over. */
bool translate_apply(struct translator *t, int unused) {
  const size_t first = argument_count(t) - 1;
  if (first >= REGISTER_ARGUMENTS || t->context.count != first + 2 || t->operation->b != 1)
    return false;
  poll_before_call(t);
  if (!guard(t, argument(t, 0), KIND_PROCEDURE))
    return false;
  struct shuffle wanted = {{NULL}, {NULL}};
  for (size_t i = 0; i <= first; i++) {
    use_gpr(t, argument(t, i));
    argument(t, i)->is_in_frame = false;
    wanted.gprs[argument_gpr(i)] = i < first ? argument(t, i) : NULL;
  }
  spread_list(t, argument(t, first)->gpr, first);
  shuffle(t, &wanted);
  set_depth(t, 0);
  for (size_t reg = first; reg <= REGISTER_ARGUMENTS; reg++)
    x86(&hot, LOAD, argument_gpr(reg), at(RSP, register_offset((int32_t)reg)));
  x86_unary(&hot, NEGATE, in(R11));
  x86_constant(&hot, RAX, make_tail_site(t) + first - 1);
  x86(&hot, ADD, ARGUMENT_COUNT, in(RAX));
  go_to_unknown(true);
  t->has_ended = true;
  return true;
}

/* ---- Continuations ---- */

bool translate_capture(struct translator *t, int unused) {
  if (!guard(t, argument(t, 0), KIND_PROCEDURE))
    return false;
  load_slot(t, CLOSURE, argument(t, 0));
  set_depth(t, 0);
  x86_jump(&hot, ALWAYS, stubs.capture);
  t->has_ended = true;
  return true;
}

#define CHUNK_FIELD(gpr, field) at(gpr, (intptr_t)offsetof(struct chunk, field) - GC_TAG_OBJECT)

/* The innermost future's anchor, if it takes no walk to find and has claimed its extent. */
static void find_anchor(struct translator *t, int anchor, struct exit *exit) {
  x86(&hot, LOAD_ADDRESS, anchor, at(RSP, t->context.depth));
  x86_constant(&hot, RAX, (uintptr_t)&stack_may_hold_marks);
  x86_compare_byte(&hot, at(RAX, 0), false);
  const uint8_t *const may_hold_marks = x86_skip(&hot, IF_NOT_EQUAL);
  x86(&hot, LOAD, anchor, WORKER_FIELD(now.base));
  x86_immediate(&hot, SUBTRACT, in(anchor), sizeof(struct anchor));
  x86_land(&hot, may_hold_marks);
  x86_constant(&hot, RAX, anchor_address);
  x86(&hot, COMPARE, RAX, at(anchor, offsetof(struct anchor, address)));
  exit_if(exit, IF_NOT_EQUAL);
  x86_immediate(&hot, COMPARE, at(anchor, offsetof(struct anchor, outer)), FALSE_VALUE);
  exit_if(exit, IF_EQUAL);
}

static void guard_native_return(int chunk, struct exit *exit) {
  x86_constant(&hot, RAX, -native_space.start);
  x86(&hot, ADD, RAX, CHUNK_FIELD(chunk, words));
  x86_immediate(&hot, COMPARE, in(RAX), (int32_t)native_space.size);
  exit_if(exit, IF_ABOVE_OR_EQUAL);
}

/* stack_underflow, for a chunk that is put on the anchor first. */
static void bring_back(int chunk, int anchor) {
  x86(&hot, LOAD, RAX, CHUNK_FIELD(chunk, older));
  x86(&hot, STORE, RAX, at(anchor, offsetof(struct anchor, chunk)));
  x86(&hot, LOAD, R11, CHUNK_FIELD(chunk, count)); /* a fixnum, and so a count of bytes */
  x86_move(&hot, RSP, anchor);
  x86(&hot, SUBTRACT, RSP, in(R11));
  const uint8_t *const again = hot.at;
  x86_immediate(&hot, SUBTRACT, in(R11), sizeof(value));
  x86(&hot, LOAD, RAX, at_index(chunk, R11, 0, CHUNK_FIELD(chunk, words).offset));
  x86(&hot, STORE, RAX, at_index(RSP, R11, 0, 0));
  x86_jump(&hot, IF_NOT_EQUAL, again);
}

/* It ends in a return, which the processor predicts if no call is open since the capture. */
bool translate_resume(struct translator *t, int unused) {
  struct slot *const frames = argument(t, 0), *const results = argument(t, 2);
  if (!guard(t, frames, object_kind(TYPE_FRAMES)))
    return false;
  const int chunk = use_gpr(t, frames), extent = use_gpr(t, argument(t, 1));
  const int result = use_gpr(t, results), anchor = take_gpr(t);
  struct exit *const exit = make_last_retry(t);
  x86(&hot, COMPARE, extent, WORKER_FIELD(now.extent));
  exit_if(exit, IF_NOT_EQUAL);
  find_anchor(t, anchor, exit);
  guard_native_return(chunk, exit);
  bring_back(chunk, anchor);
  x86_move(&hot, RESULT, result);
  x86_return(&hot);
  t->has_ended = true;
  return true;
}
