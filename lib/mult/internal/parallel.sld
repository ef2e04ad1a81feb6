;;; Parallel combinators. Each halves its range with a future for each half, which costs little
;;; more than the calls, so there is no grain size.
(define-library (mult internal parallel)
  (import (mult internal primitives) (mult internal syntax) (mult internal control)
          (mult internal lists) (mult internal waiting))
  (export pcall parallel-let parallel-or parallel-and parallel-map parallel-for-each
          parallel-vector-map parallel-filter parallel-for parallel-reduce parallel-sort)
  (begin
    ;; Work that is no longer wanted may have failed too, and that is nobody's loss.
    (define (abandon! group)
      (%excuse-group! group)
      (group-wait group))

    ;;; Halving

    ;; The left half is waited for first, so its failure is the one that is raised. Nothing waits for
    ;; the right half then, and the caller kills it. Both results come in a list, as they may be
    ;; placeholders that are not ours to wait for.
    (define (halve start end leaf join)
      (if (= (- end start) 1)
          (list (leaf start))
          (let* ((middle (+ start (quotient (- end start) 2)))
                 (left (future (halve start middle leaf join))))
            (if (%failed? left) (touch left))
            (let* ((right (future (halve middle end leaf join)))
                   (left (car left))
                   (right (car right)))
              (list (join left right))))))

    ;; (join (leaf start) ... (leaf (- end 1))), in any association; the range is not empty.
    (define (fold-range start end leaf join)
      (let* ((group (make-group))
             (result (%with-group group (lambda () (future (halve start end leaf join))))))
        (%settle result)
        (if (%failed? result) (abandon! group))
        (car result)))

    (define (ignore left right) #f)

    (define (for-range start end procedure)
      (if (< start end) (fold-range start end procedure ignore))
      (if #f #f))

    (define (tabulate count procedure)
      (let ((results (make-vector count #f)))
        (for-range 0 count (lambda (i) (vector-set! results i (procedure i))))
        results))

    ;;; Lists and vectors alike

    (define (as-vector who items)
      (cond ((vector? items) items)
            ((list? items) (list->vector items))
            (else (%type-error who "a list or a vector" items))))

    (define (like model vector) (if (vector? model) vector (vector->list vector)))

    ;; Calls `receiver` on the shortest length, and a procedure that applies to one position.
    (define (across who procedure first others receiver)
      (%check-procedure who procedure)
      (let ((first (as-vector who first))
            (others (map (lambda (items) (as-vector who items)) others)))
        (receiver (apply min (vector-length first) (map vector-length others))
                  (if (null? others)
                      (lambda (i) (procedure (vector-ref first i)))
                      (lambda (i)
                        (apply procedure (vector-ref first i)
                               (map (lambda (items) (vector-ref items i)) others)))))))

    (define (parallel-map procedure first . others)
      (like first (across 'parallel-map procedure first others tabulate)))

    (define (parallel-vector-map procedure first . others)
      (across 'parallel-vector-map procedure first others tabulate))

    (define (parallel-for-each procedure first . others)
      (across 'parallel-for-each procedure first others
              (lambda (count at) (for-range 0 count at))))

    (define (parallel-for start end procedure)
      (if (not (exact-integer? start)) (%type-error 'parallel-for "an exact integer" start))
      (if (not (exact-integer? end)) (%type-error 'parallel-for "an exact integer" end))
      (%check-procedure 'parallel-for procedure)
      (for-range (touch start) (touch end) procedure))

    (define (parallel-filter keep? items)
      (%check-procedure 'parallel-filter keep?)
      (let* ((all (as-vector 'parallel-filter items))
             (verdicts (tabulate (vector-length all)
                                 (lambda (i) (if (keep? (vector-ref all i)) #t #f)))))
        (do ((i (- (vector-length all) 1) (- i 1))
             (kept '() (if (vector-ref verdicts i) (cons (vector-ref all i) kept) kept)))
            ((< i 0) (if (vector? items) (list->vector kept) kept)))))

    (define (parallel-reduce combine identity items)
      (%check-procedure 'parallel-reduce combine)
      (let ((all (as-vector 'parallel-reduce items)))
        (if (= (vector-length all) 0)
            identity
            (combine identity
                     (fold-range 0 (vector-length all) (lambda (i) (vector-ref all i)) combine)))))

    ;;; Sorting: rounds of merges between two vectors, each round cut into pieces of equal length.

    (define piece-length 1024)

    ;; How many of a stable merge's first `count` items come from the left run.
    (define (left-share less? from start middle end count)
      (let search ((low (max 0 (- count (- end middle)))) (high (min count (- middle start))))
        (if (= low high)
            low
            (let ((guess (quotient (+ low high) 2)))
              (if (less? (vector-ref from (+ middle (- count guess 1)))
                         (vector-ref from (+ start guess)))
                  (search low guess)
                  (search (+ guess 1) high))))))

    ;; Fills `to` from `at` to `stop`, merging from positions `left` and `right` of the two runs.
    (define (merge-into! less? from left middle right end to at stop)
      (let next ((left left) (right right) (at at))
        (when (< at stop)
          (cond ((and (< right end)
                      (or (= left middle) (less? (vector-ref from right) (vector-ref from left))))
                 (vector-set! to at (vector-ref from right))
                 (next left (+ right 1) (+ at 1)))
                (else
                 (vector-set! to at (vector-ref from left))
                 (next (+ left 1) right (+ at 1)))))))

    (define (merge-piece! less? from to width at stop)
      (when (< at stop)
        (let* ((start (- at (remainder at (* 2 width))))
               (middle (min (+ start width) (vector-length from)))
               (end (min (+ middle width) (vector-length from)))
               (taken (left-share less? from start middle end (- at start))))
          (merge-into! less? from (+ start taken) middle (+ middle (- at start taken)) end
                       to at (min stop end))
          (merge-piece! less? from to width end stop))))

    (define (parallel-sort less? items)
      (%check-procedure 'parallel-sort less?)
      (let* ((all (vector-copy (as-vector 'parallel-sort items)))
             (count (vector-length all)))
        (let round ((from all) (to (make-vector count #f)) (width 1))
          (cond ((>= width count) (like items from))
                (else
                 (for-range 0 (quotient (+ count piece-length -1) piece-length)
                            (lambda (piece)
                              (merge-piece! less? from to width (* piece piece-length)
                                            (min count (* (+ piece 1) piece-length)))))
                 (round to from (* 2 width)))))))

    ;;; Expressions

    (define (call-all . thunks)
      (let ((thunks (list->vector thunks)))
        (tabulate (vector-length thunks) (lambda (i) ((vector-ref thunks i))))))

    (define-syntax pcall
      (syntax-rules ()
        ((_ operator operand ...)
         (let ((procedure operator))
           (apply procedure (vector->list (call-all (lambda () operand) ...)))))))

    (define-syntax parallel-let
      (syntax-rules ()
        ((_ ((variable expression) ...) first rest ...)
         (pcall (lambda (variable ...) first rest ...) expression ...))))

    ;; The first result that `decides?`. If there is none: the leftmost failure, or the last result.
    (define (race decides? thunks)
      (let* ((group (make-group))
             (runners (%with-group group
                                   (lambda () (map (lambda (thunk) (defer (thunk))) thunks)))))
        (define (finish result)
          (abandon! group)
          (touch result))
        (let watch ((rest runners) (open '()))
          (cond ((pair? rest)
                 (cond ((not (determined? (car rest))) (watch (cdr rest) (cons (car rest) open)))
                       ((and (not (%failed? (car rest))) (decides? (car rest))) (finish (car rest)))
                       (else (watch (cdr rest) open))))
                ((pair? open)
                 (%wait-for-any (list->vector (map list (reverse open))) #f)
                 (watch (reverse open) '()))
                (else
                 (let undecided ((rest runners))
                   (if (or (null? (cdr rest)) (%failed? (car rest)))
                       (finish (car rest))
                       (undecided (cdr rest)))))))))

    (define-syntax parallel-or
      (syntax-rules ()
        ((_) #f)
        ((_ expression ...) (race (lambda (result) result) (list (lambda () expression) ...)))))

    (define-syntax parallel-and
      (syntax-rules ()
        ((_) #t)
        ((_ expression ...) (race not (list (lambda () expression) ...)))))))
