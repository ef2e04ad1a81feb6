;;; Dynamic state: parameters, winders, multiple values, and errors that are caught.
(import (scheme base) (scheme write))

(define base (make-parameter 10))
(define exits 0)

(define (divide n)
  (when (zero? (remainder n 13)) (raise n))
  (values (quotient n (base)) (remainder n (base))))

(define (attempt n)
  (guard (raised ((number? raised) 1))
    (parameterize ((base (+ 2 (remainder n 7))))
      (dynamic-wind (lambda () #f)
                    (lambda () (let-values (((high low) (divide n))) (+ high low)))
                    (lambda () (set! exits (+ exits 1)))))))

(do ((n 0 (+ n 1))
     (total 0 (+ total (attempt n))))
    ((= n 1500000) (write (list total exits)) (newline)))
;=> (254849604358 1500000)
