;;; The source of the .mtc files here.
(import (scheme base) (scheme write) (mult futures) (greeting))

(define (fib n) (if (< n 2) n (+ (future (fib (- n 1))) (fib (- n 2)))))

(greet (fib 10))
