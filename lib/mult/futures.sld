;;; Futures, waiting, groups and parallel collections. docs/futures.md is the manual.
(define-library (mult futures)
  (import (only (mult internal primitives)
                touch make-placeholder determine! determined? worker-count make-semaphore
                semaphore? semaphore-signal! make-channel channel? channel-close! make-group group?
                group-resume! cancelled?)
          (only (mult internal syntax) future)
          (mult internal waiting)
          (mult internal parallel))
  (export future touch make-placeholder determine! determined? defer worker-count sleep wait-any
          make-semaphore semaphore? semaphore-wait! semaphore-signal!
          make-channel channel? channel-put! channel-get channel-close!
          make-atomic-box atomic-box? atomic-box-ref atomic-box-set! atomic-box-swap!
          atomic-box-compare-and-swap! atomic-box-update!
          make-group group? with-group group-stop! group-resume! group-kill! group-wait cancelled?
          with-timeout
          pcall parallel-let parallel-or parallel-and parallel-map parallel-for-each
          parallel-vector-map parallel-filter parallel-for parallel-reduce parallel-sort))
