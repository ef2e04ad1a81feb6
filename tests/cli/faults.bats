# Shortages and signals. `make faults` and `make soak` are the long forms of the first tests.
load common

sweep() {
  ! is_sanitized || skip "a sanitizer has its own malloc"
  "$ROOT/tests/faults/sweep" --build "$BUILD" "$@"
}

# signal_when_ready SIGNAL OPTION...: signals mult once it has made `ready`, and gives its status.
signal_when_ready() {
  rm -f ready
  env --default-signal mult "${@:2}" >out 2>errors &
  until [ -e ready ]; do kill -0 $! && sleep 0.02; done
  kill "-$1" $!
  status=0
  wait $! || status=$?
}

READY='(close-port (open-output-file "ready"))'

@test "a failed malloc gives a message, and loses nothing" { sweep --stride 23 malloc; }

@test "failed mappings, threads and writes do too, and short ones do no harm" {
  sweep mmap thread write short
}

@test "a short soak" {
  run "$ROOT/tests/soak/run" "$BUILD" 0 1
  same "$status" 0
  has "$output" "-j64 --always-split, seed 1: (rounds 5)"
}

@test "with little address space or few descriptors, it works or says why not" {
  ! is_sanitized || skip "a sanitizer needs terabytes of addresses"
  usual=$(mult "$ROOT/tests/faults/program.mt")
  limited() (exec 3>&- 4>&- && ulimit "$1" "$2" && exec mult -j8 "$ROOT/tests/faults/program.mt")
  same "$(limited -v 500000)" "$usual"
  same "$(limited -n 16)" "$usual"
  fails 1 "Too many open files" limited -n 4
  same "$output" started
}

@test "a signal in the middle of collections ends the program, with its output" {
  for signal in INT TERM; do
    signal_when_ready "$signal" -j4 -e "(define live (make-list 200000 1)) (display 'kept)
      (define (churn) (collect-garbage) (churn)) (future (churn)) $READY (churn)"
    same "$status" $((128 + $(kill -l "$signal")))
    same "$(cat out)" kept
  done
}

@test "a signal ends a program that is held in a system call" {
  mkfifo pipe
  for wait in '(read-char (open-input-file "pipe"))' '(open-output-file "pipe")' \
    '(sem_wait (make-bytevector 64 0))'; do
    signal_when_ready TERM -j1 -e "(import (mult ffi))
      (define-foreign sem_wait (open-library) (bytevector) int) (begin (display 'kept) $READY $wait)"
    same "$status" 143
    same "$(cat out)" kept
  done
}

@test "a signal while the last futures run kills those of every form, and their exits run" {
  signal_when_ready INT -j1 -e "(future (dynamic-wind list (lambda () (touch (defer (sleep 0.2)))
    $READY (sleep 1000)) (lambda () (display 'left))))" -e 1
  same "$status" 130
  same "$(cat out)" left
}

@test "the compiler's own memory is bounded by --heap-max" {
  fails 1 "out of memory" mult --heap-max=16M -e \
    "(eval (do ((n 0 (+ n 1)) (x 1 (list 'list x x))) ((= n 80) x)) (interaction-environment))"
}
