;;; Continuations, dynamic-wind, exceptions, parameters and promises, alone and with futures.
(import (scheme base) (scheme lazy) (mult futures) (tests check))

;; Calls `procedure` on one that notes an item, and returns the notes.
(define (notes-of procedure)
  (let ((notes '()))
    (procedure (lambda (item) (set! notes (cons item notes))))
    (reverse notes)))

(define (winding note name thunk)
  (dynamic-wind (lambda () (note (list 'in name))) thunk (lambda () (note (list 'out name)))))

(define (deeply depth thunk) (if (= depth 0) (thunk) (+ 1 (deeply (- depth 1) thunk))))
(define (raised-by thunk) (guard (raised (#t raised)) (touch (thunk)) 'nothing))

;;; Continuations

(check (+ 1 (call/cc (lambda (k) (+ 10 (k 1))))) => 2)
(check (call-with-values (lambda () (call/cc (lambda (k) (k 1 2 3)))) list) => '(1 2 3))
(check (call-with-values (lambda () (call/cc (lambda (k) (k)))) list) => '())
(check (call/cc (lambda (k) (deeply 100000 (lambda () (k 'out))))) => 'out)
(check-error (call/cc 5) "procedure")

(define (re-entered depth pause)
  (notes-of (lambda (note)
              (let ((again #f) (count 0))
                (note (deeply depth (lambda () (call/cc (lambda (k) (set! again k) 0)))))
                (pause)
                (set! count (+ count 1))
                (if (< count 3) (again count))))))

(check (re-entered 3 list) => '(3 4 5))
(check (re-entered 50000 list) => '(50000 50001 50002))
(check (future (re-entered 3 (lambda () (sleep 0)))) => '(3 4 5))
(check (re-entered 3 (lambda () (touch (future (sleep 0))))) => '(3 4 5))
(check-error (call/cc (lambda (k) (touch (future (k 1))))) "outside the future")
(check-error (let ((k (touch (future (call/cc values))))) (k 1)) "outside the future")

;;; Winding

(check (notes-of (lambda (note) (note (winding note 'a (lambda () 1))))) => '((in a) (out a) 1))
(check (call-with-values (lambda () (dynamic-wind list (lambda () (values 1 2)) list)) list) => '(1 2))
(check (notes-of (lambda (note)
                   (call/cc (lambda (k) (winding note 'a (lambda () (winding note 'b k)))))))
       => '((in a) (in b) (out b) (out a)))
(check (notes-of (lambda (note)
                   (winding note 'a
                            (lambda ()
                              (let ((k (winding note 'b (lambda () (call/cc values)))))
                                (if k (winding note 'c (lambda () (k #f)))))))))
       => '((in a) (in b) (out b) (in c) (out c) (in b) (out b) (out a)))
(check (notes-of (lambda (note)
                   (winding note 'a
                            (lambda ()
                              (note (raised-by
                                     (lambda () (future (winding note 'b (lambda () (raise 'x)))))))))))
       => '((in a) (in b) (out b) x (out a)))
(check-error (dynamic-wind 1 list list) "dynamic-wind")
(check-error (dynamic-wind list list 1) "dynamic-wind")

;;; Exceptions

(check (with-exception-handler (lambda (x) (* x 2)) (lambda () (+ 1 (raise-continuable 4)))) => 9)
(check (with-exception-handler
        (lambda (x) (list 'outer x))
        (lambda ()
          (with-exception-handler (lambda (x) (raise-continuable (+ x 1)))
                                  (lambda () (raise-continuable 1)))))
       => '(outer 2))
(check-error (with-exception-handler list (lambda () (raise 'x))) "handler returned")
(check (guard (x ((assq 'a x) => cdr) (else 'no)) (raise '((a . 42)))) => 42)
(check (guard (x ((string? x) 'outer)) (guard (x ((number? x) 'inner)) (raise "s"))) => 'outer)
(check (notes-of (lambda (note)
                   (guard (x (#t (note 'caught)))
                     (guard (x (#f 'never)) (winding note 'a (lambda () (raise 1)))))))
       => '((in a) (out a) (in a) (out a) caught))
(check (let ((x (raised-by (lambda () (error "message" 1 2)))))
         (cons (error-object-message x) (error-object-irritants x)))
       => '("message" 1 2))

;; A future has none of its parent's handlers, and each touch raises its failure again.
(let ((failed (with-exception-handler (lambda (x) 'handled)
                                      (lambda () (future (raise-continuable 'x))))))
  (check (raised-by (lambda () failed)) => 'x)
  (check (raised-by (lambda () (+ failed 1))) => 'x)
  (check (raised-by (lambda () (future (car failed)))) => 'x)
  (check (determined? failed) => #t))
(check (future (guard (x (#t (list x))) (sleep 0) (raise 'inside))) => '(inside))

;;; Parameters

(define radix (make-parameter 10))
(define doubled (make-parameter 1 (lambda (x) (* x 2))))

(check (list (doubled) (parameterize ((doubled 5)) (doubled)) (doubled)) => '(2 10 2))
(check (parameterize ((radix 2) (doubled (radix))) (list (radix) (doubled))) => '(2 20))
(check (guard (x (#t (radix))) (parameterize ((radix 2)) (raise 1))) => 10)
(check (with-exception-handler (lambda (x) (radix))
                               (lambda () (parameterize ((radix 2)) (raise-continuable 1))))
       => 2)
(check (let* ((gate (make-placeholder))
              (child (parameterize ((radix 2))
                       (future (list (radix) (parameterize ((radix 3)) (touch gate) (radix)) (radix)))))
              (own (radix)))
         (determine! gate #t)
         (cons own child))
       => '(10 2 3 2))
(check (parameterize ((radix 2)) (defer (radix))) => 2)
(check-error (parameterize ((car 1)) 1) "a parameter")
(check-error (radix 1) "0 arguments")

;;; Promises

(check (notes-of (lambda (note) (let ((p (delay (note 'once)))) (force p) (force p)))) => '(once))
(check (list (force 1) (force (make-promise 2)) (promise? (delay 1)) (promise? 1)) => '(1 2 #t #f))
(check (force (let count ((n 100000)) (if (= n 0) (delay 'done) (delay-force (count (- n 1))))))
       => 'done)
(check (letrec ((is-first #t)
                (p (delay (if is-first (begin (set! is-first #f) (force p) 'outer) 'inner))))
         (force p))
       => 'inner)
(check (let* ((p (delay (begin (sleep 0) (list 'fresh))))
              (a (future (force p)))
              (b (future (force p))))
         (eq? a b))
       => #t)
(check-error (force (delay-force 1)) "a promise")

(check-report)
