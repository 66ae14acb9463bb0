;; load: while starting: wasm trap: out of bounds
;; Has a data segment past the end of its memory.
(module
  (data (i32.const 0x7fff_0000) "x")
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
