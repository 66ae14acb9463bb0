;; `on_foo` by hand, small enough to compile under valgrind, and two ways to fail.
(module
  (memory (export "memory") 1)
  (func (export "tollbar_buffer") (param i32) (result i32) (i32.const 1024))

  ;; on_foo(a: i64) -> {a: i64, c: i64, d: i64}
  (data (i32.const 0) "\01\00\06on_foo" "\01\01a\08" "\10\03\01a\08\01c\08\01d\08")
  (func (export "tollbar_describe:on_foo") (result i64) (i64.const 24))
  (data (i32.const 32) "\00" "\e8\07" "\f8\0a" "\c0\0c")
  (func (export "tollbar_call:on_foo") (param i32 i32) (result i64) (i64.const 0x20_00000007))

  (data (i32.const 64) "\01\00\04spin\00\10\00")
  (func (export "tollbar_describe:spin") (result i64) (i64.const 0x40_0000000a))
  (func (export "tollbar_call:spin") (param i32 i32) (result i64) (loop (br 0)) (i64.const 0))

  (data (i32.const 96) "\01\00\04trap\00\10\00")
  (func (export "tollbar_describe:trap") (result i64) (i64.const 0x60_0000000a))
  (func (export "tollbar_call:trap") (param i32 i32) (result i64) unreachable))
