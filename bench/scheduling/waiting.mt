;;; Prints the bytes of heap that each of many waiting tasks takes.
(define count (string->number (cadr (command-line))))

(define (bytes-in-use)
  (collect-garbage)
  (cdr (assq 'bytes-in-use (gc-statistics))))

(define gate (make-placeholder))
(define results (make-vector count))
(define before (bytes-in-use))
(do ((i 0 (+ i 1))) ((= i count)) (vector-set! results i (future (+ gate i))))
(define after (bytes-in-use))
(determine! gate 1)
(vector-for-each touch results)
(display (quotient (- after before) count))
