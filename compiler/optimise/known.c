/* What other units may assume of a constant global: a tree, kept in the cell's `known` slot. It is
 * a constant, another global, or a lambda or case-lambda. A lambda has its body only if that might
 * be inlined.
 *
 * The slot holds a vector: a bytevector, then the objects that the bytes refer to by index. The
 * bytes are unsigned LEB128 numbers, and give the nodes in prefix order:
 *
 *   kind, number of children, place and chain of inlined calls if the kind has them,
 *   what else the kind needs, the children
 *
 * A variable is its position among those in scope, so damaged data can give no tree with a free
 * variable. Data that gives no tree at all is ignored. */
#include "compiler/emit/assemble.h"
#include "compiler/optimise/optimiser.h"
#include "runtime/symbol.h"
#include "vm/debug.h"

enum { HAS_REST = 1, IS_LOOP = 2 };

static bool has_place(enum node_kind kind) {
  return kind != NODE_CONSTANT && kind != NODE_LOCAL && kind != NODE_LET && kind != NODE_FIX &&
         kind != NODE_SEQUENCE;
}

/* ---- Writing ---- */

struct writer {
  struct unit *unit;
  struct pool objects;
  byte_array bytes;
  variable_array scope;
  node_array *stores; /* of the private procedures that published bodies refer to */
};

static void put(struct writer *writer, size_t number) {
  put_number(writer->unit->arena, &writer->bytes, number);
}

static void put_object(struct writer *writer, value object) {
  put(writer, (size_t)pool_index(writer->unit->arena, &writer->objects, object));
}

static void put_place(struct writer *writer, struct place place) {
  put_object(writer, place.source);
  put(writer, place.offset);
}

static void put_chain(struct writer *writer, const struct inlining *inlining) {
  if (!inlining)
    return;
  put_chain(writer, inlining->outer);
  put_object(writer, inlining->name);
  put_place(writer, inlining->call);
}

static void put_binding(struct writer *writer, struct variable *variable) {
  put_object(writer, variable->name);
  PUSH(writer->unit->arena, writer->scope, variable);
}

static void put_head(struct writer *writer, const struct node *node, enum node_kind kind,
                     size_t count) {
  put(writer, kind);
  put(writer, count);
  if (has_place(kind)) {
    put_place(writer, node->place);
    put(writer, node->inlining ? node->inlining->depth : 0);
    put_chain(writer, node->inlining);
  }
}

static void put_lambda(struct writer *writer, const struct lambda *lambda, bool has_body) {
  put_object(writer, lambda->name);
  put(writer, (lambda->has_rest ? HAS_REST : 0) | (lambda->is_loop ? IS_LOOP : 0));
  put(writer, lambda->count);
  for (size_t i = 0; has_body && i < lambda->count; i++)
    put_binding(writer, lambda->parameters[i]);
}

/* To other units, a top-level procedure is its global. */
static void put_procedure_reference(struct writer *writer, const struct node *node) {
  struct arena *const arena = writer->unit->arena;
  struct global *const global = node->variable->global;
  put_head(writer, node, NODE_GLOBAL, 0);
  put_object(writer, global->cell);
  if (!global->is_stored)
    PUSH(arena, *writer->stores,
         make_define(arena, NO_PLACE, global->cell, make_reference(arena, node->variable)));
  global->is_stored = true;
}

static void put_variable(struct writer *writer, const struct variable *variable) {
  size_t position = 0;
  while (writer->scope.items[position] != variable)
    position++;
  put(writer, position);
}

