;;; A server that handles each connection in a future.
;;;
;;;   mult examples/server.mt [PORT]
;;;
;;; It listens on this machine only. Send it a number on a line, and it answers with the prime
;;; factors; send "stop", and it takes no more connections and ends when the last has closed.
;;;
;;; The code reads as if it had one client. A future that waits for a line is parked, so thousands
;;; of idle connections cost only their memory, and busy ones are spread over the cores.
(import (scheme base) (scheme process-context) (srfi 13) (srfi 48) (mult net))

(define largest (expt 10 15))

(define (factors n)
  (let next ((n n) (divisor 2))
    (cond ((= n 1) '())
          ((> (* divisor divisor) n) (list n))
          ((zero? (remainder n divisor)) (cons divisor (next (quotient n divisor) divisor)))
          (else (next n (+ divisor 1))))))

;; Only digits get as far as string->number, which would gladly work out #e1e99999999.
(define (answer request)
  (let ((n (and (string-every (lambda (char) (char<=? #\0 char #\9)) request)
                (string->number request))))
    (if (and n (<= 2 n largest))
        (format "~a = ~a" n (string-join (map number->string (factors n)) " * "))
        (format "send a whole number from 2 to ~a, or stop" largest))))

(define (converse in out)
  (do ((line (read-line in) (read-line in)))
      ((eof-object? line))
    (let ((request (string-trim-both line)))
      (when (string=? request "stop") (tcp-close listener))
      (format out "~a~%" (if (string=? request "stop") "stopping" (answer request)))
      (flush-output-port out))))

(define listener
  (let ((arguments (cdr (command-line))))
    (tcp-listen (if (pair? arguments) (or (string->number (car arguments)) (car arguments)) 0))))

(format #t "listening on port ~a~%" (tcp-listener-port listener))
(flush-output-port)

;; This is a loop that accepts a connection and calls (future (converse in out)). It also closes the
;; ports afterwards, and keeps one client's failure from the others.
(tcp-serve listener converse)
