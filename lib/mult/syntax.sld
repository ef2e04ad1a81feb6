;;; Procedural macros: syntax-case, explicit renaming and define-macro. See docs/language.md.
(define-library (mult syntax)
  (import (mult internal primitives)
          (only (mult internal control) %type-error))
  (export syntax-case syntax quasisyntax unsyntax unsyntax-splicing with-syntax
          identifier? bound-identifier=? free-identifier=? datum->syntax syntax->datum
          generate-temporaries syntax-violation make-variable-transformer identifier-syntax
          er-macro-transformer define-macro gensym)
  (begin
    (define-syntax with-syntax
      (syntax-rules ()
        ((_ ((pattern expression) ...) body1 body2 ...)
         (syntax-case (list expression ...) ()
           ((pattern ...) (let () body1 body2 ...))))))

    (define (generate-temporaries forms)
      (syntax-case forms ()
        ((form ...)
         (let next ((rest #'(form ...)) (temporaries '()))
           (if (null? rest)
               temporaries
               (next (cdr rest) (cons (%make-temporary) temporaries)))))
        (_ (%type-error 'generate-temporaries "a list" (syntax->datum forms)))))

    (define (checked who procedure)
      (if (procedure? procedure)
          procedure
          (%type-error who "a procedure" procedure)))

    ;; The expander takes a list of one transformer to handle set! as well.
    (define (make-variable-transformer transformer)
      (list (checked 'make-variable-transformer transformer)))

    (define-syntax identifier-syntax
      (syntax-rules (set!)
        ((_ template)
         (lambda (form)
           (syntax-case form ()
             ((_ . operands) #'(template . operands))
             (_ #'template))))
        ((_ (keyword template) ((set! variable pattern) assignment))
         (make-variable-transformer
          (lambda (form)
            (syntax-case form (set!)
              ((set! variable pattern) #'assignment)
              ((keyword . operands) #'(template . operands))
              (keyword #'template)))))))

    (define (reject-bare-keyword form)
      (when (identifier? form)
        (syntax-violation #f "a keyword cannot be used as a variable:" form)))

    ;; Renaming a name twice gives the same object, so that `eq?` and `assq` work on the results.
    (define (make-renamer)
      (let ((renamed '()))
        (lambda (name)
          (let search ((rest renamed))
            (cond ((null? rest)
                   (let ((alias (%rename name)))
                     (set! renamed (cons (cons name alias) renamed))
                     alias))
                  ((eq? (car (car rest)) name) (cdr (car rest)))
                  (else (search (cdr rest))))))))

    (define (compare one other)
      (if (and (identifier? one) (identifier? other))
          (free-identifier=? one other)
          (eqv? one other)))

    (define (er-macro-transformer procedure)
      (checked 'er-macro-transformer procedure)
      (lambda (form)
        (reject-bare-keyword form)
        (let ((plain (%unwrap-form form)))
          (%rewrap-form (procedure (car plain) (make-renamer) compare) (cdr plain)))))

    (define (plain-transformer procedure)
      (checked 'define-macro procedure)
      (lambda (form)
        (reject-bare-keyword form)
        (let ((disguise (%disguise-form form)))
          (%reveal-form (apply procedure (cdr (car disguise))) (cdr disguise) form))))

    (define-syntax define-macro
      (syntax-rules ()
        ((_ (name . parameters) body1 body2 ...)
         (define-syntax name
           (plain-transformer (let ((name (lambda parameters body1 body2 ...))) name))))
        ((_ name procedure)
         (define-syntax name (plain-transformer procedure)))))))
