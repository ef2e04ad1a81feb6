;;; A cache of open files that closes them when their last user lets go, after Rovner's for Cedar.
;;;
;;;   mult examples/cache.mt
;;;
;;; Everyone who asks for a name gets the same handle, and nobody has to say when they are done with
;;; it. The cache holds its handles weakly, and the collector puts a handle that has no user left on
;;; a queue. Clean-up is ordinary code that reads the queue: it never runs inside the collector.

(define-record-type handle
  (make-handle name port)
  handle?
  (name handle-name)
  (port handle-port))

(define cache (make-hash-table))        ; from a name to a weak box of its handle
(define dropped (make-finalization-queue))

(define (open-handle name)
  (let ((handle (make-handle name (open-input-string (string-upcase name)))))
    (hash-table-set! cache name (make-weak-box handle))
    (enable-finalization! handle dropped)
    (format #t "opened ~a~%" name)
    handle))

;; A handle that is on the queue is still in its weak box, and may be handed out again before it is
;; cleaned up. So `lookup` notes each use, and clean-up gives a used handle another round.
(define used (make-weak-table))

(define (lookup name)
  (let* ((box (hash-table-ref/default cache name #f))
         (known (and box (weak-box-value box))))
    (when known (weak-table-set! used known #t))
    (or known (open-handle name))))

(define (clean-up handle)
  (cond ((weak-table-ref used handle #f)
         (weak-table-delete! used handle)
         (enable-finalization! handle dropped))
        (else
         (hash-table-delete! cache (handle-name handle))
         (close-port (handle-port handle))
         (format #t "closed ~a~%" (handle-name handle)))))

;; A server would give this to a task of its own, which waits in `finalization-queue-pull`.
(define (tidy)
  (collect-garbage)
  (let loop ()
    (let ((handle (finalization-queue-poll dropped)))
      (when handle
        (clean-up handle)
        (loop)))))

(define kept (lookup "settings"))
(format #t "the same handle again: ~a~%" (eq? kept (lookup "settings")))
(format #t "read ~a~%" (read-line (handle-port (lookup "letter"))))
(tidy)
(format #t "still open: ~s~%" (hash-table-keys cache))
(format #t "read ~a~%" (read-line (handle-port kept)))
