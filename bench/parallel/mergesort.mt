;;; Lists that survive several collections while both workers allocate.
(import (scheme base) (scheme write) (mult futures))

(define (merge-lists a b)
  (let ((head (cons #f '())))
    (let loop ((a a) (b b) (last head))
      (cond ((null? a) (set-cdr! last b) (cdr head))
            ((null? b) (set-cdr! last a) (cdr head))
            ((< (car b) (car a))
             (set-cdr! last (list (car b)))
             (loop a (cdr b) (cdr last)))
            (else
             (set-cdr! last (list (car a)))
             (loop (cdr a) b (cdr last)))))))

(define (sorted keys from to)
  (if (= (- to from) 1)
      (list (vector-ref keys from))
      (let* ((middle (quotient (+ from to) 2))
             (a (future (sorted keys from middle)))
             (b (sorted keys middle to)))
        (merge-lists a b))))

(define (random-keys count)
  (let ((keys (make-vector count 0)))
    (do ((i 0 (+ i 1))
         (x 1 (remainder (* x 48271) 2147483647)))
        ((= i count) keys)
      (vector-set! keys i x))))

(define (checksum items)
  (do ((items items (cdr items))
       (sum 0 (remainder (+ (* sum 31) (car items)) 1000000007)))
      ((null? items) sum)))

(define keys (random-keys 1000000))
(do ((pass 0 (+ pass 1))) ((= pass 3))
  (display (checksum (sorted keys 0 (vector-length keys))))
  (newline))
;=> 959238341
;=> 959238341
;=> 959238341
