/* The features of this implementation, and the requirements of cond-expand. */
#include "compiler/library/features.h"

#include "compiler/library/files.h"
#include "compiler/library/import.h"

#include <inttypes.h>
#include <stdlib.h>

static const char *const fixed_features[] = {
    "r7rs",          "mult",      "exact-closed", "exact-complex", "ratios",
    "ieee-float",    "posix",     "full-unicode", "unix",          "lp64",
    "threads",       "futures",   "srfi-0",       "syntax-case",
#ifdef __linux__
    "linux",         "gnu-linux",
#endif
#ifdef __x86_64__
    "x86-64",
#endif
#ifdef __aarch64__
    "aarch64",
#endif
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    "little-endian",
#else
    "big-endian",
#endif
};

value feature_list(void) {
  struct list_builder features = EMPTY_BUILDER;
  for (size_t i = 0; i < COUNT_OF(fixed_features); i++)
    builder_add(&features, intern(fixed_features[i]));
  for (value rest = builtin_libraries(); rest != EMPTY_LIST; rest = cdr(rest)) {
    const value name = as_library(car(rest))->name;
    if (!is_named(car(name), "srfi") || measure_list(name).count != 2 || !is_fixnum(car(cdr(name))))
      continue;
    char text[32];
    snprintf(text, sizeof text, "srfi-%" PRId64, fixnum_value(car(cdr(name))));
    builder_add(&features, intern(text));
  }
  return features.head;
}

static bool library_exists(const struct expander *x, value name) {
  return registered_library(library_key(name)) != FALSE_VALUE ||
         find_library_source(x, name) != FALSE_VALUE;
}

static bool has_feature(value symbol) {
  for (value rest = feature_list(); rest != EMPTY_LIST; rest = cdr(rest))
    if (car(rest) == symbol)
      return true;
  /* While the image is being built, some SRFIs are still only files. */
  const char *const text = symbol_text(symbol);
  return is_building_image() && strncmp(text, "srfi-", 5) == 0 &&
         library_exists(NULL, LIST(intern("srfi"), make_fixnum(strtol(text + 5, NULL, 10))));
}

static bool is_met(struct expander *x, value requirement);

static bool is_compound_met(struct expander *x, value requirement) {
  const struct list_shape shape = measure_list(requirement);
  value rest = requirement;
  const value word = shape.count > 0 && shape.tail == EMPTY_LIST ? take(&rest) : FALSE_VALUE;
  if (is_named(word, "not") && shape.count == 2)
    return !is_met(x, first_of(rest));
  if (is_named(word, "library") && shape.count == 2)
    return library_exists(x, parse_library_name(x, first_of(rest)));
  const bool needs_all = is_named(word, "and");
  if (!needs_all && !is_named(word, "or"))
    fail_syntax(x, requirement,
                "cond-expand: expected a feature, or a list that starts with and, or, not or "
                "library, but found");
  while (!is_empty(rest))
    if (is_met(x, take(&rest)) != needs_all)
      return !needs_all;
  return needs_all;
}

static bool is_met(struct expander *x, value requirement) {
  if (is_identifier(requirement))
    return has_feature(unwrap(requirement));
  const struct position outer = descend(x, requirement);
  const bool result = is_compound_met(x, requirement);
  x->at = outer;
  return result;
}

value choose_by_features(struct expander *x, value clauses) {
  while (!is_empty(clauses)) {
    const value clause = take(&clauses);
    const struct list_shape shape = measure_list(clause);
    if (shape.count == 0 || shape.tail != EMPTY_LIST)
      fail_syntax(x, clause, "cond-expand: expected (requirement form ...), but found");
    if (is_named(first_of(clause), "else") || is_met(x, first_of(clause)))
      return rest_of(clause);
  }
  return EMPTY_LIST;
}
