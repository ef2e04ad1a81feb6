;;; Procedure calls and small integers: the functions of Takeuchi and Ackermann.
(import (scheme base) (scheme write))

(define (takeuchi x y z)
  (if (< y x)
      (takeuchi (takeuchi (- x 1) y z) (takeuchi (- y 1) z x) (takeuchi (- z 1) x y))
      z))

(define (ackermann m n)
  (cond ((= m 0) (+ n 1))
        ((= n 0) (ackermann (- m 1) 1))
        (else (ackermann (- m 1) (ackermann m (- n 1))))))

(write (list (takeuchi 34 22 11) (ackermann 3 10)))
(newline)
;=> (12 8189)
