/* Joins and entries. The first context to arrive with certain kinds makes a version, and settles
 * where each register is; later ones move their registers to fit. Past a few versions, a new one
 * keeps only what all of them know, so their number is bounded. */
#include "vm/native/translator.h"

enum { FORWARD_VERSIONS = 3, LOOP_VERSIONS = 6, ENTRY_VERSIONS = 5, BLENDED_VERSIONS = 2 };

/* ---- The shape of a routine ---- */

int32_t loop_around(const struct point *points, int32_t loop, uint32_t index) {
  while (loop > (int32_t)index)
    loop = points[loop].outer_loop;
  return loop;
}

void routine_survey(struct native_routine *native) {
  const struct analysis *const analysis = &native->routine->analysis;
  struct point *const points = native->points;
  for (uint32_t i = analysis->count; i-- > 0;) {
    const struct operation *const operation = &analysis->operations[i];
    const bool jumps = opcodes[operation->opcode].operands[2] == 'L';
    const int32_t onward = opcode_falls_through(operation->opcode) ? points[i + 1].next_loop : -1;
    const int32_t aside = operation->opcode == OP_LOOP ? operation->c
                          : jumps                      ? points[operation->c].next_loop
                                                       : -1;
    const int32_t first = loop_around(points, onward, i), second = loop_around(points, aside, i);
    points[i].next_loop = first > second ? first : second;
    if (operation->opcode == OP_LOOP && points[operation->c].loop_end == 0)
      points[operation->c].loop_end = i + 1;
    points[i].outer_loop = -1;
    for (uint32_t j = i; j <= points[i].loop_end && j < analysis->count; j++)
      if (points[j].next_loop < (int32_t)i && points[j].next_loop > points[i].outer_loop)
        points[i].outer_loop = points[j].next_loop;
  }
  /* `returns` serves to count the jumps to each instruction. Polls are made at joins, so a loop's
   * head is one even if only its LOOP leads there. */
  for (uint32_t i = 0; i < analysis->count; i++)
    if (opcodes[analysis->operations[i].opcode].operands[2] == 'L')
      points[analysis->operations[i].c].returns[0]++;
  for (uint32_t i = 0; i < analysis->count; i++) {
    const bool is_fallen_into = i == 0 || opcode_falls_through(analysis->operations[i - 1].opcode);
    points[i].is_join = points[i].returns[0] + is_fallen_into > 1 || points[i].loop_end > 0;
    points[i].returns[0] = 0;
  }
}

struct loop {
  bool is_read[SLOT_LIMIT], is_written[SLOT_LIMIT];
  bool has_calls;
};

static void survey_loop(const struct translator *t, struct loop *loop) {
  for (uint32_t i = t->index; i < t->native->points[t->index].loop_end; i++) {
    const struct operation *const operation = &t->routine->analysis.operations[i];
    const char *const kinds = opcodes[operation->opcode].operands;
    if (t->native->points[i].next_loop < 0)
      continue; /* on the way out */
    loop->has_calls |= kinds[0] == 'W';
    if ((kinds[0] == 'D' || kinds[0] == 'W') && operation->a >= 0 && operation->a < SLOT_LIMIT)
      loop->is_written[operation->a] = true;
    for (int field = 0; field < 3; field++)
      if (kinds[field] == 'R' && operation->operands[field] < SLOT_LIMIT)
        loop->is_read[operation->operands[field]] = true;
  }
}

/* ---- Comparing contexts ---- */

static value shared_detail(const struct slot *slot) {
  return slot->kind == object_kind(TYPE_RECORD) && !slot->is_constant ? slot->detail : 0;
}

/* A kind that no later test would profit from is not worth a version. */
static enum kind shared_kind(const struct slot *slot) {
  return slot->kind == KIND_OTHER_IMMEDIATE ? KIND_TOUCHED : slot->kind;
}

/* How much is lost by going from one context to a version's, or -1 if that would assume too much.
 */
static int distance(const struct context *from, const struct context *to) {
  int lost = 0;
  if (to->has_polled && !from->has_polled)
    return -1;
  for (size_t reg = 0; reg < to->count; reg++) {
    const struct slot *const have = &from->slots[reg], *const want = &to->slots[reg];
    const enum kind kind = shared_kind(have);
    if (!slot_is_live(want) || (kind == want->kind && shared_detail(have) == want->detail))
      continue;
    if (kind_is_vague(want->kind) ? kind < want->kind : kind != want->kind || want->detail)
      return -1;
    lost += !kind_is_vague(kind);
  }
  return lost;
}

struct match {
  const struct version *version; /* the nearest, or NULL */
  int distance;
  size_t count;
};

