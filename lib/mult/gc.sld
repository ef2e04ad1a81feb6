;;; Weak references, finalization and the collector's counts. docs/weak-references.md is the manual.
(define-library (mult gc)
  (import (scheme base) (scheme case-lambda) (mult internal primitives) (mult internal control))
  (export collect-garbage gc-statistics why-alive
          make-finalization-queue finalization-queue? enable-finalization!
          finalization-queue-poll finalization-queue-pull
          make-ephemeron ephemeron? ephemeron-broken? ephemeron-key ephemeron-datum
          reference-barrier make-weak-box weak-box? weak-box-value
          make-weak-table weak-table? weak-table-ref weak-table-contains? weak-table-set!
          weak-table-delete! weak-table-size weak-table->alist)
  (begin
    ;; A bucket is a list of ephemerons that is replaced and never changed, so only writers lock.
    ;; `load` counts broken entries too; they are dropped when it calls for new buckets.
    (define-record-type <%weak-table>
      (new-weak-table buckets load lock)
      weak-table?
      (buckets table-buckets set-table-buckets!)
      (load table-load set-table-load!)
      (lock table-lock))

    (define fewest-buckets 8)
    (define broken (list 'broken))

    (define (make-weak-table)
      (new-weak-table (make-vector fewest-buckets '()) 0 (%make-lock)))

    (define (checked who table)
      (if (weak-table? table) table (%type-error who "a weak table" table)))

    (define (index-of key buckets)
      (remainder (%identity-hash key) (vector-length buckets)))

    (define (has-key? entry key)
      (eq? (ephemeron-key entry broken) key))

    (define (find-entry table key)
      (let ((buckets (table-buckets table)))
        (let search ((entries (vector-ref buckets (index-of key buckets))))
          (cond ((null? entries) #f)
                ((has-key? (car entries) key) (car entries))
                (else (search (cdr entries)))))))

    ;; Calls (combine key entry result) for each entry whose key is alive.
    (define (fold-entries combine result table)
      (vector-for-each
       (lambda (entries)
         (for-each (lambda (entry)
                     (let ((key (ephemeron-key entry broken)))
                       (unless (eq? key broken)
                         (set! result (combine key entry result))
                         (reference-barrier key))))
                   entries))
       (table-buckets table))
      result)

    (define (weak-table-size table)
      (fold-entries (lambda (key entry size) (+ size 1)) 0 (checked 'weak-table-size table)))

    (define (weak-table->alist table)
      (fold-entries (lambda (key entry alist) (cons (cons key (ephemeron-datum entry)) alist))
                    '()
                    (checked 'weak-table->alist table)))

    (define weak-table-ref
      (case-lambda
        ((table key) (weak-table-ref table key #f))
        ((table key default)
         (let* ((entry (find-entry (checked 'weak-table-ref table) key))
                (datum (if entry (ephemeron-datum entry) default)))
           (reference-barrier key)
           datum))))

    (define (weak-table-contains? table key)
      (and (find-entry (checked 'weak-table-contains? table) key) #t))

    (define (rebuild! table)
      (let ((buckets (make-vector (max fewest-buckets (* 2 (weak-table-size table))) '())))
        (set-table-load! table
                         (fold-entries
                          (lambda (key entry load)
                            (let ((index (index-of key buckets)))
                              (vector-set! buckets index (cons entry (vector-ref buckets index)))
                              (+ load 1)))
                          0
                          table))
        (set-table-buckets! table buckets)))

    (define (without key entries)
      (cond ((null? entries) '())
            ((has-key? (car entries) key) (cdr entries))
            (else (cons (car entries) (without key (cdr entries))))))

    ;; Puts a list of one entry, or of none, in the place of the key's.
    (define (replace! table key replacement)
      (let ((hash (%identity-hash key)))
        (%with-lock
         (table-lock table)
         (lambda ()
           (let* ((buckets (table-buckets table))
                  (index (remainder hash (vector-length buckets)))
                  (old (vector-ref buckets index))
                  (new (append replacement (without key old))))
             (vector-set! buckets index new)
             (set-table-load! table (+ (table-load table) (- (length new) (length old))))
             (when (> (table-load table) (vector-length buckets))
               (rebuild! table)))))))

    (define (weak-table-set! table key datum)
      (replace! (checked 'weak-table-set! table) key (list (make-ephemeron key datum))))

    (define (weak-table-delete! table key)
      (replace! (checked 'weak-table-delete! table) key '()))))
