;;; Irregular search: one future for each legal placement.
(import (scheme base) (scheme write) (mult futures))

(define (safe? column distance placed)
  (or (null? placed)
      (and (not (= (car placed) column))
           (not (= (abs (- (car placed) column)) distance))
           (safe? column (+ distance 1) (cdr placed)))))

(define (solutions size row placed)
  (if (= row size)
      1
      (let try ((column 0))
        (cond ((= column size) 0)
              ((safe? column 1 placed)
               (let* ((here (future (solutions size (+ row 1) (cons column placed))))
                      (rest (try (+ column 1))))
                 (+ here rest)))
              (else (try (+ column 1)))))))

(display (solutions 12 0 '()))
(newline)
;=> 14200
