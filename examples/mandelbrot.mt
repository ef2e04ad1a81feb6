;;; Draws the Mandelbrot set.
;;;
;;;   mult examples/mandelbrot.mt [FILE.png [WIDTH]]
;;;
;;; Rows through the middle take far longer than those at the edge, so dividing them among the cores
;;; beforehand would leave some idle. `write-picture`, in picture.sld, makes each row a future, and a
;;; core that is free takes the next.
(import (scheme base) (scheme inexact) (scheme process-context) (scheme write) (picture))

(define arguments (cdr (command-line)))
(define path (if (pair? arguments) (car arguments) "mandelbrot.png"))
(define width (if (> (length arguments) 1) (string->number (cadr arguments)) 900))
(define height (quotient (* width 3) 4))

;; How long z = z * z + c stays small, smoothed to a real number; #f if it seems to for ever.
(define (escape-time c-real c-imaginary)
  (let iterate ((real 0.0) (imaginary 0.0) (steps 0))
    (let ((size (+ (square real) (square imaginary))))
      (cond ((> size 256.0) (- (+ steps 3) (log (log size) 2)))
            ((= steps 500) #f)
            (else (iterate (+ (- (square real) (square imaginary)) c-real)
                           (+ (* 2.0 real imaginary) c-imaginary)
                           (+ steps 1)))))))

(define (colour-at x y)
  (let* ((scale (/ 3.2 width))
         (time (escape-time (- (* x scale) 2.25) (* (- y (* 0.5 height)) scale))))
    (define (wave phase) (- 0.5 (* 0.5 (cos (+ phase (* 0.6 (sqrt (max time 0.0))))))))
    (if time
        (values (wave -0.9) (wave -0.5) (wave 0.1))
        (values 0 0 0))))

(write-picture path width height colour-at)
(for-each display (list "wrote " path ", " width " by " height "\n"))
