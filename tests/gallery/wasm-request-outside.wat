;; fault: bad_result
;; A host call whose request wraps around the address space.
(module
  (import "tollbar" "host_call" (func $host (param i32 i32 i32 i32) (result i32)))
  (func (export "tollbar_call:attack") (param i32 i32) (result i64)
    (drop (call $host (i32.const -1) (i32.const 2) (i32.const 0) (i32.const 0)))
    unreachable)

  (memory (export "memory") 1)
  (data (i32.const 0) "\01\00\04good\00\10\01\02ok\00" "\00\01" "\01\00\06attack\00\10\00")
  (func (export "tollbar_buffer") (param i32) (result i32) i32.const 1024)
  (func (export "tollbar_describe:good") (result i64) i64.const 14)
  (func (export "tollbar_call:good") (param i32 i32) (result i64) i64.const 0xe_00000002)
  (func (export "tollbar_describe:attack") (result i64) i64.const 0x10_0000000c))
