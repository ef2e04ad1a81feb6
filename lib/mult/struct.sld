;;; Typed structs: flat objects with raw fields, whose type is a tag in the preamble.
(define-library (mult struct)
  (export define-struct-type define-struct-types define-type-alias
          new struct-count is-type? narrow type-case)
  (import (mult internal primitives) (mult internal syntax) (mult internal struct-syntax))
  (begin
    (define-syntax define-struct-type
      (syntax-rules ()
        ((_ name field ...) (declare-types () (structs (name field ...))))))

    (define-syntax define-struct-types
      (syntax-rules ()
        ((_ (name field ...) ...) (declare-types () (structs (name field ...) ...)))))

    (define-syntax define-type-alias
      (syntax-rules ()
        ((_ name type) (declare-types () (alias name type)))))

    (define-syntax type-case
      (syntax-rules ()
        ((_ expression clause ...)
         (let ((object (touch expression))) (choose-by-type object clause ...)))))

    (define-syntax choose-by-type
      (syntax-rules (else =>)
        ((_ object) (if #f #f))
        ((_ object (else => receiver)) (receiver object))
        ((_ object (else body more ...)) (begin body more ...))
        ((_ object (type . action) clause ...)
         (if (is-type? object type)
             (choose-by-type object (else . action))
             (choose-by-type object clause ...)))))))
