/* Keeping the frame's registers in machine registers. A value goes to the frame only when its
 * machine register is wanted, or before a call. */
#include "vm/native/translator.h"

const int8_t free_gprs[11] = {RDI, RSI, RDX, RCX, RBX, RBP, R8, R9, R10, R12, R13};

struct place frame_place(const struct translator *t, const struct slot *slot) {
  return at(RSP, t->context.depth + register_offset((int32_t)(slot - t->context.slots)));
}

void set_depth(struct translator *t, int32_t depth) {
  if (depth != t->context.depth)
    x86(&hot, LOAD_ADDRESS, RSP, at(RSP, t->context.depth - depth));
  t->context.depth = depth;
}

static bool is_live_at(const struct translator *t, uint32_t index, size_t reg) {
  const struct analysis *const analysis = &t->routine->analysis;
  return index < analysis->count && reg < (size_t)analysis->map_words * 64 &&
         map_has(live_map(analysis, index), reg);
}

void keep_live(const struct translator *t, struct context *context, uint32_t index) {
  const size_t count = context->count;
  context->count = 0;
  for (size_t reg = 0; reg < count; reg++)
    if (is_live_at(t, index, reg))
      context->count = (uint16_t)(reg + 1);
    else
      context->slots[reg] = DEAD_SLOT;
}

void set_slot(struct translator *t, int32_t reg, struct slot slot) {
  while (t->context.count <= reg)
    t->context.slots[t->context.count++] = DEAD_SLOT;
  t->context.slots[reg] = slot;
}

/* ---- Moving one value ---- */

bool is_immediate(const struct slot *slot) {
  return slot->is_constant && fits_immediate(slot->detail);
}

void load_slot(struct translator *t, int gpr, const struct slot *slot) {
  if (slot->gpr != NO_REGISTER)
    x86_move(&hot, gpr, slot->gpr);
  else if (slot->is_constant)
    x86_constant(&hot, gpr, slot->detail);
  else if (slot->is_in_frame)
    x86(&hot, LOAD, gpr, frame_place(t, slot));
  else
    box_flonum(t, gpr, slot->xmm);
}

/* It may use R11, and, for an unboxed flonum, RAX and the cursor. */
void store_slot(struct translator *t, struct place place, const struct slot *slot) {
  if (slot->gpr != NO_REGISTER) {
    x86(&hot, STORE, slot->gpr, place);
  } else if (is_immediate(slot)) {
    x86_immediate(&hot, STORE, place, (int32_t)slot->detail);
  } else {
    load_slot(t, R11, slot);
    x86(&hot, STORE, R11, place);
  }
}

void spill(struct translator *t, struct slot *slot) {
  if (slot_is_live(slot) && !slot->is_in_frame) {
    store_slot(t, frame_place(t, slot), slot);
    slot->is_in_frame = true;
  }
}

static void forget_xmm(struct slot *slot) {
  if (slot->xmm != NO_REGISTER && !slot->is_constant) {
    slot->kind = KIND_TOUCHED;
    slot->sample = SAMPLE_FLONUM;
  }
  slot->xmm = NO_REGISTER;
}

void forget_registers(struct translator *t) {
  for (size_t reg = 0; reg < t->context.count; reg++) {
    struct slot *const slot = &t->context.slots[reg];
    slot->gpr = NO_REGISTER;
    slot->is_fresh = false;
    forget_xmm(slot);
  }
  t->reserved = 0;
}

/* ---- Choosing machine registers ---- */

static bool outlives(const struct translator *t, size_t reg) {
  return (int32_t)reg != t->operation->a && is_live_at(t, t->index + 1, reg);
}

struct usage {
  unsigned gprs, xmms;
  unsigned unsaved_gprs; /* that would have to be stored */
};

static struct usage find_usage(const struct translator *t, bool is_for_later) {
  struct usage usage = {0};
  for (size_t reg = 0; reg < t->context.count; reg++) {
    const struct slot *const slot = &t->context.slots[reg];
    if (is_for_later && !outlives(t, reg))
      continue;
    if (slot->gpr != NO_REGISTER) {
      usage.gprs |= 1U << slot->gpr;
      usage.unsaved_gprs |= (unsigned)!(slot->is_in_frame || slot->is_constant) << slot->gpr;
    }
    if (slot->xmm != NO_REGISTER)
      usage.xmms |= 1U << slot->xmm;
  }
  return usage;
}

static int lock_gpr(struct translator *t, int gpr) {
  t->locked_gprs |= 1U << gpr;
  t->gpr_used_at[gpr] = ++t->clock;
  return gpr;
}

static int first_gpr_outside(unsigned taken) {
  for (size_t i = 0; i < COUNT_OF(free_gprs); i++)
    if (!(taken >> free_gprs[i] & 1))
      return free_gprs[i];
  return NO_REGISTER;
}

