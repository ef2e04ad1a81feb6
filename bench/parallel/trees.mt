;;; Allocation on every worker, beside a long-lived tree. Placeholders end up in the heap.
(import (scheme base) (scheme write) (mult futures))

(define (grow depth)
  (if (= depth 0)
      (cons #f #f)
      (let* ((left (future (grow (- depth 1))))
             (right (grow (- depth 1))))
        (cons left right))))

(define (size tree)
  (if (car tree)
      (let* ((left (future (size (car tree))))
             (right (size (cdr tree))))
        (+ 1 left right))
      1))

(define (churn count depth)
  (if (= count 1)
      (size (grow depth))
      (let* ((a (future (churn (quotient count 2) depth)))
             (b (churn (quotient count 2) depth)))
        (+ a b))))

(define long-lived (grow 22))
(do ((depth 4 (+ depth 4))) ((> depth 20))
  (display (churn (expt 2 (- 23 depth)) depth))
  (newline))
(display (size long-lived))
(newline)
;=> 16252928
;=> 16744448
;=> 16775168
;=> 16777088
;=> 16777208
;=> 8388607
