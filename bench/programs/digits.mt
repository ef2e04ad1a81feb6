;;; Bignums: digits of pi by Machin's formula.
(import (scheme base) (scheme write))

(define (arctangent-of-inverse n unity)
  (let sum ((power (quotient unity n)) (k 1) (total 0))
    (if (zero? power)
        total
        (sum (- (quotient power (* n n))) (+ k 2) (+ total (quotient power k))))))

(define (pi-times unity)
  (- (* 16 (arctangent-of-inverse 5 unity)) (* 4 (arctangent-of-inverse 239 unity))))

(display (substring (number->string (pi-times (expt 10 20010))) 19980 20000))
(newline)
;=> 18074487814049075517
