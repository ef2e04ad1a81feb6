/* Matching a call's arguments to what its procedure takes. */
#include "vm/call.h"

#include "runtime/symbol.h"
#include "vm/native/native.h"
#include "vm/primitive.h"
#include "vm/wrapper.h"

static struct code *procedure_code(value procedure) { return as_code(as_closure(procedure)->code); }

static size_t clause_count(value procedure) {
  return gc_preamble_length(as_closure(procedure)->preamble) - 1;
}

struct arity {
  size_t least, most;
};

static struct arity code_arity(const struct code *code) {
  const size_t required = (size_t)fixnum_value(code->required);
  return (struct arity){required, code->has_rest == TRUE_VALUE ? SIZE_MAX : required};
}

static struct arity primitive_arity(const struct primitive *primitive) {
  return (struct arity){(size_t)primitive->minimum,
                        primitive->maximum == ANY_COUNT ? SIZE_MAX : (size_t)primitive->maximum};
}

static bool arity_has(struct arity arity, size_t count) {
  return count >= arity.least && count <= arity.most;
}

value procedure_clause(value procedure, size_t count) {
  const struct code *const code = procedure_code(procedure);
  if (!code_only_picks(code))
    return arity_has(code_arity(code), count) ? procedure : FALSE_VALUE;
  const struct primitive *const primitive = procedure_primitive(procedure);
  if (primitive)
    return arity_has(primitive_arity(primitive), count) ? procedure : FALSE_VALUE;
  for (size_t i = 0; i < clause_count(procedure); i++) {
    const value clause = as_closure(procedure)->free[i];
    if (arity_has(code_arity(procedure_code(clause)), count))
      return clause;
  }
  return FALSE_VALUE;
}

bool procedure_accepts(value procedure, size_t count) {
  return procedure_clause(procedure, count) != FALSE_VALUE;
}

static void describe_arity(struct arity arity, char *text, size_t size) {
  const char *const plural = (arity.most == SIZE_MAX ? arity.least : arity.most) == 1 ? "" : "s";
  if (arity.most == SIZE_MAX)
    snprintf(text, size, "expected at least %zu argument%s, got", arity.least, plural);
  else if (arity.most == arity.least)
    snprintf(text, size, "expected %zu argument%s, got", arity.least, plural);
  else
    snprintf(text, size, "expected %zu to %zu arguments, got", arity.least, arity.most);
}

void fail_argument_count(value procedure, size_t count) {
  const struct primitive *const primitive = procedure_primitive(procedure);
  const value name = procedure_name(procedure);
  char text[100] = "no clause takes this number of arguments:";
  if (primitive)
    describe_arity(primitive_arity(primitive), text, sizeof text);
  else if (!code_only_picks(procedure_code(procedure)))
    describe_arity(code_arity(procedure_code(procedure)), text, sizeof text);
  fail_in(name != FALSE_VALUE ? name : intern("lambda"), LIST(make_fixnum((int64_t)count)), text);
}

/* Case-lambdas of one name share their code, which is made anew only when the name changes. */
static value picking_code(value name) {
  static value cache[64];
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  value *const slot = &cache[name == FALSE_VALUE ? 0 : symbol_hash(name) % COUNT_OF(cache)];
  value code = __atomic_load_n(slot, __ATOMIC_ACQUIRE);
  if (code && as_code(code)->name == name)
    return code;
  code = make_code();
  gc_store(&as_code(code)->name, name);
  as_code(code)->native_entry = native_case_lambda_entry;
  gc_lock(&lock);
  if (!*slot)
    gc_add_root(slot);
  __atomic_store_n(slot, code, __ATOMIC_RELEASE);
  pthread_mutex_unlock(&lock);
  return code;
}

