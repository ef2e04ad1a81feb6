/* libmult, through its public header alone. */
#include "include/mult/mult.h"
#include "tests/unit/check.h"

#include <pthread.h>
#include <stdlib.h>

static const char churn[] = "(do ((i 0 (+ i 1))) ((= i 300)) (make-list 20000 i))";

static int64_t integer_of(mult_value object) {
  int64_t number = -1;
  if (!CHECK(mult_to_integer(object, &number)))
    mult_report(stderr, object);
  return number;
}

static bool reports(mult_value failure, const char *part) {
  char text[1000] = {0};
  FILE *const file = fmemopen(text, sizeof text - 1, "w");
  mult_report(file, failure);
  fclose(file);
  return strstr(text, part) != NULL;
}

static mult_value call_named(const char *name, mult_value argument) {
  return mult_call(mult_lookup(name), 1, &argument);
}

static void data_go_both_ways(void) {
  double real = 0;
  size_t length = 0;
  int64_t integer;
  CHECK_EQUAL(integer_of(mult_integer(INT64_MIN)), INT64_MIN);
  CHECK(!mult_to_integer(mult_eval("(expt 2 63)"), &integer));
  CHECK(mult_to_real(call_named("sqrt", mult_real(6.25)), &real) && real == 2.5);
  CHECK(mult_to_real(mult_eval("1/4"), &real) && real == 0.25);
  CHECK_TEXT(mult_to_text(call_named("string-upcase", mult_string("λx")), &length), "ΛX");
  CHECK_EQUAL(length, 3);
  CHECK_TEXT(mult_to_text(mult_symbol("name"), NULL), "name");
  CHECK(mult_to_text(mult_integer(1), NULL) == NULL);
  CHECK(memcmp(mult_to_bytes(mult_bytevector("ab", 2), &length), "ab", 2) == 0 && length == 2);
  CHECK(mult_is_true(mult_list(0, NULL)) && !mult_is_true(mult_boolean(false)));
}

static mult_value kept;

static void locals_and_roots_survive_collections(void) {
  mult_add_root(&kept);
  kept = mult_string("global");
  const mult_value pair = mult_cons(mult_string("local"), mult_list(1, &kept));
  CHECK(!mult_failed(mult_eval(churn)));
  CHECK(!mult_failed(mult_eval("(collect-garbage)")));
  CHECK_TEXT(mult_to_text(mult_car(pair), NULL), "local");
  CHECK_TEXT(mult_to_text(kept, NULL), "global");
  CHECK(mult_is_pair(mult_cdr(pair)));
}

static void failures_are_values_that_flow(void) {
  const mult_value failure = mult_eval("1 (+ 1 (car 5)) 2");
  CHECK(reports(failure, "eval:1:8: error: car: expected a pair, got 5"));
  CHECK(reports(mult_car(mult_call(failure, 0, NULL)), "got 5"));
  CHECK(reports(call_named("abs", failure), "got 5"));
  CHECK(!mult_is_true(failure));
  CHECK(reports(mult_eval("(1"), "eval:1:1: error:"));
  CHECK(reports(mult_lookup("absent"), "absent"));
  CHECK(reports(mult_call(mult_integer(1), 0, NULL), "a procedure"));
  CHECK(reports(mult_load("absent.mt"), "absent.mt"));
  CHECK(reports(mult_load_bytes("x.mtc", "junk", 4), "not a Mult bytecode file"));
  CHECK(reports(mult_eval("(touch (make-placeholder))"), "deadlock"));
  CHECK_EQUAL(integer_of(mult_raised(mult_eval("(raise 7)"))), 7);
  CHECK(mult_finish());
}

static void failed_future_does_not_stop_the_next_form(void) {
  CHECK_EQUAL(integer_of(mult_eval("(define failed (future (car 6))) failed 2")), 2);
  CHECK(reports(mult_touch(mult_lookup("failed")), "got 6"));
}

static void placeholders_are_waited_for(void) {
  CHECK_EQUAL(integer_of(mult_eval("(future (sleep 0.01) 8)")), 8);
  CHECK(reports(mult_touch(mult_eval("(future (sleep 0.01) (error \"late\"))")), "late"));
}