static void put_node(struct writer *writer, const struct node *node) {
  const size_t scope = writer->scope.count;
  if (node->kind == NODE_LOCAL && node->variable->global) {
    put_procedure_reference(writer, node);
    return;
  }
  put_head(writer, node, node->kind, node->count);
  if (node->kind == NODE_CONSTANT || node->kind == NODE_CHECK_BOUND)
    put_object(writer, node->constant);
  else if (node->kind == NODE_GLOBAL || node->kind == NODE_SET_GLOBAL)
    put_object(writer, node->cell);
  else if (node->kind == NODE_PRIMITIVE)
    put_object(writer, primitive_procedure(node->builtin->primitive));
  else if (node->kind == NODE_LOCAL || node->kind == NODE_SET_LOCAL)
    put_variable(writer, node->variable);
  else if (node->kind == NODE_LAMBDA)
    put_lambda(writer, node->lambda, true);
  for (size_t i = 0; node->kind == NODE_FIX && i + 1 < node->count; i++)
    put_binding(writer, node->children[i]->lambda->variable);
  for (size_t i = 0; i < node->count; i++) {
    if (node->kind == NODE_LET && i == 1)
      put_binding(writer, node->variable);
    put_node(writer, node->children[i]);
  }
  writer->scope.count = scope;
}

/* A file cannot name another library's pair, so a copy would not be eq? to it. The pair that
 * describes a record's field is never seen by the program. */
static bool can_travel(const struct node *node) {
  const struct global *const global = node->kind == NODE_LOCAL ? node->variable->global : NULL;
  if ((node->kind == NODE_CONSTANT && is_pair(node->constant)) || node->kind == NODE_DEFINE ||
      (global && !global->is_stored && global->procedure->kind != NODE_LAMBDA))
    return false;
  const bool has_field = node->kind == NODE_PRIMITIVE &&
                         strchr(opcodes[node->builtin->opcode].operands, 'F') &&
                         (*last_child(node))->kind == NODE_CONSTANT;
  for (size_t i = 0; i + has_field < node->count; i++)
    if (!can_travel(node->children[i]))
      return false;
  return true;
}

static bool may_be_inlined(const struct node *lambda) {
  const size_t size = size_up_to(lambda, HIGHER_ORDER_SIZE);
  if (size > HIGHER_ORDER_SIZE || lambda->lambda->is_recursive || !can_travel(lambda))
    return false;
  for (size_t i = 0; i < lambda->lambda->count; i++)
    if (calls_parameter(lambda, i))
      return true;
  return size <= SMALL_SIZE;
}

static void put_clause(struct writer *writer, const struct node *lambda) {
  if (may_be_inlined(lambda)) {
    put_node(writer, lambda);
  } else {
    put_head(writer, lambda, NODE_LAMBDA, 0);
    put_lambda(writer, lambda->lambda, false);
  }
}

static void publish(struct unit *unit, struct global *global, node_array *stores) {
  const struct node *const procedure = global->procedure;
  if (!procedure && !(global->replacement && can_travel(global->replacement)))
    return;
  struct writer writer = {.unit = unit, .stores = stores};
  pool_index(unit->arena, &writer.objects, global->cell); /* makes room for the bytes */
  writer.objects.indexes = (struct word_map){0};
  if (!procedure) {
    put_node(&writer, global->replacement);
  } else if (procedure->kind == NODE_LAMBDA) {
    put_clause(&writer, procedure);
  } else {
    put_head(&writer, procedure, NODE_CASE_LAMBDA, procedure->count);
    for (size_t i = 0; i < procedure->count; i++)
      put_clause(&writer, procedure->children[i]);
  }
  writer.objects.values.items[0] = make_bytevector_from(writer.bytes.count, writer.bytes.items);
  gc_store(&as_cell(global->cell)->known, pool_vector(&writer.objects));
}

void publish_unit(struct unit *unit) {
  node_array stores = {0};
  for (size_t i = 0; i < unit->globals.count; i++) {
    struct global *const global = unit->globals.items[i];
    if (global->is_constant && global->is_exposed)
      publish(unit, global, &stores);
    else if (global->definitions && !global->is_constant) /* all that is known: it gets defined */
      gc_store(&as_cell(global->cell)->known, TRUE_VALUE);
  }
  for (size_t i = 0; i < stores.count; i++)
    publish(unit, global_of(unit, stores.items[i]->cell), &stores);
  if (!stores.count)
    return;
  struct node **const body = last_child(unit->tree);
  const bool is_sequence = (*body)->kind == NODE_SEQUENCE;
  for (size_t i = 0; i < (is_sequence ? (*body)->count : 1); i++)
    PUSH(unit->arena, stores, is_sequence ? (*body)->children[i] : *body);
  *body = make_sequence(unit->arena, stores.count, stores.items);
}

