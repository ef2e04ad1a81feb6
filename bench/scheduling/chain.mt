;;; A right-nested chain: each future makes the next, and adds to its result.
(define count (string->number (cadr (command-line))))
(define (chain n) (if (= n 0) 0 (+ 1 (future (chain (- n 1))))))
(display (= (chain count) count))
