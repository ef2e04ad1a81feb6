;;; A flat loop of small futures, whose results are kept and then added up.
(define count (string->number (cadr (command-line))))
(define results (make-vector count))
(do ((round 0 (+ round 1))) ((= round 10))
  (do ((i 0 (+ i 1))) ((= i count)) (vector-set! results i (future (quotient (* i i) (+ i 1))))))
(display (= (do ((i 0 (+ i 1)) (sum 0 (+ sum (vector-ref results i)))) ((= i count) sum))
            (/ (* (- count 1) (- count 2)) 2)))
