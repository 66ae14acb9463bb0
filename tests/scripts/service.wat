;; What the server's tests call. service.lua is its twin.
(module
  (import "tollbar" "host_call" (func $host (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)
  (global $ANSWER i32 (i32.const 1))
  (global $calls (mut i32) (i32.const 0))

  (data (i32.const 0) "\01\00\06answer\00\10\01\01n\03")
  (data (i32.const 32) "\01\00\04echo\01\01n\08\10\01\01n\08")
  (data (i32.const 64) "\01\00\08remember\00\10\01\01n\03")
  (data (i32.const 96) "\01\00\05tally\00\10\01\01n\04")
  (data (i32.const 128) "\01\00\04fail\00\10\00")
  (data (i32.const 160) "\01\00\04spin\00\10\00")
  (data (i32.const 192) "\01\00\05hoard\00\10\00")
  (data (i32.const 224) "\00\02\07tallied")
  (data (i32.const 256) "\06\07tallies\01")
  (data (i32.const 288) "\01\0aon purpose")

  (func $span (param $at i32) (param $len i32) (result i64)
    (i64.or (i64.shl (i64.extend_i32_u (local.get $at)) (i64.const 32))
            (i64.extend_i32_u (local.get $len))))

  ;; Results go where the arguments came, after a byte that stays 0 for success.
  (func (export "tollbar_buffer") (param i32) (result i32) (i32.const 1025))
  (func $results (param $len i32) (result i64)
    (call $span (i32.const 1024) (i32.add (local.get $len) (i32.const 1))))
  (func $small (param $n i32) (result i64)
    (i32.store8 (i32.const 1025) (local.get $n))
    (call $results (i32.const 1)))

  (func (export "tollbar_describe:answer") (result i64) (call $span (i32.const 0) (i32.const 15)))
  (func (export "tollbar_call:answer") (param i32 i32) (result i64) (call $small (global.get $ANSWER)))

  (func (export "tollbar_describe:echo") (result i64) (call $span (i32.const 32) (i32.const 16)))
  (func (export "tollbar_call:echo") (param i32 i32) (result i64) (call $results (local.get 1)))

  (func (export "tollbar_describe:remember") (result i64) (call $span (i32.const 64) (i32.const 17)))
  (func (export "tollbar_call:remember") (param i32 i32) (result i64)
    (global.set $calls (i32.add (global.get $calls) (i32.const 1)))
    (call $small (global.get $calls)))

  (func (export "tollbar_describe:tally") (result i64) (call $span (i32.const 96) (i32.const 14)))
  (func (export "tollbar_call:tally") (param i32 i32) (result i64)
    (drop (call $host (i32.const 224) (i32.const 10) (i32.const 0) (i32.const 0)))
    (call $results (call $host (i32.const 256) (i32.const 10) (i32.const 1025) (i32.const 10))))

  (func (export "tollbar_describe:fail") (result i64) (call $span (i32.const 128) (i32.const 10)))
  (func (export "tollbar_call:fail") (param i32 i32) (result i64) (call $span (i32.const 288) (i32.const 12)))

  (func (export "tollbar_describe:spin") (result i64) (call $span (i32.const 160) (i32.const 10)))
  (func (export "tollbar_call:spin") (param i32 i32) (result i64) (loop $again (br $again)) (unreachable))

  (func (export "tollbar_describe:hoard") (result i64) (call $span (i32.const 192) (i32.const 11)))
  (func (export "tollbar_call:hoard") (param i32 i32) (result i64)
    (if (i32.lt_s (memory.grow (i32.const 16)) (i32.const 0)) (then (unreachable)))
    (call $results (i32.const 0))))