/* ---- Reading ---- */

struct reader {
  struct unit *unit;
  value objects;
  const uint8_t *next, *end;
  variable_array scope;
  size_t nodes; /* in the current clause */
  bool is_damaged;
};

static bool require(struct reader *reader, bool condition) {
  reader->is_damaged |= !condition;
  return !reader->is_damaged;
}

/* Returns a number below `limit`, or else 0. */
static size_t get(struct reader *reader, size_t limit) {
  size_t number = 0;
  for (unsigned shift = 0; require(reader, shift < 64 && reader->next < reader->end); shift += 7) {
    const uint8_t byte = *reader->next++;
    number |= (size_t)(byte & 0x7F) << shift;
    if (byte < 0x80)
      break;
  }
  return require(reader, number < limit) ? number : 0;
}

static value get_object(struct reader *reader) {
  return object_ref(reader->objects, get(reader, object_length(reader->objects)));
}

static value get_optional(struct reader *reader, enum type type) {
  const value object = get_object(reader);
  return has_type(object, type) ? object : FALSE_VALUE;
}

static struct place get_place(struct reader *reader) {
  const value source = get_optional(reader, TYPE_SOURCE);
  return (struct place){source, get(reader, SIZE_MAX)};
}

static const struct inlining *get_chain(struct reader *reader) {
  const struct inlining *chain = NULL;
  for (unsigned depth = 1, count = (unsigned)get(reader, DEBUG_PLACES_MAX); depth <= count;
       depth++) {
    struct inlining *const inlining = ARENA_NEW(reader->unit->arena, struct inlining);
    const value name = get_optional(reader, TYPE_SYMBOL);
    *inlining = (struct inlining){name, get_place(reader), chain, depth};
    chain = inlining;
  }
  return chain;
}

static struct variable *get_binding(struct reader *reader) {
  struct arena *const arena = reader->unit->arena;
  PUSH(arena, reader->scope, make_variable(arena, get_optional(reader, TYPE_SYMBOL)));
  return reader->scope.items[reader->scope.count - 1];
}

static struct lambda *get_lambda(struct reader *reader, bool has_body) {
  struct lambda *const lambda = ARENA_NEW(reader->unit->arena, struct lambda);
  lambda->name = get_optional(reader, TYPE_SYMBOL);
  const size_t flags = get(reader, (HAS_REST | IS_LOOP) + 1);
  lambda->has_rest = flags & HAS_REST;
  lambda->is_loop = flags & IS_LOOP;
  lambda->count = (uint32_t)get(reader, REGISTER_LIMIT);
  lambda->progress = PROGRESS_DONE;
  if (require(reader, lambda->count >= lambda->has_rest) && has_body) {
    lambda->parameters = ARENA_ARRAY(reader->unit->arena, struct variable *, lambda->count);
    for (size_t i = 0; i < lambda->count; i++)
      lambda->parameters[i] = get_binding(reader);
  }
  return lambda;
}

static void get_variable(struct reader *reader, struct node *node) {
  const size_t position = get(reader, reader->scope.count);
  if (reader->is_damaged)
    return;
  node->variable = reader->scope.items[position];
  node->variable->is_assigned |= node->kind == NODE_SET_LOCAL;
}

static void get_primitive(struct reader *reader, struct node *node) {
  const struct primitive *const primitive = procedure_primitive(get_object(reader));
  if (require(reader, primitive && !(primitive->flags & PRIMITIVE_CONTROL) &&
                          primitive_accepts(primitive, node->count)))
    node->builtin = builtin_of(reader->unit, primitive);
}

