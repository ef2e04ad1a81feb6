;;; fib.mt, in Guile.
(use-modules (ice-9 futures))

(define (plain n) (if (< n 2) n (+ (plain (- n 1)) (plain (- n 2)))))

(define (forked n)
  (if (< n 2)
      n
      (let* ((a (future (forked (- n 1))))
             (b (forked (- n 2))))
        (+ (touch a) b))))

(define (nanoseconds fib n)
  (let ((start (get-internal-real-time)))
    (fib n)
    (/ (* 1e9 (- (get-internal-real-time) start)) internal-time-units-per-second)))

(let* ((n 22) (futures (- (plain (+ n 1)) 1)))
  (display (/ (- (nanoseconds forked n) (nanoseconds plain n)) futures)))
