;;; SRFI 125: intermediate hash tables. They are the same objects as those of SRFI 69.
(define-library (srfi 125)
  (import (scheme base) (scheme case-lambda) (srfi 128) (mult internal tables)
          (only (mult internal control) %error))
  (export make-hash-table hash-table hash-table-unfold alist->hash-table
          hash-table? (rename hash-table-exists? hash-table-contains?) hash-table-exists?
          hash-table-empty? hash-table=? hash-table-mutable?
          hash-table-ref hash-table-ref/default
          hash-table-set! hash-table-delete! hash-table-intern! hash-table-update!
          hash-table-update!/default hash-table-pop! hash-table-clear!
          hash-table-size hash-table-keys hash-table-values hash-table-entries
          hash-table-find hash-table-count
          hash-table-map (rename hash-table-walk hash-table-for-each) hash-table-walk
          hash-table-map! hash-table-map->list hash-table-fold hash-table-prune!
          hash-table-copy (rename empty-copy hash-table-empty-copy) hash-table->alist
          (rename hash-table-merge! hash-table-union!) hash-table-merge!
          hash-table-intersection! hash-table-difference! hash-table-xor!
          hash string-hash string-ci-hash hash-by-identity
          hash-table-equivalence-function hash-table-hash-function)
  (begin
    (define (table-for who equivalence options)
      (for-each (lambda (option)
                  (when (memq option '(weak-keys weak-values ephemeral-keys ephemeral-values))
                    (%error who "these tables are not weak; (mult gc) has weak ones:" option)))
                options)
      (if (comparator? equivalence)
          (new-table who (comparator-equality-predicate equivalence)
                     (and (comparator-hashable? equivalence)
                          (comparator-hash-function equivalence)))
          (new-table who equivalence
                     (and (pair? options) (procedure? (car options)) (car options)))))

    (define (make-hash-table equivalence . options)
      (table-for 'make-hash-table equivalence options))

    (define (hash-table comparator . keys-and-values)
      (let ((table (table-for 'hash-table comparator '())))
        (apply hash-table-set! table keys-and-values)
        (copy-table table #f)))

    (define (hash-table-unfold stop? mapper successor seed equivalence . options)
      (let ((table (table-for 'hash-table-unfold equivalence options)))
        (do ((seed seed (successor seed))) ((stop? seed) table)
          (let-values (((key datum) (mapper seed)))
            (hash-table-set! table key datum)))))

    (define (alist->hash-table alist equivalence . options)
      (add-alist! 'alist->hash-table (table-for 'alist->hash-table equivalence options) alist))

    (define hash-table-copy
      (case-lambda ((table) (copy-table table #f))
                   ((table mutable?) (copy-table table mutable?))))

    (define (hash-table-empty? table) (zero? (hash-table-size table)))

    (define (hash-table=? comparator a b)
      (define (agrees? key datum)
        (hash-table-ref b key (lambda () #f) (lambda (other) (=? comparator datum other))))
      (= (hash-table-size a) (hash-table-size b) (hash-table-count agrees? a)))

    (define (hash-table-entries table)
      (let ((alist (hash-table->alist table)))
        (values (map car alist) (map cdr alist))))

    (define (hash-table-find match table failure)
      (let loop ((rest (hash-table->alist table)))
        (if (null? rest)
            (failure)
            (or (match (caar rest) (cdar rest)) (loop (cdr rest))))))

    (define (hash-table-count counts? table)
      (hash-table-fold table
                       (lambda (key datum count) (if (counts? key datum) (+ count 1) count))
                       0))

    (define (hash-table-map change table)
      (let ((result (copy-table table #t)))
        (hash-table-map! (lambda (key datum) (change datum)) result)
        result))

    (define (hash-table-map! change table)
      (check-mutable 'hash-table-map! table)
      (hash-table-walk table (lambda (key datum) (hash-table-set! table key (change key datum)))))

    (define (hash-table-map->list f table)
      (map (lambda (pair) (f (car pair) (cdr pair))) (hash-table->alist table)))

    (define (hash-table-prune! remove? table)
      (check-mutable 'hash-table-prune! table)
      (hash-table-walk table
                       (lambda (key datum)
                         (when (remove? key datum) (hash-table-delete! table key)))))

    (define (hash-table-intersection! table other)
      (check-table 'hash-table-intersection! other)
      (hash-table-prune! (lambda (key datum) (not (hash-table-exists? other key))) table)
      table)

    (define (hash-table-difference! table other)
      (check-table 'hash-table-difference! other)
      (hash-table-prune! (lambda (key datum) (hash-table-exists? other key)) table)
      table)

    (define (hash-table-xor! table other)
      (check-mutable 'hash-table-xor! table)
      (hash-table-walk other
                       (lambda (key datum)
                         (when (zero? (hash-table-delete! table key))
                           (hash-table-set! table key datum))))
      table)))
