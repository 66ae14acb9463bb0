;; load: while starting: needs more than its 64 MiB
;; Its start function takes memory until it is refused.
(module
  (func $start
    (loop (br_if 0 (i32.ge_s (memory.grow (i32.const 16)) (i32.const 0))))
    unreachable)
  (start $start)
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
