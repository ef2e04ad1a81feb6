;;; SRFI 143: fixnums. Where a result is not a fixnum, which the SRFI leaves open, it is the right
;;; bignum.
(define-library (srfi 143)
  (export fx-width fx-greatest fx-least fixnum?
          fx=? fx<? fx>? fx<=? fx>=? fxzero? fxpositive? fxnegative? fxodd? fxeven? fxmax fxmin
          fx+ fx- fxneg fx* fxquotient fxremainder fxabs fxsquare fxsqrt
          fx+/carry fx-/carry fx*/carry
          fxnot fxand fxior fxxor fxarithmetic-shift fxarithmetic-shift-left
          fxarithmetic-shift-right fxbit-count fxlength fxif fxbit-set? fxcopy-bit fxfirst-set-bit
          fxbit-field fxbit-field-rotate fxbit-field-reverse)
  (import (mult internal primitives) (mult internal syntax) (mult internal specific)
          (only (srfi 151) bitwise-if copy-bit bit-field bit-field-rotate bit-field-reverse))
  (begin
    (define fx-width 61)
    (define fx-greatest #xFFFFFFFFFFFFFFF)
    (define fx-least #x-1000000000000000)

    ;; Two fixnums, low and high, such that n = low + high * 2^fx-width.
    (define (split-carry n)
      (let ((high (arithmetic-shift (- n fx-least) (- fx-width))))
        (values (- n (arithmetic-shift high fx-width)) high)))

    (define-comparisons (fixnum? "a fixnum")
      (fx=? =) (fx<? <) (fx>? >) (fx<=? <=) (fx>=? >=))

    (define-folding (fixnum? "a fixnum")
      (fxmax max ((i) i))
      (fxmin min ((i) i))
      (fxand bitwise-and (() -1) ((i) i))
      (fxior bitwise-ior (() 0) ((i) i))
      (fxxor bitwise-xor (() 0) ((i) i)))

    (define-specific (fixnum? "a fixnum")
      ((fxzero? i) (= i 0))
      ((fxpositive? i) (> i 0))
      ((fxnegative? i) (< i 0))
      ((fxodd? i) (odd? i))
      ((fxeven? i) (even? i))
      ((fx+ i j) (+ i j))
      ((fx- i j) (- i j))
      ((fxneg i) (- 0 i))
      ((fx* i j) (* i j))
      ((fxquotient i j) (quotient i j))
      ((fxremainder i j) (remainder i j))
      ((fxabs i) (abs i))
      ((fxsquare i) (* i i))
      ((fxsqrt i) (exact-integer-sqrt i))
      ((fx+/carry i j k) (split-carry (+ i j k)))
      ((fx-/carry i j k) (split-carry (- i j k)))
      ((fx*/carry i j k) (split-carry (+ (* i j) k)))
      ((fxnot i) (bitwise-not i))
      ((fxarithmetic-shift i count) (arithmetic-shift i count))
      ((fxarithmetic-shift-left i count) (arithmetic-shift i count))
      ((fxarithmetic-shift-right i count) (arithmetic-shift i (- 0 count)))
      ((fxbit-count i) (bit-count i))
      ((fxlength i) (integer-length i))
      ((fxif mask i j) (bitwise-if mask i j))
      ((fxbit-set? index i) (bit-set? index i))
      ((fxfirst-set-bit i) (first-set-bit i))
      ((fxbit-field i start end) (bit-field i start end))
      ((fxbit-field-rotate i count start end) (bit-field-rotate i count start end))
      ((fxbit-field-reverse i start end) (bit-field-reverse i start end)))

    (define (fxcopy-bit index i set?)
      (checked fxcopy-bit (fixnum? "a fixnum") (index i) (copy-bit index i set?)))))
