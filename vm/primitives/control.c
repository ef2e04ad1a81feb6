/* Calls, multiple values, continuations, extents and raising. lib/mult/internal/control.sld builds
 * the rest of Scheme's control on these. */
#include "vm/control.h"

#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/call.h"
#include "vm/extent.h"
#include "vm/hooks.h"
#include "vm/primitive.h"
#include "vm/stack.h"
#include "vm/tasks/placeholder.h"
#include "vm/tasks/scheduler.h"
#include "vm/tasks/task.h"
#include "vm/trace.h"

/* ---- Calls ---- */

static value apply(const value *args, size_t count) {
  call_prepare_list(&this_worker->now, expect_procedure(args[0]), count - 2, args + 1,
                    args[count - 1]);
  return UNSPECIFIED;
}

static value spread_any(const struct primitive *primitive, const value *args) {
  const size_t length = expect_list(args[1]);
  if (!procedure_accepts(args[0], length))
    fail_argument_count(args[0], length);
  const value vector = make_vector(length, FALSE_VALUE);
  value list = resolve(args[1]);
  bool must_wait = false;
  for (size_t i = 0; i < length && is_pair(list); i++, list = resolve(cdr(list))) {
    object_slots(vector)[i] = car(list);
    must_wait = must_wait || (primitive->lazy == 0 && i + 1 < length && !is_settled(car(list)));
  }
  /* Waiting for one argument at a time would start over for each. The last is left to the
   * primitive, since `append` does not need it. */
  if (must_wait) {
    object_slots(vector)[length - 1] = FALSE_VALUE;
    escape(ESCAPE_TOUCH_ITEMS, vector);
  }
  /* The collector may replace a placeholder by its value, but the vector itself stays put. */
  const value *volatile const items = object_slots(vector);
  const value result = primitive->function(items, length);
  (void)items;
  return result;
}

/* A short list that holds no placeholder is copied to the C stack, in one pass. */
static value spread(const value *args, size_t count) {
  enum { FEW = 64 };
  const struct primitive *const primitive = procedure_primitive(args[0]);
  if (!primitive)
    fail_type("a primitive", args[0]);
  value items[FEW], list = args[1];
  size_t length = 0;
  for (; length < FEW && is_pair(list); list = cdr(list))
    if (is_placeholder(items[length++] = car(list)))
      break;
  if (list == EMPTY_LIST && primitive->maximum == ANY_COUNT && length >= (size_t)primitive->minimum)
    return primitive->function(items, length);
  return spread_any(primitive, args);
}

static value case_lambda(const value *args, size_t count) {
  return make_arity_dispatcher(count, args);
}

static value is_same_code(const value *args, size_t count) {
  const value first = touch(args[0]), second = expect_procedure(args[1]);
  return make_boolean(is_procedure(first) && as_closure(first)->code == as_closure(second)->code);
}

/* ---- Multiple values ---- */

static size_t count_values(value v) { return has_type(v, TYPE_VALUES) ? object_length(v) : 1; }

static value values(const value *args, size_t count) {
  return count == 1 ? args[0] : make_object_from(TYPE_VALUES, count, args);
}

static value expect_values(const value *args, size_t count) {
  const size_t wanted = expect_size(args[1]);
  if (count_values(args[0]) != wanted)
    fail(EMPTY_LIST, "expected %zu value%s, got %zu", wanted, wanted == 1 ? "" : "s",
         count_values(args[0]));
  return args[0];
}

static value values_ref(const value *args, size_t count) {
  const size_t index = expect_index(args[1], count_values(args[0]));
  return has_type(args[0], TYPE_VALUES) ? object_ref(args[0], index) : args[0];
}

static value values_to_list(const value *args, size_t count) {
  if (!has_type(args[0], TYPE_VALUES))
    return cons(args[0], EMPTY_LIST);
  return make_list_from(object_length(args[0]), object_slots(args[0]));
}

/* ---- Continuations ---- */

static value expect_extent(value v) { return expect_type(v, TYPE_EXTENT, "an extent"); }

static value capture(const value *args, size_t count) {
  const value receiver = expect_procedure(args[0]);
  struct activation *const now = control_begin();
  const value frames = stack_capture(now);
  call_prepare(now, receiver, 2, (const value[]){frames, now->extent});
  return UNSPECIFIED;
}

