;;; Work that goes in stretches, or on a thread of its own, gives the same results as short work.
;flags: -j2
(import (scheme base) (scheme char) (scheme read) (only (srfi 13) string-contains)
        (only (mult futures) future touch) (only (mult gc) collect-garbage) (mult struct)
        (tests check))

(define stretch (expt 2 20)) ; STRETCH_LIMIT in runtime/stretch.h

;; Each puts something across the end of the first stretch.
(do ((offset -2 (+ offset 1))) ((= offset 2))
  (let ((text (string-append (make-string (+ stretch offset) #\a) "\x1F600;bc")))
    (check (string=? (utf8->string (string->utf8 text)) text) => #t)
    (check (string-contains text "\x1F600;bc") => (+ stretch offset))
    (check (string<? text (string-append (string-copy text 0 (+ stretch offset 2)) "d")) => #t)
    (check (equal? (read (open-input-string (string-append "(\"" text "\" #t)"))) (list text #t))
           => #t)))

(check (string-contains (string-append (make-string (+ stretch 5) #\a) "xyz") "xyz")
       => (+ stretch 5))
(check (string-contains "\x1;\x1;\x1;\x100;\x100;" "\x100;\x100;") => 3)
(check (string-length (utf8->string (string->utf8 (make-string stretch #\x20AC)))) => stretch)
(check (string=? (string-upcase (make-string (+ stretch 1) #\ß))
                 (make-string (* 2 (+ stretch 1)) #\S))
       => #t)

;; A million comparisons of the same two strings are made once.
(let ((text (make-string stretch #\a)))
  (check (equal? (make-vector stretch text) (make-vector stretch (string-copy text))) => #t)
  (check (equal? (list text text) (list (string-copy text) (make-string stretch #\b))) => #f))

(define-struct-type cell (content any))

(let* ((size (+ (* 16 stretch) 1))
       (collecting (future (do ((i 0 (+ i 1))) ((= i 20)) (collect-garbage 'minor))))
       (vector (make-vector size (list 'young))))
  (touch collecting)
  (collect-garbage 'minor)
  (check (list (vector-ref vector 0) (vector-ref vector (- size 1))) => '((young) (young)))
  (check (struct-count (new cell size)) => size))

(let* ((ones (- (expt 2 (* 5 stretch)) 1))
       (squared (* ones ones)))
  (check (= squared (+ (- (expt 2 (* 10 stretch)) (expt 2 (+ (* 5 stretch) 1))) 1)) => #t)
  (check (= (quotient squared ones) ones) => #t)
  (check (= (string->number (number->string ones 16) 16) ones) => #t))

(check-report)
