;;; The reader and the printer.
(import (scheme base) (scheme read) (scheme write) (mult futures) (tests check))

(define (parse text) (read (open-input-string text)))
(define (printed print object)
  (let ((port (open-output-string)))
    (print object port)
    (get-output-string port)))
(define (again text) (printed write (parse text)))

(check (parse "[a (b . [c]) #;d #| e #| f |# |# . g]") => '(a (b c) . g))
(check (parse "('a `b ,c ,@d #'e #`f #,g #,@h)")
       => '((quote a) (quasiquote b) (unquote c) (unquote-splicing d)
            (syntax e) (quasisyntax f) (unsyntax g) (unsyntax-splicing h)))
(check (parse "#!/usr/bin/env mult\r#!fold-case (ÉA |B| #\\A #!no-fold-case C)") => '(éa B #\A C))
(check (parse "(#\\( #\\) #\\x #\\x41 #\\  #\\; #\\“ #T #xFF - ... +a 1+)")
       => (list #\( #\) #\x #\A #\space #\; #\x201C #t 255 '- '... '+a (string->symbol "1+")))
(check (parse "\"a\r\nb\\\r\n  c\\x3bb;\"") => "a\nbcλ")
(check (again "(#u8(1 #xFF) #f64(1.5) #s8(-1) #())") => "(#u8(1 255) #f64(1.5) #s8(-1) #())")

(define-syntax check-rejected
  (syntax-rules ()
    ((_ (text message) ...)
     (begin (begin (check-error (parse text) message)
                   (check (guard (e (#t (read-error? e))) (parse text)) => #t))
            ...))))

(check-rejected
 ("\n\n(a\n(b)" "line 3 of a string: this parenthesis is never closed")
 ("\"abc" "string is never closed") ("\"abc\\" "string is never closed")
 ("|abc" "never closed") ("#| a" "comment is never closed") ("'" "no datum") ("(')" "no datum")
 (")" "nothing to close") ("(a]" "cannot close") ("(. a)" "dot") ("(a . b c)" "only one")
 ("(a .)" "must follow") ("#(a . b)" "dot") ("#\\nosuch" "no character") ("#\\xD800" "no character")
 ("\"\\q\"" "no escape \\q") ("\"\\x41\"" "semicolon") ("#xZZ" "bad number") ("#" "unknown syntax")
 ("#<eof>" "unknown syntax") ("#!what" "unknown directive") ("#u8(256)" "0 to 255")
 ("#0#" "no #0=") ("#0=#0#" "only to itself") ("#99999999999999999999999=a" "unknown syntax")
 ("“a”" "curly quote") ("(a\xA0;b)" "no-break space") ("{a}" "brace") ("a\x0;b" "null character"))

(check (let ((port (open-input-string ") #bad \"\\q\" next")))
         (let loop () (guard (e ((read-error? e) (loop)))
                        (let ((x (read port))) (if (eq? x 'next) x (loop))))))
       => 'next)

(for-each (lambda (text) (check (again text) => text))
          '("#0=(a . #0#)" "#0=#(#0# 1)" "(a . #0=(b c . #0#))" "#0=(#1=(#0# . #1#) #1#)"
            "#0=(quote #0#)" "(|a b| || |1| |.| |#a| a#b |a'b| |\\xa0;| λ + -a)"
            "(#\\a #\\space #\\null #\\x1 #\\λ #\\xa0)" "\"\\a\\n\\\"\\\\\\x1;λ|\""))
(check (again "(#0=(a) #0#)") => "((a) (a))")
(check (printed write-shared (parse "(#5=(a) #5# . #5#)")) => "(#0=(a) #0# . #0#)")
(check (printed display (parse "#0=(\"a\" #\\b |c d| . #0#)")) => "#0=(a b c d . #0#)")
(check-error (printed write-simple (parse "#0=(a . #0#)")) "circular")

;; Whatever is written reads back, alone and next to what could make it a number or a prefix.
(check (do ((code 0 (+ code 1))
            (lost '() (let* ((char (integer->char code))
                             (texts (map (lambda (before) (string-append before (string char)))
                                         '("" "a" "+" "." "-." "1")))
                             (data (cons char (append texts (map string->symbol texts)))))
                        (if (equal? (parse (printed write data)) data) lost (cons code lost)))))
           ((= code #x3100) lost))
       => '())

(define (nest depth wrap) (do ((i 0 (+ i 1)) (x '() (wrap x))) ((= i depth) x)))
(for-each (lambda (datum) (check (equal? datum (parse (printed write datum))) => #t))
          (list (nest 100000 list) (nest 100000 vector) (nest 100000 (lambda (x) (list 'quote x)))))
(check (let* ((shared (nest 5000 (lambda (rest) (let ((one (list 1))) (cons (cons one one) rest)))))
              (copy (parse (printed write-shared shared))))
         (and (equal? shared copy) (eq? (caar copy) (cdar copy))))
       => #t)

(define-record-type <point> (point x y) point? (x point-x set-point-x!) (y point-y))
(check (printed write (point 1 "a")) => "#<point x: 1 y: \"a\">")
(check (let ((p (point 1 2))) (set-point-x! p p) (printed write p)) => "#0=#<point x: #0# y: 2>")
(check (printed write (list car (eof-object) (open-input-string "")))
       => "(#<procedure car> #<eof> #<input-port on a string>)")

(define (later value) (future (begin (sleep 0.001) value)))
(check (printed write (cons (later 1) (later (list (vector (later (point (later 2) 3)))))))
       => "(1 #(#<point x: 2 y: 3>))")
(check (printed write (guard (e (#t e)) (error "oh" (later 1)))) => "#<error \"oh\" (1)>")
(check (printed write (guard (e (#t e)) (car 0))) => "#<error in car \"expected a pair, got\" (0)>")
(check (let ((port (open-output-string)))
         (guard (e (#t (get-output-string port))) (write (list 1 (future (raise 'no))) port)))
       => "")

(check-report)
