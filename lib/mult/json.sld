;;; JSON, as RFC 8259 has it. An object is an association list with symbols for keys, an array is a
;;; vector, and null is the symbol null. docs/json.md is the manual.
(define-library (mult json)
  (import (scheme base) (scheme case-lambda) (scheme inexact) (scheme write)
          (only (mult internal control) %error %type-error)
          (only (mult internal primitives) %port-error))
  (export json-read json-write string->json json->string json-ref)
  (begin
    ;;; Reading

    (define (fail-expecting wanted port)
      (let ((found (peek-char port))
            (text (open-output-string)))
        (if (eof-object? found) (display "the end of the text" text) (write (string found) text))
        (%port-error port (string-append "bad JSON: expected " wanted ", got "
                                         (get-output-string text)))))

    (define (peek-token port)
      (let ((char (peek-char port)))
        (case char
          ((#\space #\newline #\tab #\return) (read-char port) (peek-token port))
          (else char))))

    (define (take? char port) (and (eqv? (peek-token port) char) (read-char port)))

    (define (read-value port)
      (case (peek-token port)
        ((#\{) (read-items read-member #\} port))
        ((#\[) (list->vector (read-items read-value #\] port)))
        ((#\") (read-text port))
        ((#\- #\0 #\1 #\2 #\3 #\4 #\5 #\6 #\7 #\8 #\9) (read-number port))
        ((#\t) (read-word "true" #t port))
        ((#\f) (read-word "false" #f port))
        ((#\n) (read-word "null" 'null port))
        (else (fail-expecting "a value" port))))

    (define (read-word word result port)
      (string-for-each
       (lambda (char) (if (eqv? (peek-char port) char) (read-char port) (fail-expecting word port)))
       word)
      result)

    (define (read-items read-item closer port)
      (read-char port)
      (if (take? closer port)
          '()
          (let next ((items (list (read-item port))))
            (cond ((take? #\, port) (next (cons (read-item port) items)))
                  ((take? closer port) (reverse items))
                  (else (fail-expecting (string-append "a comma or " (string closer)) port))))))

    (define (read-member port)
      (unless (eqv? (peek-token port) #\") (fail-expecting "a key in double quotes" port))
      (let ((key (string->symbol (read-text port))))
        (unless (take? #\: port) (fail-expecting "a colon" port))
        (cons key (read-value port))))

    (define (read-text port)
      (read-char port)
      (let next ((text (make-string 16)) (length 0))
        (let ((char (peek-char port)))
          (cond ((or (eof-object? char) (char<? char #\space))
                 (fail-expecting "the closing quote of a string" port))
                ((char=? char #\") (read-char port) (substring text 0 length))
                ((= length (string-length text)) (next (string-append text text) length))
                (else
                 (read-char port)
                 (string-set! text length (if (char=? char #\\) (read-escape port) char))
                 (next text (+ length 1)))))))

    (define escapes
      '((#\" . #\") (#\\ . #\\) (#\n . #\newline) (#\t . #\tab) (#\r . #\return)
        (#\b . #\backspace) (#\f . #\xC) (#\/ . #\/)))

    (define (read-escape port)
      (cond ((assv (peek-char port) escapes) => (lambda (entry) (read-char port) (cdr entry)))
            ((eqv? (peek-char port) #\u) (read-char port) (read-coded-char port))
            (else (fail-expecting "an escape after the backslash" port))))

    (define (read-unit port)
      (do ((count 0 (+ count 1))
           (unit 0 (let* ((char (peek-char port))
                          (digit (and (char? char) (string->number (string char) 16))))
                     (unless digit (fail-expecting "a hexadecimal digit" port))
                     (read-char port)
                     (+ (* unit 16) digit))))
          ((= count 4) unit)))

    (define (read-coded-char port)
      (let ((high (read-unit port)))
        (if (<= #xD800 high #xDFFF)
            (let ((low (and (< high #xDC00) (eqv? (read-char port) #\\) (eqv? (read-char port) #\u)
                            (read-unit port))))
              (unless (and low (<= #xDC00 low #xDFFF))
                (%port-error port "bad JSON: half of a surrogate pair is not a character"))
              (integer->char (+ #x10000 (* (- high #xD800) #x400) (- low #xDC00))))
            (integer->char high))))

    (define (digit? char) (and (char? char) (char<=? #\0 char #\9)))

    ;; Each step takes characters onto a list, last first.
    (define (read-number port)
      (define (take chars) (cons (read-char port) chars))
      (define (next-in? choices) (memv (peek-char port) choices))
      (define (digits chars)
        (unless (digit? (peek-char port)) (fail-expecting "a digit" port))
        (do ((chars chars (take chars))) ((not (digit? (peek-char port))) chars)))
      (define (sign choices chars) (if (next-in? choices) (take chars) chars))
      (define (whole chars)
        (if (next-in? '(#\0))
            (let ((chars (take chars)))
              (when (digit? (peek-char port)) (fail-expecting "no digit after a leading 0" port))
              chars)
            (digits chars)))
      (define (fraction chars) (if (next-in? '(#\.)) (digits (take chars)) chars))
      (define (exponent chars)
        (if (next-in? '(#\e #\E)) (digits (sign '(#\+ #\-) (take chars))) chars))
      (let ((number (string->number
                     (list->string (reverse (exponent (fraction (whole (sign '(#\-) '())))))))))
        (unless (finite? number) (%port-error port "bad JSON: the number is too large"))
        number))

    (define json-read
      (case-lambda
        (() (json-read (current-input-port)))
        ((port) (if (eof-object? (peek-token port)) (read-char port) (read-value port)))))

    (define (string->json text)
      (let ((port (open-input-string text)))
        (take? #\xFEFF port)
        (let ((value (read-value port)))
          (unless (eof-object? (peek-token port)) (fail-expecting "nothing after the value" port))
          value)))

    ;;; Writing

    (define (write-text text port)
      (write-char #\" port)
      (string-for-each
       (lambda (char)
         (if (or (char<? char #\space) (char=? char #\") (char=? char #\\))
             (write-escape char port)
             (write-char char port)))
       text)
      (write-char #\" port))

    (define (write-escape char port)
      (write-char #\\ port)
      (let search ((rest escapes))
        (cond ((null? rest)
               (write-string (if (char<? char #\x10) "u000" "u00") port)
               (write-string (number->string (char->integer char) 16) port))
              ((char=? (cdar rest) char) (write-char (caar rest) port))
              (else (search (cdr rest))))))

    (define (key->string key)
      (cond ((symbol? key) (symbol->string key))
            ((string? key) key)
            (else (%type-error 'json-write "a symbol or string as key" key))))

    ;; Deeper data are most likely circular.
    (define most-depth 100000)

    (define (write-json root indent port)
      (define (start-line depth)
        (when indent
          (newline port)
          (write-string (make-string (* depth indent) #\space) port)))
      (define (write-items opener closer write-item items depth)
        (when (> depth most-depth)
          (%error 'json-write "the data are circular, or nested too deeply"))
        (write-char opener port)
        (do ((rest items (cdr rest)))
            ((null? rest))
          (start-line (+ depth 1))
          (write-item (car rest) (+ depth 1))
          (if (null? (cdr rest)) (start-line depth) (write-char #\, port)))
        (write-char closer port))
      (define (write-member member depth)
        (unless (pair? member)
          (%type-error 'json-write "a (key . value) pair, since an array is a vector" member))
        (write-text (key->string (car member)) port)
        (write-string (if indent ": " ":") port)
        (write-value (cdr member) depth))
      (define (write-value value depth)
        (cond ((string? value) (write-text value port))
              ((exact-integer? value) (write value port))
              ((and (real? value) (finite? (inexact value))) (write (inexact value) port))
              ((boolean? value) (write-string (if value "true" "false") port))
              ((eq? value 'null) (write-string "null" port))
              ((vector? value) (write-items #\[ #\] write-value (vector->list value) depth))
              ((list? value) (write-items #\{ #\} write-member value depth))
              (else (%type-error 'json-write "a value that JSON can hold" value))))
      (write-value root 0))

    (define json->string
      (case-lambda
        ((value) (json->string value #f))
        ((value indent)
         (unless (or (not indent) (and (exact-integer? indent) (>= indent 0)))
           (%type-error 'json-write "a number of spaces, or #f" indent))
         (let ((port (open-output-string)))
           (write-json value indent port)
           (get-output-string port)))))

    (define json-write
      (case-lambda
        ((value) (json-write value (current-output-port) #f))
        ((value port) (json-write value port #f))
        ((value port indent) (write-string (json->string value indent) port))))

    ;;; Looking inside

    (define (json-ref value path . default)
      (define (missing step)
        (if (pair? default) (car default) (%error 'json-ref "there is nothing at" step 'in path)))
      (let follow ((value value) (steps (if (list? path) path (list path))))
        (if (null? steps)
            value
            (let ((step (car steps)))
              (cond ((exact-integer? step)
                     (if (and (vector? value) (< -1 step (vector-length value)))
                         (follow (vector-ref value step) (cdr steps))
                         (missing step)))
                    ((and (list? value) (assq (if (string? step) (string->symbol step) step) value))
                     => (lambda (member) (follow (cdr member) (cdr steps))))
                    (else (missing step)))))))))
