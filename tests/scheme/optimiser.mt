;;; What optimisation must not change. tests/cli/passes.bats also runs this with --no-optimise.
(import (scheme base) (scheme case-lambda) (scheme cxr) (mult futures) (tests check))

(define (opaque x) (vector-ref (vector x) 0))

(define notes '())
(define (note x) (set! notes (cons x notes)) x)
(define-syntax noted
  (syntax-rules () ((_ form ...) (begin (set! notes '()) form ... (reverse notes)))))

;;; Order of evaluation

(check (noted (list (note 1) (note 2) (+ (note 3) (note 4) (note 5)))) => '(1 2 3 4 5))
(check (noted (let ((a (note 1)) (b (note 2))) (cons b a))) => '(1 2))
(check (noted (let ((unused (note 1))) (car (cons (note 2) (note 3))))) => '(1 2 3))
(check (noted ((lambda (a . rest) a) (note 1) (note 2) (note 3))) => '(1 2 3))
(check (let ((p (list 1))) (let ((old (car p))) (set-car! p 2) old)) => 1)
(check (let ((x 1)) (let ((y x)) (set! x 2) (list x y))) => '(2 1))
(check (let ((x (opaque 1))) (+ x (begin (set! x 10) x))) => 11)

(define changing (lambda (x) 'old))
(check (let ((f changing)) (f (set! changing (lambda (x) 'new)))) => 'old)

(check (apply changing (list (set! changing (lambda (x) 'newer)))) => 'new)

;;; Each return of an argument makes new variables

(define-syntax thrice
  (syntax-rules ()
    ((_ (again body) form)
     (let ((k #f) (seen '()))
       (let-syntax ((again (syntax-rules () ((_) (call/cc (lambda (c) (set! k c) 0)))))
                    (body (syntax-rules ()
                            ((_ x y) (begin (set! x (+ x 1))
                                            (set! seen (cons x seen))
                                            (if (< y 2) (k (+ y 1)) seen))))))
         form)))))

(check (thrice (again body) (let ((x 1) (y (again))) (body x y))) => '(2 2 2))
(check (thrice (again body) (let loop ((x 1) (y (again))) (body x y))) => '(2 2 2))
(check (thrice (again body) (let-values (((x) 1) ((y) (again))) (body x y))) => '(2 2 2))
(check (thrice (again body) ((lambda (x . y) (body x (cadr y))) 1 0 (again))) => '(2 2 2))
(check (thrice (again body) (let* ((x 1) (y (again))) (body x y))) => '(4 3 2))

;;; A touch may run code that needs a later definition

(check (let () (define d (defer (g))) (define (g) 1) (define r (touch d)) r) => 1)
(check (let () (define d (defer (g))) (define (g) #f) (define r (if d 1 2)) r) => 2)
(check-error (let () (define d (defer (g))) (define (g) late) (define late (touch d)) late)
             "before its definition")

;;; Errors and touches stay

(define (failed) (future (error "from the future")))

(check-error (let ((x (opaque 'a))) (+ x 0) 1) "+")
(check-error (let ((x (opaque 'a))) (* x 1)) "*")
(check-error (let ((unused (car (opaque 5)))) 1) "car")
(check-error (< 2 1 (opaque 'a)) "<")
(check-error (let ((x (failed))) (if x 1 1)) "from the future")
(check-error (let ((x (failed))) (if x #t #f) 1) "from the future")
(check-error (let ((x (failed))) (or x 1) 1) "from the future")
(check-error (let ((x (failed))) (eq? x x)) "from the future")
(check-error (let ((x (failed))) (not x) 1) "from the future")
(check-error (let ((x (failed))) (if (memq x '(a b)) 1 1)) "from the future")
(check (if #f (quotient 1 0) 'unharmed) => 'unharmed)
(check-error (quotient 1 0) "quotient")
(check-error ((lambda (a b) a) 1) "argument")
(check-error (let ((f (lambda (a) a))) (f 1 2)) "argument")

;; No operand is touched before all have been evaluated.
(check (let ((p (make-placeholder))) (+ p 1 (begin (determine! p 2) 3))) => 6)
(check (let ((p (make-placeholder))) (< p 3 (begin (determine! p 2) 4))) => #t)
;; Nothing that waits moves out of a future.
(check (let* ((p (make-placeholder)) (f (future (opaque (+ p 1))))) (determine! p 1) f) => 2)

;;; Definitions

(check-error (letrec* ((a (opaque b)) (b 1)) a))
(check-error (letrec* ((a (f)) (f (lambda () 1))) a))
(check-error (letrec* ((f (lambda () b)) (a (f)) (b 1)) a))
(check (letrec* ((f (lambda () b)) (a (list f)) (b 1)) ((car a))) => 1)
(check (letrec* ((a (list (lambda () (g)))) (g (lambda () (h))) (h (lambda () 3))) ((car a))) => 3)
(check (letrec ((ones (cons 1 (lambda () ones)))) (car ((cdr ones)))) => 1)
(check (letrec ((f (lambda () (set! f 1) f))) (f)) => 1)

(define early (guard (e (#t 'unbound)) (defined-later)))
(define table (list (lambda () (defined-later))))
(define (defined-later) 'bound)
(check (list early ((car table))) => '(unbound bound))

(define arity (case-lambda (() 0) ((a) (+ 1 (arity))) ((a . rest) (+ 1 (apply arity rest)))))
(check (list (arity) (arity 'a) (arity 'a 'b 'c) ((opaque arity) 'a)) => '(0 1 3 1))
(check (letrec ((f (case-lambda (() f) ((a) a)))) (((f)) 4)) => 4)

;;; Identity

(check (let ((f (lambda () 1))) (eq? f (opaque f))) => #t)
(check (let ((x (opaque 1))) (letrec ((f (lambda () (if x f #f)))) (eq? f (f)))) => #t)
(check (let ((make (lambda () (list 1)))) (eq? (make) (make))) => #f)
(check (let ((same (lambda () '(1)))) (eq? (same) (same))) => #t)
(check (let ((p (cons 1 (list 2)))) (set-car! (cdr p) 3) (cadr p)) => 3)
(check (let ((items (list 1 2))) (eq? items (apply (lambda rest rest) items))) => #f)
(check (eqv? (opaque 2.5) 2.5) => #t)
(check (and (memv (opaque 100000000000000000000) '(100000000000000000000)) #t) => #t)

;;; Loops and closures

(check (let loop ((a 1) (b 2) (c 3) (n 4)) (if (= n 0) (list a b c) (loop b c a (- n 1))))
       => '(2 3 1))
(check (do ((i 0 (+ i 1)) (all '() (cons (lambda () i) all))) ((= i 3) (map (lambda (f) (f)) all)))
       => '(2 1 0))
(check (do ((i 0 (+ i 1)) (all '() (cons (lambda () (set! i (* i 10)) i) all)))
           ((= i 3) (map (lambda (f) (f)) all)))
       => '(20 10 0))
(check (let ((limit (opaque 1000001)))
         (define (even n) (if (= n limit) #t (odd (+ n 1))))
         (define (odd n) (if (= n limit) #f (even (+ n 1))))
         (list (even 0) ((opaque odd) 0)))
       => '(#f #t))

;; An inner loop within the operand of a result keeps what it takes from outside both loops.
(define (nested base)
  (let outer ((i 1))
    (if (> i 0)
        (outer (- i 1))
        (- (let inner ((j 2)) (if (= j 0) base (begin (note (list j j)) (inner (- j 1))))) 1))))
(check ((opaque nested) 10) => 9)

;;; A continuation sees the latest assignment

(define (three-times body)
  (let ((k #f) (results '()))
    (let ((result (body (lambda () (call/cc (lambda (here) (set! k here)))))))
      (set! results (cons result results)))
    (if (< (length results) 3) (k #f) (reverse results))))

(check (three-times (lambda (mark) (let ((n 0)) (mark) (set! n (+ n 1)) n))) => '(1 2 3))
(check (three-times (lambda (mark)
                      (let ((n 0))
                        (do ((i 0 (+ i 1))) ((= i 2) n)
                          (set! n (+ n 1))
                          (when (= i 0) (mark))))))
       => '(2 3 4))

;;; Early exits

(define (first-negative items)
  (call/cc (lambda (return) (for-each (lambda (n) (when (< n 0) (return n))) items) #f)))
(check (map first-negative '((1 -2 -3) (1 2))) => '(-2 #f))
(check (list 1 (call/cc (lambda (k) (list 2 (k (+ 3 (k 4))) 5))) 6) => '(1 4 6))
(check (let-values (((a b) (call/cc (lambda (k) (k 1 2) 3)))) (list a b)) => '(1 2))
(check (noted (call/cc (lambda (k)
                         (dynamic-wind (lambda () (note 1)) (lambda () (k 0)) (lambda () (note 2))))))
       => '(1 2))
(define level (make-parameter 0))
(check (begin (call/cc (lambda (k) (parameterize ((level 1)) (k 0)))) (level)) => 0)
(check (guard (e (#t 'outer))
         (call/cc (lambda (k) (with-exception-handler (lambda (e) 'inner) (lambda () (k 0)))))
         (raise-continuable 'up))
       => 'outer)
(check-error (call/cc (lambda (k) (touch (future (k 1))))) "future")

;;; Multiple values

(define (two) (values 1 2))
(check (let-values (((a b) (if (opaque #t) (values 3 4) (two)))) (list a b)) => '(3 4))
(check (let-values (((a b) (if (opaque #f) (values 3 4) ((opaque two))))) (list a b)) => '(1 2))
(check (call-with-values two list) => '(1 2))
(check (call-with-values values (lambda () 'none)) => 'none)
(check-error (let-values (((a b) (if (opaque #f) (values 3 4) (values 1 2 3)))) a))
(check-error (call-with-values two (lambda (a) a)))

;;; Inlining ends

(check (procedure? (lambda () ((lambda (f) (f f)) (lambda (f) (f f))))) => #t)
(check (((lambda (f) (f f)) (lambda (f) (lambda (n) (if (= n 0) 1 (* n ((f f) (- n 1))))))) 5) => 120)

(check-report)
