;; load: the data ends early
;; Claims a billion parameters.
(module
  (data (i32.const 0) "\01\00\06attack\80\94\eb\dc\03")
  (func (export "tollbar_describe:attack") (result i64)
    i64.const 14)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
