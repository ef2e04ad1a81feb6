;;; SRFI 41: streams. A stream wraps a promise of () or of a pair: a promise of the first element,
;;; and the rest, which is a stream.
(define-library (srfi 41)
  (import (scheme base) (scheme case-lambda) (scheme lazy) (only (srfi 1) any)
          (only (mult internal control) %type-error))
  (export stream-null stream-cons stream? stream-null? stream-pair? stream-car stream-cdr
          stream-lambda define-stream list->stream port->stream stream stream->list stream-append
          stream-concat stream-constant stream-drop stream-drop-while stream-filter stream-fold
          stream-for-each stream-from stream-iterate stream-length stream-let stream-map
          stream-match stream-of stream-range stream-ref stream-reverse stream-scan stream-take
          stream-take-while stream-unfold stream-unfolds stream-zip)
  (begin
    (define-record-type <%stream> (wrap promise) stream? (promise stream-promise))

    (define (check ok? who wanted object) (unless ok? (%type-error who wanted object)))
    (define (check-stream who object) (check (stream? object) who "a stream" object))
    (define (check-procedure who object) (check (procedure? object) who "a procedure" object))
    (define (check-number who object) (check (number? object) who "a number" object))

    (define (check-count who object)
      (check (and (exact-integer? object) (>= object 0))
             who "an exact integer that is not negative" object))

    (define (check-streams who objects)
      (for-each (lambda (object) (check-stream who object)) objects))

    ;;; The primitives

    (define (promise-of object)
      (check-stream 'stream-lambda object)
      (stream-promise object))

    (define-syntax lazily
      (syntax-rules ()
        ((_ expression) (wrap (delay-force (promise-of expression))))))

    (define-syntax stream-cons
      (syntax-rules ()
        ((_ first rest) (wrap (make-promise (cons (delay first) (lazily rest)))))))

    (define-syntax stream-lambda
      (syntax-rules ()
        ((_ formals body ...) (lambda formals (lazily (let () body ...))))))

    (define stream-null (wrap (make-promise '())))
    (define (stream-null? object) (and (stream? object) (null? (force (stream-promise object)))))
    (define (stream-pair? object) (and (stream? object) (pair? (force (stream-promise object)))))

    (define (pair-of who object)
      (check (stream-pair? object) who "a stream that is not empty" object)
      (force (stream-promise object)))

    (define (stream-car stream) (force (car (pair-of 'stream-car stream))))
    (define (stream-cdr stream) (cdr (pair-of 'stream-cdr stream)))

    ;;; Syntax

    (define-syntax define-stream
      (syntax-rules ()
        ((_ (name . formals) body ...) (define name (stream-lambda formals body ...)))))

    (define-syntax stream-let
      (syntax-rules ()
        ((_ tag ((name initial) ...) body ...)
         ((letrec ((tag (stream-lambda (name ...) body ...))) tag) initial ...))))

    (define-syntax stream
      (syntax-rules ()
        ((_) stream-null)
        ((_ first rest ...) (stream-cons first (stream rest ...)))))

    (define-syntax stream-of
      (syntax-rules ()
        ((_ element clause ...) (comprehend element stream-null clause ...))))

    ;; The elements that the clauses give, followed by `tail`.
    (define-syntax comprehend
      (syntax-rules (in is)
        ((_ element tail) (stream-cons element tail))
        ((_ element tail (name in source) clause ...)
         (stream-let loop ((rest source))
           (if (stream-null? rest)
               tail
               (let ((name (stream-car rest)))
                 (comprehend element (loop (stream-cdr rest)) clause ...)))))
        ((_ element tail (name is expression) clause ...)
         (let ((name expression)) (comprehend element tail clause ...)))
        ((_ element tail test clause ...) (if test (comprehend element tail clause ...) tail))))

    (define-syntax stream-match
      (syntax-rules ()
        ((_ expression clause ...)
         (let ((subject expression))
           (check-stream 'stream-match subject)
           (try-clauses subject clause ...)))))

    (define-syntax try-clauses
      (syntax-rules ()
        ((_ subject) (%type-error 'stream-match "a stream that some pattern matches" subject))
        ((_ subject (pattern result) clause ...)
         (try-clauses subject (pattern #t result) clause ...))
        ((_ subject (pattern fender result) clause ...)
         (let ((next (lambda () (try-clauses subject clause ...))))
           (try-pattern subject pattern (if fender result (next)) (next))))))

    (define-syntax try-pattern
      (syntax-rules (_)
        ((try subject () yes no) (if (stream-null? subject) yes no))
        ((try subject _ yes no) yes)
        ((try subject (_ . rest) yes no)
         (if (stream-pair? subject)
             (let ((tail (stream-cdr subject))) (try-pattern tail rest yes no))
             no))
        ((try subject (name . rest) yes no)
         (if (stream-pair? subject)
             (let ((name (stream-car subject))) (try-pattern subject (_ . rest) yes no))
             no))
        ((try subject name yes no) (let ((name subject)) yes))))

    ;;; Making streams

    (define (list->stream items)
      (check (list? items) 'list->stream "a list" items)
      (stream-unfold car pair? cdr items))

    (define port->stream
      (case-lambda
        (() (port->stream (current-input-port)))
        ((port)
         (check (input-port? port) 'port->stream "an input port" port)
         (stream-let loop ()
           (let ((char (read-char port)))
             (if (eof-object? char) stream-null (stream-cons char (loop))))))))

    (define (stream-constant . items)
      (letrec ((cycle (stream-let loop ((rest items))
                        (cond ((pair? rest) (stream-cons (car rest) (loop (cdr rest))))
                              ((null? items) stream-null)
                              (else cycle)))))
        cycle))

    (define (stream-unfold element more? next seed)
      (for-each (lambda (f) (check-procedure 'stream-unfold f)) (list element more? next))
      (stream-let loop ((seed seed))
        (if (more? seed) (stream-cons (element seed) (loop (next seed))) stream-null)))

    (define (stream-iterate next seed)
      (check-procedure 'stream-iterate next)
      (stream-let loop ((seed seed)) (stream-cons seed (loop (next seed)))))

    (define stream-from
      (case-lambda
        ((first) (stream-from first 1))
        ((first step)
         (check-number 'stream-from first)
         (check-number 'stream-from step)
         (stream-iterate (lambda (n) (+ n step)) first))))

    (define stream-range
      (case-lambda
        ((first past)
         (check-number 'stream-range first)
         (check-number 'stream-range past)
         (stream-range first past (if (< first past) 1 -1)))
        ((first past step)
         (for-each (lambda (n) (check-number 'stream-range n)) (list first past step))
         (let ((before? (if (positive? step) < >)))
           (stream-unfold values (lambda (n) (before? n past)) (lambda (n) (+ n step)) first)))))

    (define (stream-unfolds step seed)
      (check-procedure 'stream-unfolds step)
      (let ((rounds (stream-let loop ((seed seed))
                      (let-values (((next . results) (step seed)))
                        (stream-cons results (loop next))))))
        (define (output index)
          (stream-let loop ((rounds rounds))
            (let ((result (list-ref (stream-car rounds) index)))
              (cond ((null? result) stream-null)
                    (result (stream-append (list->stream result) (loop (stream-cdr rounds))))
                    (else (loop (stream-cdr rounds)))))))
        (do ((index (- (length (stream-car rounds)) 1) (- index 1))
             (outputs '() (cons (output index) outputs)))
            ((< index 0) (apply values outputs)))))

    ;;; From streams to streams

    (define (append-two front back)
      (stream-let loop ((rest front))
        (if (stream-null? rest) back (stream-cons (stream-car rest) (loop (stream-cdr rest))))))

    (define (stream-append . streams)
      (check-streams 'stream-append streams)
      (let loop ((rest streams))
        (cond ((null? rest) stream-null)
              ((null? (cdr rest)) (car rest))
              (else (append-two (car rest) (loop (cdr rest)))))))

    (define (stream-concat streams)
      (check-stream 'stream-concat streams)
      (stream-let loop ((rest streams))
        (cond ((stream-null? rest) stream-null)
              (else (check-stream 'stream-concat (stream-car rest))
                    (append-two (stream-car rest) (loop (stream-cdr rest)))))))

    (define (stream-take count stream)
      (check-count 'stream-take count)
      (check-stream 'stream-take stream)
      (stream-let loop ((count count) (rest stream))
        (if (or (= count 0) (stream-null? rest))
            stream-null
            (stream-cons (stream-car rest) (loop (- count 1) (stream-cdr rest))))))

    (define (stream-drop count stream)
      (check-count 'stream-drop count)
      (check-stream 'stream-drop stream)
      (stream-let loop ((count count) (rest stream))
        (if (or (= count 0) (stream-null? rest)) rest (loop (- count 1) (stream-cdr rest)))))

    ;; Defines a procedure of a predicate and a stream, by what it does at each element.
    (define-syntax define-selector
      (syntax-rules ()
        ((_ (name test rest) loop body)
         (define (name test stream)
           (check-procedure 'name test)
           (check-stream 'name stream)
           (stream-let loop ((rest stream))
             (if (stream-null? rest) stream-null body))))))

    (define-selector (stream-take-while keep? rest) loop
      (if (keep? (stream-car rest))
          (stream-cons (stream-car rest) (loop (stream-cdr rest)))
          stream-null))

    (define-selector (stream-drop-while drop? rest) loop
      (if (drop? (stream-car rest)) (loop (stream-cdr rest)) rest))

    (define-selector (stream-filter keep? rest) loop
      (if (keep? (stream-car rest))
          (stream-cons (stream-car rest) (loop (stream-cdr rest)))
          (loop (stream-cdr rest))))

    (define (stream-map f stream . others)
      (check-procedure 'stream-map f)
      (check-streams 'stream-map (cons stream others))
      (stream-let loop ((streams (cons stream others)))
        (if (any stream-null? streams)
            stream-null
            (stream-cons (apply f (map stream-car streams)) (loop (map stream-cdr streams))))))

    (define (stream-zip stream . others)
      (check-streams 'stream-zip (cons stream others))
      (apply stream-map list stream others))

    (define (stream-scan f initial stream)
      (check-procedure 'stream-scan f)
      (check-stream 'stream-scan stream)
      (stream-let loop ((sum initial) (rest stream))
        (stream-cons sum
                     (if (stream-null? rest)
                         stream-null
                         (loop (f sum (stream-car rest)) (stream-cdr rest))))))

    (define (stream-reverse stream)
      (check-stream 'stream-reverse stream)
      (stream-let loop ((rest stream) (reversed stream-null))
        (if (stream-null? rest)
            reversed
            (loop (stream-cdr rest) (stream-cons (stream-car rest) reversed)))))

    ;;; Consuming streams

    (define (stream-fold f initial stream)
      (check-procedure 'stream-fold f)
      (check-stream 'stream-fold stream)
      (do ((rest stream (stream-cdr rest))
           (sum initial (f sum (stream-car rest))))
          ((stream-null? rest) sum)))

    (define (stream-for-each f stream . others)
      (check-procedure 'stream-for-each f)
      (check-streams 'stream-for-each (cons stream others))
      (do ((streams (cons stream others) (map stream-cdr streams)))
          ((any stream-null? streams))
        (apply f (map stream-car streams))))

    (define stream->list
      (case-lambda
        ((stream)
         (check-stream 'stream->list stream)
         (reverse (stream-fold (lambda (items item) (cons item items)) '() stream)))
        ((count stream) (stream->list (stream-take count stream)))))

    (define (stream-length stream)
      (check-stream 'stream-length stream)
      (do ((rest stream (stream-cdr rest)) (count 0 (+ count 1))) ((stream-null? rest) count)))

    (define (stream-ref stream index)
      (check-count 'stream-ref index)
      (check-stream 'stream-ref stream)
      (let ((rest (stream-drop index stream)))
        (check (stream-pair? rest) 'stream-ref "an index within the stream" index)
        (stream-car rest)))))
