;;; Merge sort, with the two halves sorted at the same time.
;;;
;;;   mult examples/mergesort.mt
;;;
;;; `merge` knows nothing about futures. When it is handed a list that is still being sorted, its
;;; first `null?` waits.

(define (merge less? left right)
  (cond ((null? left) right)
        ((null? right) left)
        ((less? (car right) (car left)) (cons (car right) (merge less? left (cdr right))))
        (else (cons (car left) (merge less? (cdr left) right)))))

(define (merge-sort less? items)
  ;; Sorts the first `count` items, so that the list never has to be cut.
  (let sort-first ((count (length items)) (items items))
    (case count
      ((0) '())
      ((1) (list (car items)))
      (else
       (let* ((half (quotient count 2))
              (left (future (sort-first half items)))
              (right (sort-first (- count half) (list-tail items half))))
         (merge less? left right))))))

;; The same numbers in every run, from a linear congruential generator.
(define (scrambled-numbers count)
  (do ((i 0 (+ i 1))
       (seed 1 (modulo (* seed 48271) 2147483647))
       (numbers '() (cons (modulo seed 1000000) numbers)))
      ((= i count) numbers)))

(define (show . items)
  (for-each display items)
  (newline))

(show (merge-sort string<? '("pear" "fig" "apple" "quince" "cherry")))

(let ((sorted (merge-sort < (scrambled-numbers 200000))))
  (show (length sorted) " numbers from " (car sorted) " to " (list-ref sorted 199999)
        (if (apply <= sorted) ", in order" ", out of order")))
