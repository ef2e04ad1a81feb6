;;; syntax-rules and hygiene.
(import (scheme base) (scheme eval) (tests check))

(define (run form) (eval form (environment '(scheme base))))

;;; Inserted bindings capture nothing, and inserted references are not captured.

(define-syntax swap!
  (syntax-rules () ((_ a b) (let ((t a)) (set! a b) (set! b t)))))
(check (let ((t 1) (u 2)) (swap! t u) (list t u)) => '(2 1))
(check (let ((let 1) (set! 2)) (swap! let set!) (list let set!)) => '(2 1))
(check (let ((x 'outer))
         (let-syntax ((m (syntax-rules () ((_) x))))
           (let ((x 'inner)) (m))))
       => 'outer)
(check (let ((x 1))
         (let-syntax ((m (syntax-rules () ((_ y) (let ((y 2)) x))))) (m x)))
       => 1)
(check (let ((if list) (eqv? #f) (cons #f) (append #f))
         (vector (cond (#f 1) (else 2)) (case 3 ((3) 'three)) `(1 ,@(if 2) ,3)))
       => #(2 three (1 2 3)))
(check (let ((=> #f)) (cond (#t => 'ok))) => 'ok)
(check (let ((else #f)) (cond (else 1) (#t 2))) => 2)
(check (let ((unquote 1)) `(,a)) => '((unquote a)))
(check (let ((define list) (a 1)) (define a 2)) => '(1 2))

;;; Each use makes its own temporaries.

(define-syntax parallel-list
  (syntax-rules ()
    ((_ () (t e) ...) (let ((t e) ...) (list t ...)))
    ((_ (e rest ...) done ...) (parallel-list (rest ...) done ... (t e)))))
(check (parallel-list (1 2 3)) => '(1 2 3))

(define-syntax define-counter
  (syntax-rules ()
    ((_ name) (begin (define (name) (step!) count)
                     (define (step!) (set! count (+ count 1)))
                     (define count 0)))))
(define count 'mine)
(define-counter first-counter)
(define-counter second-counter)
(check (let* ((a (first-counter)) (b (first-counter))) (list a b (second-counter) count))
       => '(1 2 1 mine))
(check (let () (define-counter a) (define-counter b) (a) (list (a) (b))) => '(2 1))

;;; Macros that define macros.

(define-syntax define-constant-macro
  (syntax-rules ()
    ((_ name content) (begin (define hidden content)
                             (define-syntax name (syntax-rules () ((_) hidden)))))))
(define-constant-macro one 1)
(define-constant-macro two 2)
(check (let ((hidden 0)) (list (one) (two))) => '(1 2))

(define-syntax define-lister
  (syntax-rules ()
    ((_ name) (define-syntax name (syntax-rules () ((_ e (... ...)) (list e (... ...))))))))
(define-lister lister)
(check (lister 1 2) => '(1 2))

(define-syntax if-same-identifier
  (syntax-rules ()
    ((_ a b yes no)
     (let-syntax ((test (syntax-rules () ((_ a y n) y) ((_ . other) no))))
       (let-syntax ((inner (syntax-rules (a) ((_ a) yes) ((_ c) no)))) (inner b))))))
(check (if-same-identifier p p 'same 'different) => 'same)
(check (if-same-identifier p q 'same 'different) => 'different)

;;; Scopes of local macros.

(check (letrec-syntax ((even (syntax-rules () ((_) #t) ((_ a . r) (odd . r))))
                       (odd (syntax-rules () ((_) #f) ((_ a . r) (even . r)))))
         (list (even 1 2) (even 1)))
       => '(#t #f))
(check (let ((f (lambda () 'procedure)))
         (let-syntax ((f (syntax-rules () ((_) 'macro))) (g (syntax-rules () ((_) (f))))) (g)))
       => 'procedure)
(check (let ()
         (define (early) (late))
         (define-syntax late (syntax-rules () ((_) (later))))
         (define (later) 'found)
         (early))
       => 'found)
(check (let ((x 1)) (let-syntax () (define x 2) x) x) => 1)
(check (let () (define-syntax provided if) (provided #f 1 2)) => 2)

(define-syntax changing (syntax-rules () ((_) 'old)))
(define (uses-old) (changing))
(define-syntax changing (syntax-rules () ((_) 'new)))
(check (list (uses-old) (changing)) => '(old new))

;;; Patterns and templates.

(define-syntax rewrite
  (syntax-rules ()
    ((_ literals pattern template operands)
     (let-syntax ((m (syntax-rules literals ((_ . pattern) 'template) ((_ . other) 'no))))
       (m . operands)))))
(check (rewrite () (a b ... c d) (a (b ...) c d) (1 2 3 4 5)) => '(1 (2 3) 4 5))
(check (rewrite () (a b ... c d) a (1 2)) => 'no)
(check (rewrite () (a ... . r) (r a ...) (1 2 . 3)) => '(3 1 2))
(check (rewrite () (a ...) (a ...) (1 2 . 3)) => 'no)
(check (rewrite () (#(a b ...)) #(b ... a) (#(1 2 3))) => #(2 3 1))
(check (rewrite () ((a ...) ...) (a ... ...) ((1 2) () (3))) => '(1 2 3))
(check (rewrite () ((a b ...) ...) (((a b) ...) ...) ((1 2 3) (4 5))) => '(((1 2) (1 3)) ((4 5))))
(check (rewrite () ((a ...) (b ...)) ((a b ...) ...) ((1 2) (x y z))) => '((1 x y z) (2 x y z)))
(check (rewrite () (a ...) ((a a ...) ...) (1 2)) => '((1 1 2) (2 1 2)))
(check (rewrite () (_ _ a) (a _) (1 2 3)) => '(3 _))
(check (rewrite (_) (_ a) a (1 2)) => 'no)
(check (rewrite (...) (a ...) (a ...) (1 ...)) => '(1 ...))
(check (rewrite () ("s" 1.5 #\a #u8(1) ()) yes ("s" 1.5 #\a #u8(1) ())) => 'yes)
(check (rewrite () (1) yes (1.0)) => 'no)
(check (let-syntax ((m (syntax-rules ::: () ((_ a :::) '(a ::: ...))))) (m 1 2)) => '(1 2 ...))
(check (let-syntax ((m (syntax-rules (in) ((_ in) 'literal) ((_ x) 'other))))
         (list (m in) (let ((in 1)) (m in))))
       => '(literal other))

;;; Mistakes.

(define (define-rule pattern template)
  (run `(define-syntax m (syntax-rules () (,pattern ,template)))))
(check-error (define-rule '(_ a a) 'a) "duplicate pattern variable")
(check-error (define-rule '(_ a ...) 'a) "too few ellipses")
(check-error (define-rule '(_ a) '(a ...)) "too many ellipses")
(check-error (define-rule '(_ a ... b ...) 1) "one ellipsis")
(check-error (define-rule 'm 1) "must be a list")
(check-error (run '(let-syntax ((m (syntax-rules () ((_ a) a)))) (m))) "m: bad syntax")
(check-error (run '(let-syntax ((m (syntax-rules () ((_ (a ...) (b ...)) '((a b) ...))))) (m (1) ())))
             "different numbers")
(check-error (run '(let-syntax ((m (syntax-rules () ((_) (syntax-error "my own words" 1))))) (m)))
             "my own words")
(check-error (run '(let-syntax ((m (syntax-rules () ((_) 1)))) m)) "keyword")

(check-report)
