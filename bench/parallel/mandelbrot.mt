;;; Floating point, and a flat loop of futures: one for each row.
(import (scheme base) (scheme write) (mult futures))

(define side 900)

(define (inside? cx cy)
  (let loop ((x 0.) (y 0.) (n 0))
    (let ((xx (* x x)) (yy (* y y)))
      (cond ((> (+ xx yy) 4.) #f)
            ((= n 200) #t)
            (else (loop (+ (- xx yy) cx) (+ (* 2. x y) cy) (+ n 1)))))))

(define (scaled i) (/ (* 2. (inexact i)) (inexact side)))

(define (row-count row)
  (do ((column 0 (+ column 1))
       (count 0 (if (inside? (- (scaled column) 1.5) (- (scaled row) 1.)) (+ count 1) count)))
      ((= column side) count)))

(define rows
  (do ((row 0 (+ row 1))
       (counts '() (cons (future (row-count row)) counts)))
      ((= row side) counts)))

(display (apply + rows))
(newline)
;=> 308963