static void programs_are_loaded(void) {
  static const char program[] = "(import (scheme base)) (define (f) 9) f";
  CHECK_EQUAL(integer_of(mult_call(mult_load_bytes("p", program, strlen(program)), 0, NULL)), 9);
  char path[4096];
  snprintf(path, sizeof path, "%s/tests/cli/old", getenv("ROOT"));
  CHECK(mult_is_true(mult_add_library_path(path)));
  CHECK(!mult_failed(mult_eval("(import (greeting))")));
  snprintf(path, sizeof path, "%s/tests/cli/old/version-1.mtc", getenv("ROOT"));
  CHECK(!mult_failed(mult_load(path)));
}

static mult_value apply_twice(size_t count, const mult_value *arguments, void *context) {
  __atomic_add_fetch((int *)context, 1, __ATOMIC_RELAXED);
  const mult_value once = mult_call(arguments[0], 1, &arguments[1]);
  return mult_call(arguments[0], 1, &once);
}

static void host_functions_call_back(void) {
  static int calls;
  mult_define("twice", mult_procedure("twice", 2, 2, apply_twice, &calls));
  CHECK_EQUAL(integer_of(mult_eval("(twice square (future (sleep 0.01) 3))")), 81);
  CHECK_EQUAL(calls, 1);
  CHECK_EQUAL(integer_of(mult_eval("(apply + (parallel-map (lambda (n) (twice - n)) (iota 500)))")),
              124750);
  CHECK_EQUAL(integer_of(mult_eval("(guard (e (#t e)) (twice (lambda (n) (raise (- n))) -4))")), 4);
  CHECK(reports(mult_eval("(twice 1)"), "twice: expected 2 arguments, got 1"));
}

static void *work_in_thread(void *unused) {
  mult_attach();
  const mult_value text = mult_string("mine");
  CHECK(!mult_failed(mult_eval(churn)));
  CHECK_TEXT(mult_to_text(text, NULL), "mine");
  mult_detach();
  return NULL;
}

static void threads_share_the_system(void) {
  pthread_t threads[3];
  mult_leave();
  for (size_t i = 0; i < 3; i++)
    CHECK(pthread_create(&threads[i], NULL, work_in_thread, NULL) == 0);
  for (size_t i = 0; i < 3; i++)
    pthread_join(threads[i], NULL);
  mult_enter();
}

static void *end_attached(void *unused) {
  mult_attach();
  CHECK_EQUAL(integer_of(mult_eval("(+ 2 3)")), 5);
  return NULL;
}

static void thread_that_ends_holds_nobody_up(void) {
  pthread_t thread;
  mult_leave();
  CHECK(pthread_create(&thread, NULL, end_attached, NULL) == 0);
  pthread_join(thread, NULL);
  mult_enter();
  CHECK(!mult_failed(mult_eval("(collect-garbage)")));
}

static mult_value interrupt(size_t count, const mult_value *arguments, void *context) {
  mult_interrupt();
  return mult_boolean(true);
}

static void evaluation_can_be_interrupted(void) {
  mult_define("interrupt", mult_procedure("interrupt", 0, MULT_ANY_COUNT, interrupt, NULL));
  CHECK(reports(mult_eval("(begin (interrupt) (let loop () (loop)))"), "interrupted"));
  CHECK_EQUAL(integer_of(mult_eval("(+ 1 1)")), 2);
}

static void it_starts_only_once(void) { CHECK(!mult_start(NULL)); }

int main(void) {
  if (!mult_start(&(struct mult_options){.workers = 2}))
    return 1;
  RUN(data_go_both_ways);
  RUN(locals_and_roots_survive_collections);
  RUN(failures_are_values_that_flow);
  RUN(failed_future_does_not_stop_the_next_form);
  RUN(placeholders_are_waited_for);
  RUN(programs_are_loaded);
  RUN(host_functions_call_back);
  RUN(threads_share_the_system);
  RUN(thread_that_ends_holds_nobody_up);
  RUN(evaluation_can_be_interrupted);
  RUN(it_starts_only_once);
  return check_report();
}
