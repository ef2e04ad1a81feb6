;;; What the compiler works out from struct declarations: canonical forms, their hashes, and where
;;; each field lies. It is all plain data. Structs may refer to each other, so they come as a graph:
;;;
;;;   graph   (struct ...)
;;;   struct  ((field-name type) ...)
;;;   type    any | int8 | ... | (future int) | (array type count) | (ref k) | (embed k)
;;;
;;; where k counts structs in the graph from 0.
(define-library (mult internal struct-layout)
  (export scalar-size renumber-type renumber-struct canonical-graph fingerprint embeds-itself?
          lay-out)
  (import (mult internal primitives) (mult internal syntax) (mult internal lists))
  (begin
    (define word-size 8)

    ;; #f for a name that is not a scalar type's.
    (define (scalar-size name)
      (case name
        ((int8 uint8) 1)
        ((int16 uint16) 2)
        ((int32 uint32 float32) 4)
        ((int64 uint64 float64 any) 8)
        (else #f)))

    (define (type-kind type) (if (pair? type) (car type) type))

    (define (renumber-type renumber type)
      (case (type-kind type)
        ((ref embed) (list (car type) (renumber (cadr type))))
        ((array) (list 'array (renumber-type renumber (cadr type)) (caddr type)))
        (else type)))

    (define (renumber-struct renumber struct)
      (map (lambda (field) (list (car field) (renumber-type renumber (cadr field)))) struct))

    ;; ---- Canonical forms: as in Cedar, the graph is a finite automaton, and is minimised ----

    (define (position item items)
      (- (length items) (length (member item items))))

    ;; For each struct, the number of the first that is equivalent to it. All start as one class,
    ;; and classes are split until no struct's fields tell it from the rest of its class.
    (define (equivalence-classes graph)
      (let refine ((classes (map (lambda (struct) 0) graph)))
        (let* ((class-of (lambda (k) (list-ref classes k)))
               (signatures (map (lambda (struct) (renumber-struct class-of struct)) graph))
               (finer (map (lambda (signature) (position signature signatures)) signatures)))
          (if (equal? finer classes) classes (refine finer)))))

    ;; What can be reached from the struct `root`, without repeats, numbered in the order that it
    ;; is first met. Two structs are equivalent exactly when these are equal.
    (define (canonical-graph graph root)
      (let* ((classes (equivalence-classes graph))
             (order (list (list-ref classes root))))
        (define (number k)
          (let ((class (list-ref classes k)))
            (unless (memv class order) (set! order (append order (list class))))
            (position class order)))
        (let visit ((done 0))
          (if (= done (length order))
              '()
              (let ((struct (renumber-struct number (list-ref graph (list-ref order done)))))
                (cons struct (visit (+ done 1))))))))

    ;; Compiled files hold these hashes, so the function must never change.
    (define (fingerprint graph root)
      (define modulus (- (expt 2 60) 93))
      (define (mix hash n) (modulo (+ (* hash 679891637638612258) n 1) modulus))
      (define (mix-name hash name)
        (do ((characters (string->list name) (cdr characters))
             (hash (mix hash (string-length name)) (mix hash (char->integer (car characters)))))
            ((null? characters) hash)))
      (let walk ((hash 0) (datum (canonical-graph graph root)))
        (cond ((pair? datum) (walk (walk (mix hash 0) (car datum)) (cdr datum)))
              ((null? datum) (mix hash 1))
              ((symbol? datum) (mix-name (mix hash 2) (symbol->string datum)))
              (else (mix (mix hash 3) datum)))))

    ;; ---- Layout: fields in the order given, each aligned to its size ----

    (define (embeds-itself? graph root)
      (let search ((type (list 'embed root)) (within '()))
        (case (type-kind type)
          ((array) (search (cadr type) within))
          ((embed)
           (or (memv (cadr type) within)
               (let any ((fields (list-ref graph (cadr type))))
                 (and (pair? fields)
                      (or (search (cadar fields) (cons (cadr type) within)) (any (cdr fields)))))))
          (else #f))))

    (define (round-up n unit) (* unit (quotient (+ n unit -1) unit)))

    (define (alignment type)
      (if (eq? (type-kind type) 'array) (alignment (cadr type)) (or (scalar-size type) word-size)))

    (define (size-of graph type)
      (case (type-kind type)
        ((array) (* (caddr type) (size-of graph (cadr type))))
        ((embed) (place-fields graph (cadr type) (lambda (name type offset) #f)))
        (else (alignment type))))

    ;; Shows each field to `visit`, and returns the size of the struct.
    (define (place-fields graph k visit)
      (let loop ((fields (list-ref graph k)) (end 0))
        (if (null? fields)
            (round-up end word-size)
            (let* ((type (cadar fields))
                   (offset (round-up end (alignment type))))
              (visit (caar fields) type offset)
              (loop (cdr fields) (+ offset (size-of graph type)))))))

    ;; Returns the size in bytes, and a description of all that gets accessors, in the form that
    ;; runtime/struct.h gives: each field, and each part of an embedded struct.
    (define (lay-out graph root)
      (define descriptions '())
      (define (add-struct! k prefix start dimensions)
        (place-fields graph k
                      (lambda (name type offset)
                        (add! (string-append prefix (symbol->string name))
                              type (+ start offset) dimensions))))
      (define (add! name type offset dimensions)
        (let ((kind (type-kind type)))
          (if (eq? kind 'array)
              (add! name (cadr type) offset
                    (append dimensions (list (caddr type) (size-of graph (cadr type)))))
              (let ((target (if (memq kind '(ref embed)) (fingerprint graph (cadr type)) 0)))
                (set! descriptions
                      (cons (vector (string->symbol name) kind offset target
                                    (list->vector dimensions))
                            descriptions))
                (when (eq? kind 'embed)
                  (add-struct! (cadr type) (string-append name "-") offset dimensions))))))
      (let ((size (add-struct! root "" 0 '())))
        (values size (reverse descriptions))))))
