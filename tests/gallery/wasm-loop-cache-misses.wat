;; fault: timeout
;; limits: fuel=1000000000000 timeout=100ms
;; Each load waits for the last and lands on another page, so it takes far longer than its fuel
;; says.
(module
  (func (export "tollbar_call:attack") (param i32 i32) (result i64)
    (loop
      (local.set 0 (i32.add (i32.mul (local.get 0) (i32.const 1664525)) (i32.const 1013904223)))
      (local.set 0 (i32.add (local.get 0) (i32.load8_u (i32.shr_u (local.get 0) (i32.const 7)))))
      (br 0))
    unreachable)

  (memory (export "memory") 512)
  (data (i32.const 0) "\01\00\04good\00\10\01\02ok\00" "\00\01" "\01\00\06attack\00\10\00")
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024)
  (func (export "tollbar_describe:good") (result i64) i64.const 14)
  (func (export "tollbar_call:good") (param i32 i32) (result i64) i64.const 0xe_00000002)
  (func (export "tollbar_describe:attack") (result i64) i64.const 0x10_0000000c))
