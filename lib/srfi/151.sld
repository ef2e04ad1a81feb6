;;; SRFI 151: bitwise operations on exact integers. A field runs from bit `start` up to but not
;;; including bit `end`.
(define-library (srfi 151)
  (export bitwise-not bitwise-and bitwise-ior bitwise-xor bitwise-eqv bitwise-nand bitwise-nor
          bitwise-andc1 bitwise-andc2 bitwise-orc1 bitwise-orc2
          arithmetic-shift bit-count integer-length bitwise-if
          bit-set? copy-bit bit-swap any-bit-set? every-bit-set? first-set-bit
          bit-field bit-field-any? bit-field-every? bit-field-clear bit-field-set
          bit-field-replace bit-field-replace-same bit-field-rotate bit-field-reverse
          bits->list list->bits bits->vector vector->bits bits
          bitwise-fold bitwise-for-each bitwise-unfold make-bitwise-generator)
  (import (mult internal primitives) (mult internal syntax) (mult internal control))
  (begin
    (define (bitwise-eqv . integers)
      (let ((different (apply bitwise-xor integers)))
        (if (odd? (length integers)) different (bitwise-not different))))

    (define (bitwise-nand i j) (bitwise-not (bitwise-and i j)))
    (define (bitwise-nor i j) (bitwise-not (bitwise-ior i j)))
    (define (bitwise-andc1 i j) (bitwise-and (bitwise-not i) j))
    (define (bitwise-andc2 i j) (bitwise-and i (bitwise-not j)))
    (define (bitwise-orc1 i j) (bitwise-ior (bitwise-not i) j))
    (define (bitwise-orc2 i j) (bitwise-ior i (bitwise-not j)))
    (define (bitwise-if mask i j) (bitwise-xor j (bitwise-and mask (bitwise-xor i j))))

    ;; ---- Single bits ----

    (define (check-index who index)
      (unless (and (exact-integer? index) (>= index 0))
        (%type-error who "an exact integer that is not negative" index)))

    (define (copy-bit index i set?)
      (check-index 'copy-bit index)
      (if (eq? (bit-set? index i) (and set? #t)) i (bitwise-xor i (arithmetic-shift 1 index))))

    (define (bit-swap index1 index2 i)
      (copy-bit index1 (copy-bit index2 i (bit-set? index1 i)) (bit-set? index2 i)))

    (define (any-bit-set? test-bits i) (not (zero? (bitwise-and test-bits i))))
    (define (every-bit-set? test-bits i) (= (bitwise-and test-bits i) test-bits))

    ;; ---- Fields ----

    (define (field-width who start end)
      (check-index who start)
      (check-index who end)
      (when (< end start) (%error who "the field ends before it starts:" start end))
      (- end start))

    (define (ones width) (- (arithmetic-shift 1 width) 1))
    (define (field-mask who start end) (arithmetic-shift (ones (field-width who start end)) start))

    (define (bit-field i start end)
      (bitwise-and (ones (field-width 'bit-field start end)) (arithmetic-shift i (- start))))

    (define (bit-field-any? i start end) (any-bit-set? (field-mask 'bit-field-any? start end) i))
    (define (bit-field-every? i start end)
      (every-bit-set? (field-mask 'bit-field-every? start end) i))
    (define (bit-field-clear i start end) (bitwise-andc2 i (field-mask 'bit-field-clear start end)))
    (define (bit-field-set i start end) (bitwise-ior i (field-mask 'bit-field-set start end)))

    (define (bit-field-replace destination source start end)
      (let ((mask (field-mask 'bit-field-replace start end)))
        (bitwise-if mask (arithmetic-shift source start) destination)))

    (define (bit-field-replace-same destination source start end)
      (bitwise-if (field-mask 'bit-field-replace-same start end) source destination))

    (define (bit-field-rotate i count start end)
      (let ((width (field-width 'bit-field-rotate start end)))
        (if (zero? width)
            i
            (let ((left (modulo count width))
                  (field (bit-field i start end)))
              (bit-field-replace i
                                 (bitwise-ior (arithmetic-shift field left)
                                              (arithmetic-shift field (- left width)))
                                 start end)))))

    (define (bit-field-reverse i start end)
      (let ((width (field-width 'bit-field-reverse start end)))
        (bit-field-replace i
                           (tabulate-bits (lambda (index) (bit-set? (- end index 1) i)) 0 width)
                           start end)))

    ;; ---- To and from booleans, the least significant first ----

    ;; By halves, since adding bits one at a time to a bignum would take quadratic time.
    (define (tabulate-bits set? start count)
      (case count
        ((0) 0)
        ((1) (if (set? start) 1 0))
        (else
         (let ((half (quotient count 2)))
           (bitwise-ior (tabulate-bits set? start half)
                        (arithmetic-shift (tabulate-bits set? (+ start half) (- count half))
                                          half))))))

    (define (vector->bits booleans)
      (tabulate-bits (lambda (index) (vector-ref booleans index)) 0 (vector-length booleans)))

    (define (list->bits booleans) (vector->bits (list->vector booleans)))
    (define (bits . booleans) (list->bits booleans))

    (define bits->list
      (case-lambda
        ((i) (bits->list i (integer-length i)))
        ((i count)
         (check-index 'bits->list count)
         (do ((index (- count 1) (- index 1))
              (booleans '() (cons (bit-set? index i) booleans)))
             ((< index 0) booleans)))))

    (define bits->vector
      (case-lambda
        ((i) (list->vector (bits->list i)))
        ((i count) (list->vector (bits->list i count)))))

    (define (bitwise-fold combine seed i)
      (let ((count (integer-length i)))
        (do ((index 0 (+ index 1))
             (result seed (combine (bit-set? index i) result)))
            ((= index count) result))))

    (define (bitwise-for-each visit i)
      (let ((count (integer-length i)))
        (do ((index 0 (+ index 1)))
            ((= index count))
          (visit (bit-set? index i)))))

    (define (bitwise-unfold stop? bit-of successor seed)
      (let loop ((state seed) (booleans '()))
        (if (stop? state)
            (list->bits (reverse booleans))
            (let ((bit (bit-of state)))
              (loop (successor state) (cons bit booleans))))))

    (define (make-bitwise-generator i)
      (let ((index -1))
        (lambda ()
          (set! index (+ index 1))
          (bit-set? index i))))))