value make_arity_dispatcher(size_t count, const value *clauses) {
  for (size_t i = 0; i < count; i++)
    if (!is_procedure(clauses[i]) || code_only_picks(procedure_code(clauses[i])))
      fail_type("a lambda", clauses[i]);
  const value code = picking_code(count > 0 ? procedure_name(clauses[0]) : FALSE_VALUE);
  const value object = allocate_object(TYPE_CLOSURE, 1 + count);
  object_slots(object)[0] = code;
  for (size_t i = 0; i < count; i++)
    object_slots(object)[1 + i] = clauses[i];
  return object - GC_TAG_OBJECT + GC_TAG_PROCEDURE;
}

/* ---- Entering ---- */

struct target {
  value closure;
  struct routine *routine;
};

static struct target find_target(value procedure, size_t count) {
  const value clause = procedure_clause(procedure, count);
  if (clause == FALSE_VALUE)
    fail_argument_count(procedure, count);
  struct code *const code = procedure_code(clause);
  return (struct target){
      clause, code_link(code_only_picks(code) ? primitive_wrapper(clause, count) : code)};
}

static void enter(struct activation *activation, struct target target) {
  *frame_register(activation->fp, 0) = target.closure;
  activation->pc = target.routine->instructions;
  activation->pending = 0;
  activation->next = NEXT_ENTER;
}

void call_adapt(struct activation *activation) {
  value *const fp = activation->fp;
  const size_t count = activation->pending - 1;
  const struct target target = find_target(*frame_register(fp, 0), count);
  const struct code *const code = target.routine->code;
  if (code->has_rest == TRUE_VALUE) {
    const size_t required = (size_t)fixnum_value(code->required);
    value rest = EMPTY_LIST;
    for (size_t reg = count; reg > required; reg--)
      rest = cons(*frame_register(fp, reg), rest);
    *frame_register(fp, required + 1) = rest;
  }
  enter(activation, target);
}

/* Another task may have cut the list since it was measured. */
static value take(value *list) {
  const value pair = resolve(*list);
  *list = is_pair(pair) ? cdr(pair) : EMPTY_LIST;
  return is_pair(pair) ? car(pair) : UNSPECIFIED;
}

/* A fresh list of `count` elements of `list`, from the one after `skipped`. */
static value copy_part(value list, size_t skipped, size_t count) {
  enum { BATCH = 64 };
  while (skipped-- > 0)
    take(&list);
  value copy = EMPTY_LIST;
  /* The pairs are made a batch at a time, so only the links between batches need the barrier. */
  for (struct pair *last = NULL; count > 0;) {
    const size_t batch = count < BATCH ? count : BATCH;
    struct pair *const pairs = (struct pair *)gc_allocate(batch * sizeof(struct pair));
    for (size_t i = 0; i < batch; i++)
      pairs[i] = (struct pair){take(&list), (value)&pairs[i + 1] + GC_TAG_PAIR};
    pairs[batch - 1].cdr = EMPTY_LIST;
    if (last)
      gc_store(&last->cdr, (value)pairs + GC_TAG_PAIR);
    else
      copy = (value)pairs + GC_TAG_PAIR;
    last = &pairs[batch - 1];
    count -= batch;
    if (count > 0)
      check_interrupts();
  }
  return copy;
}

void call_prepare_list(struct activation *activation, value procedure, size_t count,
                       const value *args, value more) {
  const size_t length = expect_list(more);
  const struct target target = find_target(procedure, count + length);
  const size_t required = (size_t)fixnum_value(target.routine->code->required);
  value rest = EMPTY_LIST;
  if (count + length > required) {
    const size_t skipped = required > count ? required - count : 0;
    rest = copy_part(more, skipped, length - skipped);
    for (size_t i = count; i > required; i--)
      rest = cons(args[i - 1], rest);
  }
  for (size_t i = 0; i < required; i++)
    *frame_register(activation->fp, 1 + i) = i < count ? args[i] : take(&more);
  *frame_register(activation->fp, 1 + required) = rest;
  enter(activation, target);
}
