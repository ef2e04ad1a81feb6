/* Testing the kinds of values, and boxing and unboxing flonums. A guard is a test whose failure
 * leads to another attempt at the instruction. */
#include "vm/native/translator.h"

void learn(struct translator *t, struct slot *slot, enum kind kind, value detail) {
  for (size_t reg = 0; reg < t->context.count; reg++) {
    struct slot *const other = &t->context.slots[reg];
    if ((other == slot || (slot->gpr != NO_REGISTER && other->gpr == slot->gpr)) &&
        !other->is_constant && (kind_is_vague(other->kind) || detail)) {
      other->kind = kind;
      other->detail = detail;
    }
  }
}

void test_tag(struct assembler *code, int gpr, int tag, uint8_t mask) {
  x86(code, LOAD_ADDRESS_32, RAX, at(gpr, -tag));
  x86_test_byte(code, in(RAX), mask);
}

static void test_type(struct assembler *code, int gpr, enum type type) {
  x86_compare_byte(code, at(gpr, GC_TYPE_SHIFT / 8 - GC_TAG_OBJECT), type);
}

static void add_step(struct test *test) {
  if (test->holds != ALWAYS)
    test->early_failures[test->early_count++] = x86_open_jump(&hot, opposite(test->holds));
  test->holds = IF_EQUAL;
}

/* Not for flonums. A placeholder fails. */
struct test test_kind(struct translator *t, struct slot *slot, enum kind kind) {
  if (!kind_is_vague(slot->kind))
    return (struct test){.holds = slot->kind == kind ? ALWAYS : NEVER};
  const int gpr = use_gpr(t, slot);
  struct test test = {.holds = IF_EQUAL};
  switch (kind) {
  case KIND_FIXNUM: x86_test_byte(&hot, in(gpr), FIXNUM_MASK); break;
  case KIND_CHAR: x86_compare_byte(&hot, in(gpr), CHAR_TAG); break;
  case KIND_PAIR: test_tag(&hot, gpr, GC_TAG_PAIR, GC_TAG_MASK); break;
  case KIND_PROCEDURE: test_tag(&hot, gpr, GC_TAG_PROCEDURE, GC_TAG_MASK); break;
  default:
    test_tag(&hot, gpr, GC_TAG_OBJECT, GC_TAG_MASK);
    add_step(&test);
    test_type(&hot, gpr, (enum type)(kind - KIND_OBJECT));
  }
  return test;
}

struct test test_record(struct translator *t, struct slot *slot, struct slot *type) {
  const enum kind record = object_kind(TYPE_RECORD);
  if (!kind_is_vague(slot->kind) && slot->kind != record)
    return (struct test){.holds = NEVER};
  if (slot->kind == record && !slot->is_constant && slot->detail && type->is_constant)
    return (struct test){.holds = slot->detail == type->detail ? ALWAYS : NEVER};
  const int gpr = use_gpr(t, slot), type_gpr = use_gpr(t, type);
  struct test test = test_kind(t, slot, record);
  add_step(&test);
  x86(&hot, COMPARE, type_gpr, object_word(gpr, 1));
  return test;
}

void exit_unless(struct exit *exit, struct test test) {
  for (size_t i = 0; i < test.early_count; i++)
    exit_add_site(exit, test.early_failures[i]);
  exit_if(exit, opposite(test.holds));
}

static bool require(struct translator *t, struct test test) {
  if (test.holds != ALWAYS && test.holds != NEVER)
    exit_unless(make_retry(t), test);
  return test.holds != NEVER;
}

/* One that failed on some other kind of value will fail again: the primitive is left to say so. */
bool guard(struct translator *t, struct slot *slot, enum kind kind) {
  if (t->attempt > 0 && kind_is_vague(slot->kind) && kind == KIND_FIXNUM &&
      slot->sample != SAMPLE_FIXNUM && slot->sample != SAMPLE_NONE)
    return false;
  if (!require(t, test_kind(t, slot, kind)))
    return false;
  learn(t, slot, kind, 0);
  return true;
}

