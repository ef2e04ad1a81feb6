;;; Sorting a long list, a long vector, and many short lists.
(import (scheme base) (scheme write) (srfi 132))

(define (scrambled size)
  (do ((i 0 (+ i 1))
       (state 1 (modulo (* state 48271) 2147483647))
       (items '() (cons state items)))
      ((= i size) items)))

(define long (scrambled 1000000))
(define items (list->vector long))
(define short (scrambled 100))

(vector-sort! > items)
(write (list (car (list-sort < long))
             (vector-ref items 999999)
             (do ((i 0 (+ i 1)) (sum 0 (+ sum (car (list-sort < short))))) ((= i 20000) sum))))
(newline)
;=> (1 1 20000)
