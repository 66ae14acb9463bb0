;; load: while describing `attack`: stack overflow
;; Recurses as it describes itself.
(module
  (func $down (call $down))
  (func (export "tollbar_describe:attack") (result i64)
    (call $down)
    unreachable)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
