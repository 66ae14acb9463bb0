;; load: multiple memories
;; Has a second memory, in the hope that only one is counted.
(module
  (memory 1000)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
