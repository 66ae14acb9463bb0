;; load: describes itself as `other`
;; Is exported under one name and described under another.
(module
  (data (i32.const 0) "\01\00\05other\00\10\00")
  (func (export "tollbar_describe:attack") (result i64)
    i64.const 11)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
