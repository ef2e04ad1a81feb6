;;; Calling C: shared libraries, pointers and callbacks. docs/ffi.md is the manual.
;;;
;;; A type is a kind of vm/foreign.h, with conversions to and from what the primitives take.
(define-library (mult ffi)
  (import (scheme base) (scheme case-lambda) (mult internal primitives) (mult internal control))
  (export open-library library? library-pointer foreign-procedure pointer->procedure define-foreign
          make-callback release-callback! foreign-size-of
          pointer? pointer=? pointer+ pointer->integer integer->pointer pointer-ref pointer-set!
          pointer->string pointer->bytevector)
  (begin
    ;;; Pointers. The null pointer is #f.

    (define-record-type pointer (make-pointer address) pointer? (address pointer-address))

    ;; `handle` is a vector of one element, which is #f once the callback is released.
    (define-record-type %callback (new-callback address handle) callback?
      (address callback-address) (handle callback-handle))

    (define (address->pointer address) (if (eqv? address 0) #f (make-pointer address)))

    (define (address-of who object)
      (cond ((pointer? object) (pointer-address object))
            ((not object) 0)
            ((not (callback? object)) (%type-error who "a pointer" object))
            ((vector-ref (callback-handle object) 0) (callback-address object))
            (else (%error who "the callback has been released"))))

    (define (target-of who object)
      (if object (address-of who object) (%error who "the pointer is null")))

    (define (checked-integer who object)
      (if (exact-integer? object) object (%type-error who "an exact integer" object)))

    (define (checked-pointer who address)
      (if (<= 0 (checked-integer who address) #xFFFFFFFFFFFFFFFF)
          (address->pointer (touch address))
          (%type-error who "an address" address)))

    (define (integer->pointer address) (checked-pointer 'integer->pointer address))
    (define (pointer->integer pointer) (address-of 'pointer->integer pointer))
    (define (pointer=? first second)
      (= (address-of 'pointer=? first) (address-of 'pointer=? second)))

    (define (pointer+ pointer bytes)
      (checked-pointer 'pointer+
                       (+ (target-of 'pointer+ pointer) (checked-integer 'pointer+ bytes))))

    (define (pointer->string pointer) (%foreign-text (target-of 'pointer->string pointer)))

    (define (pointer->bytevector pointer count)
      (if (not (and (exact-integer? count) (>= count 0)))
          (%type-error 'pointer->bytevector "a count of bytes" count))
      (%foreign-bytes (target-of 'pointer->bytevector pointer) count))

    ;;; Types

    (define-values (u8 s8 u16 s16 u32 s32 u64 s64 f32 f64 void address text)
      (values 0 1 2 3 4 5 6 7 8 9 10 11 12))

    ;; (lend who object) converts an argument, which C has until the call returns. (give who object)
    ;; converts what C keeps, and (take raw) what comes from C. Each is #f if it has no use.
    (define-record-type %type (make-type kind lend give take) type?
      (kind type-kind) (lend type-lend) (give type-give) (take type-take))

    (define (as-it-is who object) object)
    (define (number-type kind) (make-type kind as-it-is as-it-is values))

    (define (give-real who object)
      (if (real? object) (inexact object) (%type-error who "a real number" object)))

    (define (give-boolean who object) (if object 1 0))

    (define (lend-pointer who object)
      (cond ((%foreign-vector-kind object) object)
            ((or (not object) (pointer? object) (callback? object)) (address-of who object))
            (else (%type-error who "a pointer, a bytevector, a numeric vector or #f" object))))

    (define (lend-string who object)
      (cond ((not object) 0)
            ((not (string? object)) (%type-error who "a string or #f" object))
            ((%c-string object))
            (else (%error who "a string for C cannot hold the character U+0000:" object))))

    (define (vector-type kind wanted)
      (define (lend who object)
        (cond ((eqv? (%foreign-vector-kind object) kind) object)
              ((not object) 0)
              (else (%type-error who wanted object))))
      (make-type address lend #f #f))

    (define named-types
      `(((uint8 unsigned-char) . ,(number-type u8))
        ((int8 signed-char) . ,(number-type s8))
        ((uint16 unsigned-short) . ,(number-type u16))
        ((int16 short) . ,(number-type s16))
        ((uint32 unsigned-int) . ,(number-type u32))
        ((int32 int) . ,(number-type s32))
        ((uint64 unsigned-long size_t) . ,(number-type u64))
        ((int64 long ssize_t) . ,(number-type s64))
        ((float) . ,(make-type f32 give-real give-real values))
        ((double) . ,(make-type f64 give-real give-real values))
        ((bool) . ,(make-type u8 give-boolean give-boolean positive?))
        ((void) . ,(make-type void #f as-it-is values))
        ((pointer) . ,(make-type address lend-pointer address-of address->pointer))
        ((string) . ,(make-type text lend-string #f values))
        ((bytevector u8vector) . ,(vector-type u8 "a bytevector"))
        ((s8vector) . ,(vector-type s8 "an s8vector"))
        ((u16vector) . ,(vector-type u16 "a u16vector"))
        ((s16vector) . ,(vector-type s16 "an s16vector"))
        ((u32vector) . ,(vector-type u32 "a u32vector"))
        ((s32vector) . ,(vector-type s32 "an s32vector"))
        ((u64vector) . ,(vector-type u64 "a u64vector"))
        ((s64vector) . ,(vector-type s64 "an s64vector"))
        ((f32vector) . ,(vector-type f32 "an f32vector"))
        ((f64vector) . ,(vector-type f64 "an f64vector"))))

    (define (is-form? keyword count object)
      (and (pair? object) (eq? (car object) keyword) (list? object) (= (length object) count)))

    ;; `use` is the field that the type must have, and `place` says so in words.
    (define (find-type who name use place)
      (let search ((rest named-types))
        (cond ((null? rest) (%error who "unknown C type:" name))
              ((not (memq name (caar rest))) (search (cdr rest)))
              ((use (cdar rest)) (cdar rest))
              (else (%error who (string-append "this type cannot be that of " place ":") name)))))

    (define (has-value? type) (not (eqv? (type-kind type) void)))
    (define (readable? type) (and (type-take type) (has-value? type)))
    (define (writable? type) (and (type-give type) (has-value? type)))

    (define (type-size type)
      (vector-ref '#(1 1 2 2 4 4 8 8 4 8 0 8 8) (type-kind type)))

    (define (foreign-size-of name)
      (type-size (find-type 'foreign-size-of name has-value? "a value")))

    (define argument-limit 64)
    (define not-variadic 255)

    (define (check-names who names)
      (if (not (list? names)) (%type-error who "a list of C types" names))
      (if (> (length names) argument-limit)
          (%error who "a C function may have 64 arguments at most, not" (length names))))

    (define (make-signature result fixed-count wants-errno? arguments)
      (apply bytevector (type-kind result) fixed-count (if wants-errno? 1 0)
             (map type-kind arguments)))

    ;;; Memory

    ;; Within a vector, the bounds are known, and so are checked.
    (define (base-of who memory offset type)
      (if (not (fixnum? offset)) (%type-error who "an offset in bytes" offset))
      (cond ((not (%foreign-vector-kind memory)) (target-of who memory))
            ((<= 0 offset (- (%foreign-vector-size memory) (type-size type))) memory)
            (else (%error who "the value does not lie within the vector at offset" offset))))

    (define pointer-ref
      (case-lambda
        ((memory name) (pointer-ref memory name 0))
        ((memory name offset)
         (let ((type (find-type 'pointer-ref name readable? "a value in memory")))
           ((type-take type)
            (%foreign-ref (base-of 'pointer-ref memory offset type) offset (type-kind type)))))))

    (define pointer-set!
      (case-lambda
        ((memory name value) (pointer-set! memory name 0 value))
        ((memory name offset value)
         (let ((type (find-type 'pointer-set! name writable? "a value that C keeps")))
           (%foreign-set! (base-of 'pointer-set! memory offset type) offset (type-kind type)
                          ((type-give type) 'pointer-set! value) 'pointer-set!)))))

    ;;; Callbacks

    ;; Returns a procedure that makes callbacks of one signature.
    (define (callback-maker who argument-names result-name)
      (check-names who argument-names)
      (let* ((arguments (map (lambda (name) (find-type who name readable? "a callback's argument"))
                             argument-names))
             (result (find-type who result-name type-give "a callback's result"))
             (signature (make-signature result not-variadic #f arguments)))
        (lambda (procedure)
          (define (callback . raw)
            (let ((value (apply procedure (map (lambda (type raw) ((type-take type) raw))
                                               arguments raw))))
              (and (has-value? result) (touch ((type-give result) 'callback value)))))
          (let ((made (%make-callback callback signature)))
            (new-callback (car made) (vector (cdr made)))))))

    (define (make-callback procedure argument-names result-name)
      (%check-procedure 'make-callback procedure)
      ((callback-maker 'make-callback argument-names result-name) procedure))

    (define (release-callback! callback)
      (if (not (callback? callback)) (%type-error 'release-callback! "a callback" callback))
      (let ((handle (vector-ref (callback-handle callback) 0)))
        (if (and handle (%vector-swap! (callback-handle callback) 0 handle #f))
            (%free-callback! handle))))

    ;; Wraps `call` so that a procedure at this index becomes a callback for as long as it runs.
    (define (with-callback-at index make call)
      (lambda (arguments)
        (let ((procedure (list-ref arguments index)) (arguments (list-copy arguments)))
          (if (procedure? procedure)
              (dynamic-wind (lambda () (list-set! arguments index (make procedure)))
                            (lambda () (call arguments))
                            (lambda () (release-callback! (list-ref arguments index))))
              (call arguments)))))

    (define function-type
      (make-type address
                 (lambda (who object)
                   (if (or (not object) (pointer? object) (callback? object))
                       (address-of who object)
                       (%type-error who "a procedure, a callback or a pointer" object)))
                 #f #f))

    (define (is-function? name) (is-form? 'procedure 3 name))

    (define (with-callbacks who names call)
      (let next ((names names) (index 0) (call call))
        (cond ((null? names) call)
              ((is-function? (car names))
               (next (cdr names) (+ index 1)
                     (with-callback-at index (apply callback-maker who (cdar names)) call)))
              (else (next (cdr names) (+ index 1) call)))))

    ;;; Procedures

    (define (argument-type who name)
      (if (is-function? name) function-type (find-type who name type-lend "an argument")))

    ;; C passes nothing smaller than an int or a double after its dots.
    (define (check-promoted who name)
      (let ((kind (type-kind (argument-type who name))))
        (if (or (< kind u32) (= kind f32))
            (%error who "after ..., C takes int or double in place of" name))))

    (define (lend-all name types objects)
      (if (null? types)
          '()
          (let ((first ((type-lend (car types)) name (car objects))))
            (cons first (lend-all name (cdr types) (cdr objects))))))

    (define (make-caller name function signature types take)
      (lambda (arguments)
        (call-with-values
         (lambda () (%foreign-call name function signature (lend-all name types arguments)))
         (case-lambda
           ((raw) (if (pair? raw) (raise (car raw)) (take raw)))
           ((raw errno) (values (take raw) errno))))))

    (define (declare who name function names result-name)
      (check-names who names)
      (let* ((dots (memq '... names))
             (fixed (if dots (- (length names) (length dots)) not-variadic))
             (names (if dots (append (reverse (list-tail (reverse names) (length dots))) (cdr dots))
                        names))
             (count (length names))
             (types (map (lambda (name) (argument-type who name)) names))
             (wants-errno? (is-form? 'with-errno 2 result-name))
             (result (find-type who (if wants-errno? (cadr result-name) result-name)
                                type-take "a result"))
             (signature (make-signature result fixed wants-errno? types))
             (call (with-callbacks who names
                                   (make-caller name function signature types (type-take result)))))
        (define (foreign-procedure . arguments)
          (if (not (= (length arguments) count))
              (%error name (string-append "expected " (number->string count)
                                          (if (= count 1) " argument, got" " arguments, got"))
                      (length arguments)))
          (call arguments))
        (if (eqv? fixed 0) (%error who "a C function has at least one argument before ..."))
        (if dots (for-each (lambda (name) (check-promoted who name)) (cdr dots)))
        foreign-procedure))

    (define (pointer->procedure pointer names result-name)
      (declare 'pointer->procedure 'foreign-procedure (target-of 'pointer->procedure pointer)
               names result-name))

    ;;; Libraries. One is never closed, so its pointers stay good.

    (define-record-type %library (make-library handle name) library?
      (handle library-handle) (name library-name))

    (define open-library
      (case-lambda
        (() (make-library (%open-library #f 'open-library) "the process"))
        ((name)
         (if (not (string? name)) (%type-error 'open-library "a string" name))
         (make-library (%open-library name 'open-library) name))))

    (define (look-up who library name)
      (if (not (library? library)) (%type-error who "a library" library))
      (if (not (string? name)) (%type-error who "a string" name))
      (%find-symbol (library-handle library) name))

    (define (library-pointer library name)
      (address->pointer (look-up 'library-pointer library name)))

    (define (foreign-procedure library name names result-name)
      (let ((function (look-up 'foreign-procedure library name)))
        (if (eqv? function 0)
            (%error 'foreign-procedure (string-append (library-name library) " does not define")
                    name))
        (declare 'foreign-procedure (string->symbol name) function names result-name)))

    (define-syntax define-foreign
      (syntax-rules ()
        ((_ name library arguments result)
         (define-foreign name library arguments result (symbol->string 'name)))
        ((_ name library arguments result c-name)
         (define name (foreign-procedure library c-name 'arguments 'result)))))))
