;;; eval, load and environments.
(import (scheme base) (scheme eval) (scheme file) (scheme load) (scheme repl) (scheme write)
        (only (scheme r5rs) null-environment scheme-report-environment) (mult futures) (tests check))

(define top (interaction-environment))

(check (eval '(* 6 7) (scheme-report-environment 5)) => 42)
(check ((eval '(lambda (f) (f 1)) (null-environment 5)) -) => -1)
(check-error (eval 'car (null-environment 5)) "unbound")
(check-error (null-environment 4) "version")
(check-error (eval 1 2) "an environment")
(check (call-with-values (lambda () (eval '(values 1 2) top)) list) => '(1 2))
(check (eval (list car ''(1)) top) => 1)
(check (eval (list '+ (future 1) 2) top) => 3)

;;; Import sets.

(check (eval '(s:car (s:quote (1))) (environment '(prefix (scheme base) s:))) => 1)
(check (eval '(car '(1 2)) (environment '(rename (scheme base) (car cdr) (cdr car)))) => '(2))
(check-error (eval 'car (environment '(except (scheme base) car))) "unbound")
(check-error (environment '(only (scheme base) nothing)) "does not export")
(check-error (environment '(rename (scheme base) (car cdr))) "two meanings")
(check-error (environment '(no such library)) "not found")
(check-error (environment '("scheme")) "library's name")
(check-error (eval 'cdr (environment '(scheme base) '(rename (only (scheme base) car) (car cdr))))
             "imported twice")

;;; Environments keep their definitions apart.

(let ((one (environment '(scheme base))) (other (environment '(scheme base))))
  (eval '(define x 1) one)
  (check (eval 'x one) => 1)
  (check-error (eval 'x other) "unbound"))

;;; In the interaction environment, anything may change later.

(eval '(define (first-two items) (list (car items) (cadr items))) top)
(eval '(define cadr (let ((old cadr)) (lambda (items) (- (old items))))) top)
(check (eval '(first-two '(1 2)) top) => '(1 -2))
(eval '(set! car cdr) top)
(check (eval '(first-two '(1 2)) top) => '((2) -2))
(check (car '(1 2)) => 1)
(check-error (eval '(define vector-ref (error "no")) top))
(check (eval '(vector-ref #(1) 0) top) => 1)
(eval '(define (uses-later) (bitwise-and 6 3)) top)
(eval '(import (srfi 151)) top)
(check (eval '(uses-later) top) => 2)

;;; Libraries are instantiated once, and eval sees the same instance.

(eval '(define-library (counter)
         (export next!)
         (import (scheme base))
         (begin (define n 0) (define (next!) (set! n (+ n 1)) n)))
      top)
(check (let* ((a (eval '(next!) (environment '(counter)))) (b (eval '(next!) (environment '(counter)))))
         (list a b))
       => '(1 2))

;;; eval is a tail call, and shares the caller's continuation and handlers.

(eval '(define (down n) (if (= n 0) 'done (eval `(down ,(- n 1)) (interaction-environment)))) top)
(check (eval '(down 2000) top) => 'done)
(check (call/cc (lambda (k) (eval (list k 1) top) 2)) => 1)
(check (with-exception-handler (lambda (e) 10) (lambda () (eval '(+ 1 (raise-continuable 0)) top))) => 11)

;;; Many tasks at once, with macros and a library that none has loaded yet.

(define (job n)
  (eval `(let-syntax ((m (lambda (form) #`(vector-index even? (vector #,@(make-list ,n 1) 2))))) (m))
        (environment '(scheme base) '(mult syntax) '(only (srfi 133) vector-index))))
(check (map touch (map (lambda (n) (future (job n))) '(0 1 2 3 4 5 6 7))) => '(0 1 2 3 4 5 6 7))

;;; load.

(with-output-to-file "loaded.mt"
  (lambda () (display "(define-syntax twice (syntax-rules () ((_ e) (* 2 e)))) (define loaded (twice 4))")))
(load "loaded.mt")
(check (eval '(twice loaded) top) => 16)
(check (let ((other (environment '(scheme base)))) (load "loaded.mt" other) (eval 'loaded other)) => 8)
(check (guard (e (#t (file-error? e))) (load "missing.mt")) => #t)

(check-report)
