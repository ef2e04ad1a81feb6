;;; Pictures as PNG files, for mandelbrot.mt and raytracer.mt. A program finds the libraries that
;;; lie beside it.
(define-library (picture)
  (export write-picture)
  (import (scheme base) (scheme file) (srfi 151) (mult futures))
  (begin
    ;; Calls (colour-at x y) for each pixel. It returns red, green and blue, each from 0 to 1.
    ;; Every row is a future, and nothing waits for one until its bytes are needed.
    (define (write-picture path width height colour-at)
      (let ((rows (let draw ((y 0))
                    (if (= y height)
                        '()
                        (let ((row (future (draw-row width y colour-at))))
                          (cons row (draw (+ y 1))))))))
        (call-with-port (open-binary-output-file path)
          (lambda (port) (write-bytevector (png width height rows) port)))))

    ;; A row starts with a zero, which says that its bytes are not filtered.
    (define (draw-row width y colour-at)
      (let ((row (make-bytevector (+ 1 (* 3 width)) 0)))
        (do ((x 0 (+ x 1)))
            ((= x width) row)
          (let-values (((red green blue) (colour-at x y)))
            (bytevector-u8-set! row (+ (* 3 x) 1) (level->byte red))
            (bytevector-u8-set! row (+ (* 3 x) 2) (level->byte green))
            (bytevector-u8-set! row (+ (* 3 x) 3) (level->byte blue))))))

    (define (level->byte level)
      (exact (round (* 255 (max 0 (min 1 level))))))

    ;;; ---- The PNG format, without compression ----

    (define (png width height rows)
      (bytevector-append
       (bytevector 137 80 78 71 13 10 26 10)
       (chunk "IHDR" (bytevector-append (big-endian width) (big-endian height)
                                        (bytevector 8 2 0 0 0))) ; 8 bits each of red, green, blue
       (chunk "IDAT" (zlib-stream rows))
       (chunk "IEND" (bytevector))))

    (define (big-endian n)
      (bytevector (bit-field n 24 32) (bit-field n 16 24) (bit-field n 8 16) (bit-field n 0 8)))

    (define (chunk type data)
      (let ((body (bytevector-append (string->utf8 type) data)))
        (bytevector-append (big-endian (bytevector-length data)) body (big-endian (crc-32 body)))))

    (define (zlib-stream rows)
      (bytevector-append (bytevector #x78 1)
                         (apply bytevector-append (map (lambda (row) (stored-block row 0)) rows))
                         (stored-block (bytevector) 1)
                         (big-endian (adler-32 (apply bytevector-append rows)))))

    (define (stored-block bytes last-flag)
      (let ((low (remainder (bytevector-length bytes) 256))
            (high (quotient (bytevector-length bytes) 256)))
        (bytevector-append (bytevector last-flag low high (- 255 low) (- 255 high)) bytes)))

    (define (adler-32 bytes)
      (let add ((i 0) (low 1) (high 0))
        (if (= i (bytevector-length bytes))
            (+ (* high 65536) low)
            (let ((low (remainder (+ low (bytevector-u8-ref bytes i)) 65521)))
              (add (+ i 1) low (remainder (+ high low) 65521))))))

    (define (crc-32 bytes)
      (define (shift-byte crc)
        (do ((bit 0 (+ bit 1))
             (crc crc (bitwise-xor (arithmetic-shift crc -1) (if (odd? crc) #xEDB88320 0))))
            ((= bit 8) crc)))
      (do ((i 0 (+ i 1))
           (crc #xFFFFFFFF (shift-byte (bitwise-xor crc (bytevector-u8-ref bytes i)))))
          ((= i (bytevector-length bytes)) (bitwise-xor crc #xFFFFFFFF))))))
