(import (scheme base) (srfi 1) (srfi 69) (mult gc) (tests check))

(define-record-type holder (make-holder item) holder? (item holder-item))

(define cache #f)
(define other #f)

;; Only a weak box leaves here, so no frame of the test holds the object.
(define (plant! wrap)
  (let ((object (string #\x)))
    (set! cache (wrap object))
    (make-weak-box object)))

(define (explain wrap)
  (let ((box (plant! wrap)))
    (collect-garbage)
    (why-alive (weak-box-value box))))

(check (explain values) => '((exact global cache) "x"))
(check (explain (lambda (x) (list 1 2 (vector x)))) => '((exact global cache) (1 2 #("x")) #("x") "x"))
(check (holder? (cadr (explain make-holder))) => #t)
(check (procedure? (cadr (explain (lambda (x) (lambda () x))))) => #t)

;; The parts of the system are named, and not handed out.
(check (cddr (explain (lambda (x) (alist->hash-table (list (cons 1 x)))))) => '(table vector entry "x"))

;; A list is one link, and a long chain loses its middle.
(check (length (explain (lambda (x) (append (iota 100000) (list x))))) => 3)
(let ((chain (explain (lambda (x) (fold (lambda (i inner) (vector inner)) x (iota 1000))))))
  (check (list (length chain) (list-ref chain 33) (last chain)) => '(66 ... "x"))
  (check (eq? (cadr chain) cache) => #t))

;; The key of an ephemeron is not held by it, and the datum is.
(check (explain (lambda (x) (set! other (make-ephemeron x 1)) (list (list x))))
       => '((exact global cache) (("x")) ("x") "x"))
(check (ephemeron? (cadr (explain (lambda (x) (make-ephemeron 'cache x))))) => #t)

(let* ((local (vector (string #\y)))
       (chain (why-alive (vector-ref local 0))))
  (reference-barrier local)
  (check chain => '((exact stack) #("y") "y")))

(check (why-alive (string #\z)) => '((exact caller) "z"))
(check (why-alive 5) => #f)

(check-report)
