;;; The commonest words in a folder of text files.
;;;
;;;   mult examples/words.mt FOLDER [HOW-MANY]
;;;
;;; Each file is counted in a future with a table of its own, so the futures share nothing. The
;;; tables are then merged in pairs.
(import (scheme base) (scheme char) (scheme file) (scheme process-context)
        (srfi 1) (srfi 48) (srfi 69) (srfi 132) (mult futures) (mult os))

(define (for-each-word procedure line)
  (let next ((start 0) (end 0))
    (if (and (< end (string-length line)) (char-alphabetic? (string-ref line end)))
        (next start (+ end 1))
        (begin
          (when (< start end) (procedure (string-downcase (substring line start end))))
          (when (< end (string-length line)) (next (+ end 1) (+ end 1)))))))

(define (add! table word count)
  (hash-table-update!/default table word (lambda (before) (+ before count)) 0))

(define (count-file path)
  (let ((table (make-hash-table string=?)))
    (call-with-input-file path
      (lambda (port)
        (do ((line (read-line port) (read-line port)))
            ((eof-object? line) table)
          (for-each-word (lambda (word) (add! table word 1)) line))))))

;; Without `future` this is an ordinary divide and conquer, with the same result.
(define (count-files paths)
  (cond ((null? paths) (make-hash-table string=?))
        ((null? (cdr paths)) (count-file (car paths)))
        (else (let*-values (((some others) (split-at paths (quotient (length paths) 2)))
                            ((first) (future (count-files some)))
                            ((second) (count-files others)))
                (hash-table-walk first (lambda (word count) (add! second word count)))
                second))))

(define (commoner? a b)
  (or (> (cdr a) (cdr b)) (and (= (cdr a) (cdr b)) (string<? (car a) (car b)))))

(define (report folder how-many)
  (let ((ranking (list-sort commoner? (hash-table->alist (count-files (directory-files folder))))))
    (for-each (lambda (entry) (format #t "~8F ~a~%" (cdr entry) (car entry)))
              (take ranking (min how-many (length ranking))))))

(let* ((arguments (cdr (command-line)))
       (how-many (if (= (length arguments) 2) (string->number (cadr arguments)) 10)))
  (unless (and (<= 1 (length arguments) 2) (exact-integer? how-many) (>= how-many 0))
    (write-string "usage: words.mt FOLDER [HOW-MANY]\n" (current-error-port))
    (exit 2))
  (report (car arguments) how-many))
