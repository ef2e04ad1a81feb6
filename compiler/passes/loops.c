/* Turns procedures into labels, and their calls into jumps.
 *
 * Procedures that need each other form a group. If a group's members are only ever called, by each
 * other in tail position and from outside with just one continuation, they become LABELS around the
 * expression whose continuation that is. In the procedures that remain, tail calls of themselves
 * become jumps. Each FIX is left in groups, with callees before their callers. */
#include "compiler/passes/passes.h"

enum {
  NESTING_LIMIT = 16,   /* of procedures of one FIX that move into each other */
  TOP_SIZE_LIMIT = 400, /* nodes in a top-level procedure that moves */
  STEP_LIMIT = 512,     /* top-level steps in one code object */
};

/* All the tails of one expression. */
struct continuation {
  struct node **root;
  struct continuation *merged; /* what it became part of */
  struct member *member;       /* whose body the root is, or NULL */
  bool is_top;                 /* in the unit's own code, outside every lambda */
};

/* A continuation that is made when it is first needed. */
struct position {
  struct node **root;
  struct continuation *continuation;
  bool is_top;
};

struct call {
  struct node *node;
  struct continuation *continuation;
  const struct member *caller;
};

/* A procedure of a FIX, or its body. */
struct member {
  struct fix *fix;
  struct node *node;
  struct continuation continuation;
  ARRAY_OF(struct call) calls;
  ARRAY_OF(struct member *) needs;
  uint32_t visit, lowest; /* for Tarjan's search; `visit` is 0 if nothing reaches it */
  uint32_t group;         /* from 1 */
  unsigned nesting;
  bool escapes, is_label;
};

struct fix {
  struct arena *arena;
  struct member *current;
  ARRAY_OF(struct member *) stack, sorted;
  uint32_t visits, groups;
};

static struct continuation *representative(struct continuation *continuation) {
  struct continuation *root = continuation;
  while (root->merged)
    root = root->merged;
  while (continuation != root) {
    struct continuation *const next = continuation->merged;
    continuation->merged = root;
    continuation = next;
  }
  return root;
}

static struct continuation *continuation_at(struct arena *arena, struct position *position) {
  if (!position->continuation) {
    position->continuation = ARENA_NEW(arena, struct continuation);
    *position->continuation =
        (struct continuation){.root = position->root, .is_top = position->is_top};
  }
  return position->continuation;
}

static void sort_into_groups(struct fix *fix, struct member *member) {
  check_depth(member->node);
  member->visit = member->lowest = ++fix->visits;
  PUSH(fix->arena, fix->stack, member);
  for (size_t i = 0; i < member->needs.count; i++) {
    struct member *const need = member->needs.items[i];
    if (!need->visit)
      sort_into_groups(fix, need);
    if (!need->group && need->lowest < member->lowest)
      member->lowest = need->lowest;
  }
  if (member->lowest != member->visit)
    return;
  fix->groups++;
  while (!member->group) {
    struct member *const top = fix->stack.items[--fix->stack.count];
    top->group = fix->groups;
    PUSH(fix->arena, fix->sorted, top);
  }
}

static void make_jump(struct node *call, struct lambda *label) {
  call->kind = NODE_JUMP;
  call->lambda = label;
  call->children++;
  call->count--;
}

static bool may_move(const struct member *member) {
  return !member->escapes && (!member->node->lambda->variable->global ||
                              size_up_to(member->node, TOP_SIZE_LIMIT) <= TOP_SIZE_LIMIT);
}

static bool is_within_group(const struct call *call, const struct member *callee) {
  const struct member *const host = representative(call->continuation)->member;
  return host && host->fix == callee->fix && host->group == callee->group;
}

/* A call from outside the group, if all such have one continuation and the rest are tail calls. */
static const struct call *sole_entry(struct member *const *group, size_t count) {
  const struct call *entry = NULL;
  for (size_t i = 0; i < count; i++) {
    if (!may_move(group[i]))
      return NULL;
    for (size_t j = 0; j < group[i]->calls.count; j++) {
      const struct call *const call = &group[i]->calls.items[j];
      if (!call->caller->visit || is_within_group(call, group[i]))
        continue;
      if (entry && representative(entry->continuation) != representative(call->continuation))
        return NULL;
      if (!entry || call->caller->nesting > entry->caller->nesting)
        entry = call;
    }
  }
  return entry;
}

static void convert_group(struct member *const *group, size_t count, struct node *fix_node,
                          struct continuation *around) {
  const struct call *const entry = sole_entry(group, count);
  if (!entry || entry->caller->nesting >= NESTING_LIMIT)
    return;
  struct continuation *const target = representative(entry->continuation);
  if (target->is_top && group[0]->node->lambda->variable->global)
    return;
  struct arena *const arena = group[0]->fix->arena;
  struct node *const labels = make_node(arena, NODE_LABELS, NULL, count + 1);
  for (size_t i = 0; i < count; i++) {
    struct member *const member = group[i];
    struct lambda *const lambda = member->node->lambda;
    labels->children[i] = member->node;
    member->is_label = true;
    member->nesting = entry->caller->nesting + 1;
    member->continuation.merged = target;
    lambda->entry = entry->node;
    lambda->is_recursive = false;
    for (size_t j = 0; j < member->calls.count; j++) {
      lambda->is_recursive |= member->calls.items[j].caller->group == member->group;
      make_jump(member->calls.items[j].node, lambda);
    }
  }
  struct node **const root = target == representative(around) ? last_child(fix_node) : target->root;
  *last_child(labels) = *root;
  *root = labels;
}

