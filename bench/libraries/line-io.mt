;;; Writing a file and reading it back, a line at a time.
(import (scheme base) (scheme file) (scheme write))

(define path "line-io.txt")

(call-with-output-file path
  (lambda (port)
    (do ((i 0 (+ i 1))) ((= i 1000000))
      (write-string "the quick brown fox jumps over the lazy dog" port)
      (newline port))))

(write (call-with-input-file path
         (lambda (port)
           (do ((line (read-line port) (read-line port))
                (sum 0 (+ sum (string-length line))))
               ((eof-object? line) sum)))))
(newline)
(delete-file path)
;=> 43000000
