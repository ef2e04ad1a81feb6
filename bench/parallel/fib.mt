;;; The finest grain there is: one future for each call.
(import (scheme base) (scheme write) (mult futures))

(define (fib n)
  (if (< n 2)
      n
      (let* ((a (future (fib (- n 1))))
             (b (fib (- n 2))))
        (+ a b))))

(display (fib 40))
(newline)
;=> 102334155
