;; load: while starting: used all of its
;; limits: timeout=5s
;; Its start function never returns.
(module
  (func $start (loop (br 0)))
  (start $start)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
