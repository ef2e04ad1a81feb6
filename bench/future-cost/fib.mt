;;; Prints the nanoseconds that one future adds to fib, on one worker.
;;; fib.rkt and fib.scm do the same in Racket and Guile, with their default pools of threads.

(define (plain n) (if (< n 2) n (+ (plain (- n 1)) (plain (- n 2)))))

(define (forked n)
  (if (< n 2)
      n
      (let* ((a (future (forked (- n 1))))
             (b (forked (- n 2))))
        (+ (touch a) b))))

(define (nanoseconds fib n)
  (let ((start (current-jiffy)))
    (touch (fib n))
    (/ (* 1e9 (- (current-jiffy) start)) (jiffies-per-second))))

;; The difference is so small that one disturbed run would swamp it.
(define (least-nanoseconds fib n)
  (apply min (list-tabulate 50 (lambda (i) (nanoseconds fib n)))))

(let* ((n 29) (futures (- (plain (+ n 1)) 1)))
  (display (/ (- (least-nanoseconds forked n) (least-nanoseconds plain n)) futures)))
