;;; Procedures on vectors whose last two arguments are an optional start and end.
(define-library (mult internal ranges)
  (import (scheme base) (scheme case-lambda) (only (mult internal control) %error)
          (only (mult internal lists) checked-length))
  (export define-ranged check-range checked-length)
  (begin
    (define (check-range who vector start end)
      (let ((size (checked-length who vector)))
        (unless (and (exact-integer? start) (exact-integer? end) (<= 0 start end size))
          (%error who
                  (string-append "start and end out of range: expected 0 <= start <= end <= "
                                 (number->string size) ", got")
                  start end))))

    (define-syntax define-ranged
      (syntax-rules ()
        ((_ (name parameter ...) (vector start end) body ...)
         (define name
           (case-lambda
             ((parameter ...) (name parameter ... 0 (checked-length 'name vector)))
             ((parameter ... start) (name parameter ... start (checked-length 'name vector)))
             ((parameter ... start end)
              (check-range 'name vector start end)
              (let () body ...)))))))))
