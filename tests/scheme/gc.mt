;;; (mult gc). A stale word on a C stack may keep an object, so deaths are counted among many.
(import (scheme base) (scheme file) (srfi 1) (mult futures) (mult gc) (tests check))

(define (statistic name) (cdr (assq name (gc-statistics))))
(define (mostly? holds? items) (> (count holds? items) (* 9/10 (length items))))
(define (fresh-keys) (list-tabulate 200 list))

;;; Collecting

(for-each (lambda (kind name)
            (let ((before (statistic name)))
              (collect-garbage kind)
              (check (> (statistic name) before) => #t)))
          '(minor full compact)
          '(minor-collections full-collections compactions))
(check-error (collect-garbage 'everything) "minor")

;;; Ephemerons and weak boxes

(define keys (fresh-keys))
(define held (map (lambda (key) (make-ephemeron key (list key))) keys))
(define dropped (map (lambda (key) (make-ephemeron key (list key))) (fresh-keys)))
(define boxes (map make-weak-box (fresh-keys)))
(define number-box (make-weak-box 7))
(collect-garbage)
(check (map ephemeron-datum held) => (map list keys))
(check (every eq? (map ephemeron-key held) keys) => #t)
(check (mostly? ephemeron-broken? dropped) => #t)
(check (let ((broken (find ephemeron-broken? dropped)))
         (list (ephemeron-key broken) (ephemeron-datum broken) (ephemeron-datum broken 'gone)))
       => '(#f #f gone))
(check (mostly? (lambda (box) (eq? (weak-box-value box 'gone) 'gone)) boxes) => #t)
(check (weak-box-value number-box) => 7)
(check-error (weak-box-value (car held)) "weak box")

;; A port that the collector has closed is not handed out.
(define port-boxes (list-tabulate 20 (lambda (i) (make-weak-box (open-input-file "/dev/null")))))
(collect-garbage)
(check (remove input-port-open? (filter-map weak-box-value port-boxes)) => '())

;;; Weak tables

(define table (make-weak-table))
(parallel-for-each (lambda (key) (weak-table-set! table key (car key))) keys)
(for-each (lambda (key) (weak-table-set! table key (list key))) (fresh-keys))
(collect-garbage 'compact)
(check (map (lambda (key) (weak-table-ref table key)) keys) => (iota 200))
(check (<= 200 (weak-table-size table) 220) => #t)
(weak-table-set! table (first keys) 'changed)
(weak-table-delete! table (second keys))
(check (cdr (assq (first keys) (weak-table->alist table))) => 'changed)
(check (weak-table-contains? table (second keys)) => #f)
(check (weak-table-ref table (list 3) 'absent) => 'absent)
(check-error (weak-table-ref keys 1) "weak-table-ref")

;;; Finalization

(define queue (make-finalization-queue))
(check (finalization-queue-poll queue) => #f)
(define pulled (list-tabulate 3 (lambda (i) (future (finalization-queue-pull queue)))))
(check (any determined? pulled) => #f)
(for-each (lambda (key) (enable-finalization! key queue)) keys)
(for-each (lambda (i) (enable-finalization! (vector i) queue)) (iota 200))
(collect-garbage)
(define arrived
  (let loop ((objects (map touch pulled)))
    (let ((object (finalization-queue-poll queue)))
      (if object (loop (cons object objects)) objects))))
(check (every vector? arrived) => #t)
(check (<= 180 (length (delete-duplicates arrived)) (length arrived) 200) => #t)
(check-error (enable-finalization! 1 queue) "collected")
(reference-barrier keys)

(check-report)
