;;; The names that these programs use, on Guile's own tables and sorts, which are faster than its
;;; SRFI 69. A table is paired with its procedures.
(import (scheme base) (scheme file) (scheme write) (prefix (guile) guile:))

(define (make-hash-table same?)
  (cond ((eq? same? eq?)
         (vector (guile:make-hash-table) guile:hashq-ref guile:hashq-set! guile:hashq-remove!))
        ((eq? same? eqv?)
         (vector (guile:make-hash-table) guile:hashv-ref guile:hashv-set! guile:hashv-remove!))
        (else (vector (guile:make-hash-table) guile:hash-ref guile:hash-set! guile:hash-remove!))))
(define (hash-table-ref/default table key default)
  ((vector-ref table 1) (vector-ref table 0) key default))
(define (hash-table-set! table key datum) ((vector-ref table 2) (vector-ref table 0) key datum))
(define (hash-table-delete! table key) ((vector-ref table 3) (vector-ref table 0) key))
(define (hash-table-update!/default table key f default)
  (hash-table-set! table key (f (hash-table-ref/default table key default))))
(define (hash-table-size table) (guile:hash-count (lambda (key datum) #t) (vector-ref table 0)))
(define (list-sort less? items) (guile:sort items less?))
(define (vector-sort! less? vector) (guile:sort! vector less?))
