;;; SRFI 132: sorting. Every sort is the same stable merge sort, on a vector.
(define-library (srfi 132)
  (import (scheme base) (scheme case-lambda) (mult internal ranges)
          (only (mult internal control) %error %type-error))
  (export list-sorted? vector-sorted? list-merge vector-merge (rename list-merge list-merge!)
          vector-merge! list-sort vector-sort list-sort! vector-sort!
          (rename list-sort list-stable-sort) (rename vector-sort vector-stable-sort)
          (rename list-sort! list-stable-sort!) (rename vector-sort! vector-stable-sort!)
          list-delete-neighbor-dups (rename list-delete-neighbor-dups list-delete-neighbor-dups!)
          vector-delete-neighbor-dups vector-delete-neighbor-dups!
          vector-find-median vector-find-median! vector-select! vector-separate!)
  (begin
    (define (check-order who less?)
      (unless (procedure? less?) (%type-error who "an ordering procedure" less?)))

    ;;; Merging

    ;; An element of `b` goes first only if it is strictly less.
    (define (merge-into! less? to at a i a-end b j b-end)
      (cond ((= i a-end) (vector-copy! to at b j b-end))
            ((= j b-end) (vector-copy! to at a i a-end))
            (else
             (let loop ((at at) (i i) (x (vector-ref a i)) (j j) (y (vector-ref b j)))
               (if (less? y x)
                   (let ((j (+ j 1)))
                     (vector-set! to at y)
                     (if (< j b-end)
                         (loop (+ at 1) i x j (vector-ref b j))
                         (copy-rest! to (+ at 1) a i a-end)))
                   (let ((i (+ i 1)))
                     (vector-set! to at x)
                     (if (< i a-end)
                         (loop (+ at 1) i (vector-ref a i) j y)
                         (copy-rest! to (+ at 1) b j b-end))))))))

    ;; What is left is mostly an element or two, too few for vector-copy! to pay.
    (define (copy-rest! to at from start end)
      (do ((at at (+ at 1)) (i start (+ i 1))) ((= i end))
        (vector-set! to at (vector-ref from i))))

    (define (list-merge less? as bs)
      (cond ((null? as) bs)
            ((null? bs) as)
            ((less? (car bs) (car as)) (cons (car bs) (list-merge less? as (cdr bs))))
            (else (cons (car as) (list-merge less? (cdr as) bs)))))

    (define (with-two-ranges who a b bounds receive)
      (define (bound index default) (if (< index (length bounds)) (list-ref bounds index) default))
      (when (> (length bounds) 4) (%error who "too many bounds:" bounds))
      (let ((a-start (bound 0 0)) (a-end (bound 1 (checked-length who a)))
            (b-start (bound 2 0)) (b-end (bound 3 (checked-length who b))))
        (check-range who a a-start a-end)
        (check-range who b b-start b-end)
        (receive a-start a-end b-start b-end (+ (- a-end a-start) (- b-end b-start)))))

    (define (vector-merge less? a b . bounds)
      (with-two-ranges 'vector-merge a b bounds
                       (lambda (a-start a-end b-start b-end size)
                         (let ((to (make-vector size)))
                           (merge-into! less? to 0 a a-start a-end b b-start b-end)
                           to))))

    (define vector-merge!
      (case-lambda
        ((less? to a b) (vector-merge! less? to a b 0))
        ((less? to a b at . bounds)
         (with-two-ranges 'vector-merge! a b bounds
                          (lambda (a-start a-end b-start b-end size)
                            (check-range 'vector-merge! to at (+ at size))
                            (merge-into! less? to at a a-start a-end b b-start b-end))))))

    ;;; Sorting

    (define (insertion-sort! less? vector start end)
      (do ((next (+ start 1) (+ next 1))) ((>= next end))
        (let ((item (vector-ref vector next)))
          (let shift ((hole next))
            (if (and (> hole start) (less? item (vector-ref vector (- hole 1))))
                (begin (vector-set! vector hole (vector-ref vector (- hole 1)))
                       (shift (- hole 1)))
                (vector-set! vector hole item))))))

    ;; The two vectors start with the same elements in the range, and swap roles at each level.
    (define (merge-sort! less? to spare start end)
      (if (<= (- end start) 6)
          (insertion-sort! less? to start end)
          (let ((middle (quotient (+ start end) 2)))
            (merge-sort! less? spare to start middle)
            (merge-sort! less? spare to middle end)
            (if (less? (vector-ref spare middle) (vector-ref spare (- middle 1)))
                (merge-into! less? to start spare start middle spare middle end)
                (vector-copy! to start spare start end)))))

    (define (sort-new-vector! who less? vector)
      (check-order who less?)
      (merge-sort! less? vector (vector-copy vector) 0 (vector-length vector))
      vector)

    (define-ranged (vector-sort less? vector) (vector start end)
      (sort-new-vector! 'vector-sort less? (vector-copy vector start end)))

    ;; Sorts a copy, so the vector keeps its elements if `less?` fails.
    (define-ranged (vector-sort! less? vector) (vector start end)
      (vector-copy! vector start
                    (sort-new-vector! 'vector-sort! less? (vector-copy vector start end))))

    (define (list-sort less? items)
      (unless (list? items) (%type-error 'list-sort "a list" items))
      (vector->list (sort-new-vector! 'list-sort less? (list->vector items))))

    (define (list-sort! less? items)
      (do ((sorted (list-sort less? items) (cdr sorted))
           (rest items (cdr rest)))
          ((null? sorted) items)
        (set-car! rest (car sorted))))

    (define (list-sorted? less? items)
      (or (null? items)
          (null? (cdr items))
          (and (not (less? (cadr items) (car items))) (list-sorted? less? (cdr items)))))

    (define-ranged (vector-sorted? less? vector) (vector start end)
      (let loop ((i (+ start 1)))
        (or (>= i end)
            (and (not (less? (vector-ref vector i) (vector-ref vector (- i 1))))
                 (loop (+ i 1))))))

    ;;; Neighbours

    (define (list-delete-neighbor-dups same? items)
      (if (null? items)
          '()
          (let loop ((kept (list (car items))) (rest (cdr items)))
            (cond ((null? rest) (reverse kept))
                  ((same? (car kept) (car rest)) (loop kept (cdr rest)))
                  (else (loop (cons (car rest) kept) (cdr rest)))))))

    (define-ranged (vector-delete-neighbor-dups same? vector) (vector start end)
      (list->vector (list-delete-neighbor-dups same? (vector->list vector start end))))

    (define-ranged (vector-delete-neighbor-dups! same? vector) (vector start end)
      (let ((kept (vector-delete-neighbor-dups same? vector start end)))
        (vector-copy! vector start kept)
        (+ start (vector-length kept))))

    ;;; Selecting

    (define (swap! vector i j)
      (let ((item (vector-ref vector i)))
        (vector-set! vector i (vector-ref vector j))
        (vector-set! vector j item)))

    ;; Returns the bounds of the part that is neither less nor greater than the pivot.
    (define (partition! less? vector start end pivot)
      (let loop ((low start) (i start) (high end))
        (cond ((= i high) (values low high))
              ((less? (vector-ref vector i) pivot)
               (swap! vector low i)
               (loop (+ low 1) (+ i 1) high))
              ((less? pivot (vector-ref vector i))
               (swap! vector i (- high 1))
               (loop low i (- high 1)))
              (else (loop low (+ i 1) high)))))

    ;; Puts at `target` what a sort would, with nothing greater before it. After too many poor
    ;; pivots it sorts the rest.
    (define (select! less? vector start end target)
      (let loop ((start start) (end end) (rounds 0))
        (if (or (< (- end start) 8) (> rounds 64))
            (vector-sort! less? vector start end)
            (let*-values (((pivot) (vector-ref vector (quotient (+ start end) 2)))
                          ((low high) (partition! less? vector start end pivot)))
              (cond ((< target low) (loop start low (+ rounds 1)))
                    ((>= target high) (loop high end (+ rounds 1))))))))

    (define (check-rank who rank limit)
      (unless (and (exact-integer? rank) (<= 0 rank limit))
        (%error who "rank out of range:" rank)))

    (define-ranged (vector-select! less? vector rank) (vector start end)
      (check-rank 'vector-select! rank (- end start 1))
      (select! less? vector start end (+ start rank))
      (vector-ref vector (+ start rank)))

    (define-ranged (vector-separate! less? vector count) (vector start end)
      (check-rank 'vector-separate! count (- end start))
      (when (< (+ start count) end)
        (select! less? vector start end (+ start count))))

    (define (average a b) (/ (+ a b) 2))

    (define (median size ranked default mean)
      (let ((half (quotient size 2)))
        (cond ((= size 0) default)
              ((odd? size) (ranked half))
              (else (mean (ranked (- half 1)) (ranked half))))))

    (define vector-find-median
      (case-lambda
        ((less? vector default) (vector-find-median less? vector default average))
        ((less? vector default mean)
         (let* ((size (checked-length 'vector-find-median vector))
                (copy (vector-copy vector)))
           (median size (lambda (rank) (vector-select! less? copy rank)) default mean)))))

    (define vector-find-median!
      (case-lambda
        ((less? vector default) (vector-find-median! less? vector default average))
        ((less? vector default mean)
         (vector-sort! less? vector)
         (median (vector-length vector) (lambda (rank) (vector-ref vector rank)) default mean))))))
