;; load: while describing `attack`: used all of its
;; limits: timeout=5s
;; Never finishes describing itself.
(module
  (func (export "tollbar_describe:attack") (result i64)
    (loop (br 0))
    unreachable)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
