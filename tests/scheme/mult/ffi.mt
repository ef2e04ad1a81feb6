;;; (mult ffi), against the C library.
(import (scheme base) (srfi 4) (mult ffi) (mult futures) (mult gc) (tests check))

(define c (open-library))
(define libm (open-library "libm.so.6"))

(define-foreign malloc c (size_t) pointer)
(define-foreign free c (pointer) void)
(define-foreign strlen c (string) size_t)
(define-foreign strchr c (string int) string)
(define-foreign c-abs c (int) int "abs")
(define-foreign qsort c (pointer size_t size_t (procedure (pointer pointer) int)) void)

;;; Libraries and declarations

(check (list (library? c) (library? 1) (library-pointer c "no_such_name")) => '(#t #f #f))
(check ((pointer->procedure (library-pointer libm "floor") '(double) 'double) 2.5) => 2.)
(check (guard (raised (#t (file-error? raised))) (open-library "./absent.so")) => #t)
(check-error (open-library "./absent.so") "absent.so")
(check-error (foreign-procedure libm "no_such_name" '() 'void) "libm.so.6 does not define")
(check-error (foreign-procedure 1 "abs" '() 'void) "a library")
(check-error (foreign-procedure c "abs" '(integer) 'void) "unknown C type")
(check-error (foreign-procedure c "abs" '(void) 'void) "an argument")
(check-error (foreign-procedure c "abs" '() 'bytevector) "a result")
(check-error (foreign-procedure c "abs" (make-list 65 'int) 'void) "64 arguments")
(check-error (foreign-procedure c "printf" '(string ... float) 'int) "int or double")
(check-error (pointer->procedure #f '() 'void) "null")
(check (map foreign-size-of '(bool short int long float double pointer)) => '(1 2 4 8 4 8 8))

;;; Numbers and strings

(check (c-abs (future -5)) => 5)
(check ((foreign-procedure c "atoi" '(string) 'int) "-7") => -7)
(check ((foreign-procedure libm "pow" '(double double) 'double) 1/2 3) => .125)
(check ((foreign-procedure libm "fabsf" '(float) 'float) -1.5) => 1.5)
(check ((foreign-procedure c "strtoul" '(string pointer int) 'unsigned-long) "ffffffffffffffff" #f 16)
       => (- (expt 2 64) 1))
(check (list (strlen "") (strlen "λx") (strchr "a=λ" 61) (strchr "a" 61)) => '(0 3 "=λ" #f))
(check (call-with-values (lambda () ((foreign-procedure c "chdir" '(string) '(with-errno int)) "absent"))
         list)
       => '(-1 2))
(check (let* ((buffer (make-bytevector 32))
              (count ((foreign-procedure c "snprintf" '(bytevector size_t string ... int double string) 'int)
                      buffer 32 "%d %.1f %s" 1 2.5 "three")))
         (utf8->string buffer 0 count))
       => "1 2.5 three")
(check-error (c-abs (expt 2 31)) "abs: expected an exact integer")
(check-error (c-abs 1 2) "abs: expected 1 argument")
(check-error (strlen 'a) "strlen: expected a string")
(check-error (strlen "a\x0;b") "U+0000")

;;; Vectors and pointers

(let ((modf (foreign-procedure libm "modf" '(double f64vector) 'double)) (whole (f64vector 0.)))
  (check (modf 2.5 whole) => .5)
  (check whole => (f64vector 2.))
  (check-error (modf 2.5 (f32vector 0.)) "an f64vector"))

(let ((memory (malloc 16)))
  (pointer-set! memory 'int64 #x006968)
  (pointer-set! memory 'pointer 8 memory)
  (check (list (pointer? memory) (pointer? 1) (pointer->string memory) (pointer->bytevector memory 3))
         => '(#t #f "hi" #u8(104 105 0)))
  (check (list (pointer-ref memory 'string 8) (pointer-ref (pointer+ memory 1) 'uint8)
               (pointer-ref memory 'bool 2))
         => '("hi" 105 #f))
  (check (pointer=? (pointer-ref memory 'pointer 8) (integer->pointer (pointer->integer memory))) => #t)
  (check (pointer=? memory #f) => #f)
  (check-error (pointer-set! memory 'int8 128) "pointer-set!: expected")
  (check-error (pointer-set! memory 'pointer (bytevector 1)) "a pointer")
  (check-error (pointer-set! memory 'string "a") "C keeps")
  (free memory))

(let ((bytes (make-bytevector 9 0)))
  (pointer-set! bytes 'double 1 2.5)
  (check (pointer-ref bytes 'double 1) => 2.5)
  (check-error (pointer-ref bytes 'double 2) "within the vector")
  (check-error (pointer-set! bytes 'uint8 -1 0) "within the vector"))

(check (list (integer->pointer 0) (pointer->integer #f)) => '(#f 0))
(check-error (pointer-ref #f 'int) "null")
(check-error (pointer->string #f) "null")
(check-error (integer->pointer -1) "an address")

;;; Callbacks

(define (compare a b) (- (pointer-ref a 'int) (pointer-ref b 'int)))

(define (sorted-by compare)
  (let ((numbers (s32vector 3 -1 2 0)))
    (qsort numbers 4 4 compare)
    (s32vector->list numbers)))

(check (sorted-by compare) => '(-1 0 2 3))
(check (sorted-by (lambda (a b) (collect-garbage) (future (sleep 0) (compare b a)))) => '(3 2 0 -1))
(check (sorted-by (lambda (a b) (sorted-by compare) (compare a b))) => '(-1 0 2 3))
(check (parallel-map (lambda (i) (sorted-by compare)) (make-list 50 0)) => (make-list 50 '(-1 0 2 3)))
(check (let* ((gate (make-placeholder))
              (sorted (future (sorted-by (lambda (a b) (* gate (compare a b)))))))
         (determine! gate 1)
         sorted)
       => '(-1 0 2 3))
(check-error (sorted-by (lambda (a b) (error "inside"))) "inside")
(check-error (sorted-by (lambda (a b) 'less)) "callback: expected")
(check-error (call/cc (lambda (k) (sorted-by (lambda (a b) (k 1))))) "outside the future")
(check-error (sorted-by 1) "a procedure, a callback or a pointer")
(check (with-timeout 0.001 (lambda () (sorted-by (lambda (a b) (sleep 1000))))) => #f)

(let* ((types '(int8 uint16 float double string bool))
       (seen #f)
       (callback (make-callback (lambda all (set! seen all) -3) types 'int8)))
  (check ((pointer->procedure callback types 'int8) -1 65535 .5 2 "λ" 'yes) => -3)
  (check seen => '(-1 65535 .5 2. "λ" #t))
  (release-callback! callback)
  (release-callback! callback)
  (check-error (sorted-by callback) "released"))
(check-error (make-callback list '() 'string) "a callback's result")

;; On a thread that C has made.
(let ((thread (u64vector 0)) (result (u64vector 0))
      (callback (make-callback (lambda (start) (collect-garbage) (pointer+ start 1)) '(pointer) 'pointer)))
  ((foreign-procedure c "pthread_create" '(u64vector pointer pointer pointer) 'int)
   thread #f callback (integer->pointer 41))
  ((foreign-procedure c "pthread_join" '(uint64 u64vector) 'int) (u64vector-ref thread 0) result)
  (check result => (u64vector 42))
  (release-callback! callback))

;;; A call that blocks holds up neither its parent, nor a collection, nor a group's census

(define-foreign pipe c (s32vector) int)
(define-foreign c-read c (int bytevector size_t) ssize_t "read")
(define-foreign c-write c (int bytevector size_t) ssize_t "write")

(let ((ends (s32vector 0 0)) (count (+ (worker-count) 1)))
  (define (read-byte)
    (let ((buffer (bytevector 0)))
      (c-read (s32vector-ref ends 0) buffer 1)
      buffer))
  (pipe ends)
  (let ((readers (map (lambda (i) (future (read-byte))) (make-list count 0))))
    (collect-garbage)
    (group-wait (make-group))
    (c-write (s32vector-ref ends 1) (make-bytevector count 7) count)
    (check readers => (make-list count (bytevector 7)))))

(check-error (foreign-procedure (open-library) "printf" '(... string) 'int) "at least one argument")

(check-report)
