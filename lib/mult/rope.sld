;;; Ropes, after Cedar's: text that never changes, and so is joined and cut without being copied.
;;;
;;; A rope is an AVL tree. A leaf has a string of its own of at most `leaf-size` characters, and
;;; only the empty rope has an empty leaf. docs/rope.md is the manual.
(define-library (mult rope)
  (import (scheme base) (scheme case-lambda) (only (mult internal control) %error %type-error)
          (only (mult internal primitives) %string-search))
  (export rope rope? string->rope rope->string rope-length rope-ref
          rope-append rope-concatenate subrope rope-insert rope-delete rope-replace
          rope=? rope<? rope-search rope-fold rope-for-each rope-for-each-piece write-rope)
  (begin
    (define leaf-size 128)

    ;; In a leaf, `left` is the string and the height is 0.
    (define-record-type <%rope> (make-rope size height left right) rope?
      (size size) (height height) (left left) (right right))

    (define (leaf string) (make-rope (string-length string) 0 string #f))
    (define (leaf? rope) (zero? (height rope)))
    (define (node a b) (make-rope (+ (size a) (size b)) (+ 1 (max (height a) (height b))) a b))
    (define empty (leaf ""))

    (define (string->rope string)
      (let build ((start 0) (end (string-length string)))
        (let ((leaves (quotient (+ (- end start) leaf-size -1) leaf-size)))
          (if (<= leaves 1)
              (leaf (substring string start end))
              (let ((middle (+ start (* leaf-size (quotient leaves 2)))))
                (node (build start middle) (build middle end)))))))

    (define (->rope who text)
      (cond ((rope? text) text)
            ((string? text) (string->rope text))
            ((char? text) (leaf (string text)))
            (else (%type-error who "a rope, a string or a character" text))))

    ;;; Joining and cutting

    ;; The heights differ by at most 2.
    (define (balance a b)
      (cond ((> (height a) (+ (height b) 1))
             (if (>= (height (left a)) (height (right a)))
                 (node (left a) (node (right a) b))
                 (node (node (left a) (left (right a))) (node (right (right a)) b))))
            ((> (height b) (+ (height a) 1))
             (if (>= (height (right b)) (height (left b)))
                 (node (node a (left b)) (right b))
                 (node (node a (left (left b))) (node (right (left b)) (right b)))))
            (else (node a b))))

    ;; A lone leaf goes all the way down, to merge with its neighbour if both fit in one.
    (define (join a b)
      (cond ((zero? (size a)) b)
            ((zero? (size b)) a)
            ((and (leaf? a) (leaf? b))
             (if (<= (+ (size a) (size b)) leaf-size)
                 (leaf (string-append (left a) (left b)))
                 (node a b)))
            ((or (leaf? b) (> (height a) (+ (height b) 1))) (balance (left a) (join (right a) b)))
            ((or (leaf? a) (> (height b) (+ (height a) 1))) (balance (join a (left b)) (right b)))
            (else (node a b))))

    (define (cut rope start end)
      (cond ((>= start end) empty)
            ((= (- end start) (size rope)) rope)
            ((leaf? rope) (leaf (substring (left rope) start end)))
            (else (let ((middle (size (left rope))))
                    (join (cut (left rope) start (min end middle))
                          (cut (right rope) (max 0 (- start middle)) (- end middle)))))))

    (define (check-range who rope start end)
      (unless (and (exact-integer? start) (exact-integer? end) (<= 0 start end (size rope)))
        (%error who
                (string-append "start and end out of range: expected 0 <= start <= end <= "
                               (number->string (size rope)) ", got")
                start end)))

    (define (rope-concatenate texts)
      (do ((rest texts (cdr rest)) (whole empty (join whole (->rope 'rope-append (car rest)))))
          ((null? rest) whole)))

    (define (rope-append . texts) (rope-concatenate texts))
    (define (rope . texts) (rope-concatenate texts))
    (define (rope-length text) (size (->rope 'rope-length text)))

    (define subrope
      (case-lambda
        ((text start) (subrope text start (rope-length text)))
        ((text start end)
         (let ((rope (->rope 'subrope text)))
           (check-range 'subrope rope start end)
           (cut rope start end)))))

    (define (splice who text start end insert)
      (let ((rope (->rope who text)))
        (check-range who rope start end)
        (join (join (cut rope 0 start) (->rope who insert)) (cut rope end (size rope)))))

    (define (rope-replace text start end insert) (splice 'rope-replace text start end insert))
    (define (rope-insert text index insert) (splice 'rope-insert text index index insert))
    (define (rope-delete text start end) (splice 'rope-delete text start end empty))

    ;;; Looking inside

    (define (rope-ref text index)
      (let ((rope (->rope 'rope-ref text)))
        (unless (and (exact-integer? index) (< -1 index (size rope)))
          (%error 'rope-ref
                  (string-append "index out of range: the length is " (number->string (size rope))
                                 ", got")
                  index))
        (let descend ((rope rope) (index index))
          (cond ((leaf? rope) (string-ref (left rope) index))
                ((< index (size (left rope))) (descend (left rope) index))
                (else (descend (right rope) (- index (size (left rope)))))))))

    (define (fold-leaves add result rope)
      (if (leaf? rope)
          (add (left rope) result)
          (fold-leaves add (fold-leaves add result (left rope)) (right rope))))

    (define (rope->string text)
      (let* ((rope (->rope 'rope->string text))
             (whole (make-string (size rope))))
        (fold-leaves (lambda (piece at) (string-copy! whole at piece) (+ at (string-length piece)))
                     0 rope)
        whole))

    (define (rope-fold add result text)
      (define (fold-piece piece result)
        (do ((i 0 (+ i 1)) (result result (add (string-ref piece i) result)))
            ((= i (string-length piece)) result)))
      (fold-leaves fold-piece result (->rope 'rope-fold text)))

    (define (each-leaf who procedure text)
      (let walk ((rope (->rope who text)))
        (cond ((not (leaf? rope)) (walk (left rope)) (walk (right rope)))
              ((positive? (size rope)) (procedure (left rope))))))

    (define (rope-for-each procedure text)
      (each-leaf 'rope-for-each (lambda (piece) (string-for-each procedure piece)) text))

    (define (rope-for-each-piece procedure text)
      (each-leaf 'rope-for-each-piece (lambda (piece) (procedure (string-copy piece))) text))

    (define write-rope
      (case-lambda
        ((text) (write-rope text (current-output-port)))
        ((text port) (each-leaf 'write-rope (lambda (piece) (write-string piece port)) text))))

    ;;; Comparing and searching flatten one window at a time.

    (define window-size 4096)

    (define (window rope start length)
      (rope->string (cut rope start (min (size rope) (+ start length)))))

    ;; Applies `decide` to the first two windows that differ, or to two empty ones.
    (define (compare decide a b)
      (let next ((start 0))
        (let ((x (window a start window-size))
              (y (window b start window-size)))
          (if (and (string=? x y) (< start (size a))) (next (+ start window-size)) (decide x y)))))

    (define (rope=? a b)
      (let ((a (->rope 'rope=? a)) (b (->rope 'rope=? b)))
        (or (eq? a b) (and (= (size a) (size b)) (compare string=? a b)))))

    (define (rope<? a b) (compare string<? (->rope 'rope<? a) (->rope 'rope<? b)))

    (define rope-search
      (case-lambda
        ((text pattern) (rope-search text pattern 0))
        ((text pattern start)
         (let* ((rope (->rope 'rope-search text))
                (pattern (rope->string pattern))
                (step (+ window-size (string-length pattern))))
           (check-range 'rope-search rope start (size rope))
           (let next ((start start))
             (cond ((> start (size rope)) #f)
                   ((%string-search pattern (window rope start (+ step (string-length pattern))))
                    => (lambda (index) (+ start index)))
                   (else (next (+ start step)))))))))))
