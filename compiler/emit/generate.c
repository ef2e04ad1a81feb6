/* Emits code and allocates registers in one walk. Each node is told where its value should go.
 *
 * A node writes its destination only as its last act. So the destination may be any register that
 * is dead afterwards, even one that the node still reads or that a call within it destroys. That is
 * what lets arguments be computed straight into a window, and loop variables in place. */
#include "compiler/emit/generate.h"

#include "compiler/emit/frame.h"
#include "compiler/emit/select.h"

enum {
  WINDOW_HEAD = 1,         /* registers before the procedure's */
  WINDOW_SLACK = 2,        /* how much higher a window may go, so that its result needs no move */
  LOWEST_TAIL_WINDOW = -1, /* the arguments are then where the callee wants them */
};

enum goal { GOAL_EFFECT, GOAL_VALUE, GOAL_TEST, GOAL_RETURN };

struct destination {
  enum goal goal;
  int register_index; /* of a value; if NO_REGISTER, the first write chooses it */
  int wish;
  int if_true, if_false; /* the targets of a test */
};

static void generate(struct frame *frame, struct node *node, struct destination *destination);

static void add(const struct frame *frame, const struct node *origin, struct operation operation) {
  emit(frame->assembly, origin, operation);
}

static int add_constant(const struct frame *frame, value constant) {
  return pool_index(frame->assembly->arena, &frame->assembly->constants, constant);
}

static int register_of(const struct node *local) {
  return local->variable->lifetime->register_index;
}

/* ---- Delivering values ---- */

static int generate_value(struct frame *frame, struct node *node, int register_index, int wish) {
  struct destination destination = {GOAL_VALUE, register_index, wish};
  generate(frame, node, &destination);
  /* Code that never gets to its end has written nothing. */
  return destination.register_index != NO_REGISTER ? destination.register_index
                                                   : frame_choose(frame, node->end, wish);
}

/* Where the last instruction of a node should write. */
static int result_register(struct frame *frame, const struct node *node,
                           struct destination *destination) {
  if (destination->goal != GOAL_VALUE)
    return frame_choose(frame, node->end, NO_REGISTER);
  if (destination->register_index == NO_REGISTER)
    destination->register_index = frame_choose(frame, node->end, destination->wish);
  return destination->register_index;
}

static void branch(const struct frame *frame, const struct node *origin, struct operation test,
                   const struct destination *destination) {
  test.c = destination->if_true;
  add(frame, origin, test);
  emit_jump(frame->assembly, NULL, destination->if_false);
}

static void deliver(struct frame *frame, const struct node *node, int source,
                    struct destination *destination) {
  switch (destination->goal) {
  case GOAL_EFFECT: break;
  case GOAL_VALUE:
    if (destination->register_index == NO_REGISTER && !frame_is_live(frame, source, node->end))
      destination->register_index = source;
    if (result_register(frame, node, destination) != source)
      add(frame, NULL,
          (struct operation){.opcode = OP_MOVE, .a = destination->register_index, .b = source});
    break;
  case GOAL_TEST:
    branch(frame, node, (struct operation){.opcode = OP_IF_FALSE, .negated = true, .a = source},
           destination);
    break;
  case GOAL_RETURN: add(frame, NULL, (struct operation){.opcode = OP_RETURN, .a = source}); break;
  }
}

static void deliver_constant(struct frame *frame, const struct node *node, value constant,
                             struct destination *destination) {
  if (destination->goal == GOAL_TEST && !is_placeholder(constant)) {
    emit_jump(frame->assembly, NULL,
              constant == FALSE_VALUE ? destination->if_false : destination->if_true);
  } else if (destination->goal != GOAL_EFFECT) {
    const int result = result_register(frame, node, destination);
    add(frame, NULL,
        (struct operation){.opcode = OP_CONSTANT, .a = result, .k = add_constant(frame, constant)});
    deliver(frame, node, result, destination);
  }
}

/* ---- Operands ---- */

/* A direct operand that is a constant or a global. */
static void load(struct frame *frame, struct node *operand, int register_index) {
  struct operation operation = select_instruction(frame->assembly, operand, false).operation;
  operation.a = register_index;
  frame_reserve(frame, register_index);
  add(frame, operand->kind == NODE_GLOBAL ? operand : NULL, operation);
}

/* Whether a register can take an operand as soon as that is computed. Whatever the register holds
 * beyond the parent's end is about to be replaced anyway. */
static bool can_receive(struct frame *frame, int register_index, const struct node *operand,
                        const struct node *parent) {
  const uint32_t horizon = frame->horizon;
  frame->horizon = parent->end;
  const bool is_live = frame_is_live(frame, register_index, operand->end);
  frame->horizon = horizon;
  return !is_live;
}

