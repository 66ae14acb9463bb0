;; load: nested more than 64 deep
;; Describes a list of lists of lists, 60,000 deep.
(module
  (data (i32.const 0) "\01\00\06attack\00")
  (func (export "tollbar_describe:attack") (result i64)
    (memory.fill (i32.const 10) (i32.const 14) (i32.const 60000))
    i64.const 60010)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
