;;; TCP. A connection is two ports, and a task that waits on one is parked.
;;; docs/net.md is the manual.
(define-library (mult net)
  (import (scheme base) (scheme case-lambda) (scheme write)
          (only (mult futures) future sleep cancelled?)
          (only (mult internal control) %error %type-error)
          (only (mult internal primitives)
                %tcp-addresses %tcp-listen %tcp-accept %tcp-start-connecting %tcp-finish-connecting
                %tcp-address %error-object-who))
  (export tcp-listen tcp-listener? tcp-listener-port tcp-accept tcp-close tcp-serve
          tcp-connect call-with-tcp-connection tcp-local-address tcp-peer-address)
  (begin
    (define-record-type <%tcp-listener> (make-listener socket port) tcp-listener?
      (socket listener-socket)
      (port tcp-listener-port))

    ;; A host may have several addresses. The last one's failure is the one that is raised.
    (define (at-first-address who host port attempt)
      (unless (and (exact-integer? port) (<= 0 port 65535))
        (%type-error who "a port number from 0 to 65535" port))
      (unless (string? host) (%type-error who "a host name" host))
      (let try ((addresses (%tcp-addresses host port)))
        (guard (problem ((and (file-error? problem) (pair? (cdr addresses))) (try (cdr addresses))))
          (attempt (car addresses)))))

    (define tcp-listen
      (case-lambda
        ((port) (tcp-listen port "127.0.0.1"))
        ((port host)
         (let ((socket (at-first-address 'tcp-listen host port %tcp-listen)))
           (make-listener socket (cdr (%tcp-address socket #f)))))))

    (define (tcp-close listener) (close-port (listener-socket listener)))

    (define (both pair) (values (car pair) (cdr pair)))

    (define (tcp-accept listener)
      (both (or (%tcp-accept (listener-socket listener))
                (%error 'tcp-accept "the listener is closed"))))

    (define (close-both ports)
      (dynamic-wind values (lambda () (close-port (cdr ports)))
                    (lambda () (close-port (car ports)))))

    (define (connect address)
      (let ((ports (%tcp-start-connecting address)))
        (guard (problem (#t (close-both ports) (raise problem)))
          (%tcp-finish-connecting (car ports))
          ports)))

    (define (tcp-connect host port) (both (at-first-address 'tcp-connect host port connect)))

    (define (converse procedure ports)
      (dynamic-wind values
                    (lambda () (procedure (car ports) (cdr ports)))
                    (lambda () (close-both ports))))

    (define (call-with-tcp-connection host port procedure)
      (converse procedure (at-first-address 'call-with-tcp-connection host port connect)))

    (define (tcp-local-address port) (both (%tcp-address port #f)))
    (define (tcp-peer-address port) (both (%tcp-address port #t)))

    (define (report problem)
      (let ((line (open-output-string)))
        (write-string "tcp-serve: " line)
        (cond ((error-object? problem)
               (when (%error-object-who problem)
                 (display (%error-object-who problem) line)
                 (write-string ": " line))
               (display (error-object-message problem) line)
               (for-each (lambda (irritant) (write-char #\space line) (write irritant line))
                         (error-object-irritants problem)))
              (else (write problem line)))
        (newline line)
        (write-string (get-output-string line) (current-error-port))))

    (define (serve listener handler on-error)
      (define socket (listener-socket listener))
      (define (handle ports)
        (guard (problem ((not (cancelled? problem)) (on-error problem)))
          (converse handler ports)
          #t))
      ;; With no descriptor to spare, the server waits for connections to end.
      (define (accept)
        (guard (problem ((file-error? problem) (on-error problem) (sleep 0.5) 'again))
          (%tcp-accept socket)))
      (unless (procedure? handler) (%type-error 'tcp-serve "a procedure" handler))
      (do ((ports (accept) (accept)))
          ((not ports))
        (when (pair? ports) (future (handle ports)))))

    (define tcp-serve
      (case-lambda
        ((listener handler) (serve listener handler report))
        ((listener handler on-error) (serve listener handler on-error))))))
