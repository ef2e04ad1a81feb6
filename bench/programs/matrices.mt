;;; Nested loops over vectors of flonums: powers of a matrix.
(import (scheme base) (scheme write))

(define size 120)

(define (tabulate procedure)
  (let ((items (make-vector size)))
    (do ((i 0 (+ i 1))) ((= i size) items)
      (vector-set! items i (procedure i)))))

(define (make-matrix element)
  (tabulate (lambda (i) (tabulate (lambda (j) (element i j))))))

(define (multiply a b)
  (make-matrix
   (lambda (i j)
     (let ((row (vector-ref a i)))
       (do ((k 0 (+ k 1))
            (sum 0.0 (+ sum (* (vector-ref row k) (vector-ref (vector-ref b k) j)))))
           ((= k size) sum))))))

(define base (make-matrix (lambda (i j) (/ (+ 1.0 (modulo (+ i (* j j)) 7)) (* 4 size)))))

(do ((i 0 (+ i 1))
     (power base (multiply power base)))
    ((= i 25)
     (write (exact (round (* 1e9 (vector-ref (vector-ref power 3) 5)))))
     (newline)))
;=> 7872747