bool guard_record(struct translator *t, struct slot *slot, struct slot *type) {
  if (!require(t, test_record(t, slot, type)))
    return false;
  learn(t, slot, object_kind(TYPE_RECORD), type->is_constant ? type->detail : 0);
  return true;
}

void guard_touched(struct translator *t, struct slot *slot) {
  if (slot->kind != KIND_ANY)
    return;
  x86_test_byte(&hot, in(use_gpr(t, slot)), GC_TAG_PLACEHOLDER);
  exit_if(make_retry(t), IF_NOT_EQUAL);
  learn(t, slot, KIND_TOUCHED, 0);
}

/* Leaves the flonums and the objects that are numbers to another attempt. */
void guard_known_by_address(struct translator *t, struct slot *slot) {
  guard_touched(t, slot);
  const int gpr = use_gpr(t, slot);
  struct exit *const exit = make_retry(t);
  x86(&hot, LOAD_ADDRESS_32, RAX, at(gpr, -FLONUM_TAG));
  x86_test_byte(&hot, in(RAX), FIXNUM_MASK);
  exit_if(exit, IF_EQUAL);
  x86(&hot, LOAD_ADDRESS_32, RAX, at(gpr, -GC_TAG_OBJECT));
  x86_test_byte(&hot, in(RAX), GC_TAG_MASK);
  const uint8_t *const not_object = x86_skip(&hot, IF_NOT_EQUAL);
  x86(&hot, LOAD_8, RAX, at(gpr, GC_TYPE_SHIFT / 8 - GC_TAG_OBJECT));
  x86_immediate(&hot, SUBTRACT, in(RAX), TYPE_FLONUM);
  x86_immediate(&hot, COMPARE, in(RAX), TYPE_COMPLEX - TYPE_FLONUM);
  exit_if(exit, IF_BELOW_OR_EQUAL);
  x86_land(&hot, not_object);
}

/* A guard has met a placeholder. Those that have values are replaced by them, as the collector
 * would do, and the instruction is tried again. The frame may keep the placeholder, so its copy is
 * not relied on. */
void resolve_operands(struct translator *t) {
  for (size_t i = 0; i < argument_count(t) && i < SITE_LIMIT; i++) {
    struct slot *const slot = argument(t, i);
    if (slot->kind != KIND_ANY || slot->sample != SAMPLE_PLACEHOLDER)
      continue;
    const int gpr = use_gpr(t, slot);
    x86_test_byte(&hot, in(gpr), GC_TAG_PLACEHOLDER);
    const uint8_t *const is_plain = x86_skip(&hot, IF_EQUAL);
    x86(&hot, LOAD, RAX, at(gpr, offsetof(struct placeholder, result) - GC_TAG_PLACEHOLDER));
    x86_immediate(&hot, COMPARE, in(RAX), GC_OPEN);
    x86(&hot, MOVE_IF + IF_NOT_EQUAL, gpr, in(RAX));
    x86_land(&hot, is_plain);
    for (size_t reg = 0; reg < t->context.count; reg++)
      if (t->context.slots[reg].gpr == gpr) {
        t->context.slots[reg].is_in_frame = false;
        t->context.slots[reg].sample = SAMPLE_NONE;
      }
  }
}

/* ---- Flonums ---- */

