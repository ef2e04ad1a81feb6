#!/usr/bin/env bats
# Futures under each way of scheduling them, their reports, and their use of memory.

load common

SCHEDULES=(-j1 -j2 -j8 '-j1 --always-split' '-j8 --always-split' '-j2 --always-split --gc-stress')

@test "generated programs give the results that they give with their futures erased" {
  seed=${SEED-1}
  for flags in "${SCHEDULES[@]}"; do
    # shellcheck disable=SC2086
    same "$(mult $flags "$ROOT/tests/futures/erasure.mt" $((seed++)) 60)" "60 programs agree"
  done
}

@test "no check depends on the workers, on splits or on collections" {
  for flags in -j1 '-j8 --always-split' '-j2 --gc-stress=5000'; do
    for name in control futures/{waiting,groups,combinators} srfi/18 mult/ffi; do
      # shellcheck disable=SC2086
      MULT_INTERNAL=1 mult $flags -I "$ROOT" "$ROOT/tests/scheme/$name.mt"
    done
  done
}

@test "the scheduling benchmarks compute the right results" {
  for name in flat-loop chain stream channel pcall; do
    same "$(mult -j2 "$ROOT/bench/scheduling/$name.mt" 50000)" "#t"
  done
}

@test "a race needs no future to start the time slices" {
  same "$(mult -j1 -e "(define (spin) (spin)) (display (parallel-or (spin) 'found))")" found
}

@test "a program without futures starts no thread" {
  threads_after() {
    mult -j4 -e '(import (mult os))' -e "$1" -e '(display (length (directory-list "/proc/self/task")))'
  }
  same "$(threads_after '(touch (defer 1))')" "$(threads_after 1)"
  (($(threads_after '(future 1)') >= $(threads_after 1) + 4))
}

@test "a deadlock report lists tasks that nothing refers to, and where they were made" {
  cat >dining.mt <<'END'
(define done (make-channel))
(define (dine fork)
  (semaphore-wait! fork)
  (channel-put! done #t))
(future (dine (make-semaphore 0)))
(future (dine (make-semaphore 0)))
(channel-get done)
END
  for flags in -j1 -j2; do
    run -1 mult $flags dining.mt
    same "$(grep -c 'a task waits' <<<"$output")" 3
    for place in 3:3 5:1 6:1 7:1; do has "$output" "dining.mt:$place"; done
  done
}

@test "a deadlock report lists a task that is stopped" {
  cat >stopped.mt <<'END'
(define group (make-group))
(group-stop! group)
(touch (with-group group (lambda ()
  (future (display "never")))))
END
  run -1 mult stopped.mt
  has "$output" deadlock
  has "$output" stopped.mt:4:3
}

@test "a deadlock that is caught does not hand out its traces" {
  same "$(mult -e "(write (guard (e ((error-object? e) (error-object-irritants e)))
    (eval '(let-syntax ((m (lambda (form) (touch (make-placeholder))))) (m))
          (interaction-environment))))")" "()"
}

@test "an error that a touch raises shows the callers on both sides, split or not" {
  cat >sides.mt <<'END'
(define (inner x) (+ 1 (car x)))
(define (failing x) (+ 1 (inner x)))
(define (toucher f) (* 2 f))
(define (outer f) (+ 1 (toucher f)))
(outer (future (+ 1 (failing 5))))
END
  run -1 mult -j1 sides.mt
  unsplit=$output
  for name in inner failing toucher outer; do has "$output" "in $name at"; done
  run -1 mult -j2 --always-split sides.mt
  same "$output" "$unsplit"
}

@test "tasks that wait for what is unreachable are collected" {
  mult -j2 --heap-max 24M -e '(do ((i 0 (+ i 1))) ((= i 300000)) (future (touch (make-placeholder))))'
}

@test "waits that have ended leave nothing behind on a placeholder or a channel that stays idle" {
  cat >idle.mt <<'END'
(define quit (make-placeholder))
(define idle (make-channel))
(define busy (make-channel 0))
(define (serve) (when (eqv? 2 (call-with-values (lambda () (wait-any (list quit idle busy) 1000))
                                (lambda (index item) index)))
                  (serve)))
(future (channel-get idle))
(future (serve))
(future (serve))
(do ((i 0 (+ i 1))) ((= i 400000)) (channel-put! busy i))
(determine! quit #t)
(channel-close! idle)
END
  mult -j1 --heap-max 16M idle.mt
}

@test "a stream of futures need not fit in memory" {
  same "$(mult -j1 --heap-max 24M "$ROOT/bench/scheduling/stream.mt" 2000000)" "#t"
}

@test "a waiting task takes under 400 bytes" {
  (($(mult -j1 "$ROOT/bench/scheduling/waiting.mt" 100000) < 400))
}

@test "running out of memory among waiting tasks is an error and no crash" {
  run -1 mult -j2 --heap-max 16M -e '(define gate (make-placeholder))
    (let more ((all (list))) (more (cons (future (touch gate)) all)))'
  has "$output" "out of memory"
}

@test "so is running out again and again, where only futures see it" {
  fails 1 "out of memory" mult -j1 --heap-max 2M -e '(let more () (future (sleep 1000)) (more))'
}

@test "so is a stack that there is no room to move to the heap" {
  endless='(define (down n) (+ 1 (down n)))'
  fails 1 "out of memory" mult -j1 --heap-max 4M -e "$endless (down 0)"
  same "$(mult -j1 --heap-max 4M -e "$endless (display (guard (e (#t 'caught)) (down 0)))")" caught
  fails 1 "out of memory" mult -j1 --heap-max 4M -e \
    '(define (down n) (if (= n 0) (future (sleep 0) 1) (+ 1 (down (- n 1))))) (down 700000)'
}

@test "a long primitive holds up no time-out, stop, kill or other task, however few the workers" {
  cat >long.mt <<'END'
(define huge (do ((n 0 (+ n 1)) (x 1 (list x x))) ((= n 80) x)))
(define (endless) (write huge (open-output-string)))
(display (with-timeout 0.001 endless (lambda () "late ")))
(display (parallel-or (endless) "found "))
(display (with-timeout 0.001 (lambda () (dynamic-wind endless list list)) (lambda () "entry ")))
(define group (make-group))
(define result (with-group group (lambda () (future (endless)))))
(group-stop! group)
(group-kill! group)
(display (guard (e ((cancelled? e) "killed")) (touch result)))
END
  for flags in -j1 -j2; do same "$(mult $flags long.mt)" "late found entry killed"; done
}

@test "a macro that waits does not hold up the parent of the future that expands it" {
  same "$(mult -j1 -e "(define gate (make-placeholder))
    (let ((result (future (eval '(let-syntax ((m (lambda (form) (touch gate)))) (m))
                                (interaction-environment)))))
      (determine! gate 3)
      (display result))")" 3
}

@test "readers, writers and closings of many descriptors each wake their own task" {
  cat >pipes.mt <<'END'
(import (scheme base) (scheme write) (srfi 1) (mult futures) (mult os))
(define (try n)
  (let-values (((in out) (make-pipe)))
    (let ((got (future (guard (e (#t 'closed)) (read-string 100000 in)))))
      (sleep 0.001)
      (cond ((odd? n) (close-port in) (close-port out) (eq? got 'closed))
            (else (write-string (make-string (* n 400) #\x) out)
                  (close-port out)
                  (= (string-length got) (* n 400)))))))
(display (every values (parallel-map try (iota 240 1))))
END
  for flags in -j1 -j8; do same "$(mult $flags pipes.mt)" "#t"; done
}

@test "a failure outside all groups is reported at the end" {
  cat >foreign.mt <<'END'
(import (scheme base) (srfi 4) (mult ffi))
(define c (open-library))
(define thread (u64vector 0))
((foreign-procedure c "pthread_create" '(u64vector pointer pointer pointer) 'int)
 thread #f (make-callback (lambda (start) (error "on its own")) '(pointer) 'pointer) #f)
((foreign-procedure c "pthread_join" '(uint64 pointer) 'int) (u64vector-ref thread 0) #f)
END
  fails 1 "on its own" mult foreign.mt
}

@test "threads end with the program, and futures do not" {
  same "$(mult -e '(import (srfi 18))' -e '(thread-start! (make-thread (lambda () (let spin () (spin)))))
    (future (sleep 0.01) (display "waited for"))')" "waited for"
}

@test "a task that keeps calling Scheme from C starves nothing" {
  cat >busy.mt <<'END'
(import (scheme base) (scheme eval) (scheme write) (mult ffi) (mult futures))
(define-foreign qsort (open-library) (pointer size_t size_t (procedure (pointer pointer) int)) void)
(define (outlast work)
  (define (forever) (work) (forever))
  (with-timeout 0.001 forever)
  (parallel-or (forever) (display "done")))
(outlast (lambda () (qsort (bytevector 1 2 3) 3 1 (lambda (a b) 0))))
(outlast (lambda () (eval '(match 1 (a a)) (environment '(mult match)))))
END
  same "$(mult -j1 busy.mt)" donedone
}
