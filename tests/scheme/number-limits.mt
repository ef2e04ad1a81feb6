;;; Bignums in a small heap, while other workers collect.
;flags: --heap-max=48M -j 2
(import (scheme base) (only (mult futures) future touch) (tests check))

(define (square-without-end n) (square-without-end (* n n)))

(check-error (square-without-end 3) "out of memory")
(check-error (expt 7 1000000000) "too large")

(define (churn rounds)
  (do ((i 0 (+ i 1)) (garbage '() (make-list 1000 i)))
      ((= i rounds) (length garbage))))

(define (divides-back? seed)
  (let ((a (expt seed 100000)) (b (+ (expt (+ seed 2) 80000) 1)))
    (= (quotient (* a b) b) a)))

(check (let* ((churning (future (churn 5000)))
              (results (map (lambda (seed) (future (divides-back? seed))) '(3 5 7 9 11 13))))
         (cons (touch churning) (map touch results)))
       => '(1000 #t #t #t #t #t #t))

(check-report)