static void unbox_flonum(struct translator *t, struct slot *slot) {
  const int gpr = use_gpr(t, slot), xmm = take_xmm(t);
  struct exit *const exit = make_retry(t);
  test_tag(&hot, gpr, FLONUM_TAG, FIXNUM_MASK);
  x86_jump(&hot, IF_NOT_EQUAL, cold.at);
  x86_move(&hot, RAX, gpr);
  x86_shift(&hot, ROTATE_RIGHT, RAX, FLONUM_ROTATION);
  x86(&hot, SUBTRACT, RAX, at_nearby(stubs.flonum_bias));
  x86(&hot, FLOAT_FROM_BITS, xmm, in(RAX));

  test_tag(&cold, gpr, GC_TAG_OBJECT, GC_TAG_MASK);
  const uint8_t *const not_object = x86_open_jump(&cold, IF_NOT_EQUAL);
  test_type(&cold, gpr, TYPE_FLONUM);
  const uint8_t *const not_flonum = x86_open_jump(&cold, IF_NOT_EQUAL);
  x86(&cold, FLOAT_LOAD, xmm, object_word(gpr, 1));
  x86_jump(&cold, ALWAYS, hot.at);
  exit_add_site(exit, not_object);
  exit_add_site(exit, not_flonum);

  for (size_t reg = 0; reg < t->context.count; reg++)
    if (t->context.slots[reg].gpr == gpr) {
      t->context.slots[reg].kind = KIND_FLONUM;
      t->context.slots[reg].xmm = (int8_t)xmm;
    }
}

static enum kind guess_number(const struct translator *t, const struct slot *slot,
                              const struct slot *other) {
  if (slot->sample == SAMPLE_FIXNUM || slot->sample == SAMPLE_FLONUM)
    return slot->sample == SAMPLE_FIXNUM ? KIND_FIXNUM : KIND_FLONUM;
  if (t->attempt > 0 && slot->sample != SAMPLE_NONE)
    return KIND_ANY;
  if (other->kind == KIND_FIXNUM || other->sample == SAMPLE_FIXNUM)
    return KIND_FIXNUM;
  return other->kind == KIND_FLONUM || other->sample == SAMPLE_FLONUM || t->native->uses_flonums
             ? KIND_FLONUM
             : KIND_FIXNUM;
}

/* Returns KIND_FIXNUM or KIND_FLONUM, or else the primitive is needed. */
enum kind guard_number(struct translator *t, struct slot *slot, const struct slot *other) {
  const enum kind guess = kind_is_vague(slot->kind) ? guess_number(t, slot, other) : KIND_ANY;
  if (guess == KIND_FIXNUM)
    guard(t, slot, KIND_FIXNUM);
  else if (guess == KIND_FLONUM)
    unbox_flonum(t, slot);
  return slot->kind;
}

void box_flonum(struct translator *t, int gpr, int xmm) {
  x86(&hot, FLOAT_TO_BITS, xmm, in(gpr));
  x86(&hot, ADD, gpr, at_nearby(stubs.flonum_bias));
  x86_shift(&hot, ROTATE_LEFT, gpr, FLONUM_ROTATION);
  test_tag(&hot, gpr, FLONUM_TAG, FIXNUM_MASK);
  x86_jump(&hot, IF_NOT_EQUAL, cold.at);

  struct exit *const exit = make_exit(t, EXIT_BOX, t->index);
  exit->target = cold.at;
  exit->bytes = BOXED_FLONUM_BYTES + RESERVE_LIMIT;
  x86(&cold, LOAD_ADDRESS, RAX, at(CURSOR, exit->bytes));
  x86(&cold, COMPARE, RAX, MUTATOR_FIELD(limit));
  const uint8_t *const is_full = x86_open_jump(&cold, IF_ABOVE);
  x86_immediate(&cold, STORE, at(CURSOR, 0),
                (int32_t)gc_preamble(GC_LAYOUT_BYTES, TYPE_FLONUM, sizeof(double)));
  x86(&cold, FLOAT_STORE, xmm, at(CURSOR, sizeof(value)));
  x86(&cold, LOAD_ADDRESS, gpr, at(CURSOR, GC_TAG_OBJECT));
  x86_immediate(&cold, ADD, in(CURSOR), BOXED_FLONUM_BYTES);
  x86_jump(&cold, ALWAYS, hot.at);
  exit_add_site(exit, is_full);
}
