#lang racket/base
;;; fib.mt, in Racket.
(require racket/future)

(define (plain n) (if (< n 2) n (+ (plain (- n 1)) (plain (- n 2)))))

(define (forked n)
  (if (< n 2)
      n
      (let* ((a (future (lambda () (forked (- n 1)))))
             (b (forked (- n 2))))
        (+ (touch a) b))))

(define (nanoseconds fib n)
  (let ((start (current-inexact-milliseconds)))
    (fib n)
    (* 1e6 (- (current-inexact-milliseconds) start))))

(let* ((n 25) (futures (- (plain (+ n 1)) 1)))
  (display (/ (- (nanoseconds forked n) (nanoseconds plain n)) futures)))
