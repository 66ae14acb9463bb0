;; load: built for ABI version 99
;; Comes from the future.
(module
  (data (i32.const 0) "\63\00\06attack\00\10\00")
  (func (export "tollbar_describe:attack") (result i64)
    i64.const 12)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