static value resume(const value *args, size_t count) {
  if (args[0] != FALSE_VALUE && !has_type(args[0], TYPE_FRAMES))
    fail_type("frames", args[0]);
  const value detour = expect_procedure(args[3]);
  struct activation *const now = control_begin();
  if (now->extent != args[1] || !stack_reinstate(now, args[0]))
    call_prepare(now, detour, 3, args);
  return args[2];
}

/* ---- Extents ---- */

static value own_extent(const value *args, size_t count) {
  return stack_owns_extent(&this_worker->now) ? this_worker->now.extent : FALSE_VALUE;
}

static value claim_extent(const value *args, size_t count) {
  struct activation *const now = control_begin();
  stack_capture(now);
  return now->extent;
}

static value enter_extent(const value *args, size_t count) {
  const value extent = expect_extent(args[0]);
  if (as_extent(extent)->group != as_extent(this_worker->now.extent)->group)
    worker_watch_futures(this_worker);
  this_worker->now.extent = extent;
  return UNSPECIFIED;
}

/* An entry within an exit is shielded as the exit is. */
static value enter_shield(const value *args, size_t count) {
  const value shield = make_fixnum((int64_t)expect_index(args[1], SHIELD_EXIT + 1));
  const value extent =
      make_object_from(TYPE_EXTENT, SLOTS_OF(struct extent), object_slots(expect_extent(args[0])));
  if (shield > as_extent(extent)->shield)
    as_extent(extent)->shield = shield;
  return enter_extent(&extent, 1);
}

/* A killed task that jumps out of its exit by a continuation is killed again. */
static value leave_shield(const value *args, size_t count) {
  const value task = this_worker->now.task;
  if (task_condition(task) & GROUP_KILLED) {
    if (as_extent(expect_extent(args[0]))->shield == make_fixnum(SHIELD_NONE))
      task_set(task, TASK_IS_CANCELLING, false);
    worker_request(this_worker, REQUEST_GROUPS);
  }
  return enter_extent(args, count);
}

static value extent_ref(const value *args, size_t count) {
  return object_ref(expect_extent(args[0]), expect_index(args[1], SLOTS_OF(struct extent)));
}

static value extent_with(const value *args, size_t count) {
  const size_t slot = expect_index(args[1], SLOTS_OF(struct extent));
  const value extent =
      make_object_from(TYPE_EXTENT, SLOTS_OF(struct extent), object_slots(expect_extent(args[0])));
  object_slots(extent)[slot] = args[2];
  return extent;
}

static value parameter_ref(const value *args, size_t count) {
  return vm_parameter(args[0], args[1]);
}

/* ---- Raising ---- */

static value raise_object(const value *args, size_t count) { escape(ESCAPE_RAISE, args[0]); }

static value raise_error(const value *args, size_t count) {
  const value message = touch(args[0]);
  escape(ESCAPE_RAISE, make_error(ERROR_PLAIN, message, make_list_from(count - 1, args + 1)));
}

static value raise_error_in(const value *args, size_t count) {
  const value who = expect_symbol(args[0]);
  fail_in(who, make_list_from(count - 2, args + 2), string_to_utf8(expect_string(args[1]), NULL));
}

static value raise_type_error(const value *args, size_t count) {
  const value who = expect_symbol(args[0]);
  char message[256];
  snprintf(message, sizeof message, "expected %s, got",
           string_to_utf8(expect_string(args[1]), NULL));
  fail_in(who, LIST(args[2]), message);
}

static value fail_future(const value *args, size_t count) {
  struct activation *const now = control_begin();
  future_fail(this_worker, args[0], is_pair(args[1]) ? args[1] : trace_stack(now));
  return control_go_on();
}

/* Where an object that nothing handles came from, given the trace of a future that it failed. */
static value failure_trace(const value *args, size_t count) {
  const struct activation *const now = &this_worker->now;
  if (is_pair(args[1]))
    return trace_join(args[1], trace_reach_program(trace_stack(now), now));
  const bool has_trace = is_error(args[0]) && is_pair(as_error(args[0])->trace);
  return trace_reach_program(has_trace ? as_error(args[0])->trace : trace_stack(now), now);
}

static value set_hook(const value *args, size_t count) {
  hook_set(expect_index(args[0], HOOK_COUNT), expect_procedure(args[1]));
  return UNSPECIFIED;
}

