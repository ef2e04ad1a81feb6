;;; eqv? tables: a million scattered keys, then many updates of a small table.
(import (scheme base) (scheme write) (srfi 69))

(define (scatter i) (modulo (* i 2654435761) 4294967296))

(define (large-table size)
  (let ((table (make-hash-table eqv?)))
    (do ((i 0 (+ i 1))) ((= i size)) (hash-table-set! table (scatter i) i))
    (do ((i 0 (+ i 2))) ((= i size)) (hash-table-delete! table (scatter i)))
    (do ((i 0 (+ i 1))
         (sum 0 (+ sum (hash-table-ref/default table (scatter (modulo i size)) 0))))
        ((= i (* 3 size)) sum))))

(define (small-table steps)
  (let ((table (make-hash-table eqv?)))
    (do ((i 0 (+ i 1))) ((= i steps) (hash-table-ref/default table 7 0))
      (hash-table-update!/default table (modulo i 5000) (lambda (n) (+ n 1)) 0))))

(write (list (large-table 1000000) (small-table 10000000)))
(newline)
;=> (750000000000 2000)
