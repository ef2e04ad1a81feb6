#!/usr/bin/env bats
# A file without `import` behaves as if it were typed in, from source and from bytecode.
load common

# gives OUTPUT: the script on standard input prints it, both ways.
gives() {
  cat >script.mt
  same "$(mult script.mt 2>&1)" "$1"
  mult compile script.mt 2>/dev/null
  rm script.mt
  same "$(mult script.mtc 2>&1)" "$1"
}

@test "earlier procedures see a built-in until it is redefined" {
  gives '(2 1)mine(2)' <<'END'
(define (flip items) (reverse items))
(define (evens items) (filter even? items))
(display (flip '(1 2)))
(define (reverse items) 'mine)
(display (flip '(1 2)))
(display (evens '(1 2)))
END
}

@test "a new definition may use the built-in that it replaces" {
  gives '(1)(2)3' <<'END'
(define abs (let ((old abs)) (lambda (x) (list (old x)))))
(define fold (let ((old fold)) (lambda arguments (list (apply old arguments)))))
(display (abs -1))
(display (fold + 0 '(1 1)))
(set! car cdr)
(display (car '(1 . 3)))
END
}

@test "redefining a name changes no built-in macro or procedure" {
  gives '(1 2)(2 3)1' <<'END'
(define (list . items) 'mine)
(define (cons a b) 'mine)
(define (call/cc f) 'mine)
(define if 'mine)
(display `(,1 ,@'(2)))
(display (map (lambda (x) (+ x 1)) '(1 2)))
(display (guard (e (#t e)) (raise 1)))
END
}

@test "a keyword can become a variable, and back" {
  gives '1213' <<'END'
(define (tick!) (set! time (+ time 1)) time)
(display (when #t 1))
(define (when a b) 2)
(display (when #t 1))
(define time 0)
(display (tick!))
(define-syntax when (syntax-rules () ((_ . any) 3)))
(display (when))
END
  echo '(display when)' >keyword.mt
  fails 1 'keyword.mt:1:10: error: a keyword cannot be used as a variable' mult keyword.mt
}

@test "a record type can be defined again" {
  gives '(1 #f)' <<'END'
(define-record-type thing (make x) thing? (x old-x))
(define old (make 1))
(define-record-type thing (make y) thing? (y new-y))
(display (list (old-x old) (thing? old)))
END
}

@test "forms before a failing one have their effects" {
  echo '(display "first") (display later) (define later 1)' >early.mt
  fails 1 'later' mult early.mt
  same "$output" first
}

@test "a macro that was not imported is the name that is reported" {
  echo "(match '(1) ((a) a))" >script.mt
  fails 1 'unbound variable match' mult script.mt
  fails 1 'unbound variable match' mult -e "$(cat script.mt)"
  echo '(import (scheme base)) (case-lambda ((a) a))' >program.mt
  fails 1 'unbound variable case-lambda' mult program.mt
}

@test "a macro may use procedures of the script" {
  gives '(1 1)(2 2 2)' <<'END'
(define (copies x) (list x x))
(define-macro (repeated x) `(list ,@(copies x)))
(display (repeated 1))
(define (copies x) (list x x x))
(display (repeated 2))
END
}

@test "a macro sees the state that earlier forms left, and compile runs none of them" {
  gives 'run(a b)2' <<'END'
(define names '())
(define uses 0)
(set! names (begin (display "run") '(a b)))
(define-macro (quoted) (set! uses (+ uses 1)) `',names)
(display (quoted))
(quoted)
(display uses)
END
  echo '(define n (begin (display "ran") 1)) (define-macro (m) n) (m)' >quiet.mt
  same "$(mult compile quiet.mt)" ''
}

@test "eval and load work on the script's own top level" {
  echo '(define-syntax twice (syntax-rules () ((_ e) (* 2 e)))) (define (f) 5)' >more.mt
  gives '1210' <<'END'
(define (f) 1)
(define (g) (f))
(display (eval '(g) (interaction-environment)))
(eval '(define (f) 2))
(display (g))
(load "more.mt")
(display (twice (g)))
END
}

@test "import and define-library may come anywhere" {
  gives 'ab23' <<'END'
(define (early) (bitwise-and 6 3))
(define-library (noisy) (export three) (import (scheme base) (scheme write))
  (begin (display "b") (define three 3)))
(display "a")
(import (noisy) (srfi 151))
(display (early))
(display three)
END
}

@test "a name that is used, then imported, then defined has each meaning in turn" {
  gives '10 5' <<'END'
(define (early) level)
(define-library (levels) (export level) (import (scheme base)) (begin (define level 10)))
(import (levels))
(display (early))
(display " ")
(define level 5)
(display (early))
END
}

@test "a later import does not change what a built-in meant before it" {
  gives '3 mine' <<'END'
(define-library (sizes) (export abs) (import (except (scheme base) abs)) (begin (define abs list)))
(display (abs -3))
(define (abs x) " mine")
(display (abs -3))
(import (sizes))
END
}

@test "a script that runs form by form carries its libraries" {
  mkdir my
  echo '(define-library (my run) (export run) (import (scheme base) (scheme eval) (scheme repl))
          (begin (define (run form) (eval form (interaction-environment)))))' >my/run.sld
  echo "(define x 7) (import (my run)) (display (run 'x))" >script.mt
  mult compile script.mt
  rm -r my script.mt
  same "$(mult script.mtc)" 7
}
