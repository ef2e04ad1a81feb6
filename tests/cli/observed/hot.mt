;;; Nearly all of the time is in `hot`, which has no loop and makes no call, so it never polls.
;;; Most of that is in its lines of divisions.
(define (hot x d)
  (let* ((x (+ x 900000000000000000))
         (y (quotient (quotient (quotient (quotient (quotient x d) d) d) d) d))
         (y (quotient (quotient (quotient (quotient (quotient y d) d) d) d) d))
         (y (quotient (quotient (quotient (quotient (quotient y d) d) d) d) d)))
    y))

(define (cold x) x)

(define steps (vector hot cold))

(define (drive count)
  (do ((i 0 (+ i 1))
       (x 1 ((vector-ref steps 1) ((vector-ref steps 0) x 3))))
      ((= i count) x)))

(drive 4000000)
