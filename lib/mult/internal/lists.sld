;;; The R7RS operations on lists and vectors that call a procedure or may stop early. Each waits for
;;; no more of a list than it needs. Mapping goes from left to right and changes no structure, so a
;;; continuation may return into it many times.
(define-library (mult internal lists)
  (import (mult internal primitives) (mult internal syntax) (mult internal control))
  (export equal? map for-each vector-map vector-for-each
          memq memv member assq assv assoc list-tail list-ref list-set!
          caar cadr cdar cddr caaar caadr cadar caddr cdaar cdadr cddar cdddr caaaar caaadr caadar
          caaddr cadaar cadadr caddar cadddr cdaaar cdaadr cdadar cdaddr cddaar cddadr cdddar cddddr
          %not-a-list %cars %cdrs %shortest-vector %vector-items checked-length)
  (begin
    (define (caar pair) (car (car pair)))
    (define (cadr pair) (car (cdr pair)))
    (define (cdar pair) (cdr (car pair)))
    (define (cddr pair) (cdr (cdr pair)))
    (define (caaar pair) (car (car (car pair))))
    (define (caadr pair) (car (car (cdr pair))))
    (define (cadar pair) (car (cdr (car pair))))
    (define (caddr pair) (car (cdr (cdr pair))))
    (define (cdaar pair) (cdr (car (car pair))))
    (define (cdadr pair) (cdr (car (cdr pair))))
    (define (cddar pair) (cdr (cdr (car pair))))
    (define (cdddr pair) (cdr (cdr (cdr pair))))
    (define (caaaar pair) (car (car (car (car pair)))))
    (define (caaadr pair) (car (car (car (cdr pair)))))
    (define (caadar pair) (car (car (cdr (car pair)))))
    (define (caaddr pair) (car (car (cdr (cdr pair)))))
    (define (cadaar pair) (car (cdr (car (car pair)))))
    (define (cadadr pair) (car (cdr (car (cdr pair)))))
    (define (caddar pair) (car (cdr (cdr (car pair)))))
    (define (cadddr pair) (car (cdr (cdr (cdr pair)))))
    (define (cdaaar pair) (cdr (car (car (car pair)))))
    (define (cdaadr pair) (cdr (car (car (cdr pair)))))
    (define (cdadar pair) (cdr (car (cdr (car pair)))))
    (define (cdaddr pair) (cdr (car (cdr (cdr pair)))))
    (define (cddaar pair) (cdr (cdr (car (car pair)))))
    (define (cddadr pair) (cdr (cdr (car (cdr pair)))))
    (define (cdddar pair) (cdr (cdr (cdr (car pair)))))
    (define (cddddr pair) (cdr (cdr (cdr (cdr pair)))))

    (define (equal? a b)
      (or (eq? a b)
          (let ((verdict (%equal-so-far a b)))
            (if (pair? verdict) (all-equal? verdict) verdict))))

    ;; Each comparison goes on from an open placeholder, so a stream is walked only once.
    (define (all-equal? couples)
      (or (null? couples)
          (let ((verdict (%equal-so-far (caar couples) (cdar couples))))
            (and verdict
                 (all-equal? (if (pair? verdict) (append verdict (cdr couples)) (cdr couples)))))))

    ;; A walk reports the bad tail, not the list: holding on to its head would keep all of a stream.
    (define (%not-a-list who tail) (%type-error who "a list" tail))

    ;;; Searching

    ;; Goes down `items` until `found?` holds of the pair `rest`.
    (define-syntax search
      (syntax-rules ()
        ((_ who (rest items) found? result)
         (let loop ((rest items))
           (cond ((pair? rest) (if found? result (loop (cdr rest))))
                 ((null? rest) #f)
                 (else (%not-a-list 'who rest)))))))

    (define-syntax search-keys
      (syntax-rules ()
        ((_ who same? key alist)
         (let loop ((rest alist))
           (cond ((pair? rest)
                  (let ((entry (car rest)))
                    (cond ((not (pair? entry)) (%type-error 'who "a pair in the list" entry))
                          ((same? key (car entry)) entry)
                          (else (loop (cdr rest))))))
                 ((null? rest) #f)
                 (else (%not-a-list 'who rest)))))))

    (define (memq key items) (search memq (rest items) (eq? key (car rest)) rest))
    (define (memv key items) (search memv (rest items) (eqv? key (car rest)) rest))

    (define member
      (case-lambda
        ((key items)
         (if (and (pair? items) (symbol? key))
             (search member (rest items) (eq? key (car rest)) rest)
             (search member (rest items) (equal? key (car rest)) rest)))
        ((key items same?) (search member (rest items) (same? key (car rest)) rest))))

    (define (assq key alist) (search-keys assq eq? key alist))
    (define (assv key alist) (search-keys assv eqv? key alist))

    (define assoc
      (case-lambda
        ((key alist)
         (if (and (pair? alist) (symbol? key))
             (search-keys assoc eq? key alist)
             (search-keys assoc equal? key alist)))
        ((key alist same?) (search-keys assoc same? key alist))))

    ;;; Indexing

    (define (bad-index who index left tail)
      (cond ((not (and (exact-integer? index) (>= index 0)))
             (%type-error who "an exact integer that is not negative" index))
            ((null? tail)
             (%error who
                     (string-append "index out of range: the length is "
                                    (number->string (- index left)) ", got")
                     index))
            (else (%not-a-list who tail))))

    (define-syntax at-tail
      (syntax-rules ()
        ((_ who (rest items index) good? result)
         (let loop ((rest items) (left (if (exact-integer? index) index -1)))
           (cond ((and (> left 0) (pair? rest)) (loop (cdr rest) (- left 1)))
                 ((and (= left 0) good?) result)
                 (else (bad-index 'who index left rest)))))))

    (define (list-tail items index) (at-tail list-tail (rest items index) #t rest))
    (define (list-ref items index) (at-tail list-ref (rest items index) (pair? rest) (car rest)))

    (define (list-set! items index object)
      (at-tail list-set! (rest items index) (pair? rest) (set-car! rest object)))

    ;;; Mapping over lists

    ;; The first elements of the lists, or #f if one of them has ended.
    (define (%cars who lists)
      (cond ((null? lists) '())
            ((pair? (car lists))
             (let ((others (%cars who (cdr lists))))
               (and others (cons (caar lists) others))))
            ((null? (car lists)) #f)
            (else (%type-error who "a list" (car lists)))))

    (define (%cdrs lists)
      (if (null? lists) '() (cons (cdar lists) (%cdrs (cdr lists)))))

    (define (check-ends who a b)
      (cond ((not (or (null? a) (pair? a))) (%type-error who "a list" a))
            ((not (or (null? a) (null? b))) (%type-error who "a list" b))))

    (define map
      (case-lambda
        ((f items)
         (let loop ((rest items))
           (cond ((pair? rest)
                  (let ((first (f (car rest))))
                    (cons first (loop (cdr rest)))))
                 ((null? rest) '())
                 (else (%not-a-list 'map rest)))))
        ((f as bs)
         (let loop ((as as) (bs bs))
           (if (and (pair? as) (pair? bs))
               (let ((first (f (car as) (car bs))))
                 (cons first (loop (cdr as) (cdr bs))))
               (begin (unless (null? as) (check-ends 'map as bs))
                      '()))))
        ((f items . others)
         (let loop ((lists (cons items others)))
           (let ((arguments (%cars 'map lists)))
             (if arguments
                 (let ((first (apply f arguments)))
                   (cons first (loop (%cdrs lists))))
                 '()))))))

    (define for-each
      (case-lambda
        ((f items)
         (let loop ((rest items))
           (cond ((pair? rest) (f (car rest)) (loop (cdr rest)))
                 ((not (null? rest)) (%not-a-list 'for-each rest)))))
        ((f as bs)
         (let loop ((as as) (bs bs))
           (if (and (pair? as) (pair? bs))
               (begin (f (car as) (car bs)) (loop (cdr as) (cdr bs)))
               (unless (null? as) (check-ends 'for-each as bs)))))
        ((f items . others)
         (let loop ((lists (cons items others)))
           (let ((arguments (%cars 'for-each lists)))
             (when arguments
               (apply f arguments)
               (loop (%cdrs lists))))))))

    ;;; Mapping over vectors

    (define (checked-length who vector)
      (if (vector? vector) (vector-length vector) (%type-error who "a vector" vector)))

    (define (%shortest-vector who vectors)
      (let loop ((shortest (checked-length who (car vectors))) (rest (cdr vectors)))
        (if (null? rest)
            shortest
            (loop (min shortest (checked-length who (car rest))) (cdr rest)))))

    (define (%vector-items vectors index)
      (if (null? vectors)
          '()
          (cons (vector-ref (car vectors) index) (%vector-items (cdr vectors) index))))

    ;; The results go straight into one vector. `filled` tells when a continuation returns to an
    ;; index for a second time; that return goes on in a copy, and leaves earlier results alone.
    (define-syntax tabulate
      (syntax-rules ()
        ((_ (index count) element)
         (let ((end count))
           (let start ((results (make-vector end)) (from 0))
             (let ((filled (cons from '())))
               (let loop ((index from))
                 (if (< index end)
                     (let ((result element))
                       (if (eq? (car filled) index)
                           (begin (vector-set! results index result)
                                  (set-car! filled (+ index 1))
                                  (loop (+ index 1)))
                           (let ((copy (vector-copy results)))
                             (vector-set! copy index result)
                             (start copy (+ index 1)))))
                     results))))))))

    (define vector-map
      (case-lambda
        ((f vector)
         (tabulate (i (checked-length 'vector-map vector)) (f (vector-ref vector i))))
        ((f as bs)
         (tabulate (i (min (checked-length 'vector-map as) (checked-length 'vector-map bs)))
                   (f (vector-ref as i) (vector-ref bs i))))
        ((f vector . others)
         (let ((vectors (cons vector others)))
           (tabulate (i (%shortest-vector 'vector-map vectors))
                     (apply f (%vector-items vectors i)))))))

    (define vector-for-each
      (case-lambda
        ((f vector)
         (let ((end (checked-length 'vector-for-each vector)))
           (do ((i 0 (+ i 1))) ((= i end))
             (f (vector-ref vector i)))))
        ((f vector . others)
         (let* ((vectors (cons vector others))
                (end (%shortest-vector 'vector-for-each vectors)))
           (do ((i 0 (+ i 1))) ((= i end))
             (apply f (%vector-items vectors i)))))))))
