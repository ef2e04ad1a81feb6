;;; First-class continuations: two tree walks that take turns, a leaf at a time.
(import (scheme base) (scheme write))

(define (make-walker tree)
  (define consumer #f)
  (define (walk tree)
    (cond ((pair? tree) (walk (car tree)) (walk (cdr tree)))
          (else (call/cc (lambda (k) (set! resume k) (consumer tree))))))
  (define resume (lambda (ignored) (walk tree) (consumer #f)))
  (lambda () (call/cc (lambda (k) (set! consumer k) (resume #f)))))

(define (grow from to lean)
  (if (= from to)
      from
      (let ((middle (+ from (quotient (* lean (- to from)) 4))))
        (cons (grow from middle lean) (grow (+ middle 1) to lean)))))

(define (matching-leaves a b)
  (let ((next-a (make-walker a)) (next-b (make-walker b)))
    (let compare ((count 0))
      (let* ((leaf (next-a)) (other (next-b)))
        (if (and leaf (eqv? leaf other)) (compare (+ count 1)) count)))))

(let ((a (grow 1 50000 1)) (b (grow 1 50000 3)))
  (do ((i 0 (+ i 1))
       (total 0 (+ total (matching-leaves a b))))
      ((= i 40) (write total) (newline))))
;=> 2000000
