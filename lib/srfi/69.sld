;;; SRFI 69: basic hash tables.
(define-library (srfi 69)
  (import (scheme base) (scheme case-lambda) (mult internal tables))
  (export make-hash-table hash-table? alist->hash-table
          hash-table-equivalence-function hash-table-hash-function
          hash-table-ref hash-table-ref/default hash-table-set! hash-table-delete!
          hash-table-exists? hash-table-update! hash-table-update!/default
          hash-table-size hash-table-keys hash-table-values hash-table-walk hash-table-fold
          hash-table->alist hash-table-copy hash-table-merge!
          hash string-hash string-ci-hash hash-by-identity)
  (begin
    ;; Tables grow as needed, so a size is accepted anywhere and ignored.
    (define (table-for who arguments)
      (let ((arguments (let drop-sizes ((rest arguments))
                         (cond ((null? rest) '())
                               ((exact-integer? (car rest)) (drop-sizes (cdr rest)))
                               (else (cons (car rest) (drop-sizes (cdr rest))))))))
        (new-table who
                   (if (pair? arguments) (car arguments) equal?)
                   (and (pair? arguments) (pair? (cdr arguments)) (cadr arguments)))))

    (define (make-hash-table . arguments) (table-for 'make-hash-table arguments))

    (define (alist->hash-table alist . arguments)
      (add-alist! 'alist->hash-table (table-for 'alist->hash-table arguments) alist))

    (define hash-table-copy
      (case-lambda ((table) (copy-table table #t))
                   ((table mutable?) (copy-table table mutable?))))))
