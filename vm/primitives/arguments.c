/* The checks of sizes, indices, ranges and lists that all families of primitives share. */
#include "runtime/number/number.h"
#include "vm/primitive.h"
#include "vm/primitives/list_walk.h"

size_t expect_size(value v) {
  v = touch(v);
  if (likely(is_fixnum(v) && fixnum_value(v) >= 0))
    return (size_t)fixnum_value(v);
  if (has_type(v, TYPE_BIGNUM))
    fail(LIST(v), "size out of range:");
  fail_type("an exact integer that is not negative", v);
}

size_t expect_index(value v, size_t length) {
  v = touch(v);
  if (likely(is_fixnum(v) && (uint64_t)fixnum_value(v) < length))
    return (size_t)fixnum_value(v);
  if (!is_exact_integer(v))
    fail_type("an exact integer as index", v);
  if (length == 0)
    fail(LIST(v), "index out of range: the length is 0, got");
  fail(LIST(v), "index out of range: expected 0 to %zu, got", length - 1);
}

static size_t expect_bound(value v, const char *name, size_t lowest, size_t highest) {
  v = touch(v);
  if (!is_exact_integer(v))
    fail(LIST(v), "expected an exact integer as %s, got", name);
  if (!is_fixnum(v) || (uint64_t)fixnum_value(v) < lowest || (uint64_t)fixnum_value(v) > highest)
    fail(LIST(v), "%s out of range: expected %zu to %zu, got", name, lowest, highest);
  return (size_t)fixnum_value(v);
}

struct range expect_range(const value *args, size_t count, size_t first, size_t length) {
  struct range range = {0, length};
  if (count > first)
    range.start = expect_bound(args[first], "start", 0, length);
  if (count > first + 1)
    range.end = expect_bound(args[first + 1], "end", range.start, length);
  return range;
}

void fail_improper_list(value list, value end) {
  list = resolve(list);
  if (is_pair(end))
    fail(LIST(list), "expected a list that ends, got the circular list");
  fail_type(is_pair(list) ? "a proper list" : "a list", list);
}

size_t expect_list(value list) {
  struct list_walk walk = walk_start(list);
  while (walk_next(&walk))
    continue;
  walk_finish(&walk);
  return walk.count;
}
