;;; Allocation, with much that survives: a persistent leftist heap.
(import (scheme base) (scheme write))

(define-record-type node (make-node rank key left right) node?
  (rank node-rank) (key node-key) (left node-left) (right node-right))

(define (rank heap) (if heap (node-rank heap) 0))

(define (join key a b)
  (if (< (rank a) (rank b))
      (make-node (+ (rank a) 1) key b a)
      (make-node (+ (rank b) 1) key a b)))

(define (meld a b)
  (cond ((not a) b)
        ((not b) a)
        ((< (node-key b) (node-key a)) (meld b a))
        (else (join (node-key a) (node-left a) (meld (node-right a) b)))))

(define (fill count)
  (do ((i 0 (+ i 1))
       (seed 1 (modulo (* seed 48271) 2147483647))
       (heap #f (meld heap (make-node 1 seed #f #f))))
      ((= i count) heap)))

(do ((heap (fill 500000) (meld (node-left heap) (node-right heap)))
     (hash 0 (modulo (+ (* hash 31) (node-key heap)) 1000000007)))
    ((not heap) (write hash) (newline)))
;=> 692088880
