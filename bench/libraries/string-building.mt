;;; Building strings through ports, by appending, and from lists.
(import (scheme base) (scheme write))

(define (through-port count)
  (let ((port (open-output-string)))
    (do ((i 0 (+ i 1))) ((= i count) (get-output-string port))
      (write-string "item " port)
      (write-string (number->string (modulo i 10)) port)
      (write-char #\, port))))

(define (by-appending count)
  (do ((i 0 (+ i 1)) (text "" (string-append text "ab" "c"))) ((= i count) text)))

(define (from-list count)
  (do ((i 0 (+ i 1)) (chars '() (cons #\x chars))) ((= i count) (list->string (reverse chars)))))

(define (total-length build rounds count)
  (do ((i 0 (+ i 1)) (sum 0 (+ sum (string-length (build count))))) ((= i rounds) sum)))

(write (list (total-length through-port 200 10000) (total-length by-appending 50000 40)
             (total-length from-list 10000 1000)))
(newline)
;=> (14000000 6000000 10000000)