/* Returns whether the node has the number of children that its kind calls for. */
static bool get_field(struct reader *reader, struct node *node, bool is_clause) {
  switch (node->kind) {
  case NODE_CONSTANT:
  case NODE_CHECK_BOUND:
    node->constant = get_object(reader);
    return node->count == (node->kind == NODE_CHECK_BOUND);
  case NODE_GLOBAL:
  case NODE_SET_GLOBAL:
    node->cell = get_optional(reader, TYPE_CELL);
    node->is_bound = node->cell != FALSE_VALUE && as_cell(node->cell)->is_constant != FALSE_VALUE;
    return node->cell != FALSE_VALUE && node->count == (node->kind == NODE_SET_GLOBAL);
  case NODE_LOCAL:
  case NODE_SET_LOCAL:
    get_variable(reader, node);
    return node->count == (node->kind == NODE_SET_LOCAL);
  case NODE_PRIMITIVE: get_primitive(reader, node); return true;
  case NODE_LAMBDA:
    node->lambda = get_lambda(reader, node->count);
    return node->count == 1 || (is_clause && !node->count);
  case NODE_CASE_LAMBDA: return reader->nodes == 1;
  case NODE_IF: return node->count == 3;
  case NODE_LET: return node->count == 2;
  case NODE_FUTURE: return node->count == 1;
  default:
    return node->count &&
           (node->kind == NODE_SEQUENCE || node->kind == NODE_CALL || node->kind == NODE_FIX);
  }
}

static struct node *get_node(struct reader *reader, bool is_clause);

static void get_children(struct reader *reader, struct node *node) {
  const size_t scope = reader->scope.count;
  const size_t procedures = node->kind == NODE_FIX ? node->count - 1 : 0;
  const bool has_clauses = node->kind == NODE_CASE_LAMBDA;
  for (size_t i = 0; i < procedures; i++)
    get_binding(reader);
  for (size_t i = 0; i < node->count && !reader->is_damaged; i++) {
    if (node->kind == NODE_LET && i == 1)
      node->variable = get_binding(reader);
    if (has_clauses)
      reader->nodes = 1;
    const struct node *const child = node->children[i] = get_node(reader, has_clauses);
    if (i < procedures || has_clauses || node->kind == NODE_FUTURE)
      require(reader, child->kind == NODE_LAMBDA);
    if (node->kind == NODE_FUTURE && !reader->is_damaged)
      require(reader, !child->lambda->count);
  }
  for (size_t i = 0;
       i < procedures && require(reader, !reader->scope.items[scope + i]->is_assigned); i++)
    node->children[i]->lambda->variable = reader->scope.items[scope + i];
}

static struct node *get_node(struct reader *reader, bool is_clause) {
  const size_t scope = reader->scope.count;
  const enum node_kind kind = (enum node_kind)get(reader, NODE_LABELS);
  struct node *const node =
      make_node(reader->unit->arena, kind, NULL, get(reader, HIGHER_ORDER_SIZE));
  if (has_place(kind)) {
    node->place = get_place(reader);
    node->inlining = get_chain(reader);
  }
  if (require(reader, reader->nodes++ <= HIGHER_ORDER_SIZE) &&
      require(reader, get_field(reader, node, is_clause)))
    get_children(reader, node);
  reader->scope.count = scope;
  return node;
}

void recall_global(struct unit *unit, struct global *global) {
  const value known = as_cell(global->cell)->known;
  if (global->was_recalled || global->definitions)
    return;
  global->was_recalled = true;
  if (as_cell(global->cell)->is_constant == FALSE_VALUE || !is_vector(known) ||
      !object_length(known) || !is_bytevector(object_ref(known, 0)))
    return;
  const value bytes = object_ref(known, 0);
  struct reader reader = {unit, known, object_bytes(bytes),
                          object_bytes(bytes) + object_length(bytes)};
  struct node *const node = get_node(&reader, true);
  if (reader.is_damaged)
    return;
  if (node->kind == NODE_LAMBDA || node->kind == NODE_CASE_LAMBDA)
    global->procedure = node;
  else if (node->kind == NODE_CONSTANT || node->kind == NODE_GLOBAL)
    global->replacement = node;
}
