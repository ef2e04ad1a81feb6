;;; A ray tracer: mirrored spheres on a chequered floor, with shadows and highlights.
;;;
;;;   mult examples/raytracer.mt [FILE.png [WIDTH]]
;;;
;;; The tracer is ordinary sequential code that allocates freely. It runs on every core because
;;; `write-picture`, in picture.sld, draws each row in a future.
(import (scheme base) (scheme inexact) (scheme process-context) (scheme write) (picture))

;;; ---- Triples, for points, directions and colours ----

(define-record-type triple (xyz x y z) triple? (x x-of) (y y-of) (z z-of))

(define (add a b) (xyz (+ (x-of a) (x-of b)) (+ (y-of a) (y-of b)) (+ (z-of a) (z-of b))))
(define (scale k a) (xyz (* k (x-of a)) (* k (y-of a)) (* k (z-of a))))
(define (subtract a b) (add a (scale -1.0 b)))
(define (dot a b) (+ (* (x-of a) (x-of b)) (* (y-of a) (y-of b)) (* (z-of a) (z-of b))))
(define (unit a) (scale (/ (sqrt (dot a a))) a))
(define (blend share a b) (add (scale (- 1.0 share) a) (scale share b)))

;;; ---- The scene ----

(define-record-type sphere (make-sphere centre radius paint shine) sphere?
  (centre centre)
  (radius radius)
  (paint paint)  ; gives the colour of a point
  (shine shine)) ; the share of light that it mirrors

(define (plain red green blue)
  (let ((colour (xyz red green blue)))
    (lambda (point) colour)))

(define (chequered point)
  (if (even? (exact (+ (floor (x-of point)) (floor (z-of point)))))
      (xyz 0.85 0.85 0.8)
      (xyz 0.08 0.1 0.15)))

(define scene
  (list (make-sphere (xyz 0.0 -1000.0 0.0) 1000.0 chequered 0.2) ; so large that it looks flat
        (make-sphere (xyz 0.0 1.0 5.0) 1.0 (plain 0.7 0.7 0.75) 0.8)
        (make-sphere (xyz -1.9 0.7 4.2) 0.7 (plain 0.9 0.08 0.05) 0.2)
        (make-sphere (xyz 1.7 0.6 3.8) 0.6 (plain 0.05 0.3 0.9) 0.2)
        (make-sphere (xyz -0.4 0.3 2.9) 0.3 (plain 0.95 0.65 0.05) 0.3)))

(define eye (xyz 0.0 1.5 -0.5))
(define to-sun (unit (xyz -0.6 1.0 -0.7)))
(define white (xyz 1.0 1.0 1.0))

;;; ---- Rays ----

;; How far along a ray it meets a sphere, or #f. A ray does not meet the surface that it leaves.
(define (distance-to sphere origin direction)
  (let* ((offset (subtract (centre sphere) origin))
         (along (dot offset direction))
         (inside (- (square (radius sphere)) (- (dot offset offset) (square along)))))
    (and (positive? inside)
         (let ((distance (- along (sqrt inside))))
           (and (> distance 1e-6) distance)))))

;; Returns the nearest sphere on a ray, or #f, and its distance.
(define (first-hit origin direction)
  (let search ((spheres scene) (nearest #f) (least +inf.0))
    (if (null? spheres)
        (values nearest least)
        (let ((distance (distance-to (car spheres) origin direction)))
          (if (and distance (< distance least))
              (search (cdr spheres) (car spheres) distance)
              (search (cdr spheres) nearest least))))))

(define (sunlit? point)
  (let-values (((sphere distance) (first-hit point to-sun)))
    (not sphere)))

(define (sky direction)
  (blend (sqrt (max 0.0 (y-of direction))) (xyz 0.9 0.85 0.8) (xyz 0.15 0.35 0.8)))

(define (shade sphere point direction bounces)
  (let* ((normal (unit (subtract point (centre sphere))))
         (mirrored (subtract direction (scale (* 2.0 (dot direction normal)) normal)))
         (sun (if (sunlit? point) (max 0.0 (dot normal to-sun)) 0.0))
         (own (scale (+ 0.15 (* 0.85 sun)) ((paint sphere) point)))
         (highlight (* sun (expt (max 0.0 (dot mirrored to-sun)) 80))))
    (add (scale highlight white)
         (if (zero? bounces)
             own
             (blend (shine sphere) own (trace point mirrored (- bounces 1)))))))

(define (trace origin direction bounces)
  (let-values (((sphere distance) (first-hit origin direction)))
    (if sphere
        (shade sphere (add origin (scale distance direction)) direction bounces)
        (sky direction))))

;;; ---- The camera ----

(define arguments (cdr (command-line)))
(define path (if (pair? arguments) (car arguments) "spheres.png"))
(define width (if (> (length arguments) 1) (string->number (cadr arguments)) 960))
(define height (quotient (* width 9) 16))

(define (sample x y)
  (trace eye (unit (xyz (- x (* 0.5 width)) (- (* 0.3 height) y) (* 0.8 width))) 4))

;; Four rays for each pixel smooth the edges. The square root suits the way that screens glow.
(define (colour-at x y)
  (let ((light (scale 0.25 (add (add (sample (+ x 0.25) (+ y 0.25)) (sample (+ x 0.75) (+ y 0.25)))
                                (add (sample (+ x 0.25) (+ y 0.75)) (sample (+ x 0.75) (+ y 0.75)))))))
    (values (sqrt (x-of light)) (sqrt (y-of light)) (sqrt (z-of light)))))

(write-picture path width height colour-at)
(for-each display (list "wrote " path ", " width " by " height "\n"))
