;;; Hash tables, as SRFI 69 and SRFI 125 share them. runtime/table.h has the structure.
;;;
;;; No lock is held while a user's procedure runs. An update reads the old datum, calls the
;;; procedure, and stores the result only if the datum is still the same; otherwise it starts over.
(define-library (mult internal tables)
  (import (scheme base) (scheme case-lambda) (scheme char)
          (mult internal primitives) (mult internal control))
  (export new-table copy-table empty-copy check-table check-mutable
          hash-table? hash-table-mutable? hash-table-equivalence-function hash-table-hash-function
          hash-table-ref hash-table-ref/default hash-table-exists? hash-table-set!
          hash-table-delete! hash-table-update! hash-table-update!/default hash-table-intern!
          hash-table-pop! hash-table-clear! hash-table-size hash-table-keys hash-table-values
          hash-table->alist hash-table-walk hash-table-fold hash-table-merge! add-alist!
          hash string-hash string-ci-hash hash-by-identity)
  (begin
    ;; `custom-hash` takes one argument. It is #f if the core can hash and compare the keys itself.
    (define-record-type <%hash-table>
      (wrap core custom-hash mutable? equivalence hash)
      hash-table?
      (core table-core)
      (custom-hash table-custom-hash)
      (mutable? hash-table-mutable?)
      (equivalence hash-table-equivalence-function)
      (hash hash-table-hash-function))

    (define missing (list 'missing))

    ;; Tests a datum without waiting for it.
    (define-syntax missing?
      (syntax-rules ()
        ((_ datum) (%same-word? datum missing))))

    (define (check-table who table)
      (unless (hash-table? table) (%type-error who "a hash table" table)))

    (define (check-mutable who table)
      (unless (and (hash-table? table) (hash-table-mutable? table))
        (%type-error who (if (hash-table? table) "a mutable hash table" "a hash table") table)))

    ;;; Hash functions

    (define-syntax define-hash
      (syntax-rules ()
        ((_ (name key) expression)
         (define name
           (case-lambda ((key) (remainder expression 4294967296))
                        ((key bound) (modulo (name key) bound)))))))

    (define (checked-string who key)
      (if (string? key) key (%type-error who "a string" key)))

    (define-hash (hash key) (%equal-hash key))
    (define-hash (hash-by-identity key) (%eqv-hash key))
    (define-hash (string-hash key) (%equal-hash (checked-string 'string-hash key)))
    (define-hash (string-ci-hash key)
      (%equal-hash (string-foldcase (checked-string 'string-ci-hash key))))

    (define (number-hash key)
      (%eqv-hash (if (rational? key) (exact key) 0)))

    (define (usual-hash same?)
      (cond ((or (eq? same? eq?) (eq? same? eqv?)) hash-by-identity)
            ((eq? same? string=?) string-hash)
            ((eq? same? string-ci=?) string-ci-hash)
            ((eq? same? char-ci=?) (lambda (key . bound) (apply hash (char-foldcase key) bound)))
            ((eq? same? =) (lambda (key . bound) (apply hash (number-hash key) bound)))
            (else hash)))

    ;;; Making tables

    ;; `given-hash` may be #f. A hash function of SRFI 69 may insist on a bound.
    (define (new-table who same? given-hash)
      (unless (procedure? same?) (%type-error who "an equivalence procedure" same?))
      (let ((hash (or given-hash (usual-hash same?)))
            (by-equal? (or (eq? same? equal?) (eq? same? string=?))))
        (unless (procedure? hash) (%type-error who "a hash function" hash))
        (wrap (%make-table by-equal?)
              (cond ((or by-equal? (memq same? (list eq? eqv? char=? symbol=?))) #f)
                    ((%needs-two-arguments? hash) (lambda (key) (hash key 536870909)))
                    (else hash))
              #t same? hash)))

    (define (with-core table core mutable?)
      (wrap core (table-custom-hash table) (and mutable? #t)
            (hash-table-equivalence-function table) (hash-table-hash-function table)))

    (define (copy-table table mutable?)
      (check-table 'hash-table-copy table)
      (with-core table (%table-copy (table-core table)) mutable?))

    (define (empty-copy table)
      (check-table 'hash-table-empty-copy table)
      (new-table 'hash-table-empty-copy
                 (hash-table-equivalence-function table) (hash-table-hash-function table)))

    ;; The first association of a key wins.
    (define (add-alist! who table alist)
      (for-each (lambda (pair)
                  (unless (pair? pair) (%type-error who "a pair in the list" pair))
                  (adjoin! table (car pair) (cdr pair)))
                alist)
      table)

    ;;; Entries

    (define (search-candidates table key candidates)
      (and (pair? candidates)
           (let ((other (%entry-key (car candidates) missing)))
             (if (and (not (missing? other)) ((hash-table-equivalence-function table) key other))
                 (car candidates)
                 (search-candidates table key (cdr candidates))))))

    (define (custom-find table key)
      (search-candidates table key
                         (%table-candidates (table-core table) ((table-custom-hash table) key))))

    (define (custom-adjoin! table key datum)
      (let ((core (table-core table))
            (code ((table-custom-hash table) key)))
        (let retry ()
          (let ((candidates (%table-candidates core code)))
            (or (search-candidates table key candidates)
                (and (not (%table-add! core code key datum candidates))
                     (retry)))))))

    (define (custom-ref table key default)
      (let ((entry (custom-find table key)))
        (if entry (%entry-ref entry default) default)))

    (define (custom-set! table key datum)
      (let ((entry (custom-adjoin! table key datum)))
        (when entry (%entry-set! entry datum))))

    (define (find table key)
      (if (table-custom-hash table) (custom-find table key) (%table-find (table-core table) key)))

    ;; Gives the key's entry, or else adds one and gives #f.
    (define (adjoin! table key datum)
      (if (table-custom-hash table)
          (custom-adjoin! table key datum)
          (%table-adjoin! (table-core table) key datum)))

    (define (lookup table key default)
      (if (table-custom-hash table)
          (custom-ref table key default)
          (%table-ref (table-core table) key default)))

    ;;; One key

    (define (hash-table-ref/default table key default)
      (check-table 'hash-table-ref/default table)
      (lookup table key default))

    (define (no-such-key who key) (%error who "the table has no such key:" key))

    (define-syntax with-datum
      (syntax-rules ()
        ((_ who (datum table key) found otherwise)
         (begin (check-table 'who table)
                (let ((datum (lookup table key missing)))
                  (if (missing? datum) otherwise found))))))

    (define hash-table-ref
      (case-lambda
        ((table key)
         (with-datum hash-table-ref (datum table key) datum (no-such-key 'hash-table-ref key)))
        ((table key failure)
         (with-datum hash-table-ref (datum table key) datum (failure)))
        ((table key failure success)
         (with-datum hash-table-ref (datum table key) (success datum) (failure)))))

    (define (hash-table-exists? table key)
      (with-datum hash-table-exists? (datum table key) #t #f))

    (define hash-table-set!
      (case-lambda
        ((table key datum)
         (check-mutable 'hash-table-set! table)
         (if (table-custom-hash table)
             (custom-set! table key datum)
             (%table-set! (table-core table) key datum)))
        ((table . rest) (set-all! table rest))))

    (define (set-all! table rest)
      (check-mutable 'hash-table-set! table)
      (when (odd? (length rest))
        (%error 'hash-table-set! "the last key has no value:" (list-ref rest (- (length rest) 1))))
      (do ((rest rest (cddr rest))) ((null? rest))
        (hash-table-set! table (car rest) (cadr rest))))

    (define hash-table-delete!
      (case-lambda
        ((table key)
         (check-mutable 'hash-table-delete! table)
         (let ((entry (find table key)))
           (if (and entry (%table-remove! (table-core table) entry)) 1 0)))
        ((table . keys)
         (check-mutable 'hash-table-delete! table)
         (do ((keys keys (cdr keys))
              (count 0 (+ count (hash-table-delete! table (car keys)))))
             ((null? keys) count)))))

    (define-syntax update!
      (syntax-rules ()
        ((_ who (old table key) changed initial)
         (begin
           (check-mutable 'who table)
           (let retry ()
             (let* ((entry (find table key))
                    (old (if entry (%entry-ref entry missing) missing)))
               (if (missing? old)
                   (when (adjoin! table key initial) (retry))
                   (unless (%entry-swap! entry old changed) (retry)))))))))

    (define (hash-table-update!/default table key change default)
      (update! hash-table-update!/default (old table key) (change old) (change default)))

    (define hash-table-update!
      (case-lambda
        ((table key change)
         (update! hash-table-update! (old table key)
                  (change old) (no-such-key 'hash-table-update! key)))
        ((table key change failure)
         (update! hash-table-update! (old table key) (change old) (change (failure))))
        ((table key change failure success)
         (update! hash-table-update! (old table key) (change (success old)) (change (failure))))))

    ;; Tasks that race all get the datum of the one that wins.
    (define (hash-table-intern! table key failure)
      (with-datum hash-table-intern! (datum table key)
        datum
        (begin
          (check-mutable 'hash-table-intern! table)
          (let* ((new (failure))
                 (entry (adjoin! table key new)))
            (if entry (%entry-ref entry new) new)))))

    (define (hash-table-pop! table)
      (check-mutable 'hash-table-pop! table)
      (let ((entry (%table-any (table-core table))))
        (cond (entry
               (let* ((key (%entry-key entry #f))
                      (datum (%entry-ref entry #f)))
                 (if (%table-remove! (table-core table) entry)
                     (values key datum)
                     (hash-table-pop! table))))
              ((zero? (hash-table-size table)) (%error 'hash-table-pop! "the table is empty"))
              (else (hash-table-pop! table)))))

    ;;; Whole tables. A walk goes over a snapshot, so its procedure may change the table.

    (define (checked-core who table)
      (check-table who table)
      (table-core table))

    (define (hash-table-size table) (%table-size (checked-core 'hash-table-size table)))
    (define (hash-table-keys table) (%table->list (checked-core 'hash-table-keys table) 0))
    (define (hash-table-values table) (%table->list (checked-core 'hash-table-values table) 1))
    (define (hash-table->alist table) (%table->list (checked-core 'hash-table->alist table) 2))

    (define (hash-table-clear! table)
      (check-mutable 'hash-table-clear! table)
      (%table-clear! (table-core table)))

    ;; SRFI 69 puts the table first, and SRFI 125 last.
    (define (hash-table-walk table visit)
      (if (and (procedure? table) (hash-table? visit))
          (hash-table-walk visit table)
          (for-each (lambda (pair) (visit (car pair) (cdr pair)))
                    (%table->list (checked-core 'hash-table-walk table) 2))))

    (define (hash-table-fold table step initial)
      (if (and (procedure? table) (hash-table? initial))
          (hash-table-fold initial table step)
          (do ((rest (%table->list (checked-core 'hash-table-fold table) 2) (cdr rest))
               (sum initial (step (caar rest) (cdar rest) sum)))
              ((null? rest) sum))))

    (define (hash-table-merge! table other)
      (check-mutable 'hash-table-merge! table)
      (add-alist! 'hash-table-merge! table
                  (%table->list (checked-core 'hash-table-merge! other) 2)))))
