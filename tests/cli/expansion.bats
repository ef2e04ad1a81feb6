#!/usr/bin/env bats
# Where syntax errors point, and the limits of the expander.
load common

# repeat COUNT TEXT: the text that many times, with & standing for the number.
repeat() { seq "$1" | sed "s/.*/$2/"; }

@test "an error in what a macro makes points to its use" {
  cat >main.mt <<'END'
(define-syntax inner (syntax-rules () ((_ a) (let ((a)) a))))
(define-syntax outer (syntax-rules () ((_ a) (list (inner a)))))
(define (f)
  (outer x))
END
  fails 1 'main.mt:4:3: error: let: bad syntax' mult main.mt
}

@test "an error in a macro's operand points to the operand" {
  printf '(guard (e (#t 1))\n  (list 1\n    (if)))\n' >main.mt
  fails 1 'main.mt:3:5: error: if: bad syntax' mult main.mt
}

@test "a transformer that fails points to the use" {
  printf '(define-macro (m x) (car x))\n(list (m 5))\n' >main.mt
  fails 1 'main.mt:2:7: error: car' mult main.mt
}

@test "an error in the operand of a define-macro points to the operand" {
  printf '(define-macro (m x) (list (quote begin) x))\n(m\n  (car 5))\n' >main.mt
  fails 1 'main.mt:3:3: error: car' mult main.mt
}

@test "runaway macros are refused" {
  rules() { echo "(define-syntax m (syntax-rules () ((_ x ...) $1))) (m 1)"; }
  fails 1 'without end' mult -e "$(rules '(m x ...)')"
  fails 1 'without end' mult -e "$(rules '(list (m x ...))')"
  fails 1 'without end' mult -e "$(rules '(begin (m) (m))')"
  fails 1 'without end' mult -e "$(rules '(lambda () (m) (m))')"
  fails 1 'without end' mult -e "$(rules '(m (x ... x ...))')"
  fails 1 'without end' mult -e "$(rules '(m x ... x ...)')"
  fails 1 'without end' mult -e "$(rules '(m x ... 1)')"
  fails 1 'without end' mult -e "$(rules '(m 1 x ...)')"
  fails 1 'without end' mult -e "(define-macro (m) '(m)) (m)"
  fails 1 'without end' mult -e "(define-macro (m . x) \`(m 1 ,@x)) (m)"
  fails 1 'without end' mult -e "(define-macro (m . x) \`(m ,@x ,@x)) (m 1)"
}

@test "code may be nested 10,000 deep" {
  { echo '(define (f x)' && repeat 10000 '(let ((x (+ x 1)))' && echo x && repeat 10001 ')' &&
    echo '(display (f 0))'; } >lets.mt
  same "$(mult lets.mt)" 10000
  { echo '(display (length `' && repeat 10000 '(' && echo ,1 && repeat 10002 ')'; } >quasi.mt
  same "$(mult quasi.mt)" 1
}

@test "code that is nested too deeply is refused" {
  { repeat 200000 '(-' && echo 1 && repeat 200000 ')'; } >deep.mt
  fails 1 'nested too deeply' mult deep.mt
}

@test "long forms are not limited by the depth of nesting" {
  { echo '(define (f x) (cond' && repeat 10000 '((eqv? x &) -&)' && echo ')) (display (f 9999))'; } >cond.mt
  same "$(mult cond.mt)" -9999
  { echo "(display (length '(" && repeat 200000 '(&)' && echo ')))'; } >data.mt
  same "$(mult data.mt)" 200000
  { echo '(define-syntax sum (syntax-rules () ((_) 0) ((_ a b ...) (+ a (sum b ...))))) (display (sum' &&
    repeat 10000 1 && echo '))'; } >sum.mt
  same "$(mult sum.mt)" 10000
}

@test "eval in a loop runs in a small heap" {
  same "$(mult --heap-max=16M -e "
    (define-syntax local (syntax-rules () ((_ e) (let ((t e)) (lambda () t)))))
    (do ((i 0 (+ i 1))) ((= i 50000) (display ((eval 'f))))
      (eval \`(define f (local ,i)))
      (eval '(+ 1 2) (environment '(scheme base))))")" 49999
}
