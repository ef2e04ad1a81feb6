;;; A producer and a consumer, joined by a list whose tails are futures.
(define count (string->number (cadr (command-line))))
(define (produce i) (if (= i count) '() (cons i (future (produce (+ i 1))))))
(define (consume items sum) (if (null? items) sum (consume (cdr items) (+ sum (car items)))))
(display (= (consume (produce 0) 0) (/ (* count (- count 1)) 2)))
