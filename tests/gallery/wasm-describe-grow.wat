;; load: while describing `attack`: needs more than its 64 MiB
;; Takes memory as it describes itself.
(module
  (func (export "tollbar_describe:attack") (result i64)
    (drop (memory.grow (i32.const 2000)))
    unreachable)
  (func (export "tollbar_call:attack") (param i32 i32) (result i64) unreachable)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
