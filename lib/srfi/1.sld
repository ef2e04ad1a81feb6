;;; SRFI 1: lists.
(define-library (srfi 1)
  (import (scheme base) (scheme case-lambda) (scheme cxr)
          (only (mult internal primitives) %list-end %make-table %table-adjoin! determined?)
          (only (mult internal control) %error %type-error)
          (only (mult internal lists) %not-a-list %cars %cdrs))
  (export cons list xcons cons* make-list list-tabulate list-copy circular-list iota
          pair? null? proper-list? circular-list? dotted-list? not-pair? null-list? list=
          car cdr caar cadr cdar cddr caaar caadr cadar caddr cdaar cdadr cddar cdddr
          caaaar caaadr caadar caaddr cadaar cadadr caddar cadddr
          cdaaar cdaadr cdadar cdaddr cddaar cddadr cdddar cddddr list-ref
          first second third fourth fifth sixth seventh eighth ninth tenth car+cdr
          take drop take-right drop-right take! drop-right! split-at split-at! last last-pair
          length length+ append concatenate reverse append! concatenate! reverse!
          append-reverse append-reverse! zip unzip1 unzip2 unzip3 unzip4 unzip5 count
          fold unfold pair-fold reduce fold-right unfold-right pair-fold-right reduce-right
          map for-each append-map append-map! map! pair-for-each filter-map
          (rename map map-in-order)
          filter partition remove filter! (rename partition partition!) remove!
          member memq memv find find-tail any every list-index
          take-while drop-while (rename take-while take-while!)
          span break (rename span span!) (rename break break!)
          delete delete! delete-duplicates (rename delete-duplicates delete-duplicates!)
          assoc assq assv alist-cons alist-copy alist-delete (rename alist-delete alist-delete!)
          lset<= lset= lset-adjoin lset-union (rename lset-union lset-union!)
          lset-intersection (rename lset-intersection lset-intersection!)
          lset-difference (rename lset-difference lset-difference!)
          lset-xor (rename lset-xor lset-xor!)
          lset-diff+intersection (rename lset-diff+intersection lset-diff+intersection!)
          set-car! set-cdr!)
  (begin
    ;; (walk who (rest items) ((name initial) ...) loop step end) evaluates `step` while `rest` is a
    ;; pair, and `end` when it is ().
    (define-syntax walk
      (syntax-rules ()
        ((_ who (rest items) (binding ...) loop step end)
         (let loop ((rest items) binding ...)
           (cond ((pair? rest) step)
                 ((null? rest) end)
                 (else (%not-a-list 'who rest)))))))

    (define (check-count who count)
      (unless (and (exact-integer? count) (>= count 0))
        (%type-error who "an exact integer that is not negative" count)))

    ;;; Constructors

    (define (xcons rest first) (cons first rest))

    (define (cons* first . rest)
      (let loop ((first first) (rest rest))
        (if (null? rest) first (cons first (loop (car rest) (cdr rest))))))

    (define (list-tabulate count element)
      (check-count 'list-tabulate count)
      (do ((i (- count 1) (- i 1))
           (items '() (cons (element i) items)))
          ((< i 0) items)))

    (define (circular-list . items)
      (unless (null? items) (set-cdr! (last-pair items) items))
      items)

    (define iota
      (case-lambda
        ((count) (iota count 0 1))
        ((count start) (iota count start 1))
        ((count start step)
         (check-count 'iota count)
         (do ((i (- count 1) (- i 1))
              (items '() (cons (+ start (* i step)) items)))
             ((< i 0) items)))))

    ;;; Predicates

    (define (proper-list? object) (list? object))
    (define (circular-list? object) (pair? (%list-end object)))
    (define (not-pair? object) (not (pair? object)))

    (define (dotted-list? object)
      (let ((end (%list-end object)))
        (not (or (null? end) (pair? end)))))

    (define (null-list? items)
      (cond ((pair? items) #f)
            ((null? items) #t)
            (else (%not-a-list 'null-list? items))))

    (define (each-neighbour? related? items)
      (or (null? items)
          (null? (cdr items))
          (and (related? (car items) (cadr items)) (each-neighbour? related? (cdr items)))))

    (define (list= same? . lists)
      (define (same-lists? a b)
        (if (or (null-list? a) (null-list? b))
            (and (null? a) (null? b))
            (and (same? (car a) (car b)) (same-lists? (cdr a) (cdr b)))))
      (each-neighbour? (lambda (a b) (or (eq? a b) (same-lists? a b))) lists))

    ;;; Selectors

    (define (too-short who items count)
      (if (or (pair? items) (null? items))
          (%error who (string-append "expected a list of at least " (number->string count)
                                     (if (= count 1) " element, got" " elements, got"))
                  items)
          (%not-a-list who items)))

    (define (element who items index)
      (let loop ((rest items) (left index))
        (cond ((not (pair? rest)) (too-short who items (+ index 1)))
              ((= left 0) (car rest))
              (else (loop (cdr rest) (- left 1))))))

    (define (first items) (if (pair? items) (car items) (too-short 'first items 1)))

    (define (second items)
      (if (and (pair? items) (pair? (cdr items))) (cadr items) (too-short 'second items 2)))

    (define (third items) (element 'third items 2))
    (define (fourth items) (element 'fourth items 3))
    (define (fifth items) (element 'fifth items 4))
    (define (sixth items) (element 'sixth items 5))
    (define (seventh items) (element 'seventh items 6))
    (define (eighth items) (element 'eighth items 7))
    (define (ninth items) (element 'ninth items 8))
    (define (tenth items) (element 'tenth items 9))
    (define (car+cdr pair) (values (car pair) (cdr pair)))

    (define (skip who items count)
      (check-count who count)
      (let loop ((rest items) (left count))
        (cond ((= left 0) rest)
              ((pair? rest) (loop (cdr rest) (- left 1)))
              (else (%error who (string-append "the list has only " (number->string (- count left))
                                               " of the elements needed:")
                            count)))))

    (define (drop items count) (skip 'drop items count))

    (define (take items count)
      (check-count 'take count)
      (let loop ((rest items) (left count))
        (cond ((= left 0) '())
              ((pair? rest) (cons (car rest) (loop (cdr rest) (- left 1))))
              (else (too-short 'take items count)))))

    (define (take! items count)
      (let-values (((front back) (split-at! items count))) front))

    (define (split-at items count)
      (let ((back (skip 'split-at items count)))
        (values (take items count) back)))

    (define (split-at! items count)
      (let ((back (skip 'split-at! items count)))
        (cond ((= count 0) (values '() back))
              (else (set-cdr! (drop items (- count 1)) '())
                    (values items back)))))

    ;; The number of pairs in front of the last `count`.
    (define (front-length who items count)
      (when (circular-list? items) (%type-error who "a list that ends" items))
      (do ((lead (skip who items count) (cdr lead))
           (length 0 (+ length 1)))
          ((not (pair? lead)) length)))

    (define (take-right items count) (drop items (front-length 'take-right items count)))
    (define (drop-right items count) (take items (front-length 'drop-right items count)))
    (define (drop-right! items count) (take! items (front-length 'drop-right! items count)))

    (define (final-pair who items)
      (unless (pair? items) (too-short who items 1))
      (let loop ((rest items))
        (let ((next (cdr rest)))
          (if (pair? next) (loop next) rest))))

    (define (last-pair items) (final-pair 'last-pair items))
    (define (last items) (car (final-pair 'last items)))

    ;;; Joining

    (define (length+ items) (and (not (circular-list? items)) (length items)))
    (define (concatenate lists) (apply append lists))
    (define (append! . lists) (concatenate! lists))

    (define (concatenate! lists)
      (reduce-right (lambda (items tail)
                      (cond ((null? items) tail)
                            (else (set-cdr! (final-pair 'append! items) tail) items)))
                    '()
                    lists))

    (define (append-reverse items tail)
      (walk append-reverse (rest items) ((tail tail)) loop
            (loop (cdr rest) (cons (car rest) tail))
            tail))

    (define (append-reverse! items tail)
      (length items) ; refuses a bad list before changing it
      (let loop ((rest items) (tail tail))
        (if (pair? rest)
            (let ((next (cdr rest)))
              (set-cdr! rest tail)
              (loop next rest))
            tail)))

    (define (reverse! items) (append-reverse! items '()))

    (define (zip items . others) (apply map list items others))
    (define (unzip1 rows) (map first rows))
    (define (unzip2 rows) (values (map first rows) (map second rows)))
    (define (unzip3 rows) (values (map first rows) (map second rows) (map third rows)))

    (define (unzip4 rows)
      (values (map first rows) (map second rows) (map third rows) (map fourth rows)))

    (define (unzip5 rows)
      (values (map first rows) (map second rows) (map third rows) (map fourth rows)
              (map fifth rows)))

    ;;; Folding

    (define (apply-with f arguments last) (apply f (append arguments (list last))))

    (define fold
      (case-lambda
        ((f initial items)
         (walk fold (rest items) ((sum initial)) loop (loop (cdr rest) (f (car rest) sum)) sum))
        ((f initial items . others)
         (let loop ((lists (cons items others)) (sum initial))
           (let ((cars (%cars 'fold lists)))
             (if cars (loop (%cdrs lists) (apply-with f cars sum)) sum))))))

    (define fold-right
      (case-lambda
        ((f initial items)
         (walk fold-right (rest items) () loop (f (car rest) (loop (cdr rest))) initial))
        ((f initial items . others)
         (let loop ((lists (cons items others)))
           (let ((cars (%cars 'fold-right lists)))
             (if cars (apply-with f cars (loop (%cdrs lists))) initial))))))

    (define (pair-fold f initial items . others)
      (let loop ((lists (cons items others)) (sum initial))
        (if (%cars 'pair-fold lists)
            (let ((tails (%cdrs lists)))
              (loop tails (apply-with f lists sum)))
            sum)))

    (define (pair-fold-right f initial items . others)
      (let loop ((lists (cons items others)))
        (if (%cars 'pair-fold-right lists) (apply-with f lists (loop (%cdrs lists))) initial)))

    (define (reduce f identity items)
      (cond ((pair? items) (fold f (car items) (cdr items)))
            ((null? items) identity)
            (else (%not-a-list 'reduce items))))

    (define (reduce-right f identity items) (reduce f identity (reverse items)))

    (define unfold
      (case-lambda
        ((stop? element next seed) (unfold stop? element next seed (lambda (seed) '())))
        ((stop? element next seed make-tail)
         (let loop ((seed seed))
           (if (stop? seed)
               (make-tail seed)
               (let ((item (element seed)))
                 (cons item (loop (next seed)))))))))

    (define unfold-right
      (case-lambda
        ((stop? element next seed) (unfold-right stop? element next seed '()))
        ((stop? element next seed tail)
         (if (stop? seed)
             tail
             (let ((item (element seed)))
               (unfold-right stop? element next (next seed) (cons item tail)))))))

    (define count
      (case-lambda
        ((counts? items)
         (walk count (rest items) ((sum 0)) loop
               (loop (cdr rest) (if (counts? (car rest)) (+ sum 1) sum))
               sum))
        ((counts? items . others) (count values (apply map counts? items others)))))

    ;;; Mapping

    (define append-map
      (case-lambda ((f items) (concatenate (map f items)))
                   ((f items . others) (concatenate (apply map f items others)))))

    (define (append-map! f items . others) (concatenate! (apply map f items others)))

    (define (map! f items . others)
      (apply pair-for-each
             (lambda pairs (set-car! (car pairs) (apply f (map car pairs))))
             items others)
      items)

    (define (pair-for-each f items . others)
      (let loop ((lists (cons items others)))
        (when (%cars 'pair-for-each lists)
          (let ((tails (%cdrs lists)))
            (apply f lists)
            (loop tails)))))

    (define filter-map
      (case-lambda
        ((f items)
         (walk filter-map (rest items) () loop
               (let ((result (f (car rest))))
                 (if result (cons result (loop (cdr rest))) (loop (cdr rest))))
               '()))
        ((f items . others) (filter values (apply map f items others)))))

    ;;; Filtering

    (define (filter keep? items)
      (walk filter (rest items) () loop
            (let ((item (car rest)))
              (if (keep? item) (cons item (loop (cdr rest))) (loop (cdr rest))))
            '()))

    (define (remove drop? items)
      (walk remove (rest items) () loop
            (let ((item (car rest)))
              (if (drop? item) (loop (cdr rest)) (cons item (loop (cdr rest)))))
            '()))

    (define (filter! keep? items)
      (let ((head (cons #f items)))
        (walk filter! (rest items) ((kept head)) loop
              (cond ((keep? (car rest)) (loop (cdr rest) rest))
                    (else (set-cdr! kept (cdr rest))
                          (loop (cdr rest) kept)))
              (cdr head))))

    (define (remove! drop? items) (filter! (lambda (item) (not (drop? item))) items))

    (define (partition in? items)
      (walk partition (rest items) ((in '()) (out '())) loop
            (let ((item (car rest)))
              (if (in? item)
                  (loop (cdr rest) (cons item in) out)
                  (loop (cdr rest) in (cons item out))))
            (values (reverse in) (reverse out))))

    ;;; Searching

    (define (find found? items)
      (walk find (rest items) () loop (if (found? (car rest)) (car rest) (loop (cdr rest))) #f))

    (define (find-tail found? items)
      (walk find-tail (rest items) () loop (if (found? (car rest)) rest (loop (cdr rest))) #f))

    (define (take-while keep? items)
      (walk take-while (rest items) () loop
            (if (keep? (car rest)) (cons (car rest) (loop (cdr rest))) '())
            '()))

    (define (drop-while drop? items)
      (walk drop-while (rest items) () loop (if (drop? (car rest)) (loop (cdr rest)) rest) '()))

    (define (span keep? items)
      (walk span (rest items) ((front '())) loop
            (if (keep? (car rest))
                (loop (cdr rest) (cons (car rest) front))
                (values (reverse front) rest))
            (values (reverse front) '())))

    (define (break stop? items) (span (lambda (item) (not (stop? item))) items))

    ;; The last test is a tail call if the list is known to end there. The search does not wait to
    ;; find that out, since it may never need the tail.
    (define-syntax define-quantifier
      (syntax-rules ()
        ((_ name combine empty)
         (define name
           (case-lambda
             ((test items)
              (walk name (rest items) () loop
                    (let ((next (cdr rest)))
                      (if (and (determined? next) (null? next))
                          (test (car rest))
                          (let ((result (test (car rest))))
                            (combine result (if (null? next) result (loop next))))))
                    empty))
             ((test items . others)
              (let loop ((lists (cons items others)) (result empty))
                (let ((cars (%cars 'name lists)))
                  (if cars
                      (let ((result (apply test cars)))
                        (combine result (loop (%cdrs lists) result)))
                      result)))))))))

    (define-quantifier any or #f)
    (define-quantifier every and #t)

    (define list-index
      (case-lambda
        ((found? items)
         (walk list-index (rest items) ((index 0)) loop
               (if (found? (car rest)) index (loop (cdr rest) (+ index 1)))
               #f))
        ((found? items . others)
         (let loop ((lists (cons items others)) (index 0))
           (let ((cars (%cars 'list-index lists)))
             (and cars (if (apply found? cars) index (loop (%cdrs lists) (+ index 1)))))))))

    ;;; Deleting

    (define delete
      (case-lambda ((key items) (remove (lambda (item) (equal? key item)) items))
                   ((key items same?) (remove (lambda (item) (same? key item)) items))))

    (define delete!
      (case-lambda ((key items) (delete! key items equal?))
                   ((key items same?) (remove! (lambda (item) (same? key item)) items))))

    ;; With a built-in equivalence, a long list takes linear time.
    (define delete-duplicates
      (case-lambda
        ((items) (delete-duplicates items equal?))
        ((items same?)
         (if (and (> (length items) 16) (or (eq? same? equal?) (eq? same? eqv?)))
             (let ((seen (%make-table (eq? same? equal?))))
               (remove (lambda (item) (%table-adjoin! seen item #t)) items))
             (reverse (fold (lambda (item kept) (adjoin same? kept item)) '() items))))))

    (define (alist-cons key datum alist) (cons (cons key datum) alist))

    (define (alist-copy alist)
      (map (lambda (entry) (if (pair? entry) (cons (car entry) (cdr entry)) entry)) alist))

    (define alist-delete
      (case-lambda ((key alist) (alist-delete key alist equal?))
                   ((key alist same?) (remove (lambda (entry) (same? key (car entry))) alist))))

    ;;; Lists as sets

    (define (adjoin same? set item)
      (if (any (lambda (old) (same? old item)) set) set (cons item set)))

    (define (subset? same? a b)
      (or (eq? a b) (every (lambda (item) (and (member item b same?) #t)) a)))

    (define (lset<= same? . sets) (each-neighbour? (lambda (a b) (subset? same? a b)) sets))

    (define (lset= same? . sets)
      (each-neighbour? (lambda (a b)
                         (and (subset? same? a b) (subset? (lambda (y x) (same? x y)) b a)))
                       sets))

    (define (lset-adjoin same? set . items)
      (fold (lambda (item set) (adjoin same? set item)) set items))

    (define (lset-union same? . sets)
      (reduce (lambda (set union)
                (if (or (null? union) (eq? set union)) set (apply lset-adjoin same? union set)))
              '()
              sets))

    (define (lset-intersection same? set . others)
      (filter (lambda (item) (every (lambda (other) (member item other same?)) others)) set))

    (define (in-none same? sets)
      (lambda (item) (not (any (lambda (set) (member item set same?)) sets))))

    (define (lset-difference same? set . others) (filter (in-none same? others) set))
    (define (lset-diff+intersection same? set . others) (partition (in-none same? others) set))

    (define (lset-xor same? . sets)
      (reduce (lambda (b a)
                (append-reverse (lset-difference same? a b) (lset-difference same? b a)))
              '()
              sets))))