static void evict_gpr(struct translator *t, int gpr) {
  for (size_t reg = 0; reg < t->context.count; reg++) {
    struct slot *const slot = &t->context.slots[reg];
    if (slot->gpr == gpr) {
      if (!slot->is_constant)
        spill(t, slot);
      slot->gpr = NO_REGISTER;
    }
  }
}

/* The one that was used longest ago goes, the more readily if the frame has its value. */
int take_gpr(struct translator *t) {
  enum { PRICE_OF_STORE = 8 };
  const struct usage usage = find_usage(t, false);
  int best = first_gpr_outside(usage.gprs | t->locked_gprs);
  if (best != NO_REGISTER)
    return lock_gpr(t, best);
  unsigned lowest = UINT32_MAX;
  for (size_t i = 0; i < COUNT_OF(free_gprs); i++) {
    const int gpr = free_gprs[i];
    const unsigned worth = t->gpr_used_at[gpr] + (usage.unsaved_gprs >> gpr & 1) * PRICE_OF_STORE;
    if (!(t->locked_gprs >> gpr & 1) && worth < lowest) {
      lowest = worth;
      best = gpr;
    }
  }
  evict_gpr(t, best);
  return lock_gpr(t, best);
}

void vacate_gpr(struct translator *t, int gpr) {
  lock_gpr(t, gpr);
  if (!(find_usage(t, false).gprs >> gpr & 1))
    return;
  const int other = take_gpr(t);
  x86_move(&hot, other, gpr);
  for (size_t reg = 0; reg < t->context.count; reg++)
    if (t->context.slots[reg].gpr == gpr)
      t->context.slots[reg].gpr = (int8_t)other;
}

static int lock_xmm(struct translator *t, int xmm) {
  t->locked_xmms |= 1U << xmm;
  return xmm;
}

static bool is_operand(const struct translator *t, size_t reg) {
  return (int32_t)reg == t->operation->a || (int32_t)reg == t->operation->b ||
         (int32_t)reg == t->operation->c;
}

/* A register that is evicted loses its kind, so those of the operands stay. */
static int choose_xmm_to_evict(const struct translator *t) {
  unsigned kept = t->locked_xmms;
  for (size_t reg = 0; reg < t->context.count; reg++)
    if (is_operand(t, reg) && t->context.slots[reg].xmm != NO_REGISTER)
      kept |= 1U << t->context.slots[reg].xmm;
  int best = NO_REGISTER;
  for (size_t reg = 0; reg < t->context.count; reg++) {
    const struct slot *const slot = &t->context.slots[reg];
    if (slot->xmm == NO_REGISTER || (kept >> slot->xmm & 1))
      continue;
    if (slot->is_in_frame || slot->is_constant || slot->gpr != NO_REGISTER)
      return slot->xmm;
    best = best == NO_REGISTER ? slot->xmm : best;
  }
  return best;
}

int take_xmm(struct translator *t) {
  const unsigned taken = find_usage(t, false).xmms | t->locked_xmms;
  for (int xmm = FIRST_XMM; xmm < REGISTER_COUNT; xmm++)
    if (!(taken >> xmm & 1))
      return lock_xmm(t, xmm);
  const int xmm = choose_xmm_to_evict(t);
  for (size_t reg = 0; reg < t->context.count; reg++) {
    struct slot *const slot = &t->context.slots[reg];
    if (slot->xmm == xmm) {
      if (slot->gpr == NO_REGISTER && !slot->is_constant)
        spill(t, slot);
      forget_xmm(slot);
    }
  }
  return lock_xmm(t, xmm);
}

/* ---- Operands ---- */

int use_gpr(struct translator *t, struct slot *slot) {
  if (slot->gpr == NO_REGISTER) {
    const int gpr = take_gpr(t);
    load_slot(t, gpr, slot);
    slot->gpr = (int8_t)gpr;
  }
  return lock_gpr(t, slot->gpr);
}

static void load_flonum_constant(int xmm, value constant) {
  const double number = small_flonum_value(constant);
  uint64_t bits;
  memcpy(&bits, &number, sizeof bits);
  x86_constant(&hot, RAX, bits);
  x86(&hot, FLOAT_FROM_BITS, xmm, in(RAX));
}

int use_xmm(struct translator *t, struct slot *slot) {
  if (slot->xmm == NO_REGISTER) {
    const int xmm = take_xmm(t);
    load_flonum_constant(xmm, slot->detail);
    slot->xmm = (int8_t)xmm;
  }
  return lock_xmm(t, slot->xmm);
}

struct place use_place(struct translator *t, struct slot *slot) {
  return slot->gpr == NO_REGISTER && slot->is_in_frame ? frame_place(t, slot)
                                                       : in(use_gpr(t, slot));
}

/* Afterwards, loading or storing it boxes nothing. */
void make_tagged(struct translator *t, struct slot *slot) {
  if (slot->gpr == NO_REGISTER && !slot->is_constant && !slot->is_in_frame) {
    const unsigned locked = t->locked_gprs;
    use_gpr(t, slot);
    t->locked_gprs = locked;
  }
}

