;; load: while starting: ran past its time limit
;; limits: fuel=1000000000000 timeout=1s
;; Its start function never returns, and has fuel for hours.
(module
  (func $start (loop (br 0)))
  (start $start)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
