;; fault: stack
;; Recursion whose frames each keep many values alive across the call.
(module
  (func $down
    (i64.load (i32.const 0)) (i64.load (i32.const 8)) (i64.load (i32.const 16))
    (i64.load (i32.const 32)) (i64.load (i32.const 40)) (i64.load (i32.const 48))
    (i64.load (i32.const 64)) (i64.load (i32.const 72)) (i64.load (i32.const 80))
    (i64.load (i32.const 96)) (i64.load (i32.const 104)) (i64.load (i32.const 112))
    (call $down)
    i64.add i64.add i64.add i64.add i64.add i64.add i64.add i64.add i64.add i64.add i64.add
    (global.set $sum))
  (global $sum (mut i64) (i64.const 0))
  (func (export "tollbar_call:attack") (param i32 i32) (result i64)
    (call $down)
    unreachable)

  (memory (export "memory") 1)
  (data (i32.const 0) "\01\00\04good\00\10\01\02ok\00" "\00\01" "\01\00\06attack\00\10\00")
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024)
  (func (export "tollbar_describe:good") (result i64) i64.const 14)
  (func (export "tollbar_call:good") (param i32 i32) (result i64) i64.const 0xe_00000002)
  (func (export "tollbar_describe:attack") (result i64) i64.const 0x10_0000000c))
