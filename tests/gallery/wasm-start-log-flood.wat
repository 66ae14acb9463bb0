;; load: while starting: used all of its
;; limits: timeout=5s
;; Its start function calls the host, before there is an instance.
(module
  (import "tollbar" "host_call" (func $host (param i32 i32 i32 i32) (result i32)))
  (data (i32.const 256) "\00\02\80\80\40")
  (func $start
    (loop (drop (call $host (i32.const 256) (i32.const 0x10_0005) (i32.const 0) (i32.const 0))) (br 0)))
  (start $start)
  (memory (export "memory") 17)
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024))
