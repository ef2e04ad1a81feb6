;;; What a program has dropped is gone after `collect-garbage`, whatever C code has had it in hand.
(import (scheme base) (scheme write) (srfi 69) (mult gc) (tests check))

(define-record-type point (make-point x) point? (x point-x))

(define makers
  (list (lambda () (list 1 2))
        (lambda () (make-vector 100000 0))
        (lambda () (string-append "a" "b"))
        (lambda () (make-point 1))
        (lambda () (let ((x (list 1))) (lambda () x)))
        (lambda () (string->number "123456789012345678901234567890"))))

(define uses
  (list values
        (lambda (x) (write x (open-output-string)))
        (lambda (x) (equal? x (list x)))
        (lambda (x) (guard (e (#t #f)) (char->integer x)))
        (lambda (x) (apply list (list x x)))
        (lambda (x) (call/cc (lambda (k) (k x))))
        (lambda (x) (hash-table-set! (make-hash-table) x x))))

(define (box-of-dropped make use)
  (let ((object (make)))
    (use object)
    (make-weak-box object)))

(for-each (lambda (make)
            (for-each (lambda (use)
                        (let ((box (box-of-dropped make use)))
                          (collect-garbage)
                          (check (weak-box-value box) => #f)))
                      uses))
          makers)

(check-report)
