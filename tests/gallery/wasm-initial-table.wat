;; load: needs more than its 64 MiB
;; Declares a table of a billion elements.
(module
  (table 1000000000 funcref)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
