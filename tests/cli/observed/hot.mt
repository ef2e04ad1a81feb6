;;; Nearly all of the time is in `hot`, which has no loop and makes no call, so it never polls.
(define (hot x)
  (let* ((x (remainder (* x 48271) 2147483647))
         (x (remainder (* x 48271) (+ x 2147483)))
         (x (remainder (* x 48271) (+ x 2147483)))
         (x (remainder (* x 48271) (+ x 2147483)))
         (x (remainder (* x 48271) (+ x 2147483)))
         (x (remainder (* x 48271) (+ x 2147483)))
         (x (remainder (* x 48271) (+ x 2147483)))
         (x (remainder (* x 48271) (+ x 2147483))))
    (+ x 1)))

(define (cold x) x)

(define steps (vector hot cold))

(define (drive count)
  (do ((i 0 (+ i 1))
       (x 1 ((vector-ref steps 1) ((vector-ref steps 0) x))))
      ((= i count) x)))

(drive 4000000)
