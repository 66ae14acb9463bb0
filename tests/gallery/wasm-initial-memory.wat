;; load: needs more than its 64 MiB
;; Declares 4 GiB of memory, so that it never has to grow.
(module
  (memory (export "memory") 65536)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
