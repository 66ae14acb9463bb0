;; load: while starting: stack overflow
;; Its start function calls itself.
(module
  (func $start (call $start))
  (start $start)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
