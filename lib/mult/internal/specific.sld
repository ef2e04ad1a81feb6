;;; Defining operations that are specific to fixnums or flonums. Each is a test of its arguments'
;;; types and then a generic operation, which the compiler inlines and native code specialises.
;;; A `type` below is (predicate "what messages call it").
(define-library (mult internal specific)
  (export checked define-specific define-folding define-comparisons)
  (import (mult internal primitives) (mult internal syntax) (mult internal control))
  (begin
    (define (check-each who has-type? wanted arguments)
      (unless (null? arguments)
        (unless (has-type? (car arguments)) (%type-error who wanted (car arguments)))
        (check-each who has-type? wanted (cdr arguments))))

    (define-syntax checked
      (syntax-rules ()
        ((_ who type () result) result)
        ((_ who (has-type? wanted) (x more ...) result)
         (if (has-type? x)
             (checked who (has-type? wanted) (more ...) result)
             (%type-error 'who wanted x)))))

    (define-syntax define-specific
      (syntax-rules ()
        ((_ type ((name x ...) result) ...)
         (begin (define (name x ...) (checked name type (x ...) result)) ...))))

    (define (fold-from combine result items)
      (if (null? items) result (fold-from combine (combine result (car items)) (cdr items))))

    ;; `short` are the clauses of case-lambda for fewer than two arguments.
    (define-syntax define-folding
      (syntax-rules ()
        ((_ (has-type? wanted) (name combine ((x ...) short) ...) ...)
         (begin
           (define name
             (case-lambda
               ((a b) (checked name (has-type? wanted) (a b) (combine a b)))
               ((x ...) (checked name (has-type? wanted) (x ...) short)) ...
               ((a b . more)
                (check-each 'name has-type? wanted (cons a (cons b more)))
                (fold-from combine (combine a b) more))))
           ...))))

    (define-syntax define-comparisons
      (syntax-rules ()
        ((_ (has-type? wanted) (name compare) ...)
         (begin
           (define name
             (case-lambda
               ((a b) (checked name (has-type? wanted) (a b) (compare a b)))
               ((a . more)
                (check-each 'name has-type? wanted (cons a more))
                (apply compare a more))))
           ...))))))
