#!/usr/bin/env bats
# Users' libraries: finding, compiling and instantiating them.
load common

# library FILE NAME DECLARATIONS
library() {
  mkdir -p "$(dirname "$1")"
  echo "(define-library $2 (import (scheme base) (scheme write)) $3)" >"$1"
}

# gives OUTPUT FORMS: a program of those forms prints it, from source and with no source at hand.
gives() {
  echo "(import (scheme base) (scheme write)) $2" >main.mt
  same "$(mult main.mt 2>&1)" "$1"
  mkdir -p "$BATS_TEST_TMPDIR/elsewhere"
  mult compile main.mt -o "$BATS_TEST_TMPDIR/elsewhere/main.mtc" >/dev/null
  find . -name '*.sld' -delete
  same "$(cd "$BATS_TEST_TMPDIR/elsewhere" && mult main.mtc 2>&1)" "$1"
}

@test "the search goes through -I, MULT_PATH and the program's folder, in that order" {
  for folder in first second own; do
    library "$folder/a/1.sld" '(a 1)' "(export where) (begin (define where '$folder))"
  done
  mv own/a/1.sld own/a/1.mt
  echo '(import (scheme write) (a 1)) (display where)' >own/main.mt
  same "$(MULT_PATH=second mult -I first own/main.mt)" first
  same "$(MULT_PATH=none:second mult own/main.mt)" second
  same "$(mult own/main.mt)" own
}

@test "each library runs once, after those that it imports, even if nothing of it is used" {
  library base.sld '(base)' '(begin (display "base "))'
  library left.sld '(left)' '(import (base)) (begin (display "left "))'
  library right.sld '(right)' '(import (base)) (begin (display "right "))'
  gives 'base left right main' '(import (left) (right)) (display "main")'
}

@test "compile runs no library that macros do not need" {
  library noisy.sld '(noisy)' '(export m) (begin (display "ran") (define-syntax m (syntax-rules () ((_) 1))))'
  echo '(import (noisy)) (m)' >main.mt
  same "$(mult compile main.mt)" ''
}

@test "compile does not take a library's variable to be unbound" {
  library state.sld '(state)' '(export n) (begin (define n 0) (set! n 1))'
  echo '(import (scheme write) (state)) (display n)' >main.mt
  same "$(mult compile main.mt 2>&1)" ''
}

@test "macros reach what their library does not export" {
  library counter.sld '(counter)' '(export (rename bump! increase!) count replace! call)
    (begin (define count 0) (define (hook) 1) (define (call) (hook))
      (define-syntax add! (syntax-rules () ((_ x) (set! x (+ x 1)))))
      (define-syntax bump! (syntax-rules () ((_) (add! count))))
      (define-syntax replace! (syntax-rules () ((_ f) (set! hook f)))))'
  gives '(2 5)' '(import (counter)) (define (add! x) x) (increase!) (increase!)
    (replace! (lambda () 5)) (display (list count (call)))'
}

@test "names that a macro defines stay hidden across libraries" {
  library maker.sld '(maker)' '(export define-getter) (begin (define-syntax define-getter
    (syntax-rules () ((_ name v) (begin (define hidden (list v))
      (define-syntax name (syntax-rules () ((_) hidden))))))))'
  library made.sld '(made)' '(import (maker)) (export a b) (begin (define-getter a 1) (define-getter b 2))'
  gives '((1) (2) (1))' "(import (made) (scheme eval))
    (display (list (a) (b) (eval '(a) (environment '(made)))))"
}

