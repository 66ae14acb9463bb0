;; fault: fuel
;; limits: fuel=100000
;; Recurses cheaply and works on the way back up, where no function or loop is entered.
(module
  (func $down (param i32)
    (if (local.get 0) (then (call $down (i32.sub (local.get 0) (i32.const 1)))))
    (memory.fill (i32.const 256) (i32.const 0) (i32.const 128)))
  (func (export "tollbar_call:attack") (param i32 i32) (result i64)
    (call $down (i32.const 5000))
    unreachable)

  (memory (export "memory") 1)
  (data (i32.const 0) "\01\00\04good\00\10\01\02ok\00" "\00\01" "\01\00\06attack\00\10\00")
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024)
  (func (export "tollbar_describe:good") (result i64) i64.const 14)
  (func (export "tollbar_call:good") (param i32 i32) (result i64) i64.const 0xe_00000002)
  (func (export "tollbar_describe:attack") (result i64) i64.const 0x10_0000000c))