static void compute_operand(struct frame *frame, const struct node *node, size_t index,
                            struct move *move) {
  struct node *const operand = node->children[index];
  const bool is_in_place = move->to != NO_REGISTER && can_receive(frame, move->to, operand, node);
  move->from = generate_value(frame, operand, is_in_place ? move->to : NO_REGISTER, NO_REGISTER);
  frame_hold(frame, move->from);
}

/* Gives a label's parameter, or an instruction's operand, a register of its own choice. */
static void choose_register(struct frame *frame, const struct node *node, struct move *move) {
  const bool may_stay = move->from != NO_REGISTER &&
                        (node->kind != NODE_JUMP || !frame_is_live(frame, move->from, node->end));
  move->to = may_stay ? move->from : frame_choose(frame, node->end - 1, NO_REGISTER);
  if (node->kind == NODE_JUMP || !may_stay)
    frame_hold(frame, move->to);
}

/* Puts `count` children of a node, from `first` on, in the registers `to` of their moves. Where
 * that is NO_REGISTER, it is filled in. Returns with those registers free to be written again. */
static void place_operands(struct frame *frame, const struct node *node, size_t first, size_t count,
                           struct move *moves) {
  struct node *const *const operands = node->children + first;
  const struct frame_mark mark = frame_mark(frame);
  for (size_t i = 0; i < count; i++)
    if (!operands[i]->is_direct && !operands[i]->is_late)
      compute_operand(frame, node, first + i, &moves[i]);
  for (size_t i = count; i--;)
    if (operands[i]->is_late)
      compute_operand(frame, node, first + i, &moves[i]);
  struct move *const pending = ARENA_ARRAY(frame->assembly->arena, struct move, count);
  size_t pending_count = 0;
  for (size_t i = 0; i < count; i++) {
    if (operands[i]->is_direct)
      moves[i].from = operands[i]->kind == NODE_LOCAL ? register_of(operands[i]) : NO_REGISTER;
    else if (moves[i].to == NO_REGISTER)
      moves[i].to = moves[i].from;
    if (moves[i].to == NO_REGISTER)
      choose_register(frame, node, &moves[i]);
    if (moves[i].from != NO_REGISTER)
      pending[pending_count++] = moves[i];
  }
  frame_move_all(frame, pending, pending_count);
  for (size_t i = 0; i < count; i++)
    if (moves[i].from == NO_REGISTER)
      load(frame, operands[i], moves[i].to);
  frame_restore(frame, mark);
}

static bool row_fits(struct frame *frame, const struct node *node, size_t first, int base) {
  for (size_t i = first; i < node->count && base + (int)i < frame->top; i++)
    if (!node->children[i]->is_direct &&
        !can_receive(frame, base + (int)i, node->children[i], node))
      return false;
  return true;
}

/* Puts child i in register base + i, for the lowest base from `lowest` up at which each can be
 * computed in place. Returns the base. */
static int place_row(struct frame *frame, const struct node *node, size_t first, int lowest) {
  int base = lowest;
  while (!row_fits(frame, node, first, base))
    base++;
  const size_t count = node->count - first;
  if (count > ARGUMENT_LIMIT + 1 || (node->kind == NODE_CLOSURE && count > ARGUMENT_LIMIT))
    fail_at(ERROR_SYNTAX, node->place.source, node->place.offset, EMPTY_LIST,
            "a procedure can use at most %d variables from outside it", ARGUMENT_LIMIT);
  struct move *const moves = ARENA_ARRAY(frame->assembly->arena, struct move, count);
  for (size_t i = 0; i < count; i++)
    moves[i].to = base + (int)(first + i);
  frame_reserve(frame, base + (int)node->count);
  place_operands(frame, node, first, count, moves);
  return base;
}

/* ---- Instructions and calls ---- */

static bool is_in_row(const struct node *node) {
  for (size_t i = 0; i < node->count; i++) {
    const struct node *const operand = node->children[i];
    if (operand->kind != NODE_LOCAL || !operand->is_direct ||
        register_of(operand) != register_of(node->children[0]) + (int)i)
      return false;
  }
  return node->count && node->count <= ARGUMENT_LIMIT;
}

static void place_instruction_operands(struct frame *frame, const struct node *node,
                                       struct selection *selection) {
  struct operation *const operation = &selection->operation;
  const char *const letters = opcodes[operation->opcode].operands;
  if (letters[1] == 'S') {
    operation->b = is_in_row(node) ? register_of(node->children[0])
                                   : place_row(frame, node, 0, frame_top_after(frame, node->end));
    operation->c = (int32_t)node->count;
    return;
  }
  struct move moves[OPERAND_COUNT];
  for (size_t i = 0; i < OPERAND_COUNT; i++)
    moves[i].to = NO_REGISTER;
  place_operands(frame, node, 0, selection->count, moves);
  for (size_t i = 0, used = 0; i < OPERAND_COUNT; i++)
    if (letters[i] == 'R')
      operation->operands[i] = moves[used++].to;
}