static struct match find_match(const struct version *versions, const struct context *context) {
  struct match match = {NULL, 0, 0};
  for (const struct version *version = versions; version; version = version->next) {
    const int lost = distance(context, version->context);
    if (lost >= 0 && (!match.version || lost < match.distance))
      match = (struct match){version, lost, match.count};
    match.count++;
  }
  return match;
}

/* Forgets the kinds on which a version disagrees, or, as the last resort, all of them. */
static void blend(struct context *context, const struct version *versions, bool forgets_all) {
  context->has_polled = false;
  for (size_t reg = 0; reg < context->count; reg++) {
    struct slot *const slot = &context->slots[reg];
    bool differs = forgets_all;
    for (const struct version *version = versions; version; version = version->next)
      differs |= version->context->slots[reg].kind != slot->kind ||
                 version->context->slots[reg].detail != slot->detail;
    if (differs) {
      slot->kind = KIND_ANY;
      slot->detail = 0;
    }
  }
}

/* ---- Laying out a version ---- */

static int8_t claim(unsigned *taken, int reg) {
  if (reg == NO_REGISTER || (*taken >> reg & 1))
    return NO_REGISTER;
  *taken |= 1U << reg;
  return (int8_t)reg;
}

static int8_t claim_any_gpr(unsigned *taken) {
  enum { LEFT_FOR_TEMPORARIES = 2 };
  if (__builtin_popcount(*taken) + LEFT_FOR_TEMPORARIES >= (int)COUNT_OF(free_gprs))
    return NO_REGISTER;
  for (size_t i = COUNT_OF(free_gprs); i-- > 0;)
    if (!(*taken >> free_gprs[i] & 1))
      return claim(taken, free_gprs[i]);
  return NO_REGISTER;
}

static int8_t claim_any_xmm(unsigned *taken) {
  for (int xmm = FIRST_XMM; xmm < REGISTER_COUNT; xmm++)
    if (!(*taken >> xmm & 1))
      return claim(taken, xmm);
  return NO_REGISTER;
}

/* Each register stays where it is if it can, shares nothing, and is not a constant. In a loop, one
 * that changes is not kept in the frame as well, and one that must outlast calls is. */
static void lay_out(const struct translator *t, struct context *layout) {
  struct loop loop = {.has_calls = false};
  const bool is_loop = t->native->points[t->index].loop_end > 0;
  unsigned gprs = 0, xmms = 0;
  survey_loop(t, &loop);
  for (size_t reg = 0; reg < layout->count; reg++) {
    struct slot *const slot = &layout->slots[reg];
    const bool rests = is_loop && !loop.is_written[reg] && (loop.has_calls || !loop.is_read[reg]);
    const bool is_flonum = slot->kind == KIND_FLONUM;
    slot->is_in_frame = slot_is_live(slot) && (rests ? !is_flonum || slot->is_in_frame
                                                     : slot->is_in_frame && !loop.is_written[reg]);
    slot->is_constant = slot->is_fresh = false;
    slot->gpr = is_flonum || rests ? (int8_t)NO_REGISTER : claim(&gprs, slot->gpr);
    slot->xmm = is_flonum ? claim(&xmms, slot->xmm) : (int8_t)NO_REGISTER;
  }
  for (size_t reg = 0; reg < layout->count; reg++) {
    struct slot *const slot = &layout->slots[reg];
    if (!slot_is_live(&t->context.slots[reg]))
      continue;
    if (slot->kind == KIND_FLONUM && slot->xmm == NO_REGISTER &&
        (slot->xmm = claim_any_xmm(&xmms)) == NO_REGISTER)
      slot->kind = KIND_TOUCHED;
    if (slot->kind != KIND_FLONUM && slot->gpr == NO_REGISTER &&
        (!slot->is_in_frame || (loop.is_read[reg] && !loop.has_calls)))
      slot->gpr = claim_any_gpr(&gprs);
    slot->is_in_frame |= !slot_is_live(slot);
  }
  if (is_loop)
    layout->depth = 0;
}

static void conform(struct translator *t, const struct context *layout) {
  struct shuffle wanted = {{NULL}, {NULL}};
  for (size_t reg = 0; reg < layout->count; reg++) {
    const struct slot *const slot = &layout->slots[reg];
    if (slot->is_in_frame)
      spill(t, &t->context.slots[reg]);
    if (slot->gpr != NO_REGISTER)
      wanted.gprs[slot->gpr] = &t->context.slots[reg];
    if (slot->xmm != NO_REGISTER)
      wanted.xmms[slot->xmm] = &t->context.slots[reg];
  }
  shuffle(t, &wanted);
  set_depth(t, layout->depth);
  memcpy(&t->context, layout, context_bytes(layout));
  t->reserved = 0;
}

