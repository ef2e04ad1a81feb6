;;; Keys that are objects: symbols and pairs by identity, and lists by contents.
(import (scheme base) (scheme write) (srfi 69))

(define (count-keys table size rounds make-key)
  (let ((keys (make-vector size)))
    (do ((i 0 (+ i 1))) ((= i size)) (vector-set! keys i (make-key i)))
    (do ((round 0 (+ round 1))) ((= round rounds) (hash-table-size table))
      (vector-for-each
       (lambda (key) (hash-table-set! table key (+ (hash-table-ref/default table key 0) 1)))
       keys))))

(write (list (count-keys (make-hash-table eq?) 2000 2000
                         (lambda (i) (string->symbol (number->string i))))
             (count-keys (make-hash-table eq?) 100000 30 list)
             (count-keys (make-hash-table equal?) 100000 15
                         (lambda (i) (list (modulo i 300) (modulo i 200) 'k)))))
(newline)
;=> (2000 100000 600)
