/* Checks of the arguments that bytevectors and binary ports share. */
#ifndef MULT_BYTES_H
#define MULT_BYTES_H

#include "vm/primitive.h"

static inline uint8_t expect_byte(value v) {
  v = touch(v);
  if (unlikely(!is_fixnum(v) || (uint64_t)fixnum_value(v) > UINT8_MAX))
    fail_type("an exact integer from 0 to 255", v);
  return (uint8_t)fixnum_value(v);
}

struct byte_span {
  uint8_t *bytes;
  size_t length;
};

/* The bytevector args[at], from the optional start to the optional end at args[range_at]. */
static inline struct byte_span expect_bytes(const value *args, size_t count, size_t at,
                                            size_t range_at) {
  const value bytevector = expect_bytevector(args[at]);
  const struct range range = expect_range(args, count, range_at, object_length(bytevector));
  return (struct byte_span){object_bytes(bytevector) + range.start, range.end - range.start};
}

#endif