/* ---- Results ---- */

/* The register that a call or a return soon after wants the result in, or else its old one. */
static int wished_gpr(const struct translator *t) {
  enum { LOOK_AHEAD = 12 };
  const struct analysis *const analysis = &t->routine->analysis;
  const int32_t reg = t->operation->a;
  if (opcodes[t->operation->opcode].operands[0] == 'W')
    return CLOSURE; /* it is the callee that is being loaded */
  for (uint32_t i = t->index + 1; i < analysis->count && i < t->index + LOOK_AHEAD; i++) {
    const struct operation *const later = &analysis->operations[i];
    if (later->opcode == OP_RETURN && later->a == reg)
      return RESULT;
    if (opcodes[later->opcode].operands[0] == 'W' && reg > later->a &&
        reg - later->a - 1 <= REGISTER_ARGUMENTS)
      return argument_gpr((size_t)(reg - later->a - 1));
    if (opcodes[later->opcode].operands[0] == 'W' || later->opcode == OP_LOOP ||
        !is_live_at(t, i, (size_t)reg))
      break;
  }
  return reg < t->context.count ? t->context.slots[reg].gpr : NO_REGISTER;
}

bool gpr_is_needed_later(const struct translator *t, int gpr) {
  return find_usage(t, true).gprs >> gpr & 1;
}

static int choose_result(struct translator *t, unsigned taken) {
  const int wished = wished_gpr(t);
  const int gpr =
      wished != NO_REGISTER && !(taken >> wished & 1) ? wished : first_gpr_outside(taken);
  return gpr == NO_REGISTER ? take_gpr(t) : lock_gpr(t, gpr);
}

int result_gpr(struct translator *t) { return choose_result(t, find_usage(t, true).gprs); }

int fresh_result_gpr(struct translator *t) {
  return choose_result(t, find_usage(t, false).gprs | t->locked_gprs);
}

int result_xmm(struct translator *t, int operand) {
  return operand >= FIRST_XMM && !(find_usage(t, true).xmms >> operand & 1) ? operand : take_xmm(t);
}

struct slot *set_result(struct translator *t, int gpr, enum kind kind) {
  set_slot(t, t->operation->a, (struct slot){.kind = kind, .gpr = (int8_t)gpr, .xmm = NO_REGISTER});
  return slot_of(t, t->operation->a);
}

bool finish_from_rax(struct translator *t, enum kind kind) {
  const int gpr = result_gpr(t);
  x86_move(&hot, gpr, RAX);
  set_result(t, gpr, kind);
  return true;
}

void set_flonum_result(struct translator *t, int xmm) {
  set_result(t, NO_REGISTER, KIND_FLONUM)->xmm = (int8_t)xmm;
}

/* ---- Moving many values at once ---- */

/* `from[r]` is the register whose content r is to get. A cycle is broken through `spare`. */
static void permute(enum x86_operation copy, int8_t from[REGISTER_COUNT], int spare) {
  for (;;) {
    unsigned pending = 0, sources = 0;
    for (int reg = 0; reg < REGISTER_COUNT; reg++)
      if (from[reg] != NO_REGISTER && from[reg] != reg) {
        pending |= 1U << reg;
        sources |= 1U << from[reg];
      }
    if (!pending)
      return;
    const int to = __builtin_ctz(pending & ~sources ? pending & ~sources : pending);
    if (sources >> to & 1) {
      x86(&hot, copy, spare, in(to));
      for (int reg = 0; reg < REGISTER_COUNT; reg++)
        from[reg] = from[reg] == to ? (int8_t)spare : from[reg];
    }
    x86(&hot, copy, to, in(from[to]));
    from[to] = NO_REGISTER;
  }
}

/* The context is out of date afterwards. Flonums are boxed while the XMM registers are unchanged.
 */
void shuffle(struct translator *t, const struct shuffle *wanted) {
  int8_t from[REGISTER_COUNT];
  for (int reg = 0; reg < REGISTER_COUNT; reg++)
    from[reg] = wanted->gprs[reg] ? wanted->gprs[reg]->gpr : (int8_t)NO_REGISTER;
  permute(LOAD, from, RAX);
  for (int reg = 0; reg < REGISTER_COUNT; reg++)
    if (wanted->gprs[reg] && wanted->gprs[reg]->gpr == NO_REGISTER)
      load_slot(t, reg, wanted->gprs[reg]);
  for (int reg = 0; reg < REGISTER_COUNT; reg++)
    from[reg] = wanted->xmms[reg] ? wanted->xmms[reg]->xmm : (int8_t)NO_REGISTER;
  permute(FLOAT_COPY, from, 0);
  for (int reg = 0; reg < REGISTER_COUNT; reg++)
    if (wanted->xmms[reg] && wanted->xmms[reg]->xmm == NO_REGISTER)
      load_flonum_constant(reg, wanted->xmms[reg]->detail);
}
