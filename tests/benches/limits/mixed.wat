;; mixed(mode: u8) -> {ok: bool} succeeds, or ends in the fault that `mode` picks.
(module
  (memory (export "memory") 1)
  (data (i32.const 0) "\01\00\05mixed\01\04mode\01\10\01\02ok\00")
  (data (i32.const 64) "\00\01")
  (func (export "tollbar_buffer") (param i32) (result i32) (i32.const 1024))
  (func (export "tollbar_describe:mixed") (result i64) (i64.const 21))
  (func $nest (call $nest))
  (func (export "tollbar_call:mixed") (param $arguments i32) (param i32) (result i64)
    (block $stack
      (block $memory
        (block $fuel
          (block $bad_result
            (block $error
              (block $ok
                (br_table $ok $error $bad_result $fuel $memory $stack
                  (i32.load8_u (local.get $arguments))))
              (return (i64.const 0x40_0000_0002)))
            (unreachable))
          (return (i64.const -1)))
        (loop $again (br $again)))
      (drop (memory.grow (i32.const 1000)))
      (unreachable))
    (call $nest)
    (unreachable)))
