;;; SRFI 128: comparators, with the additions that SRFI 162 asks it to have.
(define-library (srfi 128)
  (import (scheme base) (scheme case-lambda) (scheme char) (scheme complex)
          (only (mult internal control) %error %type-error)
          (only (mult internal tables) hash string-hash string-ci-hash))
  (export comparator? comparator-ordered? comparator-hashable?
          make-comparator make-pair-comparator make-list-comparator make-vector-comparator
          make-eq-comparator make-eqv-comparator make-equal-comparator
          boolean-hash char-hash char-ci-hash string-hash string-ci-hash symbol-hash number-hash
          hash-bound hash-salt
          make-default-comparator default-hash comparator-register-default!
          comparator-type-test-predicate comparator-equality-predicate
          comparator-ordering-predicate comparator-hash-function
          comparator-test-type comparator-check-type comparator-hash
          =? <? >? <=? >=? comparator-if<=>
          comparator-max comparator-min comparator-max-in-list comparator-min-in-list
          default-comparator boolean-comparator real-comparator char-comparator char-ci-comparator
          string-comparator string-ci-comparator pair-comparator list-comparator vector-comparator
          eq-comparator eqv-comparator equal-comparator)
  (begin
    (define-record-type <%comparator>
      (new-comparator accepts? same? less? hash ordered? hashable?)
      comparator?
      (accepts? comparator-type-test-predicate)
      (same? comparator-equality-predicate)
      (less? comparator-ordering-predicate)
      (hash comparator-hash-function)
      (ordered? comparator-ordered?)
      (hashable? comparator-hashable?))

    (define (anything? object) #t)
    (define (accepts-anything? comparator)
      (eq? (comparator-type-test-predicate comparator) anything?))

    (define (make-comparator accepts? same? less? hash)
      (new-comparator
       (if (eq? accepts? #t) anything? accepts?)
       (if (eq? same? #t) (lambda (a b) (not (or (less? a b) (less? b a)))) same?)
       (or less? (lambda (a b) (%error '<? "the comparator has no ordering for" a b)))
       (or hash (lambda (a) (%error 'comparator-hash "the comparator has no hash function for" a)))
       (and less? #t)
       (and hash #t)))

    (define (comparator-test-type comparator object)
      ((comparator-type-test-predicate comparator) object))

    (define (comparator-check-type comparator object)
      (or (and (comparator-test-type comparator object) #t)
          (%type-error 'comparator-check-type "an object of the comparator's type" object)))

    (define (comparator-hash comparator object) ((comparator-hash-function comparator) object))

    ;;; Comparing

    (define-syntax define-relation
      (syntax-rules ()
        ((_ (name comparator a b) test)
         (define name
           (case-lambda
             ((comparator a b) test)
             ((comparator a b . rest)
              (let loop ((a a) (b b) (rest rest))
                (and test (or (null? rest) (loop b (car rest) (cdr rest)))))))))))

    (define-relation (=? comparator a b) ((comparator-equality-predicate comparator) a b))
    (define-relation (<? comparator a b) ((comparator-ordering-predicate comparator) a b))
    (define-relation (>? comparator a b) (<? comparator b a))
    (define-relation (<=? comparator a b) (or (=? comparator a b) (<? comparator a b)))
    (define-relation (>=? comparator a b) (<=? comparator b a))

    (define-syntax comparator-if<=>
      (syntax-rules ()
        ((_ a b less same greater) (comparator-if<=> default-comparator a b less same greater))
        ((_ comparator a b less same greater)
         (let ((c comparator) (x a) (y b))
           (cond ((=? c x y) same) ((<? c x y) less) (else greater))))))

    (define (extreme beats? comparator items)
      (do ((rest (cdr items) (cdr rest))
           (best (car items) (if (beats? comparator (car rest) best) (car rest) best)))
          ((null? rest) best)))

    (define (comparator-max-in-list comparator items) (extreme >? comparator items))
    (define (comparator-min-in-list comparator items) (extreme <? comparator items))
    (define (comparator-max comparator item . items) (extreme >? comparator (cons item items)))
    (define (comparator-min comparator item . items) (extreme <? comparator (cons item items)))

    ;;; Hashing

    (define-syntax hash-bound (syntax-rules () ((_) 4294967296)))
    (define-syntax hash-salt (syntax-rules () ((_) 16064047)))

    (define (combine sum code) (modulo (+ (* sum 1000003) code) (hash-bound)))

    (define (boolean-hash boolean) (if boolean 1 0))
    (define (char-hash char) (char->integer char))
    (define (char-ci-hash char) (char->integer (char-foldcase char)))
    (define (symbol-hash symbol) (hash symbol))

    ;; Numbers that are = hash alike, whatever their exactness.
    (define (number-hash number)
      (cond ((rational? number) (hash (exact number)))
            ((real? number) 0)
            ((zero? (imag-part number)) (number-hash (real-part number)))
            (else (combine (number-hash (real-part number)) (number-hash (imag-part number))))))

    ;;; Comparators of compound objects

    (define (make-pair-comparator first rest)
      (make-comparator
       (lambda (x)
         (and (pair? x) (comparator-test-type first (car x)) (comparator-test-type rest (cdr x))))
       (lambda (a b) (and (=? first (car a) (car b)) (=? rest (cdr a) (cdr b))))
       (and (comparator-ordered? first) (comparator-ordered? rest)
            (lambda (a b)
              (if (=? first (car a) (car b)) (<? rest (cdr a) (cdr b)) (<? first (car a) (car b)))))
       (and (comparator-hashable? first) (comparator-hashable? rest)
            (lambda (x) (combine (comparator-hash first (car x)) (comparator-hash rest (cdr x)))))))

    (define (make-list-comparator element accepts? empty? head tail)
      (define (all-accepted? x)
        (or (empty? x) (and (comparator-test-type element (head x)) (all-accepted? (tail x)))))
      (define (same? a b)
        (if (or (empty? a) (empty? b))
            (and (empty? a) (empty? b))
            (and (=? element (head a) (head b)) (same? (tail a) (tail b)))))
      (define (less? a b)
        (cond ((empty? b) #f)
              ((empty? a) #t)
              ((=? element (head a) (head b)) (less? (tail a) (tail b)))
              (else (<? element (head a) (head b)))))
      (define (hash x)
        (do ((x x (tail x))
             (sum (hash-salt) (combine sum (comparator-hash element (head x)))))
            ((empty? x) sum)))
      (make-comparator (lambda (x) (and (accepts? x) (all-accepted? x)))
                       same?
                       (and (comparator-ordered? element) less?)
                       (and (comparator-hashable? element) hash)))

    (define (make-vector-comparator element accepts? size ref)
      (define (all-accepted? x i)
        (or (= i (size x))
            (and (comparator-test-type element (ref x i)) (all-accepted? x (+ i 1)))))
      (define (first-difference a b i)
        (cond ((= i (size a)) #f)
              ((=? element (ref a i) (ref b i)) (first-difference a b (+ i 1)))
              (else i)))
      (define (less? a b)
        (if (= (size a) (size b))
            (let ((i (first-difference a b 0)))
              (and i (<? element (ref a i) (ref b i))))
            (< (size a) (size b))))
      (define (hash x)
        (do ((i 0 (+ i 1))
             (sum (hash-salt) (combine sum (comparator-hash element (ref x i)))))
            ((= i (size x)) sum)))
      (make-comparator (if (accepts-anything? element)
                           accepts?
                           (lambda (x) (and (accepts? x) (all-accepted? x 0))))
                       (lambda (a b) (and (= (size a) (size b)) (not (first-difference a b 0))))
                       (and (comparator-ordered? element) less?)
                       (and (comparator-hashable? element) hash)))

    ;;; The default comparator

    ;; Objects are ordered first by the place of their type in this list.
    (define kinds '())

    (define (comparator-register-default! comparator)
      (unless (comparator? comparator)
        (%type-error 'comparator-register-default! "a comparator" comparator))
      (set! kinds (append kinds (list comparator))))

    ;; Gives the tail of `kinds` that starts with the object's type.
    (define (kind-of object)
      (let loop ((rest kinds))
        (if (or (null? rest) (comparator-test-type (car rest) object)) rest (loop (cdr rest)))))

    (define (default=? a b)
      (let ((kind (kind-of a)))
        (if (null? kind)
            (equal? a b)
            (and (comparator-test-type (car kind) b) (=? (car kind) a b)))))

    (define (default<? a b)
      (let ((kind (kind-of a)) (other (kind-of b)))
        (cond ((not (= (length kind) (length other))) (> (length kind) (length other)))
              ((null? kind) (< (hash a) (hash b)))
              (else (<? (car kind) a b)))))

    (define (default-hash object)
      (let ((kind (kind-of object)))
        (if (null? kind) (hash object) (comparator-hash (car kind) object))))

    (define default-comparator (make-comparator #t default=? default<? default-hash))
    (define (make-default-comparator) default-comparator)

    (define eq-comparator (make-comparator #t eq? default<? default-hash))
    (define eqv-comparator (make-comparator #t eqv? default<? default-hash))
    (define equal-comparator (make-comparator #t equal? default<? default-hash))
    (define (make-eq-comparator) eq-comparator)
    (define (make-eqv-comparator) eqv-comparator)
    (define (make-equal-comparator) equal-comparator)

    (define (boolean<? a b) (and b (not a)))
    (define boolean-comparator (make-comparator boolean? eq? boolean<? boolean-hash))
    (define real-comparator (make-comparator real? = < number-hash))
    (define char-comparator (make-comparator char? char=? char<? char-hash))
    (define char-ci-comparator (make-comparator char? char-ci=? char-ci<? char-ci-hash))
    (define string-comparator (make-comparator string? string=? string<? string-hash))
    (define string-ci-comparator (make-comparator string? string-ci=? string-ci<? string-ci-hash))
    (define pair-comparator (make-pair-comparator default-comparator default-comparator))
    (define list-comparator (make-list-comparator default-comparator list? null? car cdr))

    (define vector-comparator
      (make-vector-comparator default-comparator vector? vector-length vector-ref))

    (define (number<? a b)
      (if (= (real-part a) (real-part b))
          (< (imag-part a) (imag-part b))
          (< (real-part a) (real-part b))))

    (define (symbol<? a b) (string<? (symbol->string a) (symbol->string b)))

    (set! kinds
          (list (make-comparator null? eq? (lambda (a b) #f) hash)
                pair-comparator
                boolean-comparator
                char-comparator
                string-comparator
                (make-comparator symbol? eq? symbol<? symbol-hash)
                (make-comparator number? = number<? number-hash)
                vector-comparator
                (make-vector-comparator default-comparator
                                        bytevector? bytevector-length bytevector-u8-ref)))))
