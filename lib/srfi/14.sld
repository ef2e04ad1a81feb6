;;; SRFI 14: character sets.
;;;
;;; A set is an increasing vector of bounds: the codes from the first bound up to the second are in
;;; it, those from there up to the third are not, and so on. Sets never change, so each procedure
;;; whose name ends in ! is its pure twin. A set of a Unicode class holds a predicate, and works out
;;; its bounds only when an operation needs them.
(define-library (srfi 14)
  (import (scheme base) (scheme char) (only (srfi 132) list-sort)
          (only (mult internal control) %error %type-error)
          (only (mult internal primitives) %char-category))
  (export char-set? char-set= char-set<= char-set-hash
          char-set-cursor char-set-ref char-set-cursor-next end-of-char-set?
          char-set-fold char-set-unfold char-set-for-each char-set-map
          char-set-copy char-set list->char-set string->char-set char-set-filter
          ucs-range->char-set ->char-set
          char-set->list char-set->string char-set-size char-set-count char-set-contains?
          char-set-every char-set-any
          char-set-adjoin char-set-delete char-set-complement char-set-union char-set-intersection
          char-set-difference char-set-xor char-set-diff+intersection
          (rename char-set-unfold char-set-unfold!) (rename list->char-set list->char-set!)
          (rename string->char-set string->char-set!) (rename char-set-filter char-set-filter!)
          (rename ucs-range->char-set ucs-range->char-set!)
          (rename char-set-adjoin char-set-adjoin!) (rename char-set-delete char-set-delete!)
          (rename char-set-complement char-set-complement!) (rename char-set-union char-set-union!)
          (rename char-set-intersection char-set-intersection!)
          (rename char-set-difference char-set-difference!) (rename char-set-xor char-set-xor!)
          (rename char-set-diff+intersection char-set-diff+intersection!)
          char-set:lower-case char-set:upper-case char-set:title-case char-set:letter
          char-set:digit char-set:letter+digit char-set:graphic char-set:printing
          char-set:whitespace char-set:iso-control char-set:punctuation char-set:symbol
          char-set:hex-digit char-set:blank char-set:ascii char-set:empty char-set:full)
  (begin
    (define-record-type <%char-set> (make-set known-bounds predicate) char-set?
      (known-bounds known-bounds set-known-bounds!)
      (predicate set-predicate))

    (define (bounded vector) (make-set vector #f))
    (define (class predicate) (make-set #f predicate))

    (define (checked set) (if (char-set? set) set (%type-error 'char-set "a character set" set)))

    ;; Tasks that race here store equal vectors.
    (define (bounds set)
      (or (known-bounds (checked set))
          (let ((vector (bounds-of-class (set-predicate set))))
            (set-known-bounds! set vector)
            vector)))

    ;; Adds the codes from `start` up to `end` to a decreasing list of bounds that are no greater.
    (define (add-run start end reversed)
      (if (and (pair? reversed) (>= (car reversed) start))
          (cons end (cdr reversed))
          (cons end (cons start reversed))))

    (define (reversed->bounds reversed) (list->vector (reverse reversed)))

    ;; The other planes are unassigned or for private use, and belong to no class.
    (define (bounds-of-class predicate)
      (define (scan start end reversed)
        (cond ((= start end) reversed)
              ((predicate (integer->char start))
               (scan (+ start 1) end (add-run start (+ start 1) reversed)))
              (else (scan (+ start 1) end reversed))))
      (reversed->bounds (scan #xE0000 #xE1000 (scan #xE000 #x40000 (scan 0 #xD800 '())))))

    ;; How many bounds are at or below the code: an odd number if it is in the set.
    (define (rank vector code)
      (let search ((low 0) (high (vector-length vector)))
        (if (= low high)
            low
            (let ((middle (quotient (+ low high) 2)))
              (if (<= (vector-ref vector middle) code)
                  (search (+ middle 1) high)
                  (search low middle))))))

    (define (char-set-contains? set char)
      (let ((predicate (set-predicate (checked set))))
        (if predicate
            (predicate char)
            (odd? (rank (known-bounds set) (char->integer char))))))

    ;;; The standard sets

    (define (category-is? char text)
      (= (%char-category char)
         (+ (* 256 (char->integer (string-ref text 0))) (char->integer (string-ref text 1)))))

    (define (major-category char) (integer->char (quotient (%char-category char) 256)))
    (define (graphic? char) (and (memv (major-category char) '(#\L #\M #\N #\P #\S)) #t))

    (define char-set:empty (bounded #()))
    (define char-set:full (bounded #(0 #xD800 #xE000 #x110000)))
    (define char-set:ascii (bounded #(0 #x80)))
    (define char-set:iso-control (bounded #(0 #x20 #x7F #xA0)))
    (define char-set:hex-digit (bounded #(#x30 #x3A #x41 #x47 #x61 #x67)))
    (define char-set:lower-case (class char-lower-case?))
    (define char-set:upper-case (class char-upper-case?))
    (define char-set:title-case (class (lambda (char) (category-is? char "Lt"))))
    (define char-set:letter (class char-alphabetic?))
    (define char-set:digit (class char-numeric?))
    (define char-set:letter+digit
      (class (lambda (char) (or (char-alphabetic? char) (char-numeric? char)))))
    (define char-set:whitespace (class char-whitespace?))
    (define char-set:graphic (class graphic?))
    (define char-set:printing (class (lambda (char) (or (graphic? char) (char-whitespace? char)))))
    (define char-set:punctuation (class (lambda (char) (char=? (major-category char) #\P))))
    (define char-set:symbol (class (lambda (char) (char=? (major-category char) #\S))))
    (define char-set:blank
      (class (lambda (char) (or (char=? char #\tab) (category-is? char "Zs")))))

    ;;; Algebra

    ;; The set of the codes for which `keep?` holds of being in the one and being in the other.
    (define (combine keep? one other)
      (define a (bounds one))
      (define b (bounds other))
      (define (bound vector i) (if (< i (vector-length vector)) (vector-ref vector i) #x110001))
      (let sweep ((i 0) (j 0) (inside? #f) (reversed '()))
        (let ((code (min (bound a i) (bound b j))))
          (if (> code #x110000)
              (bounded (reversed->bounds reversed))
              (let* ((i (if (= code (bound a i)) (+ i 1) i))
                     (j (if (= code (bound b j)) (+ j 1) j))
                     (now? (keep? (odd? i) (odd? j))))
                (sweep i j now? (if (eq? now? inside?) reversed (cons code reversed))))))))

    (define (combine-all keep? first rest)
      (if (null? rest)
          (checked first)
          (combine-all keep? (combine keep? first (car rest)) (cdr rest))))

    (define (char-set-union . sets) (combine-all (lambda (a b) (or a b)) char-set:empty sets))
    (define (char-set-intersection . sets)
      (combine-all (lambda (a b) (and a b)) char-set:full sets))
    (define (char-set-xor . sets) (combine-all (lambda (a b) (not (eq? a b))) char-set:empty sets))
    (define (char-set-difference set . sets) (combine-all (lambda (a b) (and a (not b))) set sets))
    (define (char-set-complement set) (char-set-difference char-set:full set))
    (define (char-set-adjoin set . chars) (list->char-set chars set))
    (define (char-set-delete set . chars) (char-set-difference set (list->char-set chars)))

    (define (char-set-diff+intersection set . sets)
      (let ((others (apply char-set-union sets)))
        (values (char-set-difference set others) (char-set-intersection set others))))

    (define (chain? related? sets)
      (for-each checked sets)
      (or (null? sets)
          (let next ((one (car sets)) (rest (cdr sets)))
            (or (null? rest) (and (related? one (car rest)) (next (car rest) (cdr rest)))))))

    (define (char-set= . sets) (chain? (lambda (a b) (equal? (bounds a) (bounds b))) sets))

    (define (char-set<= . sets)
      (chain? (lambda (a b) (zero? (vector-length (bounds (char-set-difference a b))))) sets))

    (define (char-set-hash set . bound)
      (let ((hash 0))
        (vector-for-each (lambda (code) (set! hash (modulo (+ (* hash 8191) code 1) 2147483647)))
                         (bounds set))
        (if (or (null? bound) (zero? (car bound))) hash (modulo hash (car bound)))))

    ;;; Making sets

    (define (with-base set base) (if (null? base) set (char-set-union set (car base))))

    (define (list->char-set chars . base)
      (let next ((codes (list-sort < (map char->integer chars))) (reversed '()))
        (if (null? codes)
            (with-base (bounded (reversed->bounds reversed)) base)
            (next (cdr codes) (add-run (car codes) (+ (car codes) 1) reversed)))))

    (define (char-set . chars) (list->char-set chars))
    (define (string->char-set string . base) (apply list->char-set (string->list string) base))
    (define (char-set-copy set) (make-set (known-bounds (checked set)) (set-predicate set)))

    (define (->char-set object)
      (cond ((char-set? object) object)
            ((string? object) (string->char-set object))
            ((char? object) (char-set object))
            (else (%type-error '->char-set "a string, a character or a character set" object))))

    (define (ucs-range->char-set start end . options)
      (unless (and (exact-integer? start) (exact-integer? end) (<= 0 start end))
        (%error 'ucs-range->char-set "expected codes with 0 <= start <= end, got" start end))
      (let ((set (if (= start end)
                     char-set:empty
                     (char-set-intersection (bounded (vector start end))))))
        (when (and (pair? options) (car options) (< (char-set-size set) (- end start)))
          (%error 'ucs-range->char-set "some codes in this range are not characters:" start end))
        (with-base set (if (pair? options) (cdr options) '()))))

    (define (char-set-unfold stop? seed->char next-seed seed . base)
      (let next ((seed seed) (chars '()))
        (if (stop? seed)
            (apply list->char-set chars base)
            (let ((char (seed->char seed)))
              (next (next-seed seed) (cons char chars))))))

    (define (char-set-filter keep? set . base)
      (define (add char reversed)
        (let ((code (char->integer char)))
          (if (keep? char) (add-run code (+ code 1) reversed) reversed)))
      (with-base (bounded (reversed->bounds (char-set-fold add '() set))) base))

    (define (char-set-map procedure set)
      (list->char-set (char-set-fold (lambda (char chars) (cons (procedure char) chars)) '() set)))

    ;;; Walking sets, in increasing order. A cursor is a code, or #f at the end.

    (define (first-code-from set code)
      (let* ((vector (bounds set))
             (index (rank vector code)))
        (cond ((odd? index) code)
              ((< index (vector-length vector)) (vector-ref vector index))
              (else #f))))

    (define (char-set-cursor set) (first-code-from set 0))
    (define (char-set-cursor-next set cursor) (first-code-from set (+ cursor 1)))
    (define (char-set-ref set cursor) (integer->char cursor))
    (define (end-of-char-set? cursor) (not cursor))

    (define (char-set-fold add result set)
      (do ((code (char-set-cursor set) (char-set-cursor-next set code))
           (result result (add (integer->char code) result)))
          ((not code) result)))

    (define (char-set-for-each procedure set)
      (do ((code (char-set-cursor set) (char-set-cursor-next set code)))
          ((not code))
        (procedure (integer->char code))))

    (define (char-set-any test set)
      (let next ((code (char-set-cursor set)))
        (and code (or (test (integer->char code)) (next (char-set-cursor-next set code))))))

    (define (char-set-every test set)
      (let next ((code (char-set-cursor set)) (result #t))
        (if (and code result)
            (next (char-set-cursor-next set code) (test (integer->char code)))
            result)))

    (define (char-set-count test set)
      (char-set-fold (lambda (char count) (if (test char) (+ count 1) count)) 0 set))

    (define (char-set-size set)
      (let ((vector (bounds set)))
        (do ((i 0 (+ i 2))
             (size 0 (+ size (- (vector-ref vector (+ i 1)) (vector-ref vector i)))))
            ((= i (vector-length vector)) size))))

    (define (char-set->list set) (reverse (char-set-fold cons '() set)))
    (define (char-set->string set) (list->string (char-set->list set)))))
