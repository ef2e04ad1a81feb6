;;; SRFI 133: vectors.
(define-library (srfi 133)
  (import (scheme base) (scheme case-lambda) (scheme cxr) (mult internal ranges)
          (only (mult internal control) %error)
          (only (mult internal lists) %shortest-vector %vector-items))
  (export make-vector vector vector-unfold vector-unfold-right vector-copy vector-reverse-copy
          vector-append vector-concatenate vector-append-subvectors
          vector? vector-empty? vector= vector-ref vector-length
          vector-fold vector-fold-right vector-map vector-map! vector-for-each vector-count
          vector-cumulate vector-index vector-index-right vector-skip vector-skip-right
          vector-binary-search vector-any vector-every vector-partition
          vector-set! vector-swap! vector-fill! vector-reverse! vector-copy! vector-reverse-copy!
          vector-unfold! vector-unfold-right!
          vector->list reverse-vector->list list->vector reverse-list->vector
          vector->string string->vector)
  (begin
    ;; Defines a procedure of one or more vectors. In the body, `size` is their least length, and
    ;; (call f index argument ...) calls `f` on the arguments and the elements at the index.
    (define-syntax define-across
      (syntax-rules ()
        ((_ (name parameter ... vector) (size call) body)
         (define name
           (case-lambda
             ((parameter ... vector)
              (let ((size (checked-length 'name vector)))
                (let-syntax ((call (syntax-rules ()
                                     ((_ f index argument (... ...))
                                      (f argument (... ...) (vector-ref vector index))))))
                  body)))
             ((parameter ... vector . others)
              (let* ((vectors (cons vector others))
                     (size (%shortest-vector 'name vectors)))
                (let-syntax ((call (syntax-rules ()
                                     ((_ f index argument (... ...))
                                      (apply f argument (... ...) (%vector-items vectors index))))))
                  body))))))))

    ;;; Constructors

    (define (unfold-into! f vector from to step seeds)
      (if (null? seeds)
          (do ((i from (+ i step))) ((= i to))
            (vector-set! vector i (f i)))
          (let loop ((i from) (seeds seeds))
            (unless (= i to)
              (let-values (((item . seeds) (apply f i seeds)))
                (vector-set! vector i item)
                (loop (+ i step) seeds))))))

    (define (vector-unfold! f vector start end . seeds)
      (check-range 'vector-unfold! vector start end)
      (unfold-into! f vector start end 1 seeds))

    (define (vector-unfold-right! f vector start end . seeds)
      (check-range 'vector-unfold-right! vector start end)
      (unfold-into! f vector (- end 1) (- start 1) -1 seeds))

    (define (vector-unfold f size . seeds)
      (let ((vector (make-vector size)))
        (unfold-into! f vector 0 size 1 seeds)
        vector))

    (define (vector-unfold-right f size . seeds)
      (let ((vector (make-vector size)))
        (unfold-into! f vector (- size 1) -1 -1 seeds)
        vector))

    (define-ranged (vector-reverse-copy vector) (vector start end)
      (let ((copy (vector-copy vector start end)))
        (vector-reverse! copy)
        copy))

    (define (vector-concatenate vectors) (apply vector-append vectors))

    (define (vector-append-subvectors . arguments)
      (unless (zero? (remainder (length arguments) 3))
        (%error 'vector-append-subvectors "expected a start and an end after each vector, got"
                arguments))
      (do ((rest arguments (cdddr rest))
           (parts '() (cons (vector-copy (car rest) (cadr rest) (caddr rest)) parts)))
          ((null? rest) (vector-concatenate (reverse parts)))))

    ;;; Predicates

    (define (vector-empty? vector) (= (checked-length 'vector-empty? vector) 0))

    (define (vector= same? . vectors)
      (or (null? vectors)
          (null? (cdr vectors))
          (let ((a (car vectors)) (b (cadr vectors)))
            (and (= (checked-length 'vector= a) (checked-length 'vector= b))
                 (vector-every same? a b)
                 (apply vector= same? (cdr vectors))))))

    ;;; Iteration

    (define-across (vector-fold f initial vector) (size call)
      (do ((i 0 (+ i 1)) (sum initial (call f i sum))) ((= i size) sum)))

    (define-across (vector-fold-right f initial vector) (size call)
      (do ((i (- size 1) (- i 1)) (sum initial (call f i sum))) ((< i 0) sum)))

    (define-across (vector-map! f vector) (size call)
      (do ((i 0 (+ i 1))) ((= i size))
        (vector-set! vector i (call f i))))

    (define-across (vector-count counts? vector) (size call)
      (do ((i 0 (+ i 1)) (sum 0 (if (call counts? i) (+ sum 1) sum))) ((= i size) sum)))

    (define (vector-cumulate f initial vector)
      (let* ((size (checked-length 'vector-cumulate vector))
             (sums (make-vector size)))
        (do ((i 0 (+ i 1)) (sum initial (vector-ref sums i))) ((= i size) sums)
          (vector-set! sums i (f sum (vector-ref vector i))))))

    ;;; Searching

    (define-across (vector-index found? vector) (size call)
      (let loop ((i 0))
        (and (< i size) (if (call found? i) i (loop (+ i 1))))))

    (define-across (vector-index-right found? vector) (size call)
      (let loop ((i (- size 1)))
        (and (>= i 0) (if (call found? i) i (loop (- i 1))))))

    (define-across (vector-skip skip? vector) (size call)
      (let loop ((i 0))
        (and (< i size) (if (call skip? i) (loop (+ i 1)) i))))

    (define-across (vector-skip-right skip? vector) (size call)
      (let loop ((i (- size 1)))
        (and (>= i 0) (if (call skip? i) (loop (- i 1)) i))))

    (define-across (vector-any test vector) (size call)
      (and (> size 0)
           (let loop ((i 0))
             (if (= i (- size 1)) (call test i) (or (call test i) (loop (+ i 1)))))))

    (define-across (vector-every test vector) (size call)
      (or (= size 0)
          (let loop ((i 0))
            (if (= i (- size 1)) (call test i) (and (call test i) (loop (+ i 1)))))))

    (define (vector-binary-search vector key compare)
      (let loop ((start 0) (end (checked-length 'vector-binary-search vector)))
        (and (< start end)
             (let* ((middle (quotient (+ start end) 2))
                    (order (compare (vector-ref vector middle) key)))
               (cond ((negative? order) (loop (+ middle 1) end))
                     ((positive? order) (loop start middle))
                     (else middle))))))

    (define (vector-partition in? vector)
      (let* ((size (checked-length 'vector-partition vector))
             (parted (make-vector size)))
        (let loop ((i 0) (front 0) (back size))
          (cond ((= i size)
                 (vector-reverse! parted front)
                 (values parted front))
                ((in? (vector-ref vector i))
                 (vector-set! parted front (vector-ref vector i))
                 (loop (+ i 1) (+ front 1) back))
                (else
                 (vector-set! parted (- back 1) (vector-ref vector i))
                 (loop (+ i 1) front (- back 1)))))))

    ;;; Changing and converting

    (define (vector-swap! vector i j)
      (let ((a (vector-ref vector i)) (b (vector-ref vector j)))
        (vector-set! vector i b)
        (vector-set! vector j a)))

    (define-ranged (vector-reverse! vector) (vector start end)
      (do ((i start (+ i 1)) (j (- end 1) (- j 1))) ((>= i j))
        (vector-swap! vector i j)))

    (define-ranged (vector-reverse-copy! to at from) (from start end)
      (vector-copy! to at from start end)
      (vector-reverse! to at (+ at (- end start))))

    (define-ranged (reverse-vector->list vector) (vector start end)
      (do ((i start (+ i 1)) (items '() (cons (vector-ref vector i) items))) ((= i end) items)))

    (define (reverse-list->vector items) (list->vector (reverse items)))))
