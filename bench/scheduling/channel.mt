;;; A producer and a consumer, joined by a short channel.
(define count (string->number (cadr (command-line))))
(define channel (make-channel 4))
(future (do ((i 0 (+ i 1))) ((= i count) (channel-close! channel)) (channel-put! channel i)))
(define (consume sum)
  (let ((item (channel-get channel))) (if (eof-object? item) sum (consume (+ sum item)))))
(display (= (consume 0) (/ (* count (- count 1)) 2)))
