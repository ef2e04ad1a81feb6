;;; Expanding struct declarations.
;;;
;;; The name of a type is a keyword that knows its meaning, (type . graph), in the terms of
;;; (mult internal struct-layout). A declaration gathers the meanings of the names in it one by one:
;;; it expands into a use of a name, and that expands into the declaration again, knowing more.
(define-library (mult internal struct-syntax)
  (export declare-types)
  (import (mult internal primitives) (mult internal syntax) (mult internal lists) (mult syntax)
          (mult internal struct-layout))
  (begin
    (define maximum-bytes (expt 2 24))
    (define maximum-rank 8)

    (define (refuse message form)
      (syntax-violation 'define-struct-type (string-append message ":") form))

    ;; ---- Names of types ----

    ;; Expanded only if the name that was asked is not a type's.
    (define-syntax tell-meaning
      (lambda (form)
        (syntax-case form ()
          ((_ name . rest)
           (refuse "this is not a field type, nor a type declared earlier or by the same form"
                   #'name)))))

    ;; `variable` holds the type at run time, or is #f if it is not a struct type.
    (define (make-type-keyword variable meaning)
      (lambda (form)
        (syntax-case form (tell-meaning)
          ((_ (tell-meaning name known declaration))
           #`(declare-types ((name #,(datum->syntax #'name meaning)) . known) declaration))
          (name
           (and variable (identifier? #'name))
           variable)
          (_ (syntax-violation
              #f
              (if variable "this needs new before it:" "this is not a struct type:")
              form)))))

    (define (built-in-type name)
      (let ((symbol (syntax->datum name)))
        (cond ((eq? symbol 'int) 'int64)
              ((scalar-size symbol) symbol)
              (else #f))))

    (define (look-up name entries) (assoc name entries free-identifier=?))

    ;; ---- From what was written to a graph ----

    (define (is? keyword symbol) (eq? (syntax->datum keyword) symbol))

    ;; `meaning-of` gives the type that a name stands for.
    (define (parse-type written meaning-of)
      (define (struct-number name)
        (let ((type (and (identifier? name) (parse-type name meaning-of))))
          (if (and (pair? type) (eq? (car type) 'ref))
              (cadr type)
              (refuse "this is not a struct type" name))))
      (syntax-case written ()
        (name (identifier? #'name) (or (built-in-type #'name) (meaning-of #'name)))
        ((head name) (is? #'head 'ref) (list 'ref (struct-number #'name)))
        ((head name) (is? #'head 'embed) (list 'embed (struct-number #'name)))
        ((head name) (and (is? #'head 'future) (is? #'name 'int)) '(future int))
        ((head element count)
         (is? #'head 'array)
         (let ((n (syntax->datum #'count)))
           (unless (and (exact-integer? n) (<= 1 n maximum-bytes))
             (refuse "the length of an array must be an integer from 1 to 16777216" #'count))
           (list 'array (parse-type #'element meaning-of) n)))
        (_ (refuse "this is not a field type" written))))

    (define (parse-field field meaning-of)
      (syntax-case field ()
        ((name type)
         (identifier? #'name)
         (list (syntax->datum #'name) (parse-type #'type meaning-of)))
        (_ (refuse "a field is written (name type)" field))))

    ;; The graph starts with the structs being declared, `names`; those that they use come after.
    ;; `parse` is given meaning-of. Calls `done` with what it returns and the structs that come
    ;; after, or else `ask` with a name that is neither declared nor in `known`.
    (define (with-meanings names known parse done ask)
      (let ((entries '()) (count 0) (others '()) (unknown #f))
        (define (add-entry! name type struct-count)
          (set! entries (cons (cons name type) entries))
          (set! count (+ count struct-count)))
        (define (add-known! name meaning)
          (let ((shift (let ((start count)) (lambda (k) (+ k start)))))
            (set! others (append others (map (lambda (struct) (renumber-struct shift struct))
                                             (cdr meaning))))
            (add-entry! name (renumber-type shift (car meaning)) (length (cdr meaning)))))
        (define (meaning-of name)
          (let ((entry (look-up name entries)))
            (unless entry (set! unknown name))
            (if entry (cdr entry) '(ref 0))))
        (for-each (lambda (name) (add-entry! name (list 'ref count) 1)) names)
        (syntax-case known ()
          (((name meaning) ...) (for-each add-known! #'(name ...) (syntax->datum #'(meaning ...)))))
        (let ((parsed (parse meaning-of)))
          (if unknown (ask unknown) (done parsed others)))))

    ;; ---- From a graph to definitions ----

    (define (quoted datum) #`(quote #,(datum->syntax #'here datum)))

    (define (derived-name name prefix suffix)
      (datum->syntax
       name (string->symbol (string-append prefix (symbol->string (syntax->datum name)) suffix))))

    (define (field-name description) (symbol->string (vector-ref description 0)))
    (define (field-rank description) (quotient (vector-length (vector-ref description 4)) 2))

    (define (check-fields name descriptions)
      (unless (null? descriptions)
        (let ((text (field-name (car descriptions))))
          (when (member text (map field-name (cdr descriptions)))
            (refuse (string-append "this struct has two fields named " text) name))
          (when (> (field-rank (car descriptions)) maximum-rank)
            (refuse (string-append "arrays are nested more than 8 deep in the field " text) name))
          (check-fields name (cdr descriptions)))))

    (define (accessor-definitions name variable descriptions number)
      (if (null? descriptions)
          '()
          (let ((suffix (string-append "-" (field-name (car descriptions)))))
            (with-syntax ((getter (derived-name name "" suffix))
                          (setter (derived-name name "set-" (string-append suffix "!")))
                          ((subscript ...)
                           (generate-temporaries (make-list (field-rank (car descriptions)) 0)))
                          (type variable)
                          (field number))
              #`((define getter
                   (case-lambda
                     ((struct subscript ...) (%struct-ref type field struct 0 subscript ...))
                     ((struct index subscript ...)
                      (%struct-ref type field struct index subscript ...))))
                 (define setter
                   (case-lambda
                     ((struct subscript ... content)
                      (%struct-set! type field content struct 0 subscript ...))
                     ((struct index subscript ... content)
                      (%struct-set! type field content struct index subscript ...))))
                 #,@(accessor-definitions name variable (cdr descriptions) (+ number 1)))))))

    ;; An alias of a struct type gets no accessors of its own.
    (define (struct-definitions name graph root with-accessors?)
      (when (embeds-itself? graph root) (refuse "a struct cannot be embedded in itself" name))
      (let-values (((size descriptions) (lay-out graph root)))
        (when (> size maximum-bytes) (refuse "this struct is larger than 16 MB" name))
        (check-fields name descriptions)
        (let ((variable (car (generate-temporaries (list name))))
              (meaning (cons '(ref 0) (canonical-graph graph root))))
          #`(begin
              (define #,variable
                (%struct-type '#,name #,(fingerprint graph root) #,(/ size 8)
                              #,(quoted (list->vector descriptions))))
              (define-syntax #,name (make-type-keyword (syntax #,variable) #,(quoted meaning)))
              #,@(if with-accessors?
                     #`((define (#,(derived-name name "" "?") object) (is-type? object #,variable))
                        #,@(accessor-definitions name variable descriptions 0))
                     '())))))

    (define (define-structs names graph)
      #`(begin
          #,@(let loop ((names names) (k 0))
               (cond ((null? names) '())
                     ((member (car names) (cdr names) bound-identifier=?)
                      (refuse "this type is declared twice" (car names)))
                     (else (cons (struct-definitions (car names) graph k #t)
                                 (loop (cdr names) (+ k 1))))))))

    (define (define-alias name type graph)
      (if (and (pair? type) (eq? (car type) 'ref))
          (struct-definitions name graph (cadr type) #f)
          #`(define-syntax #,name (make-type-keyword #f #,(quoted (cons type graph))))))

    (define (check-name name)
      (unless (and (identifier? name) (not (built-in-type name)))
        (refuse "this cannot be the name of a new type" name)))

    ;; (declare-types ((name meaning) ...) (structs (name field ...) ...))
    ;; (declare-types ((name meaning) ...) (alias name type))
    (define-syntax declare-types
      (lambda (form)
        (syntax-case form ()
          ((_ known declaration)
           (%circular-form? #'declaration)
           (refuse "a declaration cannot be circular" #'declaration))
          ((_ known declaration)
           (let ((ask (lambda (name) #`(#,name (tell-meaning #,name known declaration)))))
             (syntax-case #'declaration ()
               ((head name type)
                (is? #'head 'alias)
                (begin
                  (check-name #'name)
                  (with-meanings '() #'known
                                 (lambda (meaning-of) (parse-type #'type meaning-of))
                                 (lambda (type graph) (define-alias #'name type graph))
                                 ask)))
               ((_ (name field ...) ...)
                (begin
                  (for-each check-name #'(name ...))
                  (with-meanings
                   #'(name ...) #'known
                   (lambda (meaning-of)
                     (map (lambda (fields)
                            (map (lambda (written) (parse-field written meaning-of)) fields))
                          #'((field ...) ...)))
                   (lambda (structs others) (define-structs #'(name ...) (append structs others)))
                   ask)))))))))))
