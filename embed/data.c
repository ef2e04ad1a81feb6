/* Data between C and Scheme. */
#include "embed/failure.h"
#include "runtime/number/number.h"
#include "runtime/symbol.h"
#include "runtime/text.h"
#include "vm/primitive.h"

mult_value mult_boolean(bool truth) { return make_boolean(truth); }
mult_value mult_integer(int64_t number) { RETURN_CAUGHT(make_integer(number)); }
mult_value mult_real(double number) { RETURN_CAUGHT(make_flonum(number)); }
mult_value mult_string(const char *text) { RETURN_CAUGHT(string_from_c(text)); }

/* By way of a string, which mends text that is not UTF-8. */
mult_value mult_symbol(const char *text) {
  RETURN_CAUGHT(intern(string_to_utf8(string_from_c(text), NULL)));
}

mult_value mult_bytevector(const void *bytes, size_t length) {
  RETURN_CAUGHT(make_bytevector_from(length, bytes));
}

mult_value mult_cons(mult_value first, mult_value rest) { RETURN_CAUGHT(cons(first, rest)); }

mult_value mult_list(size_t count, const mult_value *items) {
  RETURN_CAUGHT(make_list_from(count, items));
}

bool mult_is_true(mult_value object) {
  object = mult_touch(object);
  return object != FALSE_VALUE && !mult_failed(object);
}

bool mult_is_pair(mult_value object) { return is_pair(mult_touch(object)); }

bool mult_to_integer(mult_value object, int64_t *number) {
  return integer_to_int64(mult_touch(object), number);
}

static value as_flonum(value real) { RETURN_CAUGHT(make_flonum(number_to_double(real))); }

bool mult_to_real(mult_value object, double *number) {
  object = mult_touch(object);
  const value flonum = is_real(object) ? as_flonum(object) : FALSE_VALUE;
  if (is_flonum(flonum))
    *number = flonum_value(flonum);
  return is_flonum(flonum);
}

static const char *copy_text(value object, size_t *length) {
  if (is_symbol(object))
    object = string_from_utf8(symbol_text(object), symbol_length(object));
  return is_string(object) ? string_to_utf8(object, length) : NULL;
}

const char *mult_to_text(mult_value object, size_t *length) {
  struct catcher catcher;
  if (CATCH(&catcher))
    return NULL;
  const char *const text = copy_text(mult_touch(object), length);
  catcher_remove(&catcher);
  return text;
}

uint8_t *mult_to_bytes(mult_value object, size_t *length) {
  object = mult_touch(object);
  if (!is_bytevector(object))
    return NULL;
  if (length != NULL)
    *length = object_length(object);
  return object_bytes(object);
}

mult_value mult_car(mult_value pair) { RETURN_CAUGHT(car(expect_pair(need_value(pair)))); }
mult_value mult_cdr(mult_value pair) { RETURN_CAUGHT(cdr(expect_pair(need_value(pair)))); }
