/* A C program that embeds Mult, gives it a procedure, and has it work in parallel.
 *
 *   cc host.c $(pkg-config --cflags --libs mult) -o host && ./host
 */
#include <mult/mult.h>

#include <inttypes.h>

/* Several workers may be in here at once. */
static mult_value collatz_steps(size_t count, const mult_value *arguments, void *context) {
  (void)count, (void)context;
  int64_t n, steps = 0;
  if (!mult_to_integer(arguments[0], &n) || n < 1 || n > INT32_MAX)
    return mult_fail("expected a small positive integer, got", 1, arguments);
  for (; n > 1; steps++)
    n = n % 2 == 0 ? n / 2 : 3 * n + 1;
  return mult_integer(steps);
}

int main(void) {
  if (!mult_start(NULL)) {
    perror("cannot start Mult");
    return 1;
  }
  mult_define("collatz-steps", mult_procedure("collatz-steps", 1, 1, collatz_steps, NULL));

  /* Values live in plain locals, however often the collector runs. */
  const mult_value longest =
      mult_eval("(lambda (limit)"
                "  (apply max (parallel-map collatz-steps (iota limit 1))))");
  const mult_value limit = mult_integer(100000);
  const mult_value result = mult_call(longest, 1, &limit);

  /* Had any step failed, its failure would have come through to here. */
  int64_t steps;
  if (!mult_to_integer(result, &steps)) {
    mult_report(stderr, result);
    return 1;
  }
  printf("the longest path takes %" PRId64 " steps\n", steps);

  mult_report(stdout, mult_eval("(list (collatz-steps 'seven))"));
  return mult_finish() ? 0 : 1;
}
