;;; Tight loops over a bytevector: the sieve of Eratosthenes.
(import (scheme base) (scheme write))

(define (count-primes limit)
  (let ((composite (make-bytevector limit 0)))
    (let scan ((n 2) (count 0))
      (cond ((= n limit) count)
            ((= (bytevector-u8-ref composite n) 1) (scan (+ n 1) count))
            (else (do ((multiple (* n n) (+ multiple n))) ((>= multiple limit))
                    (bytevector-u8-set! composite multiple 1))
                  (scan (+ n 1) (+ count 1)))))))

(do ((i 0 (+ i 1))
     (total 0 (+ total (count-primes (+ 500000 i)))))
    ((= i 150) (write total) (newline)))
;=> 6231452
