//! Modules that are refused before any of their code runs.

use tollbar_abi::codec::Writer;

use super::{
    super::{WasmError, WasmModule, size, text},
    *,
};

#[track_caller]
fn assert_refused(module: impl AsRef<[u8]>, expected: &str) {
    let message = WasmModule::compile("guest", module.as_ref(), None).err().unwrap().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn sizes_are_limited() {
    assert_refused(vec![0; (16 << 20) + 1], "more than 16777216 bytes in the module");
    assert_refused(" ".repeat((1 << 20) + 1), "more than 1048576 bytes of WebAssembly text");
    assert_refused("(".repeat(1001), "nested more than 1000 deep");

    let (mut module, mut code) = (b"\0asm\x01\0\0\0\x03\x02\x01\0\x0a".to_vec(), vec![1]);
    code.put_bytes(&vec![0; (256 << 10) + 1]);
    module.put_bytes(&code);
    assert_refused(module, "more than 262144 bytes in one function");
}

#[test]
fn each_count_may_reach_its_limit_and_no_more() {
    let cases = [
        ("*", "(type (func))", 1000, "types"),
        ("*", r#"(import "a" "b" (func))"#, 1000, "imports"),
        ("(func) *", r#"(export "a" (func 0))"#, 1000, "exports"),
        ("*", "(global i32 (i32.const 0))", 1000, "globals"),
        ("*", r#"(data "")"#, 1000, "data segments"),
        ("*", "(elem func)", 1000, "element segments"),
        ("(func) (elem func *)", "0 ", 10_000, "elements in segments"),
        ("*", "(table 0 funcref)", 4, "tables"),
        ("*", "(func)", 10_000, "functions"),
        ("(func (param *))", "i32 ", 64, "parameters of one function"),
        ("(func (local *))", "i32 ", 2000, "locals in one function"),
        ("(func *)", "block ", 1000, "nested blocks"),
    ];
    for (frame, item, limit, what) in cases {
        let module = |count| format!("(module {})", frame.replace('*', &item.repeat(count)));
        assert_eq!(size::check(&text::assemble(module(limit).as_bytes()).unwrap()), Ok(()));
        assert_refused(module(limit + 1), &format!("more than {limit} {what}"));
    }
}

#[test]
fn compile_work_is_limited_with_advice() {
    let function = |loops| format!("(func {})", "(loop)".repeat(loops));
    assert_refused(format!("(module (func) {})", function(3000)), "split up function 1");
    assert_refused(format!("(module {})", function(50).repeat(1000)), "is it a release build?");
}

/// The shapes that cost the compiler most for their size.
#[test]
fn code_that_is_small_but_slow_to_compile_is_refused() {
    let cases = [
        ("operands live across branches", {
            let (operands, branches) = ("i32.const 0 ".repeat(12_000), "i32.const 0 if end ");
            format!("(func {operands} {} unreachable)", branches.repeat(4000))
        }),
        ("locals live across a branch table", {
            let (locals, targets) = ("i32 ".repeat(1000), "0 ".repeat(5000));
            format!("(func (local {locals}) (br_table {targets} (i32.const 0)))")
        }),
        ("float arithmetic", format!("(func f32.const 0 {} drop)", "f32.sqrt ".repeat(100_000))),
        ("parameters", {
            format!(
                "(type (func (param {}))) {}",
                "i32 ".repeat(64),
                "(func (type 0))".repeat(9000)
            )
        }),
    ];
    for (what, items) in cases {
        let error =
            WasmModule::compile("guest", format!("(module {items})").as_bytes(), None).err();
        assert!(matches!(error, Some(WasmError::TooComplex(_))), "{what}: {error:?}");
    }
}

#[test]
fn exports_are_checked_by_name() {
    let memory = r#"(memory (export "memory") 1)"#;
    let buffer = r#"(func (export "tollbar_buffer") (param i32) (result i32) unreachable)"#;
    let describe = r#"(func (export "tollbar_describe:f") (result i64) unreachable)"#;
    let call = r#"(func (export "tollbar_call:f") (param i32 i32) (result i64) unreachable)"#;
    let mistyped = r#"(func (export "tollbar_call:f"))"#;
    let cases: [(&[&str], &str); 5] = [
        (&[buffer], "does not export `memory`"),
        (&[memory], "does not export `tollbar_buffer`, which must be a function (i32) -> i32"),
        (&[memory, buffer, call], "does not export `tollbar_describe:f`"),
        (&[memory, buffer, describe], "does not export `tollbar_call:f`"),
        (&[memory, buffer, describe, mistyped], "`tollbar_call:f` must be a function (i32, i32)"),
    ];
    for (items, expected) in cases {
        assert_refused(format!("(module {})", items.concat()), expected);
    }
}

#[test]
fn features_beyond_the_abi_are_refused() {
    let cases = [
        ("(func (local v128))", "SIMD"),
        ("(memory i64 1)", "memory64"),
        ("(func (result i32 i32) unreachable)", "multi-value"),
        ("(func (local externref))", "gc"),
        ("(tag)", "exceptions"),
    ];
    for (item, feature) in cases {
        assert_refused(format!("(module {item})"), feature);
    }
}

#[test]
fn latin_1_may_be_in_comments_but_not_in_data() {
    let commented = text::assemble(b";; caf\xe9\n(module (; \xff ;))").unwrap();
    assert_eq!(commented, text::assemble(b"(module)").unwrap());
    assert_refused(b"(module (memory 1) (data \"caf\xe9\"))", "nor UTF-8 text");
}

#[test]
fn what_is_not_a_module_is_told_so() {
    assert_refused(b"\0asm\x0d\0\x01\0", "this is a component");
    assert_refused(b"\xff", "neither a WebAssembly binary nor UTF-8 text");
    assert_refused("(module (func (result i32)))", "type mismatch");
    let files = PolicyFiles::from_bytes("typo.wat", "(module\n  (func i32.nope))").unwrap();
    let error = Loader::new().load(files).err().unwrap();
    assert!(error.to_string().starts_with("typo.wat:2: "), "{error}");
}

#[test]
fn a_binary_cut_anywhere_is_refused() {
    let guest = Guest::new("").function("f", "(call $f (local.get 0) (local.get 1))");
    let binary = text::assemble(&guest.files().main.bytes).unwrap();
    assert!(WasmModule::compile("guest", &binary, None).is_ok());
    // The data and the names that follow the code are optional.
    let compiled =
        (0..binary.len()).filter(|&len| WasmModule::compile("", &binary[..len], None).is_ok());
    assert_eq!(compiled.count(), 2);
}

#[test]
fn descriptions_are_limited_in_all() {
    let mut guest = Guest::new("").with(|guest| {
        guest.text = guest.text.replace(r#""memory") 1"#, r#""memory") 10"#);
    });
    for name in 'a'..='i' {
        // `{x: (bool, bool, ...)}`, whose 60,000 items are the zeros of fresh memory.
        let address = (name as u32 - 'a' as u32) << 16;
        guest.text += &format!(
            r#"(data (i32.const {address}) "\01\00\01{name}\00\10\01\01x\12\e0\d4\03")
               (func (export "tollbar_describe:{name}") (result i64) (i64.const {}))
               (func (export "tollbar_call:{name}") (param i32 i32) (result i64) unreachable)"#,
            pack_span(address, 60_013)
        );
    }
    let error = Loader::new().load(guest.files()).err().unwrap().to_string();
    assert!(error.contains("descriptions are over 524288 bytes in all"), "{error}");
}
