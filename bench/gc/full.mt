;;; Prints the least time, in milliseconds, of five full collections of 256 MB of one shape.
;;;
;;;   mult -jN full.mt tree|list|vector

(define (tree depth)
  (if (= depth 0) (cons #f #f) (cons (tree (- depth 1)) (tree (- depth 1)))))

(define (vector-of-pairs length)
  (let ((pairs (make-vector length #f)))
    (do ((i 0 (+ i 1))) ((= i length) pairs)
      (vector-set! pairs i (cons i i)))))

(define (time-collection)
  (let ((start (current-jiffy)))
    (collect-garbage)
    (/ (* 1000.0 (- (current-jiffy) start)) (jiffies-per-second))))

(define data
  (case (string->symbol (cadr (command-line)))
    ((tree) (tree 23))
    ((list) (make-list (expt 2 24) 0))
    ((vector) (vector-of-pairs (quotient (expt 2 28) 24)))
    (else (error "no such shape" (cadr (command-line))))))

(collect-garbage)
(display (apply min (list-tabulate 5 (lambda (i) (time-collection)))))
(newline)
(reference-barrier data)
