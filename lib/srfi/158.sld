;;; SRFI 158: generators and accumulators. Each has one consumer at a time, like a port's cursor.
(define-library (srfi 158)
  (import (scheme base) (scheme case-lambda) (only (srfi 1) any))
  (export generator circular-generator make-iota-generator make-range-generator
          make-coroutine-generator list->generator vector->generator reverse-vector->generator
          string->generator bytevector->generator make-for-each-generator make-unfold-generator
          gcons* gappend gflatten ggroup gmerge gmap gcombine gfilter gremove gstate-filter
          gtake gdrop gtake-while gdrop-while gdelete gdelete-neighbor-dups gindex gselect
          generator->list generator->reverse-list generator->vector generator->vector!
          generator->string generator-fold generator-for-each generator-map->list generator-find
          generator-count generator-any generator-every generator-unfold
          make-accumulator count-accumulator list-accumulator reverse-list-accumulator
          vector-accumulator reverse-vector-accumulator vector-accumulator!
          string-accumulator bytevector-accumulator bytevector-accumulator!
          sum-accumulator product-accumulator)
  (begin
    (define end (eof-object))

    ;; Binds the generator's next item in the body, or gives `otherwise` at its end.
    (define-syntax with-next
      (syntax-rules ()
        ((_ (item source) body) (with-next (item source) body end))
        ((_ (item source) body otherwise)
         (let ((item (source)))
           (if (eof-object? item) otherwise body)))))

    ;; Joins generators into one of lists, which ends with the shortest.
    (define (gzip sources)
      (lambda ()
        (let ((items (map (lambda (source) (source)) sources)))
          (if (any eof-object? items) end items))))

    ;;; Constructors

    (define (list->generator items)
      (lambda ()
        (if (null? items)
            end
            (let ((item (car items)))
              (set! items (cdr items))
              item))))

    (define (generator . items) (list->generator items))
    (define (circular-generator item . items) (gflatten (lambda () (cons item items))))

    (define (make-unfold-generator stop? element next seed)
      (let ((stopped? #f))
        (lambda ()
          (if (or stopped? (stop? seed))
              (begin (set! stopped? #t) end)
              (let ((item (element seed)))
                (set! seed (next seed))
                item)))))

    (define (counting start step stop?)
      (make-unfold-generator stop? values (lambda (n) (+ n step))
                             (if (exact? step) start (inexact start))))

    (define make-iota-generator
      (case-lambda
        ((count) (make-iota-generator count 0 1))
        ((count start) (make-iota-generator count start 1))
        ((count start step) (gtake (counting start step (lambda (n) #f)) count))))

    (define make-range-generator
      (case-lambda
        ((start) (counting start 1 (lambda (n) #f)))
        ((start limit) (make-range-generator start limit 1))
        ((start limit step) (counting start step (lambda (n) (>= n limit))))))

    ;; It rests on continuations, so all its calls must come from one future.
    (define (make-coroutine-generator body)
      (define return #f)
      (define (yield item)
        (call/cc (lambda (k)
                   (set! resume (lambda () (k #f)))
                   (return item))))
      (define (resume)
        (body yield)
        (set! resume (lambda () (return end)))
        (return end))
      (lambda ()
        (call/cc (lambda (k)
                   (set! return k)
                   (resume)))))

    (define (make-for-each-generator for-each object)
      (make-coroutine-generator (lambda (yield) (for-each yield object))))

    (define-syntax define-indexing
      (syntax-rules ()
        ((_ name size ref)
         (define name
           (case-lambda
             ((object) (name object 0 (size object)))
             ((object start) (name object start (size object)))
             ((object start limit)
              (lambda ()
                (if (< start limit)
                    (begin (set! start (+ start 1))
                           (ref object (- start 1)))
                    end))))))))

    (define-indexing vector->generator vector-length vector-ref)
    (define-indexing string->generator string-length string-ref)
    (define-indexing bytevector->generator bytevector-length bytevector-u8-ref)

    (define reverse-vector->generator
      (case-lambda
        ((vector) (reverse-vector->generator vector (vector-length vector) 0))
        ((vector limit) (reverse-vector->generator vector limit 0))
        ((vector limit start)
         (make-unfold-generator (lambda (i) (< i start)) (lambda (i) (vector-ref vector i))
                                (lambda (i) (- i 1)) (- limit 1)))))

    ;;; Operations

    (define (gcons* . arguments)
      (lambda ()
        (if (null? (cdr arguments))
            ((car arguments))
            (let ((item (car arguments)))
              (set! arguments (cdr arguments))
              item))))

    (define (gappend . sources)
      (define (next)
        (if (null? sources)
            end
            (with-next (item (car sources)) item (begin (set! sources (cdr sources)) (next)))))
      next)

    (define (gflatten source)
      (define current (generator))
      (define (next)
        (with-next (item current)
          item
          (with-next (items source) (begin (set! current (list->generator items)) (next)))))
      next)

    (define ggroup
      (case-lambda
        ((source size)
         (lambda ()
           (let ((group (generator->list source size)))
             (if (null? group) end group))))
        ((source size padding)
         (gmap (lambda (group) (append group (make-list (- size (length group)) padding)))
               (ggroup source size)))))

    (define (merge-two less? left right)
      (let ((started? #f) (a end) (b end))
        (lambda ()
          (unless started?
            (set! started? #t)
            (set! a (left))
            (set! b (right)))
          (cond ((and (not (eof-object? b)) (or (eof-object? a) (less? b a)))
                 (let ((item b)) (set! b (right)) item))
                ((eof-object? a) end)
                (else (let ((item a)) (set! a (left)) item))))))

    ;; Merges in a balanced tree, so that an item costs a logarithmic number of comparisons.
    (define (gmerge less? source . others)
      (define (merge-neighbours sources)
        (if (or (null? sources) (null? (cdr sources)))
            sources
            (cons (merge-two less? (car sources) (cadr sources))
                  (merge-neighbours (cddr sources)))))
      (if (null? others) source (apply gmerge less? (merge-neighbours (cons source others)))))

    (define gmap
      (case-lambda
        ((f source) (lambda () (with-next (item source) (f item))))
        ((f . sources) (gmap (lambda (items) (apply f items)) (gzip sources)))))

    (define (gcombine f seed . sources)
      (gmap (lambda (items)
              (let-values (((item next-seed) (apply f (append items (list seed)))))
                (set! seed next-seed)
                item))
            (gzip sources)))

    (define (gfilter keep? source)
      (define (next) (with-next (item source) (if (keep? item) item (next))))
      next)

    (define (gremove drop? source) (gfilter (lambda (item) (not (drop? item))) source))

    (define (gstate-filter decide seed source)
      (gfilter (lambda (item)
                 (let-values (((keep? next-seed) (decide item seed)))
                   (set! seed next-seed)
                   keep?))
               source))

    (define gtake
      (case-lambda
        ((source count) (gtake source count end))
        ((source count padding)
         (lambda ()
           (if (> count 0)
               (begin (set! count (- count 1))
                      (with-next (item source) item padding))
               end)))))

    (define (gdrop source count)
      (gdrop-while (lambda (item) (set! count (- count 1)) (>= count 0)) source))

    (define (gtake-while keep? source)
      (lambda ()
        (with-next (item source) (if (keep? item) item (begin (set! source eof-object) end)))))

    (define (gdrop-while drop? source)
      (let ((dropping? #t))
        (gremove (lambda (item)
                   (set! dropping? (and dropping? (drop? item)))
                   dropping?)
                 source)))

    (define gdelete
      (case-lambda ((key source) (gdelete key source equal?))
                   ((key source same?) (gremove (lambda (item) (same? key item)) source))))

    (define gdelete-neighbor-dups
      (case-lambda
        ((source) (gdelete-neighbor-dups source equal?))
        ((source same?)
         (gstate-filter (lambda (item kept)
                          (if (or (eof-object? kept) (not (same? kept item)))
                              (values #t item)
                              (values #f kept)))
                        end
                        source))))

    (define (gindex source indices)
      (let ((position 0))
        (lambda ()
          (with-next (index indices)
            (let loop ()
              (with-next (item source)
                (begin (set! position (+ position 1))
                       (if (> position index) item (loop)))))))))

    (define (gselect source truths) (gmap car (gfilter cadr (gzip (list source truths)))))

    ;;; Consuming

    (define generator-fold
      (case-lambda
        ((f sum source) (with-next (item source) (generator-fold f (f item sum) source) sum))
        ((f sum . sources)
         (generator-fold (lambda (items sum) (apply f (append items (list sum))))
                         sum
                         (gzip sources)))))

    (define generator->reverse-list
      (case-lambda ((source) (generator-fold cons '() source))
                   ((source count) (generator->reverse-list (gtake source count)))))

    (define (generator->list source . count) (reverse (apply generator->reverse-list source count)))
    (define (generator->vector source . count) (list->vector (apply generator->list source count)))
    (define (generator->string source . count) (list->string (apply generator->list source count)))

    (define (generator->vector! vector at source)
      (generator-fold (lambda (item i) (vector-set! vector i item) (+ i 1))
                      at
                      (gtake source (- (vector-length vector) at)))
      vector)

    (define (generator-for-each f . sources)
      (generator-fold (lambda (items ignored) (apply f items) ignored) (if #f #f) (gzip sources)))

    (define (generator-map->list f . sources)
      (reverse (generator-fold (lambda (items sum) (cons (apply f items) sum)) '() (gzip sources))))

    (define (generator-find found? source) (with-next (item (gfilter found? source)) item #f))

    (define (generator-count counts? source)
      (generator-fold (lambda (item sum) (if (counts? item) (+ sum 1) sum)) 0 source))

    (define (generator-any test source)
      (with-next (item source) (or (test item) (generator-any test source)) #f))

    (define (generator-every test source)
      (let loop ((result #t))
        (and result (with-next (item source) (loop (test item)) result))))

    (define (generator-unfold source unfold . arguments)
      (apply unfold eof-object? values (lambda (item) (source)) (source) arguments))

    ;;; Accumulators

    (define (make-accumulator add sum finish)
      (lambda (item)
        (if (eof-object? item) (finish sum) (set! sum (add item sum)))))

    (define (collecting finish)
      (make-accumulator cons '() (lambda (items) (finish (reverse items)))))

    (define (filling store! object at)
      (make-accumulator (lambda (item i) (store! object i item) (+ i 1)) at (lambda (i) object)))

    (define (count-accumulator) (make-accumulator (lambda (item count) (+ count 1)) 0 values))
    (define (list-accumulator) (collecting values))
    (define (reverse-list-accumulator) (make-accumulator cons '() values))
    (define (vector-accumulator) (collecting list->vector))
    (define (reverse-vector-accumulator) (make-accumulator cons '() list->vector))
    (define (vector-accumulator! vector at) (filling vector-set! vector at))
    (define (string-accumulator) (collecting list->string))
    (define (bytevector-accumulator) (collecting (lambda (bytes) (apply bytevector bytes))))
    (define (bytevector-accumulator! bytes at) (filling bytevector-u8-set! bytes at))
    (define (sum-accumulator) (make-accumulator + 0 values))
    (define (product-accumulator) (make-accumulator * 1 values))))
