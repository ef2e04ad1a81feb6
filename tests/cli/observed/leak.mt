;;; `churn` allocates most, but only what `remember!` makes stays alive.
(import (scheme base))

(define-record-type receipt (make-receipt a b c d e f) receipt? (a a) (b b) (c c) (d d) (e e) (f f))

(define receipts '())
(define scratch #f)

(define (remember! i)
  (set! receipts (cons (make-receipt i i i i i i) receipts)))

(define (churn i)
  (set! scratch (make-vector 100 i)))

(do ((i 0 (+ i 1))) ((= i 100000))
  (churn i)
  (remember! i))