@test "procedures, constants and record types keep their identity across libraries" {
  library things.sld '(things)' "(export f get-f text get-text items get-items make thing?)
    (begin (define (f) 1) (define (get-f) f) (define text \"t\") (define (get-text) text)
      (define items '(1)) (define (get-items) items) (define-record-type thing (make) thing?))"
  gives '(#t #t #t #t)' "(import (things) (scheme eval)) (define (inside form) (eval form (environment '(things))))
    (display (list (eq? f ((inside 'get-f))) (eq? text ((inside 'get-text)))
                   (eq? items ((inside 'get-items))) (thing? ((inside 'make)))))"
}

@test "a library's procedural macros use its own and imported procedures" {
  library helper.sld '(helper)' '(export double) (begin (define (double n) (* 2 n)))'
  library macros.sld '(macros)' '(import (helper) (mult syntax)) (export quadruple eight)
    (begin (define (twice f n) (f (f n)))
      (define-macro (quadruple n) (twice double n))
      (define eight (quadruple 2)))'
  gives '(12 8 4)' "(import (macros) (scheme eval))
    (display (list (quadruple 3) eight (eval '(quadruple 1) (environment '(macros)))))"
}

@test "declarations may be included or chosen by features, relative to the including file" {
  library deep/parts.sld '(deep parts)' '(include-library-declarations "more/exports.scm")
    (cond-expand ((library (no such)) (begin (define a 0))) (mult (include-ci "more/loud.scm")))'
  mkdir deep/more
  echo '(export a b)' >deep/more/exports.scm
  echo '(DEFINE A (QUOTE LOUD)) (DEFINE (B) (INCLUDE "inner.scm"))' >deep/more/loud.scm
  echo '(define c 2) c' >deep/more/inner.scm
  gives '(loud 2)' '(import (deep parts)) (display (list a (b)))'
}

@test "load finds a program's libraries beside it, or inside its bytecode" {
  library app/inner.sld '(inner)' '(export n) (begin (define n 4))'
  library app/outer.sld '(outer)' '(import (inner)) (export n)'
  echo '(import (scheme base) (outer)) (define m (* n n))' >app/main.mt
  same "$(mult -e '(load "app/main.mt") (display m)')" 16
  mult compile app/main.mt -o main.mtc
  rm -r app
  same "$(mult -e '(load "main.mtc") (display m)')" 16
}

@test "a script may wrap what it imports" {
  library plain.sld '(plain)' '(export f) (begin (define (f) 1))'
  echo '(display 0) (import (plain)) (define f (let ((old f)) (lambda () (list (old))))) (display (f))' >script.mt
  same "$(mult script.mt)" '0(1)'
  same "$(mult -e "$(cat script.mt)")" '0(1)'
}

@test "a program may define a name that it imports" {
  gives mine "(define (f) (assoc 1)) (define (assoc x) 'mine) (display (f))"
}

@test "mistakes in libraries name their place and cause" {
  library a.sld '(a)' '(import (b))'
  library b.sld '(b)' '(import (a))'
  fails 1 'in a cycle' mult -e '(import (a))'
  echo '(define-library (first) (import (last))) (define-library (last) (import (first)))' >last.sld
  fails 1 'in a cycle' mult -e '(import (last))'
  echo '(define-library (first) (import (last))) (define-library (last))' >last.sld
  mult -e '(import (last))'
  library wrong.sld '(other)' ''
  fails 1 'wrong.sld does not define the library (wrong)' mult -e '(import (wrong))'
  library lacking.sld '(lacking)' '(export absent)'
  fails 1 'lacking.sld:1:73: error: export: (lacking) neither defines nor imports absent' \
    mult -e '(import (lacking))'
  library odd.sld '(odd)' '(define x 1)'
  fails 1 'expected export, import, begin' mult -e '(import (odd))'
  fails 1 'there is no no/such.sld or no/such.mt in "lib/" "./"' mult -I lib -e '(import (no such))'
  fails 1 'there is no file "none.scm"' mult -e '(include "none.scm")'
  fails 1 'null character' mult -e '(include "odd.sld\x0;")'
  fails 1 'null character' mult -e '(import (|odd\x0;|))'
  echo '(include "self.scm")' >self.scm
  fails 1 'nested too deeply' mult self.scm
  library variable.sld '(variable)' '(export x) (begin (define x 1))'
  fails 1 'cannot assign an imported variable' mult -e '(import (variable)) (set! x 2)'
  fails 1 "for Mult's own use" env -u MULT_INTERNAL mult -e '(import (mult internal control))'
}

@test "a library that failed is read again by the next import" {
  library broken.sld '(broken)' '(export x) (begin (define x (car 1)))'
  run mult <<'END'
(import (broken))
(with-output-to-file "broken.sld" (lambda () (write '(define-library (broken) (import (scheme base)) (export x) (begin (define x "mended"))))))
(import (broken))
(display x)
END
  has "$output" mended
}

@test "a library whose body was killed is read again by the next import" {
  library slow.sld '(slow)' '(import (scheme file) (mult futures)) (export x)
    (begin (unless (file-exists? "begun") (open-output-file "begun") (sleep 1000)) (define x (list 1)))'
  cat >script.mt <<'END'
(define (get) (eval 'x (environment '(slow))))
(parallel-or (get) (do () ((file-exists? "begun") #t) (sleep 0.001)))
(display (get))
END
  same "$(mult script.mt)" '(1)'
}
