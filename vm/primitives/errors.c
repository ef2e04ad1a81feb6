/* Looking into error objects. */
#include "vm/primitive.h"

static const struct error *expect_error(value v) {
  return as_error(expect_type(v, TYPE_ERROR, "an error object"));
}

static value error_p(const value *args, size_t count) {
  return make_boolean(is_error(touch(args[0])));
}

static value error_message(const value *args, size_t count) {
  return expect_error(args[0])->message;
}

/* Those of a deadlock are traces, which its report trusts. */
static value error_irritants(const value *args, size_t count) {
  const struct error *const error = expect_error(args[0]);
  return error->kind == make_fixnum(ERROR_DEADLOCK) ? EMPTY_LIST : error->irritants;
}

static value error_who(const value *args, size_t count) { return expect_error(args[0])->who; }

static value read_error_p(const value *args, size_t count) {
  const value object = touch(args[0]);
  return make_boolean(is_error_of(object, ERROR_READ) || is_error_of(object, ERROR_INCOMPLETE));
}

static value file_error_p(const value *args, size_t count) {
  return make_boolean(is_error_of(touch(args[0]), ERROR_FILE));
}

#define AN_ERROR "(guard (e (#t e)) (error \"no\" 1 2))"

const struct primitive error_primitives[] = {
    {"error-object?", error_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object was made by `error` or by a built-in procedure that failed.", AN_ERROR},
    {"error-object-message", error_message, 1, 1, 0, 0, "error", "The error's message.", AN_ERROR},
    {"error-object-irritants", error_irritants, 1, 1, 0, 0, "error",
     "The list of the objects that follow the message.", AN_ERROR},
    {"%error-object-who", error_who, 1, 1, 0, 0, "error", "The name of what failed, or #f.",
     AN_ERROR},
    {"read-error?", read_error_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is an error from the reader.", AN_ERROR},
    {"file-error?", file_error_p, 1, 1, PRIMITIVE_PREDICATE, 0, "object",
     "Whether the object is an error from the file system.", AN_ERROR},
    {NULL},
};