/* The context for a new version, before it is laid out. */
static void generalise(const struct translator *t, struct context *context,
                       const struct version *versions, size_t count, size_t limit) {
  memcpy(context, &t->context, context_bytes(&t->context));
  for (size_t reg = 0; reg < context->count; reg++) {
    context->slots[reg].detail = shared_detail(&t->context.slots[reg]);
    context->slots[reg].kind = shared_kind(&t->context.slots[reg]);
  }
  if (count >= limit)
    blend(context, versions, count >= limit + BLENDED_VERSIONS);
}

static void add_version(struct translator *t, struct version **versions, size_t alignment) {
  pass_return_point(t);
  x86_pad(&hot, -(uintptr_t)hot.at % alignment);
  struct version *const version = routine_allocate(t->native, sizeof *version);
  *version = (struct version){*versions, hot.at, context_save(t->native, &t->context)};
  *versions = version;
  t->has_versions = true;
}

static void jump_to(struct translator *t, const struct version *version, bool polls) {
  conform(t, version->context);
  t->has_ended = true;
  if (hot.at == t->start && !polls && !t->has_versions) {
    t->start = version->address;
    return;
  }
  if (polls)
    x86(&hot, COMPARE, RSP, WORKER_FIELD(limit));
  x86_jump(&hot, polls ? IF_ABOVE_OR_EQUAL : ALWAYS, version->address);
  if (polls)
    exit_if(make_exit(t, EXIT_POLL, t->index), ALWAYS);
}

void arrive_at_join(struct translator *t, bool polls) {
  struct point *const point = &t->native->points[t->index];
  const size_t limit = point->loop_end ? LOOP_VERSIONS : FORWARD_VERSIONS;
  t->context.has_polled |= polls;
  const struct match match = find_match(point->versions, &t->context);
  if (match.version && (match.distance == 0 || match.count >= limit)) {
    jump_to(t, match.version, polls);
    return;
  }
  struct context layout;
  generalise(t, &layout, point->versions, match.count, limit);
  lay_out(t, &layout);
  conform(t, &layout);
  if (polls) {
    x86(&hot, COMPARE, RSP, WORKER_FIELD(limit));
    exit_if(make_exit(t, EXIT_POLL, t->index), IF_BELOW);
  }
  add_version(t, &point->versions, polls ? 16 : 1);
}

/* ---- Entries ---- */

struct slot passed_slot(const struct slot *argument, size_t reg, bool is_known_call) {
  struct slot slot = DEAD_SLOT;
  const bool is_unboxed = argument->kind == KIND_FLONUM && is_known_call;
  if (reg > REGISTER_ARGUMENTS)
    slot.is_in_frame = true;
  else if (is_unboxed)
    slot.xmm = (int8_t)argument_xmm(reg);
  else
    slot.gpr = (int8_t)argument_gpr(reg);
  if (is_known_call && reg > 0 && !kind_is_vague(shared_kind(argument)) &&
      (argument->kind != KIND_FLONUM || slot.xmm != NO_REGISTER)) {
    slot.kind = argument->kind;
    slot.detail = shared_detail(argument);
  }
  return slot;
}

static bool is_same_convention(const struct context *from, const struct context *to) {
  for (size_t reg = 0; reg < to->count; reg++)
    if (slot_is_live(&to->slots[reg]) && from->slots[reg].xmm != to->slots[reg].xmm)
      return false;
  return true;
}

const uint8_t *find_entry(const struct native_routine *native, const struct context *context) {
  const struct match match = find_match(native->entries, context);
  return match.version && (match.distance == 0 || match.count >= ENTRY_VERSIONS) &&
                 is_same_convention(context, match.version->context)
             ? match.version->address
             : NULL;
}

/* The context is that of a frame which is about to start, wherever its arguments are. */
void start_entry(struct translator *t) {
  const struct match match = find_match(t->native->entries, &t->context);
  if (match.version && (match.distance == 0 || match.count >= ENTRY_VERSIONS)) {
    jump_to(t, match.version, false);
    return;
  }
  struct context layout;
  generalise(t, &layout, t->native->entries, match.count, ENTRY_VERSIONS);
  for (size_t reg = 0; reg < layout.count; reg++)
    if (slot_is_live(&layout.slots[reg])) {
      layout.slots[reg] = passed_slot(&layout.slots[reg], reg, true);
      layout.slots[reg].sample = t->context.slots[reg].sample;
    }
  conform(t, &layout);
  add_version(t, &t->native->entries, 1);
}
