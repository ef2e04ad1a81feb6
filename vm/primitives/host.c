/* Calling the host's functions. One is a pair of its name and the bytes of its struct. */
#include "vm/host.h"

#include "runtime/port.h"
#include "vm/tasks/placeholder.h"

value make_host_function(value name, struct host_function function) {
  return cons(name, make_bytevector_from(sizeof function, (const uint8_t *)&function));
}

static void check_count(value name, const struct host_function *function, size_t count) {
  const bool too_few = (int64_t)count < function->minimum;
  if (!too_few && (function->maximum < 0 || count <= (size_t)function->maximum))
    return;
  const int bound = too_few ? function->minimum : function->maximum;
  char message[80];
  snprintf(message, sizeof message, "expected %s%d argument%s, got %zu",
           function->minimum == function->maximum ? ""
           : too_few                              ? "at least "
                                                  : "at most ",
           bound, bound == 1 ? "" : "s", count);
  fail_in(name, EMPTY_LIST, message);
}

static value call_host(const value *args, size_t count) {
  const value name = car(args[0]);
  struct host_function function;
  memcpy(&function, object_bytes(cdr(args[0])), sizeof function);
  const size_t length = expect_list(args[1]);
  check_count(name, &function, length);

  /* The host may keep just this pointer, which pins the vector. */
  value *const arguments = object_slots(make_vector(length, FALSE_VALUE));
  value rest = args[1];
  for (size_t i = 0; i < length; i++, rest = cdr(rest))
    gc_store(&arguments[i], touch(car(rest)));

  ports_flush_standard();
  const value result = function.call(length, arguments, function.context);
  fflush(stdout);
  struct failure *const failure = placeholder_failure(resolve(result));
  if (failure == NULL)
    return result;
  __atomic_store_n(&failure->is_noticed, TRUE_VALUE, __ATOMIC_RELAXED);
  if (is_error(failure->raised) && as_error(failure->raised)->who == FALSE_VALUE &&
      as_error(failure->raised)->trace == FALSE_VALUE)
    gc_store(&as_error(failure->raised)->who, name);
  escape(ESCAPE_RAISE, failure->raised);
}

const struct primitive host_primitives[] = {
    {"%call-host", call_host, 2, 2, 0, LAZY_ALL, "function arguments",
     "Calls a function of the C program that embeds Mult.", NULL},
    {NULL},
};
