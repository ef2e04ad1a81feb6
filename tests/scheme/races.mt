;;; Tasks change shared objects while others read them and collections run. A race may give a stale
;;; value or an error, but every value that is read is one that was stored.
;flags: -j 4
(import (scheme base) (scheme char) (scheme lazy) (scheme write) (srfi 1) (srfi 125) (srfi 132)
        (mult futures) (only (mult gc) collect-garbage) (tests check))

;; Runs each step many times in a task of its own, and counts the results that are #f.
(define (race rounds . steps)
  (define (repeat step)
    (do ((i 0 (+ i 1))
         (wrong 0 (if (guard (e ((error-object? e) #t)) (step i)) wrong (+ wrong 1))))
        ((= i rounds) wrong)
      (when (= i (quotient rounds 2)) (collect-garbage))))
  (apply + (map (lambda (step) (future (repeat step))) steps)))

(define (token i) (vector i (- i)))
(define (token? object) (zero? (+ (vector-ref object 0) (vector-ref object 1))))
(define (tokens? items) (every (lambda (item) (and (vector? item) (token? item))) items))

(let* ((items (list-tabulate 40 token))
       (pairs (list->vector (pair-fold-right cons '() items))))
  (define (pair-at i) (vector-ref pairs (modulo (* i 7) 39)))
  (check (race 3000
               (lambda (i) (set-car! (pair-at i) (token i)))
               (lambda (i)
                 (let ((next (cdr (pair-at i))))
                   (set-cdr! (pair-at i) (case (modulo i 3) ((0) '()) ((1) 5) (else items)))
                   (set-cdr! (pair-at i) next)))
               (lambda (i) (and (tokens? (reverse items)) (tokens? (append items '()))))
               (lambda (i) (list->vector items) (length items) (apply vector items) (hash items))
               (lambda (i) (equal? items (list-copy items)) (write items (open-output-string))))
         => 0))

(let ((shared (list->vector (list-tabulate 300 token))))
  (check (race 1000
               (lambda (i) (vector-fill! shared (token i) (modulo i 300)))
               (lambda (i) (vector-copy! shared (modulo i 7) shared 3 250))
               (lambda (i) (vector-sort! (lambda (a b) (< (vector-ref a 0) (vector-ref b 0))) shared 0 30))
               (lambda (i) (tokens? (vector->list (vector-append shared (vector-copy shared))))))
         => 0))

(let ((text (make-string 200 #\a))
      (letters '(#\a #\ß #\λ #\x1F600)))
  (define (letters? string) (every (lambda (char) (memv char letters)) (string->list string)))
  (check (race 2000
               (lambda (i) (string-fill! text (list-ref letters (modulo i 4))))
               (lambda (i) (string-copy! text 1 text 0 150))
               (lambda (i) (and (letters? (utf8->string (string->utf8 text)))
                                (letters? (symbol->string (string->symbol text)))))
               (lambda (i) (string-upcase text) (string->number text) (write text (open-output-string))))
         => 0))

(let ((out (open-output-string))
      (in (open-input-string (apply string-append (make-list 4000 "a line\n")))))
  (define (write-line i) (display "0123456789\n" out))
  (define (read-one i) (equal? (read-line in) "a line"))
  (check (race 2000 write-line write-line read-one read-one (lambda (i) (get-output-string out))) => 0)
  (check (get-output-string out) => (apply string-append (make-list 4000 "0123456789\n")))
  (check (race 200 write-line (lambda (i) (peek-char in)) (lambda (i) (close-port (if (odd? i) in out))))
         => 0))

(let ((table (make-hash-table equal?)))
  (check (race 5000
               (lambda (i) (hash-table-set! table (list (modulo i 700)) (token i)))
               (lambda (i) (hash-table-intern! table i (lambda () (token i))))
               (lambda (i) (hash-table-delete! table (list (modulo (* i 3) 700))))
               (lambda (i) (let-values (((key datum) (hash-table-pop! table))) (tokens? (list datum))))
               (lambda (i) (case (modulo i 500)
                             ((0) (hash-table-clear! table))
                             ((100 200 300) (tokens? (hash-table-values (hash-table-copy table))))
                             (else (tokens? (list (hash-table-ref/default table i (token 0))))))))
         => 0)
  (check (hash-table-size table) => (length (hash-table-keys table))))

(let ((promises (list->vector (list-tabulate 2000 (lambda (i) (delay (token i))))))
      (placeholders (list->vector (list-tabulate 2000 (lambda (i) (make-placeholder)))))
      (setting (make-parameter 0)))
  (define (force-one i) (eq? (force (vector-ref promises i)) (force (vector-ref promises i))))
  (define (determine-one i)
    (determine! (vector-ref placeholders i) (token i))
    (parameterize ((setting i)) (eqv? (future (setting)) (vector-ref (vector-ref placeholders i) 0))))
  (check (race 2000 force-one force-one determine-one determine-one) => 0))
(check-report)
