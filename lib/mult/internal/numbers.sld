;;; The numeric procedures of R7RS that are not primitives.
(define-library (mult internal numbers)
  (export rationalize)
  (import (mult internal primitives) (mult internal syntax) (mult internal control))
  (begin
    ;; The simplest rational from low to high, where 0 < low <= high. Its continued fraction is what
    ;; theirs have in common, and then the least term that lies between them.
    (define (simplest-positive low high)
      (let ((whole (floor low)))
        (cond ((= whole low) whole)
              ((< whole (floor high)) (+ whole 1))
              (else (+ whole (/ (simplest-positive (/ (- high whole)) (/ (- low whole)))))))))

    (define (simplest low high)
      (cond ((positive? low) (simplest-positive low high))
            ((negative? high) (- (simplest-positive (- high) (- low))))
            (else 0)))

    (define (rationalize x tolerance)
      (cond ((not (real? x)) (%type-error 'rationalize "a real number" x))
            ((not (real? tolerance)) (%type-error 'rationalize "a real number" tolerance))
            ((and (exact? x) (exact? tolerance))
             (simplest (- x (abs tolerance)) (+ x (abs tolerance))))
            ((or (nan? x) (nan? tolerance)) +nan.0)
            ((infinite? tolerance) (if (infinite? x) +nan.0 0.0))
            ((infinite? x) x)
            (else (inexact (rationalize (exact x) (exact tolerance))))))))
