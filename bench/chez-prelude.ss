;;; Stands in for the import form of a benchmark on Chez Scheme, which has the rest of what the
;;; programs use under the same names.
(import (except (chezscheme) define-record-type)
        (rename (only (chezscheme) define-record-type) (define-record-type define-r6rs-record)))

;; For records whose constructor takes every field, in order.
(define-syntax define-record-type
  (syntax-rules ()
    ((_ type (constructor argument ...) predicate field ...)
     (translate-fields (type constructor predicate) () field ...))))

(define-syntax translate-fields
  (syntax-rules ()
    ((_ names (done ...)) (define-r6rs-record names (fields done ...) (sealed #t)))
    ((_ names (done ...) (field get) rest ...)
     (translate-fields names (done ... (immutable field get)) rest ...))
    ((_ names (done ...) (field get set) rest ...)
     (translate-fields names (done ... (mutable field get set)) rest ...))))
