;;; Flonums in mutable records: bodies that attract one another in a plane.
(import (scheme base) (scheme inexact) (scheme write))

(define-record-type body (make-body x y vx vy) body?
  (x x-of set-x!) (y y-of set-y!) (vx vx-of set-vx!) (vy vy-of set-vy!))

(define bodies
  (do ((i 0 (+ i 1))
       (made '() (cons (make-body (+ 1.0 i) 0.0 0.0 (if (odd? i) 0.75 -0.75)) made)))
      ((= i 8) made)))

(define (attract! a b step)
  (let* ((dx (- (x-of b) (x-of a)))
         (dy (- (y-of b) (y-of a)))
         (squared (+ (* dx dx) (* dy dy) 0.25))
         (pull (/ step (* squared (sqrt squared)))))
    (set-vx! a (+ (vx-of a) (* dx pull)))
    (set-vy! a (+ (vy-of a) (* dy pull)))
    (set-vx! b (- (vx-of b) (* dx pull)))
    (set-vy! b (- (vy-of b) (* dy pull)))))

(define (advance! step)
  (do ((rest bodies (cdr rest))) ((null? rest))
    (for-each (lambda (other) (attract! (car rest) other step)) (cdr rest)))
  (for-each (lambda (b)
              (set-x! b (+ (x-of b) (* step (vx-of b))))
              (set-y! b (+ (y-of b) (* step (vy-of b)))))
            bodies))

(do ((i 0 (+ i 1))) ((= i 300000)) (advance! 0.00001))
(write (map (lambda (b) (exact (round (* 1000 (x-of b))))) bodies))
(newline)
;=> (3621 3829 3961 4525 4475 5039 5171 5379)
