;;; equal? and its hash on cycles, sharing, depth and placeholders.
(import (scheme base) (srfi 1) (srfi 69) (mult futures) (tests check))

(define (repeat n f x) (if (= n 0) x (repeat (- n 1) f (f x))))
(define (agree? a b) (and (equal? a b) (= (hash a) (hash b))))
(define (big) (expt 7 (string->number "100")))

(check (map eqv? (list (big) (/ (big) 3) 1e300 0.0 2 "") (list (big) (/ (big) 3) 1e300 -0.0 2.0 'a))
       => '(#t #t #t #f #f #f))
(check (agree? (list +nan.0) (list (- (string->number "+nan.0")))) => #t)
(check (agree? (vector (big) "λ" (bytevector 1 2 3)) (vector (big) (string #\λ) #u8(1 2 3))) => #t)
(check (map equal? '(#(1) "ab" #u8(1) (1 . 2) #()) '(#(1 2) "ac" #u8(2) (1 2) ()))
       => '(#f #f #f #f #f))

(check (agree? (circular-list 1 2) (circular-list 1 2 1 2)) => #t)
(check (equal? (circular-list 1 2) (circular-list 1 2 1)) => #f)
(check (equal? (apply circular-list (make-list 1009 0)) (apply circular-list (make-list 1013 0)))
       => #t)
(define (knot) (let ((v (make-vector 3 0))) (vector-fill! v v) v))
(check (agree? (knot) (knot)) => #t)

;; 2^200 paths, and a million levels.
(define (doubled leaf) (repeat 200 (lambda (x) (cons x x)) leaf))
(check (agree? (doubled 'a) (doubled 'a)) => #t)
(check (equal? (list (doubled 'a) 1) (list (doubled 'a) 2)) => #f)
(define (nested leaf) (repeat 1000000 (lambda (x) (list x 0)) leaf))
(check (agree? (nested 'a) (nested 'a)) => #t)
(check (equal? (nested 'a) (nested 'b)) => #f)

;; A difference anywhere settles it, with no wait.
(check (equal? (list (make-placeholder) 1) (list 'a 2)) => #f)
(check (equal? (list (defer 1) (make-placeholder)) (list 2 3)) => #f)
(define (deferred-range i n) (defer (if (= i n) '() (cons (defer i) (deferred-range (+ i 1) n)))))
(check (equal? (deferred-range 0 50000) (iota 50000)) => #t)
(check (equal? (list-tabulate 5000 (lambda (i) (defer i))) (iota 5000)) => #t)
(check (letrec ((ones (cons 1 (defer ones)))) (equal? ones (circular-list 1))) => #t)
(check (= (hash (deferred-range 0 9)) (hash (iota 9))) => #t)
(check-error (equal? (list (defer (error "broken"))) '(1)) "broken")
(check-report)
