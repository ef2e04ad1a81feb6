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

    ;;; Operands side by side. Each runs in a future, which returns its result in a list, as that
    ;;; may be a placeholder that is not ours to wait for.
    ;;;
    ;;; An operand starts before an earlier one has ended only if the stack has been split. Then it
    ;;; is a gamble, which is lost if the earlier one fails, so only then is a group made for it.

    (define-record-type gamble (make-gamble group outer) gamble?
      (group gamble-group) (outer gamble-outer))

    ;; `previous` had no value just now. Returns a gamble, which is in force from now on.
    (define (start-gamble previous)
      (if (%failed? previous) (touch previous))
      (let ((group (make-group)))
        (make-gamble group (%enter-group! group))))

    ;; Results are waited for from the left, so the leftmost failure is the one that is raised.
    (define (settle-gamble gamble . results)
      (%enter-extent! (gamble-outer gamble))
      (do ((rest results (cdr rest))) ((null? rest))
        (%settle (car rest))
        (when (%failed? (car rest))
          (abandon! (gamble-group gamble))
          (touch (car rest)))))

    ;; (side-by-side procedure gamble (result ...) operand ...)
    (define-syntax side-by-side
      (syntax-rules ()
        ((_ procedure gamble (result ...) operand)
         (let ((last (future (list operand))))
           (if gamble (settle-gamble gamble result ... last))
           (procedure (car result) ... (car last))))
        ((_ procedure gamble (result ...) operand more ...)
         (let* ((next (future (list operand)))
                (next-gamble (or gamble (if (%has-value? next) #f (start-gamble next)))))
           (side-by-side procedure next-gamble (result ... next) more ...)))))

    (define-syntax pcall
      (syntax-rules ()
        ((_ operator) (operator))
        ((_ operator operand ...)
         (let ((procedure operator)) (side-by-side procedure #f () operand ...)))))

    (define-syntax parallel-let
      (syntax-rules ()
        ((_ ((variable expression) ...) first rest ...)
         (pcall (lambda (variable ...) first rest ...) expression ...))))

    ;;; Halving

    (define (halve start end leaf join)
      (if (= (- end start) 1)
          (leaf start)
          (let ((middle (+ start (quotient (- end start) 2))))
            (pcall join (halve start middle leaf join) (halve middle end leaf join)))))

    ;; (join (leaf start) ... (leaf (- end 1))), in any association; the range is not empty. A lone
    ;; leaf and the last join run in a future like the others.
    (define (fold-range start end leaf join) (pcall values (halve start end leaf join)))

    (define (ignore left right) #f)

    (define (for-range start end procedure)
      (if (< start end) (fold-range start end (lambda (i) (procedure i) #f) ignore))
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

    ;; A short sort may have a costly comparison, so it is cut up too.
    (define (piece-length-for count) (max 4 (min 1024 (quotient count 32))))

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
             (count (vector-length all))
             (piece-length (piece-length-for count)))
        (let round ((from all) (to (make-vector count #f)) (width 1))
          (cond ((>= width count) (like items from))
                (else
                 (for-range 0 (quotient (+ count piece-length -1) piece-length)
                            (lambda (piece)
                              (merge-piece! less? from to width (* piece piece-length)
                                            (min count (* (+ piece 1) piece-length)))))
                 (round to from (* 2 width)))))))

    ;;; Speculation

    ;; Each has a group of its own, so that futures in the winner's result go on.
    (define-record-type runner (make-runner group result) runner?
      (group runner-group) (result runner-result))

    (define (start-runner thunk)
      (let ((group (make-group)))
        (make-runner group (%with-group group (lambda () (defer (list (touch (thunk)))))))))

    (define (has-failed? runner) (%failed? (runner-result runner)))

    (define (finish-race runners winner)
      (let ((losers (let others ((rest runners))
                      (if (eq? (car rest) winner)
                          (cdr rest)
                          (cons (car rest) (others (cdr rest)))))))
        (for-each (lambda (loser) (%excuse-group! (runner-group loser))) losers)
        (for-each (lambda (loser) (group-wait (runner-group loser))) losers)
        (car (runner-result winner))))

    ;; The first result that `decides?`. If there is none: the leftmost failure, or the last result.
    (define (race decides? thunks)
      (let ((runners (map start-runner thunks)))
        (let watch ((rest runners) (open '()))
          (cond ((pair? rest)
                 (let ((result (runner-result (car rest))))
                   (cond ((not (determined? result)) (watch (cdr rest) (cons (car rest) open)))
                         ((and (not (%failed? result)) (decides? (car result)))
                          (finish-race runners (car rest)))
                         (else (watch (cdr rest) open)))))
                ((pair? open)
                 (let ((open (reverse open)))
                   (%wait-for-any
                    (list->vector (map (lambda (runner) (list (runner-result runner))) open)) #f)
                   (watch open '())))
                (else
                 (let undecided ((rest runners))
                   (if (or (null? (cdr rest)) (has-failed? (car rest)))
                       (finish-race runners (car rest))
                       (undecided (cdr rest)))))))))

    (define-syntax parallel-or
      (syntax-rules ()
        ((_) #f)
        ((_ expression ...) (race (lambda (result) result) (list (lambda () expression) ...)))))

    (define-syntax parallel-and
      (syntax-rules ()
        ((_) #t)
        ((_ expression ...) (race not (list (lambda () expression) ...)))))))
