;;; Word frequencies in a string table.
(import (scheme base) (scheme write) (srfi 69))

(define table (make-hash-table string=?))
(define words (make-vector 50000))

(do ((i 0 (+ i 1))) ((= i 50000))
  (vector-set! words i (string-append "word-" (number->string (modulo (* i 7) 20000)))))

(do ((round 0 (+ round 1))) ((= round 100))
  (vector-for-each (lambda (word) (hash-table-update!/default table word (lambda (n) (+ n 1)) 0))
                   words))

(write (list (hash-table-size table) (hash-table-ref/default table "word-0" 0)))
(newline)
;=> (20000 300)