/* The label takes over the parameters, and the procedure gets new ones. */
static struct lambda *begin_with_label(struct arena *arena, struct node *procedure) {
  struct lambda *const lambda = procedure->lambda;
  struct node *const label = make_lambda(arena, procedure->place, lambda->name, lambda->count,
                                         lambda->parameters, false, procedure->children[0]);
  struct node *const jump = make_node(arena, NODE_JUMP, procedure, lambda->count);
  jump->inlining = NULL;
  jump->lambda = label->lambda;
  label->lambda->is_recursive = true;
  for (size_t i = 0; i < lambda->count; i++) {
    lambda->parameters[i] = make_variable(arena, lambda->parameters[i]->name);
    jump->children[i] = make_reference(arena, lambda->parameters[i]);
  }
  procedure->children[0] = make_node_from(arena, NODE_LABELS, NULL, NODES(label, jump));
  return label->lambda;
}

static void convert_self_calls(struct member *member) {
  struct lambda *label = NULL;
  for (size_t i = 0; i < member->calls.count; i++) {
    const struct call *const call = &member->calls.items[i];
    if (representative(call->continuation) != &member->continuation)
      continue;
    if (!label)
      label = begin_with_label(member->fix->arena, member->node);
    make_jump(call->node, label);
  }
}

/* `sorted` ends with the body, which is a group of its own. */
static struct node *convert_fix(const struct fix *fix, struct node *node,
                                struct continuation *around) {
  struct member *const *const sorted = fix->sorted.items;
  const size_t count = fix->sorted.count - 1;
  for (size_t end = count, start = count; end; end = start) {
    while (start && sorted[start - 1]->group == sorted[end - 1]->group)
      start--;
    convert_group(sorted + start, end - start, node, around);
  }
  struct node *const body = *last_child(node);
  node->count = 0;
  for (size_t i = 0; i < count; i++) {
    if (sorted[i]->is_label)
      continue;
    convert_self_calls(sorted[i]);
    sorted[i]->node->lambda->group = sorted[i]->group;
    node->children[node->count++] = sorted[i]->node;
  }
  node->children[node->count++] = body;
  return node->count == 1 ? body : node;
}

/* ---- Collecting calls ---- */

static void walk(struct arena *arena, struct node **slot, struct position *position);

static void walk_fix(struct arena *arena, struct node **slot, struct position *position) {
  struct node *const node = *slot;
  struct fix *const fix = ARENA_NEW(arena, struct fix);
  struct member *const members = ARENA_ARRAY(arena, struct member, node->count);
  struct member *const body = &members[node->count - 1];
  fix->arena = arena;
  *body = (struct member){.fix = fix, .node = node};
  for (struct member *member = members; member < body; member++) {
    struct node *const lambda = node->children[member - members];
    *member = (struct member){fix, lambda, {.root = lambda->children, .member = member}};
    lambda->lambda->variable->member = member;
    lambda->lambda->variable->procedure = lambda;
  }
  for (fix->current = members; fix->current < body; fix->current++)
    walk(arena, fix->current->node->children,
         &(struct position){.continuation = &fix->current->continuation});
  walk(arena, last_child(node), position);
  sort_into_groups(fix, body);
  *slot = convert_fix(fix, node, continuation_at(arena, position));
}

static struct member *note_need(struct arena *arena, const struct node *node) {
  if (node->kind != NODE_LOCAL || !node->variable->procedure)
    return NULL;
  struct member *const member = node->variable->member;
  PUSH(arena, member->fix->current->needs, member);
  return member;
}

static void walk(struct arena *arena, struct node **slot, struct position *position) {
  struct node *const node = *slot;
  check_depth(node);
  if (node->kind == NODE_FIX) {
    walk_fix(arena, slot, position);
    return;
  }
  const bool is_call = node->kind == NODE_CALL;
  struct member *const member = note_need(arena, is_call ? node->children[0] : node);
  if (member && is_call && lambda_takes_exactly(member->node->lambda, node->count - 1))
    PUSH(arena, member->calls,
         (struct call){node, continuation_at(arena, position), member->fix->current});
  else if (member)
    member->escapes = true;
  for (size_t i = member ? 1 : 0; i < node->count; i++) {
    struct position inner = {.root = &node->children[i],
                             .is_top = position->is_top && node->kind != NODE_LAMBDA};
    walk(arena, &node->children[i], is_tail_child(node, i) ? position : &inner);
  }
}

/* A huge top level would be slow to verify and to translate in one piece. */
static void split_steps(struct unit *unit, struct node *steps) {
  if (steps->kind != NODE_SEQUENCE || steps->count <= STEP_LIMIT)
    return;
  size_t parts = 0;
  for (size_t start = 0; start < steps->count; start += STEP_LIMIT) {
    const size_t left = steps->count - start;
    struct node *const body =
        make_sequence(unit->arena, left < STEP_LIMIT ? left : STEP_LIMIT, steps->children + start);
    struct node *const part =
        make_lambda(unit->arena, NO_PLACE, unit->options->name, 0, NULL, false, body);
    steps->children[parts++] = make_call(unit->arena, NO_PLACE, part, 0, NULL);
  }
  steps->count = (uint32_t)parts;
}

void find_loops(struct unit *unit) {
  split_steps(unit, unit->tree->kind == NODE_FIX ? *last_child(unit->tree) : unit->tree);
  walk(unit->arena, &unit->tree, &(struct position){.root = &unit->tree, .is_top = true});
  mark_labels_inlined(unit->arena, unit->tree);
}