const struct primitive control_primitives[] = {
    {"apply", apply, 2, ANY_COUNT, PRIMITIVE_CONTROL, LAZY_ALL, "procedure argument ... list",
     "Calls a procedure on the arguments and the elements of the list.", "+ 1 '(2 3)"},
    {"%spread", spread, 2, 2, PRIMITIVE_CONTROL, LAZY_ALL, "primitive list",
     "Calls a primitive on a long list.", NULL},
    {"%case-lambda", case_lambda, 0, ANY_COUNT, PRIMITIVE_DROPS, LAZY_ALL, "procedure ...",
     "A procedure that calls the first of these that takes its arguments.", NULL},
    {"%same-code?", is_same_code, 2, 2, PRIMITIVE_PREDICATE, 0, "object procedure",
     "Whether both are closures of one lambda expression.", "car car"},
    {"values", values, 0, ANY_COUNT, PRIMITIVE_DROPS, LAZY_ALL, "object ...",
     "Delivers its arguments to its continuation.", "1"},
    {"%expect-values", expect_values, 2, 2, 0, LAZY(0), "values count",
     "Checks the number of values, and returns them.", "'a 1"},
    {"%values-ref", values_ref, 2, 2, 0, LAZY(0), "values index", "One of the values.", "'a 0"},
    {"%values->list", values_to_list, 1, 1, PRIMITIVE_DROPS, LAZY(0), "values",
     "A fresh list of the values.", "'a"},
    {"%capture", capture, 1, 1, PRIMITIVE_CONTROL, 0, "receiver",
     "Calls the receiver on the frames and the extent of its continuation.", NULL},
    {"%resume", resume, 4, 4, PRIMITIVE_CONTROL, LAZY_ALL, "frames extent values detour",
     "Returns the values to the frames; in another extent, calls the detour on the three.", NULL},
    {"%own-extent", own_extent, 0, 0, 0, 0, "",
     "The extent, if the running future is known to have its own, or else #f.", NULL},
    {"%claim-extent", claim_extent, 0, 0, PRIMITIVE_CONTROL, 0, "",
     "The running future's own extent, made if need be.", NULL},
    {"%enter-extent!", enter_extent, 1, 1, 0, 0, "extent",
     "Moves to another extent of the running future.", NULL},
    {"%enter-shield!", enter_shield, 2, 2, 0, 0, "extent shield",
     "Moves to a copy of an extent in which a kill is put off.", NULL},
    {"%leave-shield!", leave_shield, 1, 1, 0, 0, "extent",
     "Moves to another extent, where a kill that was put off takes effect.", NULL},
    {"%extent-ref", extent_ref, 2, 2, 0, 0, "extent slot", "A part of an extent.", NULL},
    {"%extent-with", extent_with, 3, 3, 0, LAZY(2), "extent slot part",
     "A copy of an extent with one part changed.", NULL},
    {"%parameter-ref", parameter_ref, 2, 2, 0, LAZY_ALL, "key default",
     "What is bound to a parameter's key, or else the default.", NULL},
    {"raise", raise_object, 1, 1, PRIMITIVE_FAILS, LAZY(0), "object",
     "Calls the current exception handler on the object. It must not return.", NULL},
    {"error", raise_error, 1, ANY_COUNT, PRIMITIVE_FAILS, LAZY_ALL << 1, "message irritant ...",
     "Raises a new error object.", NULL},
    {"%error", raise_error_in, 2, ANY_COUNT, PRIMITIVE_FAILS, LAZY_ALL << 2,
     "who message irritant ...", "Raises an error in the name of a procedure.", NULL},
    {"%type-error", raise_type_error, 3, 3, PRIMITIVE_FAILS, LAZY(2), "who wanted got",
     "Raises the error for an argument of the wrong kind.", NULL},
    {"%fail", fail_future, 2, 2, PRIMITIVE_CONTROL, LAZY_ALL, "raised trace",
     "Ends the running future with a failure.", NULL},
    {"%failure-trace", failure_trace, 2, 2, 0, LAZY_ALL, "raised trace",
     "The trace to report for an object that nothing handles.", NULL},
    {"%set-hook!", set_hook, 2, 2, 0, 0, "number procedure", "Gives the VM a procedure to call.",
     NULL},
    {NULL},
};
