#!/usr/bin/env bats
# The native tier against the interpreter, which is the reference.

load common

# agrees SEED COUNT FLAG...: generated programs print with the flags what they print interpreted.
agrees() {
  mult --no-jit -j1 "$ROOT/tests/cli/generated.mt" "$1" "$2" >interpreted
  mult "${@:3}" "$ROOT/tests/cli/generated.mt" "$1" "$2" >native
  same "$(wc -l <interpreted)" $(($2 * 40))
  diff interpreted native
}

@test "generated programs agree when compiled at once" { agrees 1 300 --jit-at-once -j1; }

@test "generated programs agree when compiled once hot, on two workers" { agrees 1001 100 -j2; }

@test "generated programs agree while collections run" {
  agrees 2001 12 --jit-at-once -j2 --gc-stress=97
}

@test "hot code sees a procedure that is defined again" {
  run mult <<'END'
(define (f x) (+ x 1))
(define (sum n) (do ((i 0 (+ i 1)) (s 0 (+ s (f (car (list i)))))) ((= i n) s)))
(begin (display (sum 1000)) (newline))
(define (f x) 2)
(begin (display (sum 1000)) (newline))
(define (f x) x)
(define (car x) 3)
(begin (display (sum 1000)) (newline))
END
  same "$output" $'500500\n2000\n3000'
}

@test "a frame that is running sees a procedure that is assigned under it" {
  run mult -e '(define (f) 1)
    (define (step i) (if (= i 5000) (set! f (lambda () 0))))
    (display (do ((i 0 (+ i 1)) (s 0 (+ s (f)))) ((= i 9000) s) (step i)))'
  same "$output" 5000
}

# Most stops of the other thread find it in make-vector, between its polls.
@test "a thread that is inside a primitive sees a procedure that is assigned meanwhile" {
  cat >p.mt <<'END'
(define f (let ((v (vector-map values #(1)))) (lambda () (vector-ref v 0))))
(define state (vector 0 0))
(define (work)
  (f)
  (vector-set! state 0 (+ 1 (vector-ref state 0)))
  (vector-set! state 1 (make-vector 20000 0))
  (vector-set! state 1 (make-vector 20000 0))
  (if (= (f) 1) (work) (f)))
(define result (future (work)))
(do () ((> (vector-ref state 0) 300)) (sleep 0.001))
(set! f (lambda () 2))
(display (touch result))
END
  for _ in {1..6}; do same "$(mult -j2 p.mt)" 2; done
}

@test "two threads may both be the first to assign a procedure that hot code calls" {
  cat >p.mt <<'END'
(define (race name)
  (eval `(define ,name (let ((v (vector-map values #(1)))) (lambda () (vector-ref v 0))))
        (interaction-environment))
  (eval `(let ((arrived (vector #f #f)))
           (define (run me)
             (do ((i 0 (+ i 1))) ((and (> i 400) (vector-ref arrived (- 1 me))))
               (,name)
               (if (= i 400) (vector-set! arrived me #t)))
             (set! ,name (lambda () 2))
             (,name))
           (+ (future (run 0)) (run 1)))
        (interaction-environment)))
(display (do ((i 0 (+ i 1))
              (sum 0 (+ sum (race (string->symbol (string-append "f" (number->string i)))))))
             ((= i 30) sum)))
END
  same "$(mult -j2 p.mt)" 120
}

@test "a wrong count in a tail call is reported where the interpreter reports it" {
  for call in '(f 1 2)' '(f 1 2 3 4 5 6 7 8 9 10)' "(apply f 1 (hide '(2 3)))"; do
    for callee in '(lambda (x) x)' '(case-lambda (() 0) ((x) x))' car \
      '(lambda (a b c d e f g h i j k . rest) a)'; do
      cat >p.mt <<END
(define (hide x) (vector-ref (vector-map values (vector x)) 0))
(define (call f) $call)
(define (outer f) (+ 1 ((hide call) f)))
(do ((i 0 (+ i 1))) ((= i 1000)) (outer +))
(outer $callee)
END
      run mult --no-jit p.mt
      has "$output" argument
      same "$(mult p.mt 2>&1)" "$output"
    done
  done
}

@test "a definition that a continuation runs again is seen" {
  cat >p.mt <<'END'
(import (scheme base) (scheme write))
(define again #f)
(define n (call/cc (lambda (k) (set! again k) 1)))
(define (sum) (do ((i 0 (+ i 1)) (s 0 (+ s n))) ((= i 1000) s)))
(display (sum))
(if (= n 1) (again 2))
END
  same "$(mult p.mt)" 10002000
}

@test "no mapping is writable and executable" {
  run mult --jit-at-once -e '(call-with-input-file "/proc/self/maps"
    (lambda (maps) (display (read-string 1000000 maps))))'
  has "$output" r-x
  lacks "$output" ' rwx'
}

@test "it interprets where it can have no memory for code" {
  if is_sanitized; then skip "a sanitizer must be loaded first"; fi
  cat >refuse.c <<'END'
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>
void *mmap(void *at, size_t size, int protection, int flags, int file, off_t offset) {
  if (protection & PROT_EXEC)
    return MAP_FAILED;
  return (void *)syscall(SYS_mmap, at, size, protection, flags, file, offset);
}
END
  cc -shared -fPIC -o refuse.so refuse.c
  run env LD_PRELOAD="$PWD/refuse.so" mult -e '(display (do ((i 0 (+ i 1))) ((= i 100000) i)))'
  same "$output" 100000
}

# The limit leaves a code space of 8 MB, and these procedures need more.
@test "a program goes on when the code space is full" {
  if is_sanitized; then skip "a sanitizer needs more address space"; fi
  cat >p.mt <<'END'
(define (one) 1)
(define (make i)
  (eval `(lambda (x) (+ ,i (one) ,@(make-list 40 '(* x x)))) (interaction-environment)))
(define all
  (do ((i 0 (+ i 1)) (made '() (let ((p (make i))) (p 1) (p 1e100) (cons p made)))) ((= i 2000) made)))
(define (total) (apply + (map (lambda (p) (call/cc (lambda (k) (k (p 1))))) all)))
(display (list (total) (touch (future (total)))))
(set! one (lambda () 2))
(display (total))
END
  same "$(ulimit -v 900000 && mult --jit-at-once -j2 p.mt)" '(2081000 2081000)2083000'
}

@test "dead code is reclaimed" {
  if is_sanitized; then skip "a sanitizer keeps freed memory"; fi
  cat >p.mt <<'END'
(import (scheme base) (scheme eval) (scheme file) (scheme read) (scheme write) (mult gc))
(define (resident) (call-with-input-file "/proc/self/statm" (lambda (p) (read p) (read p))))
(define base (environment '(scheme base)))
(define (work)
  (do ((i 0 (+ i 1))) ((= i 10000) (resident))
    (if (= 0 (remainder i 1000)) (collect-garbage))
    (eval `(let loop ((n 0) (l '())) (if (< n 5) (loop (+ n 1) (cons (* n ,i) l)) l)) base)))
(let* ((first (begin (work) (work))) (last (begin (work) (work) (work))))
  (display (if (< last (* 1.25 first)) 'flat (list first last))))
END
  same "$(mult --jit-at-once p.mt)" flat
}

@test "--perf-map names hot procedures" {
  [ -e "$BUILD/vm/native/x86.o" ] || skip "this build has no native tier"
  mult --perf-map -e '(define (spin n) (if (> n 0) (spin (- n 1)))) (spin 100000)' &
  local map=/tmp/perf-$!.map
  wait $!
  has "$(cat "$map" && rm "$map")" ' spin'
}
