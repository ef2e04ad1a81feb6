#!/usr/bin/env bats
# What each pass of the compiler makes of a small program.

load common

# For (tests check).
export MULT_INTERNAL=1

# program FORMS: writes p.mt. `keep` hides a procedure's uses, so that it stays as it is written.
program() {
  printf '(import (scheme base) (scheme case-lambda) (scheme write) (mult futures))\n' >p.mt
  printf '(define kept #f) (define-syntax keep (syntax-rules () ((_ f) (set! kept f))))\n' >>p.mt
  printf '%s\n' "$1" >>p.mt
}

# dump PASS FORMS: the tree on one line, without the numbers of variables.
dump() {
  program "$2"
  mult --dump="$1" p.mt 2>&1 | tr -s ' \n' ' ' | sed -E 's/\.[0-9]+//g'
}

# listing FORMS: the bytecode of all but the top level, without comments.
listing() {
  program "$1"
  mult disasm p.mt | sed -E '1,/^$/d; s/ *;.*//; s/^ *[0-9]+  //; s/#[0-9]+//'
}

@test "lower: let, and binary arithmetic" {
  has "$(dump lower '(define (f a b c) (let ((d (+ a b c))) d))')" '(let d (#+ (#+ a b) c) d)'
}

@test "definitions: only an early use is checked" {
  lacks "$(dump definitions '(define (f) (define (g) x) (define x 1) (g)) (keep f)')" check-bound
  has "$(dump definitions '(define (f) (define x (list (lambda () x))) x) (keep f)')" check-bound
}

@test "rest: callers make the list" {
  has "$(dump rest '(define (g a . more) more) (define (f x) (g 1 x)) (keep f)')" "(call g '1 (#cons x '()))"
}

@test "optimise: a procedure that another returns is known" {
  has "$(dump optimise '(define (adder n) (lambda (x) (+ x n))) (define add-two (adder 2))
    (define (f y) (add-two y)) (keep f)')" "(lambda f (y) (#+ y '2))"
}

@test "recursion: an invariant procedure stays outside the loop" {
  has "$(dump recursion "(define (m f l) (if (null? l) l (cons (f l) (m f (cdr l))))) (keep m)")" \
    '(call m (#cdr l))'
}

@test "optimise: constants fold through globals, variables and inlined calls" {
  has "$(dump optimise '(define n 6) (define (square x) (* x x))
    (define (f) (let ((m (+ n 1))) (if (> m 0) (square m) (f)))) (keep f)')" "(lambda f () '49)"
}

@test "optimise: a rest list that is only taken apart is never made" {
  has "$(dump optimise '(define (g a . rest) (if (null? rest) a (cadr rest)))
    (define (f x y) (g 1 x y)) (keep f)')" '(lambda f (x y) y)'
}

@test "optimise: apply on a visible list, and a clause of case-lambda" {
  has "$(dump optimise '(define g (case-lambda ((a) a) ((a b) (cons a b))))
    (define (f x y) (apply g x (list y))) (keep f)')" '(lambda f (x y) (#cons x y))'
}

@test "optimise: searching a constant list compares with each element" {
  has "$(listing "(define (f x) (if (memv x '(a 2)) 1 (equal? x 'b))) (keep f)")" \
    $'IF_EQ_CONSTANT r1, -> 2, a\nIF_EQ_CONSTANT not r1, -> 4, 2'
}

@test "publish: a library's record accessor is inlined, and its name is in the backtrace" {
  echo '(define-library (point) (import (scheme base)) (export left)
    (begin (define-record-type point (make-point x) point? (x point-x))
           (define (left p) (- (point-x p)))))' >point.sld
  echo '(import (scheme base) (point)) (define (f p) (+ 1 (left p))) (map f (list 5))' >p.mt
  has "$(mult --dump=optimise p.mt 2>&1 | tr -s ' \n' ' ' | sed 's/.*;;; optimise//')" '#%record-ref'
  fails 1 'in left' mult p.mt
}

@test "unroll: one call goes down four pairs" {
  listing '(define (f l) (if (null? l) 0 (+ 1 (f (cdr l))))) (keep f)' >code
  same "$(grep -c CDR code) $(grep -c CALL code)" '4 1'
}

@test "loops: variables are updated in place" {
  same "$(listing '(define (f n) (do ((i 0 (+ i 1)) (sum 0 (+ sum i))) ((= i n) sum))) (keep f)')" \
    'f: 1 required, 0 free
CONSTANT r0, 0
CONSTANT r2, 0
IF_EQUAL not r0, r1, -> 4
RETURN r2
ADD r2, r2, r0
ADD_INTEGER r0, r0, 1
LOOP -> 2'
}

@test "loops: procedures that call each other, not in tail position, make no calls" {
  lacks "$(listing '(define (f l) (define (a l) (if (null? l) 0 (b (cdr l))))
    (define (b l) (cond ((null? l) 1) ((car l) (b (cdr l))) (else (a (cdr l)))))
    (+ 1 (if (pair? l) (a l) (b l)))) (keep f)')" CALL
}

@test "escapes: an early exit from for-each captures nothing" {
  lacks "$(listing '(define (f l) (call/cc (lambda (k) (for-each (lambda (x) (if x (k x))) l))))
    (keep f)')" CALL
}

