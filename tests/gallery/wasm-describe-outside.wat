;; load: outside the guest's memory
;; Its description is 4 GiB long.
(module
  (func (export "tollbar_describe:attack") (result i64)
    i64.const 0xffffffff)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
