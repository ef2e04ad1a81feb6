;;; All of this is on the loopback interface, with listeners of its own.
(import (scheme base) (mult futures) (mult net) (tests check))

(define here "127.0.0.1")
(define listener (tcp-listen 0))
(define port (tcp-listener-port listener))

(define (send line out)
  (write-string line out)
  (newline out)
  (flush-output-port out))

(check (map tcp-listener? (list listener port)) => '(#t #f))
(check-error (tcp-listen port here) "in use")
(check-error (tcp-listen 65536) "a port number")

(let*-values (((accepted) (future (call-with-values (lambda () (tcp-accept listener)) cons)))
              ((in out) (tcp-connect here port)))
  (define (address find port) (call-with-values (lambda () (find port)) list))
  (check (address tcp-peer-address in) => (list here port))
  (check (address tcp-local-address out) => (address tcp-peer-address (car accepted)))
  ;; Closing one direction leaves the other open.
  (future (begin (write-bytevector (make-bytevector 8000000 1) out) (close-port out)))
  (check (bytevector-length (read-bytevector 9000000 (car accepted))) => 8000000)
  (send "λ" (cdr accepted))
  (check (read-line in) => "λ")
  (for-each close-port (list (car accepted) (cdr accepted)))
  (check (read-line in) => (eof-object))
  (close-port in))

(define failure (make-placeholder))
(define server
  (future (begin
            (tcp-serve listener
                       (lambda (in out)
                         (let ((line (read-line in)))
                           (if (equal? line "fail") (raise 'failed)
                               (send (string-append line "!") out))))
                       (lambda (problem) (determine! failure problem)))
            'ended)))

(define (ask line)
  (call-with-tcp-connection here port (lambda (in out) (send line out) (read-line in))))

(check (ask "fail") => (eof-object))
(check failure => 'failed)
(check (map (lambda (line) (future (ask line))) (make-list 200 "a")) => (make-list 200 "a!"))

(tcp-close listener)
(check server => 'ended)
(check-error (tcp-accept listener) "closed")
(check-error (tcp-connect here port) "refused")

(check-report)
