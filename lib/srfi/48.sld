;;; SRFI 48: format strings. The text is made whole before any is written, so the output of one call
;;; stays together, and a bad format writes nothing.
(define-library (srfi 48)
  (import (mult internal primitives) (mult internal syntax) (mult internal control)
          (mult internal lists) (mult internal text))
  (export format)
  (begin
    (define help
      "(format [destination] template argument ...)
The destination is a port, #t for the current output port, or #f to return a string.
~a  display the argument           ~s  write it           ~w  write it with all labels
~d  a number in decimal            ~x  in hexadecimal     ~o  in octal     ~b  in binary
~c  a character                    ~y  pretty-print the argument
~?  a template and a list of its arguments (also ~k)
~wF or ~w,dF  a string or number in a width of w, with d digits after the point
~%  a new line                     ~&  a new line, unless at the start of one
~t  a tab      ~_  a space      ~~  a tilde      ~h  this help
")

    (define (format first . rest)
      (cond ((string? first) (render first rest))
            ((not (and (pair? rest) (or (boolean? first) (output-port? first))))
             (%type-error 'format "a template, or a destination and a template" first))
            ((not first) (render (car rest) (cdr rest)))
            (else (write-string (render (car rest) (cdr rest))
                                (if (eq? first #t) (current-output-port) first)))))

    (define (render template arguments)
      (apply string-append (reverse (add-pieces template arguments '()))))

    (define (printed print object)
      (call-with-output-string (lambda (port) (print object port))))

    (define (at-line-start? pieces)
      (and (pair? pieces)
           (let ((length (string-length (car pieces))))
             (if (zero? length)
                 (at-line-start? (cdr pieces))
                 (char=? (string-ref (car pieces) (- length 1)) #\newline)))))

    ;; `pieces` are the strings so far, last first.
    (define (add-pieces template arguments pieces)
      (define (complain message) (%error 'format message template))
      (define (first-of arguments)
        (if (pair? arguments) (car arguments) (complain "too few arguments for")))
      (define (char-at index)
        (if (< index (string-length template))
            (string-ref template index)
            (complain "the last directive is not finished in")))
      (define (digits-end index)
        (if (char<=? #\0 (char-at index) #\9) (digits-end (+ index 1)) index))

      (define (text-from start arguments pieces)
        (let ((tilde (%string-search "~" template start)))
          (cond (tilde (directive (+ tilde 1) arguments
                                  (cons (substring template start tilde) pieces)))
                ((pair? arguments) (complain "too many arguments for"))
                (else (cons (string-copy template start) pieces)))))

      (define (directive at arguments pieces)
        (define (insert text) (text-from (+ at 1) arguments (cons text pieces)))
        (case (char-downcase (char-at at))
          ((#\%) (insert "\n"))
          ((#\&) (insert (if (at-line-start? pieces) "" "\n")))
          ((#\~) (insert "~"))
          ((#\t) (insert "\t"))
          ((#\_) (insert " "))
          ((#\h) (insert help))
          ((#\? #\k)
           (let* ((inner (first-of arguments))
                  (pieces (add-pieces inner (first-of (cdr arguments)) pieces)))
             (text-from (+ at 1) (cddr arguments) pieces)))
          ((#\f #\0 #\1 #\2 #\3 #\4 #\5 #\6 #\7 #\8 #\9 #\,) (fixed-directive at arguments pieces))
          (else
           (let* ((convert (or (converter (char-downcase (char-at at)))
                               (complain (string-append "there is no directive ~"
                                                        (string (char-at at)) ", in"))))
                  (text (convert (first-of arguments))))
             (text-from (+ at 1) (cdr arguments) (cons text pieces))))))

      (define (fixed-directive at arguments pieces)
        (let* ((comma (digits-end at))
               (end (if (char=? (char-at comma) #\,) (digits-end (+ comma 1)) comma)))
          (unless (char-ci=? (char-at end) #\f) (complain "a width must be followed by F, in"))
          (let* ((width (or (string->number (substring template at comma)) 0))
                 (digits (and (< comma end) (string->number (substring template (+ comma 1) end))))
                 (text (pad-left (fixed (first-of arguments) digits) width #\space)))
            (text-from (+ end 1) (cdr arguments) (cons text pieces)))))

      (unless (string? template) (%type-error 'format "a template string" template))
      (unless (list? arguments) (%type-error 'format "a list of arguments" arguments))
      (text-from 0 arguments pieces))

    (define (converter letter)
      (define (in-radix radix)
        (lambda (n) (if (number? n) (number->string n radix) (%type-error 'format "a number" n))))
      (case letter
        ((#\a) (lambda (object) (if (string? object) object (printed display object))))
        ((#\s) (lambda (object) (printed write object)))
        ((#\w) (lambda (object) (printed write-shared object)))
        ((#\y) (lambda (object) (printed pretty-print object)))
        ((#\c) (lambda (c) (if (char? c) (string c) (%type-error 'format "a character" c))))
        ((#\d) (in-radix 10))
        ((#\x) (in-radix 16))
        ((#\o) (in-radix 8))
        ((#\b) (in-radix 2))
        (else #f)))

    ;;; Numbers with a fixed point

    (define (pad-left text width fill)
      (string-append (make-string (max 0 (- width (string-length text))) fill) text))

    (define (fixed object digits)
      (cond ((string? object) object)
            ((not (number? object)) (%type-error 'format "a number or a string" object))
            ((not digits) (number->string object))
            ((real? object) (fixed-real object digits))
            (else (let ((imaginary (fixed-real (imag-part object) digits)))
                    (string-append (fixed-real (real-part object) digits)
                                   (if (memv (string-ref imaginary 0) '(#\+ #\-)) "" "+")
                                   imaginary
                                   "i")))))

    (define (fixed-real x digits)
      (cond ((not (finite? x)) (number->string x))
            ((negative? x) (string-append "-" (fixed-real (- x) digits)))
            ((and (inexact? x) (>= x 1e21)) (scientific (exact x) digits))
            (else (with-point (round (* (exact x) (expt 10 digits))) digits))))

    (define (with-point scaled digits)
      (let* ((text (pad-left (number->string scaled) (+ digits 1) #\0))
             (point (- (string-length text) digits)))
        (string-append (substring text 0 point) "." (string-copy text point))))

    (define (scientific integer digits)
      (let try ((exponent (- (string-length (number->string integer)) 1)))
        (let ((scaled (round (* integer (expt 10 (- digits exponent))))))
          (if (< scaled (expt 10 (+ digits 1)))
              (string-append (with-point scaled digits) "e" (number->string exponent))
              (try (+ exponent 1))))))

    ;;; Pretty printing: a list that does not fit on its line gets a line for each item.

    (define line-width 79)

    (define (pretty-print object port)
      (let ((text (printed write object)))
        (if (%string-search "#0=" text) (write-string text port) (lay-out object 0 port))
        (newline port)))

    (define (lay-out object column port)
      (let ((text (printed write object)))
        (cond ((or (<= (+ column (string-length text)) line-width) (> column line-width))
               (write-string text port))
              ((vector? object)
               (write-char #\# port)
               (lay-out-items (vector->list object) (+ column 1) port))
              ((list? object) (lay-out-items object column port))
              (else (write-string text port)))))

    (define (lay-out-items items column port)
      (write-char #\( port)
      (let ((indent (+ column (if (and (pair? items) (symbol? (car items))) 2 1))))
        (do ((rest items (cdr rest)))
            ((null? rest))
          (unless (eq? rest items)
            (newline port)
            (write-string (make-string indent #\space) port))
          (lay-out (car rest) indent port)))
      (write-char #\) port))))