static void deliver_truth(struct frame *frame, const struct node *node, struct operation test,
                          struct destination *destination) {
  struct assembly *const assembly = frame->assembly;
  const struct destination ways = {.if_true = make_target(assembly),
                                   .if_false = make_target(assembly)};
  const int done = make_target(assembly);
  branch(frame, node, test, &ways);
  place_target(assembly, ways.if_true);
  deliver_constant(frame, node, TRUE_VALUE, destination);
  emit_jump(assembly, NULL, done);
  place_target(assembly, ways.if_false);
  deliver_constant(frame, node, FALSE_VALUE, destination);
  place_target(assembly, done);
}

static void generate_instruction(struct frame *frame, struct node *node,
                                 struct destination *destination) {
  const bool is_test = destination->goal == GOAL_TEST;
  struct selection selection = select_instruction(frame->assembly, node, is_test);
  struct operation *const operation = &selection.operation;
  const char *const letters = opcodes[operation->opcode].operands;
  place_instruction_operands(frame, node, &selection);
  if (letters[2] == 'L') {
    if (is_test)
      branch(frame, node, *operation, destination);
    else
      deliver_truth(frame, node, *operation, destination);
    return;
  }
  if (letters[0] == 'D')
    operation->a = result_register(frame, node, destination);
  add(frame, node, *operation);
  if (letters[0] == 'D' || node->kind == NODE_CHECK_BOUND)
    deliver(frame, node, operation->a, destination);
  else
    deliver_constant(frame, node, UNSPECIFIED, destination);
}

static void generate_call(struct frame *frame, const struct node *node,
                          struct destination *destination) {
  const bool is_tail = destination->goal == GOAL_RETURN && node->kind != NODE_KNOWN_FUTURE &&
                       !frame->procedure->lambda->procedure->keeps_frame;
  struct operation call = {.opcode = is_tail ? OP_TAIL_CALL : OP_CALL,
                           .b = (int32_t)node->count - 1};
  size_t first = 0;
  if (node->kind != NODE_CALL) {
    call.opcode = is_tail ? OP_TAIL_CALL_KNOWN : OP_CALL_KNOWN;
    if (node->kind == NODE_KNOWN_FUTURE)
      call.opcode = OP_FUTURE;
    call.k = add_constant(frame, node->lambda->procedure->code);
    first = node->lambda->procedure->self ? 0 : 1;
  } else if (node->children[0]->kind == NODE_GLOBAL) {
    call.opcode = is_tail ? OP_TAIL_CALL_GLOBAL : OP_CALL_GLOBAL;
    call.k = add_constant(frame, node->children[0]->cell);
    first = 1;
  }
  int lowest = is_tail ? LOWEST_TAIL_WINDOW : frame_top_after(frame, node->end);
  const int wanted = destination->goal == GOAL_VALUE ? destination->register_index : NO_REGISTER;
  if (wanted > lowest && wanted <= lowest + WINDOW_SLACK)
    lowest = wanted;
  call.a = place_row(frame, node, first, lowest + WINDOW_HEAD) - WINDOW_HEAD;
  add(frame, node, call);
  if (!is_tail)
    deliver(frame, node, call.a, destination);
}

/* ---- Control ---- */

/* The first jump to a label chooses the registers of its parameters. */
static void generate_jump(struct frame *frame, const struct node *node) {
  const struct lambda *const lambda = node->lambda;
  struct move *const moves = ARENA_ARRAY(frame->assembly->arena, struct move, node->count);
  for (size_t i = 0; i < node->count; i++)
    moves[i].to = lambda->parameters[i]->lifetime->register_index;
  place_operands(frame, node, 0, node->count, moves);
  for (size_t i = 0; i < node->count; i++)
    lambda->parameters[i]->lifetime->register_index = moves[i].to;
  emit_jump(frame->assembly, node, lambda->label->target);
}

static void generate_labels(struct frame *frame, const struct node *node,
                            struct destination *destination) {
  struct assembly *const assembly = frame->assembly;
  const struct frame_mark mark = frame_mark(frame);
  const int done = make_target(assembly);
  for (size_t i = 0; i + 1 < node->count; i++)
    node->children[i]->lambda->label->target = make_target(assembly);
  generate(frame, *last_child(node), destination);
  /* What a loop needs on its next turn may show only as a use at the end of an outer loop. */
  const uint32_t horizon = frame->horizon;
  frame->horizon = UINT32_MAX;
  for (size_t i = 0; i + 1 < node->count; i++) {
    const struct lambda *const lambda = node->children[i]->lambda;
    emit_jump(assembly, NULL, done);
    frame_restore(frame, mark);
    place_target(assembly, lambda->label->target);
    for (size_t j = 0; j < lambda->count; j++) {
      struct lifetime *const parameter = lambda->parameters[j]->lifetime;
      frame_bind(frame, parameter->register_index, parameter);
    }
    generate(frame, node->children[i]->children[0], destination);
  }
  frame->horizon = horizon;
  frame_restore(frame, mark);
  place_target(assembly, done);
}

