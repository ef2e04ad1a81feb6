;;; Each kind of vector, at both ends of its range.
(import (scheme base) (scheme read) (scheme write) (srfi 4) (only (mult futures) future)
        (tests check))

(define (written datum)
  (let ((port (open-output-string))) (write datum port) (get-output-string port)))

(define (check-kind is-kind? make of length-of ref set-at! to-list from-list low high misfits)
  (let ((numbers (make 3 low)))
    (check (map is-kind? (list numbers (vector) 1)) => '(#t #f #f))
    (check (map length-of (list numbers (make 0) (of high))) => '(3 0 1))
    (set-at! numbers 1 high)
    (check (list (ref numbers 0) (ref numbers 1)) => (list low high))
    (check numbers => (of low high low))
    (check (equal? numbers (of low low low)) => #f)
    (check (to-list numbers 1 3) => (list high low))
    (check (from-list (list low (future high) low)) => numbers)
    (check (read (open-input-string (written numbers))) => numbers)
    (for-each (lambda (misfit)
                (check-error (set-at! numbers 0 misfit) "expected")
                (check-error (make 1 misfit) "expected")
                (check-error (from-list (list misfit)) "expected"))
              misfits)
    (check (to-list numbers) => (list low high low))
    (check-error (ref numbers 3))
    (check-error (ref numbers -1))
    (check-error (ref (vector 1) 0) "expected")
    (check-error (make (expt 2 59)) "memory")))

(check-kind u8vector? make-u8vector u8vector u8vector-length u8vector-ref u8vector-set!
            u8vector->list list->u8vector 0 255
            (list -1 256 1.0))
(check-kind s8vector? make-s8vector s8vector s8vector-length s8vector-ref s8vector-set!
            s8vector->list list->s8vector -128 127
            (list -129 128 1.0))
(check-kind u16vector? make-u16vector u16vector u16vector-length u16vector-ref u16vector-set!
            u16vector->list list->u16vector 0 65535
            (list -1 65536 1.0))
(check-kind s16vector? make-s16vector s16vector s16vector-length s16vector-ref s16vector-set!
            s16vector->list list->s16vector -32768 32767
            (list -32769 32768 1.0))
(check-kind u32vector? make-u32vector u32vector u32vector-length u32vector-ref u32vector-set!
            u32vector->list list->u32vector 0 4294967295
            (list -1 4294967296 1.0))
(check-kind s32vector? make-s32vector s32vector s32vector-length s32vector-ref s32vector-set!
            s32vector->list list->s32vector -2147483648 2147483647
            (list -2147483649 2147483648 1.0))
(check-kind u64vector? make-u64vector u64vector u64vector-length u64vector-ref u64vector-set!
            u64vector->list list->u64vector 0 18446744073709551615
            (list -1 18446744073709551616 1.0))
(check-kind s64vector? make-s64vector s64vector s64vector-length s64vector-ref s64vector-set!
            s64vector->list list->s64vector -9223372036854775808 9223372036854775807
            (list -9223372036854775809 9223372036854775808 1.0))
(check-kind f32vector? make-f32vector f32vector f32vector-length f32vector-ref f32vector-set!
            f32vector->list list->f32vector -0.5 16777216.0
            '(a +i))
(check-kind f64vector? make-f64vector f64vector f64vector-length f64vector-ref f64vector-set!
            f64vector->list list->f64vector -1e300 0.1
            '(a +i))

(check (u8vector 1 2) => (bytevector 1 2))
(check (list (equal? (s8vector 1) (u8vector 1)) (s16vector? (u16vector))) => '(#f #f))
(check (f32vector-ref (f32vector 0.1) 0) => 0.10000000149011612)
(check (written (f64vector 1 1/2)) => "#f64(1.0 0.5)")
(check (s16vector->list #s16(-1 2)) => '(-1 2))

(check-report)
