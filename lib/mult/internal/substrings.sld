;;; Procedures on strings whose last arguments are an optional start and end.
(define-library (mult internal substrings)
  (import (scheme base) (scheme case-lambda) (only (mult internal control) %error %type-error))
  (export define-on-substring define-on-substrings
          substring-spec-ok? check-substring-spec string-parse-start+end
          string-parse-final-start+end let-string-start+end)
  (begin
    (define (size who string)
      (if (string? string) (string-length string) (%type-error who "a string" string)))

    (define (substring-spec-ok? string start end)
      (and (string? string) (exact-integer? start) (exact-integer? end)
           (<= 0 start end (string-length string))))

    ;; SRFI 13 names the caller by the procedure itself.
    (define (name-of who) (if (symbol? who) who 'check-substring-spec))

    (define (check-substring-spec who string start end)
      (unless (substring-spec-ok? string start end)
        (%error (name-of who)
                (string-append "start and end out of range: expected 0 <= start <= end <= "
                               (number->string (size (name-of who) string)) ", got")
                start end)))

    (define (string-parse-start+end who string arguments)
      (let* ((start (if (pair? arguments) (car arguments) 0))
             (rest (if (pair? arguments) (cdr arguments) '()))
             (end (if (pair? rest) (car rest) (size (name-of who) string))))
        (check-substring-spec who string start end)
        (values (if (pair? rest) (cdr rest) '()) start end)))

    (define (string-parse-final-start+end who string arguments)
      (let-values (((rest start end) (string-parse-start+end who string arguments)))
        (unless (null? rest) (%error (name-of who) "too many arguments:" rest))
        (values start end)))

    (define-syntax let-string-start+end
      (syntax-rules ()
        ((_ (start end) who string arguments body ...)
         (let-values (((start end) (string-parse-final-start+end who string arguments))) body ...))
        ((_ (start end rest) who string arguments body ...)
         (let-values (((rest start end) (string-parse-start+end who string arguments))) body ...))))

    (define-syntax define-on-substring
      (syntax-rules ()
        ((_ (name parameter ...) (string start end) body ...)
         (define name
           (case-lambda
             ((parameter ...) (name parameter ... 0 (size 'name string)))
             ((parameter ... start) (name parameter ... start (size 'name string)))
             ((parameter ... start end)
              (check-substring-spec 'name string start end)
              (let () body ...)))))))

    (define-syntax define-on-substrings
      (syntax-rules ()
        ((_ (name parameter ...) (a a-start a-end) (b b-start b-end) body ...)
         (define (name parameter ... . ranges)
           (let-string-start+end (a-start a-end rest) 'name a ranges
             (let-string-start+end (b-start b-end) 'name b rest
               body ...))))))))