static void generate_if(struct frame *frame, const struct node *node,
                        struct destination *destination) {
  struct assembly *const assembly = frame->assembly;
  const struct frame_mark mark = frame_mark(frame);
  struct destination test = {
      .goal = GOAL_TEST, .if_true = make_target(assembly), .if_false = make_target(assembly)};
  const int done = make_target(assembly);
  generate(frame, node->children[0], &test);
  frame_restore(frame, mark);
  place_target(assembly, test.if_true);
  PUSH(assembly->arena, frame->skipped,
       (struct interval){node->children[1]->end, node->children[2]->end});
  generate(frame, node->children[1], destination);
  frame->skipped.count--;
  emit_jump(assembly, NULL, done);
  frame_restore(frame, mark);
  place_target(assembly, test.if_false);
  generate(frame, node->children[2], destination);
  frame_restore(frame, mark);
  place_target(assembly, done);
}

static void generate_binding(struct frame *frame, const struct node *let) {
  struct lifetime *const lifetime = let->variable->lifetime;
  const int wish = lifetime->partner ? lifetime->partner->register_index : NO_REGISTER;
  frame_bind(frame, generate_value(frame, let->children[0], NO_REGISTER, wish), lifetime);
}

static void generate_operation(struct frame *frame, struct node *node,
                               struct destination *destination) {
  const uint32_t horizon = frame->horizon;
  if (destination->goal == GOAL_RETURN)
    frame->horizon = node->end;
  if (node->kind == NODE_CALL || node->kind == NODE_KNOWN_CALL || node->kind == NODE_KNOWN_FUTURE)
    generate_call(frame, node, destination);
  else
    generate_instruction(frame, node, destination);
  frame->horizon = horizon;
}

static void generate(struct frame *frame, struct node *node, struct destination *destination) {
  check_depth(node);
  switch (node->kind) {
  case NODE_CONSTANT: deliver_constant(frame, node, node->constant, destination); break;
  case NODE_LOCAL: deliver(frame, node, register_of(node), destination); break;
  case NODE_SET_LOCAL:
    generate_value(frame, node->children[0], register_of(node), NO_REGISTER);
    deliver_constant(frame, node, UNSPECIFIED, destination);
    break;
  case NODE_SEQUENCE:
    for (size_t i = 0; i + 1 < node->count; i++)
      generate(frame, node->children[i], &(struct destination){GOAL_EFFECT});
    generate(frame, *last_child(node), destination);
    break;
  case NODE_LET:
    generate_binding(frame, node);
    generate(frame, node->children[1], destination);
    break;
  case NODE_IF: generate_if(frame, node, destination); break;
  case NODE_LABELS: generate_labels(frame, node, destination); break;
  case NODE_JUMP: generate_jump(frame, node); break;
  default: generate_operation(frame, node, destination);
  }
}

static void describe(const struct procedure *procedure) {
  const struct lambda *const lambda = procedure->node->lambda;
  struct code *const code = as_code(procedure->code);
  const struct place place = procedure->node->place;
  if (lambda->count - lambda->has_rest > ARGUMENT_LIMIT)
    fail_at(ERROR_SYNTAX, place.source, place.offset, EMPTY_LIST,
            "a procedure can have at most %d parameters", ARGUMENT_LIMIT);
  gc_store(&code->name, lambda->name);
  code->required =
      make_fixnum((int64_t)(lambda->count - lambda->has_rest + procedure->extras.count));
  code->has_rest = make_boolean(lambda->has_rest);
  code->free_count = make_fixnum((int64_t)procedure->captured.count);
}

void generate_procedure(const struct procedure *procedure) {
  const struct lambda *const lambda = procedure->node->lambda;
  struct arena arena;
  arena_open(&arena);
  struct assembly assembly = {&arena, procedure->node->place};
  struct frame frame = {&assembly, procedure->node, .horizon = UINT32_MAX};
  find_lifetimes(&arena, procedure);
  int next = 1;
  if (procedure->self)
    frame_bind(&frame, 0, procedure->self->lifetime);
  for (size_t i = 0; i < lambda->count; i++)
    frame_bind(&frame, next++, lambda->parameters[i]->lifetime);
  for (size_t i = 0; i < procedure->extras.count; i++)
    frame_bind(&frame, next++, procedure->extras.items[i]->lifetime);
  generate(&frame, procedure->node->children[0], &(struct destination){GOAL_RETURN});
  describe(procedure);
  assemble(&assembly, procedure->code);
  arena_close(&arena);
}
