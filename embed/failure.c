/* Errors as values. */
#include "embed/failure.h"

#include "runtime/error.h"
#include "runtime/port.h"
#include "runtime/text.h"
#include "vm/primitive.h"
#include "vm/report.h"
#include "vm/tasks/placeholder.h"

/* Made in advance, for when there is no room for another. */
static value out_of_memory = FALSE_VALUE;

/* The host has been told, so the end of the program does not report it. */
static void notice(struct failure *failure) {
  __atomic_store_n(&failure->is_noticed, TRUE_VALUE, __ATOMIC_RELAXED);
}

static value make_failure(value raised, value trace) {
  const value failure = make_failed_placeholder(raised, trace, FALSE_VALUE);
  notice(placeholder_failure(failure));
  return failure;
}

void failures_start(void) {
  gc_add_root(&out_of_memory);
  out_of_memory = make_failure(make_error(ERROR_MEMORY, string_from_c("out of memory"), EMPTY_LIST),
                               EMPTY_LIST);
}

static value failure_of(value raised, value trace) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return out_of_memory;
  const value failure = make_failure(raised, trace);
  catcher_remove(&catcher);
  return failure;
}

value failure_of_escape(const struct catcher *catcher) {
  if (catcher->kind == ESCAPE_RAISE)
    return failure_of(catcher->subject, EMPTY_LIST);
  if (mult_failed(catcher->subject))
    return catcher->subject;
  return mult_fail("interrupted", 0, NULL);
}

value value_of_outcome(struct outcome outcome) {
  return outcome.failed ? failure_of(outcome.result, outcome.trace) : outcome.result;
}

value need_value(value object) {
  object = mult_touch(object);
  if (mult_failed(object))
    escape(ESCAPE_TOUCH, object);
  return object;
}

bool mult_failed(mult_value object) { return placeholder_failure(resolve(object)) != NULL; }

static value wait_for(value placeholder) {
  return value_of_outcome(vm_call(primitive_procedure(primitive_find("touch")), LIST(placeholder)));
}

static value try_waiting_for(value placeholder) { RETURN_CAUGHT(wait_for(placeholder)); }

mult_value mult_touch(mult_value object) {
  object = resolve(object);
  if (!is_placeholder(object))
    return object;
  struct failure *const failure = placeholder_failure(object);
  if (failure == NULL)
    return try_waiting_for(object);
  notice(failure);
  return object;
}

mult_value mult_fail(const char *message, size_t count, const mult_value *irritants) {
  RETURN_CAUGHT(
      failure_of(make_error(ERROR_PLAIN, string_from_c(message), make_list_from(count, irritants)),
                 EMPTY_LIST));
}

mult_value mult_raised(mult_value failure) {
  return mult_failed(failure) ? placeholder_failure(mult_touch(failure))->raised : FALSE_VALUE;
}

static void report_failure(FILE *file, value failure) {
  const struct failure *const parts = placeholder_failure(mult_touch(failure));
  ports_flush_standard();
  report_error(&(struct reporter){.file = file}, parts->raised, parts->trace);
}

void mult_report(FILE *file, mult_value failure) {
  if (!mult_failed(failure))
    return;
  struct catcher catcher;
  if (CATCH(&catcher)) {
    fputs("error: out of memory, or interrupted, while reporting an error\n", file);
    return;
  }
  report_failure(file, failure);
  catcher_remove(&catcher);
}
