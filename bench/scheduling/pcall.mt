;;; A computation that does gain from workers: a tree of calls with a pcall at each branch.
(define count (* 10 (string->number (cadr (command-line)))))
(define (leaves n) (if (= n 1) 1 (pcall + (leaves (quotient n 2)) (leaves (- n (quotient n 2))))))
(display (= (leaves count) count))