@test "values: visible values stay in registers" {
  lacks "$(listing '(define (f l)
    (call-with-values (lambda () (let loop ((l l) (n 0)) (if (pair? l) (loop (cdr l) (+ n 1)) (values l n))))
      (lambda (end n) (cons n end)))) (keep f)')" values
}

@test "harmless: only what cannot fail is computed before a future" {
  has "$(listing '(define (f n) (if (< n 2) n (future (f (- n 1))))) (keep f)')" \
    $'SUBTRACT_INTEGER r2, r1, 1\nFUTURE r0, 1, f'
  has "$(listing '(define (f n) (future (f (- n 1)))) (keep f)')" $'MOVE r2, r1\nFUTURE'
}

@test "boxes: only where a call could show the difference" {
  lacks "$(dump boxes '(define (f n) (when (< n 0) (set! n 0)) n) (keep f)')" '(box'
  has "$(dump boxes '(define (f n) (kept) (set! n (+ n 1)) n) (keep f)')" '(box'
}

@test "closures: lifted where only called, and otherwise flat" {
  has "$(dump closures '(define (f a b l)
    (define (g l) (if (null? l) a (cons b (g (cdr l))))) (g l)) (keep f)')" 'lifted (a b)'
  has "$(dump closures '(define (f a b) (lambda () a)) (keep f)')" 'captures (a)'
}

@test "closures: procedures that call each other share one" {
  listing '(define (f a b c d l)
    (define (g l) (if (null? l) (list a b a b a b a b a b) (cons (h (car l)) (h (cdr l)))))
    (define (h l) (if (null? l) (list c d a b c d a b c d) (cons (g (car l)) (g (cdr l)))))
    (cons (g l) (h l))) (keep f)' >code
  same "$(grep -c CLOSURE code) $(grep -c '4 free' code)" '1 2'
}

@test "at the REPL, a built-in that was inlined can be redefined" {
  same "$(mult -e "(define (f x) (car x)) (display (f '(1 2))) (define car cdr) (display (f '(1 2)))")" \
    '1(2)'
}

@test "compile warns of wrong argument counts and unbound names" {
  program '(define (f a) (f 1 2) (car) (cadr 1 2) (missing))'
  fails 0 'expected 1 argument, got 2' mult compile p.mt
  fails 0 'expected 1 argument, got 0' mult compile p.mt
  fails 0 cadr mult compile p.mt
  fails 0 missing mult compile p.mt
}

@test "large programs compile" {
  program "(define (f x) (length (list $(seq -f '(+ x %g)' 9000)))) (display (f 1))"
  same "$(mult p.mt)" 9000
  program "(define (f x) (cond $(seq 10000 | sed 's/.*/((= x &) (- &))/'))) (display (f 9999))"
  same "$(mult p.mt)" -9999
  program "(define (f x) (let ($(seq 1000 | sed 's/.*/(v& (+ x &))/')) (+ $(seq -f v%g 1000 -1 1))))
    (display (f 0))"
  same "$(mult p.mt)" 500500
  program "(define (f0) 0) $(seq 3000 | awk '{ print "(define (f" $1 ") (+ 1 (f" $1 - 1 "))) (keep f" $1 ")" }')
    (display (f3000))"
  same "$(mult p.mt)" 3000
}

@test "code beyond the VM's limits is refused" {
  program "(keep (lambda ($(seq -f v%g 5000)) 1))"
  fails 1 'at most 4000 parameters' mult p.mt
  program "(keep (lambda (x) (let ($(seq 17000 | sed 's/.*/(v& (car x))/')) (kept) (list $(seq -f v%g 17000)))))"
  fails 1 'more than 16000 values' mult p.mt
}

@test "generated programs agree with an evaluator, optimised or not" {
  for seed in 1 2 3; do
    mult "$ROOT/tests/compiler/generate.mt" "$seed" 150 >random.mt
    for flag in --no-optimise --no-jit --jit-at-once --always-split; do
      same "$(mult -I "$ROOT" "$flag" random.mt)" '150 passed, 0 failed'
    done
  done
  mult -I "$ROOT" --no-optimise "$ROOT/tests/scheme/optimiser.mt"
}

@test "generated programs agree when their procedures are in a library, or typed in" {
  mult "$ROOT/tests/compiler/generate.mt" 4 300 >random.mt
  {
    echo "(define-library (random) $(head -n 1 random.mt) (export note opaque twice outcome"
    sed -n 's/^(define \(v[0-9]*\) .*/\1/p' random.mt
    echo ") (begin $(grep '^(define' random.mt)))"
  } >random.sld
  { echo '(import (random))' && grep -v '^(define' random.mt; } >user.mt
  same "$(mult -I "$ROOT" --gc-stress=2000 user.mt)" '300 passed, 0 failed'
  mult -I "$ROOT" compile user.mt
  same "$(mult user.mtc)" '300 passed, 0 failed'
  sed '1s/.*/(import (tests check))/' random.mt >typed.mt
  has "$(mult -I "$ROOT" <typed.mt)" '300 passed, 0 failed'
}

@test "the manual lists every instruction and pass" {
  has "$(cat "$ROOT/docs/bytecode.md")" \
    "$(awk -f "$ROOT/tests/compiler/instruction-table.awk" "$ROOT/vm/instructions.def")"
  for pass in $(mult --dump=all -e 1 2>&1 | sed -n 's/^;;; //p'); do
    has "$(cat "$ROOT/docs/compiler.md")" "| \`$pass\` |"
  done
}
