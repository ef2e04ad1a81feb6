;;; Prints docs/libraries.md from the head comment and the exports of each library file given.
;;; The text above the index is copied from the page itself.
;;;
;;;   mult docs/list-libraries.mt PAGE FILE.sld ...
(import (scheme base) (scheme file) (scheme process-context) (scheme read) (scheme write)
        (srfi 1) (srfi 132))

(define index-heading "## Index")

(define (lines-while keep? path)
  (call-with-input-file path
    (lambda (port)
      (let loop ()
        (let ((line (read-line port)))
          (if (and (string? line) (keep? line)) (cons line (loop)) '()))))))

(define (text-of object)
  (let ((port (open-output-string)))
    (display object port)
    (get-output-string port)))

(define (print-line . items)
  (for-each display items)
  (newline))

;; The head comment, up to the end of its first sentence.
(define (summary-of path)
  (let loop ((chars (append-map (lambda (line) (string->list line 3))
                                (lines-while (lambda (line)
                                               (and (> (string-length line) 4)
                                                    (string=? (substring line 0 4) ";;; ")))
                                             path)))
             (kept '()))
    (if (or (null? chars) (and (pair? kept) (eqv? (car kept) #\.) (eqv? (car chars) #\space)))
        (list->string (drop-while (lambda (char) (eqv? char #\space)) (reverse kept)))
        (loop (cdr chars) (cons (car chars) kept)))))

(define (exports-of definition)
  (append-map (lambda (declaration)
                (if (eq? (car declaration) 'export)
                    (map (lambda (item) (if (pair? item) (third item) item)) (cdr declaration))
                    '()))
              (cddr definition)))

(define (print-names names)
  (fold (lambda (name column)
          (let* ((text (string-append "`" name "`"))
                 (end (+ column 1 (string-length text))))
            (unless (= column 0) (display (if (> end 100) "\n" " ")))
            (display text)
            (if (< 0 column end 101) end (string-length text))))
        0
        (list-sort string<? (map symbol->string names)))
  (newline))

(define (name<? a b)
  (cond ((or (null? a) (null? b)) (pair? b))
        ((eqv? (car a) (car b)) (name<? (cdr a) (cdr b)))
        ((and (number? (car a)) (number? (car b))) (< (car a) (car b)))
        (else (string<? (text-of (car a)) (text-of (car b))))))

(define (print-library path definition)
  (print-line "\n### `" (second definition) "`\n\n" (summary-of path) "\n")
  (print-names (exports-of definition)))

(for-each print-line
          (lines-while (lambda (line) (not (string=? line index-heading))) (second (command-line))))
(print-line index-heading)
(for-each (lambda (library) (apply print-library library))
          (list-sort (lambda (a b) (name<? (second (second a)) (second (second b))))
                     (map (lambda (path) (list path (call-with-input-file path read)))
                          (cddr (command-line)))))
