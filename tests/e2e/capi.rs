//! `libtollbar`, installed and then used from C.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use tempfile::TempDir;
use tollbar_tests::{
    built_libraries,
    guests::{self, examples},
    project,
};

#[test]
fn the_header_is_what_cbindgen_makes_of_the_code() {
    let root = project("host/crates/capi");
    let config = cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(root.join("src/lib.rs"));
    let (mut generated, path) = (Vec::new(), root.join("include/tollbar.h"));
    builder.generate().unwrap().write(&mut generated);
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(fs::read(path).unwrap() == generated, "run this test with UPDATE_HEADER=1");
}

fn output(command: &mut Command) -> String {
    let ran = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [out, err] = [ran.stdout, ran.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(ran.status.success(), "{command:?}: {}\n{out}{err}", ran.status);
    out
}

#[derive(Clone, Copy, PartialEq)]
enum Linkage {
    Shared,
    Static,
}

/// A prefix with the library in it.
struct Installed(TempDir);

impl Installed {
    fn new() -> Self {
        let (prefix, install) = (TempDir::new().unwrap(), project("host/crates/capi/install"));
        output(Command::new(install).arg(prefix.path()).arg(built_libraries()));
        Self(prefix)
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    /// Builds `source` with the flags that pkg-config gives for `packages`.
    fn compile(&self, source: &Path, packages: &[&str], linkage: Linkage) -> PathBuf {
        let mut query = Command::new("pkg-config");
        query.env("PKG_CONFIG_PATH", self.path("lib/pkgconfig"));
        query.args(["--cflags", "--libs"]).args((linkage == Linkage::Static).then_some("--static"));
        let mut flags = output(query.args(packages));
        if linkage == Linkage::Static {
            flags =
                flags.replace("-ltollbar", "-l:libtollbar.a").replace("-llua5.3", "-l:liblua5.3.a");
        }
        let (mut cc, program) = (Command::new("cc"), self.path("program"));
        cc.args("-std=c11 -g -Wall -Wextra -Wpedantic -Werror -pthread -o".split(' '))
            .arg(&program);
        output(cc.arg(source).arg("-I").arg(self.0.path()).args(flags.split_whitespace()));
        program
    }

    fn command(&self, program: impl AsRef<Path>, folder: &Path) -> Command {
        let mut command = Command::new(program.as_ref());
        command.env("LD_LIBRARY_PATH", self.path("lib")).current_dir(folder);
        command
    }

    fn valgrind(&self, program: &Path, folder: &Path) -> String {
        let flags = "--quiet --error-exitcode=9 --fair-sched=yes --leak-check=full \
                     --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect \
                     --vex-iropt-register-updates=allregs-at-mem-access";
        output(self.command("valgrind", folder).args(flags.split_whitespace()).arg(program))
    }
}

#[test]
#[ignore = "needs pkg-config, valgrind and the wasm32 target"]
fn the_manuals_program_runs_lua_and_wasm() {
    let installed = Installed::new();
    fs::write(installed.path("example.c"), &examples("docs/embedding.md", "c")[0]).unwrap();
    fs::create_dir(installed.path("scripts")).unwrap();
    for linkage in [Linkage::Shared, Linkage::Static] {
        let program = installed.compile(&installed.path("example.c"), &["tollbar"], linkage);
        for (source, name) in [
            (guests::build("guest-showcase"), "my_script.wasm"),
            (project("tests/scripts/my_guest.wat"), "my_script.wat"),
            (project("tests/scripts/my_script.lua"), "my_script.lua"),
        ] {
            let script = installed.path("scripts").join(name);
            fs::copy(source, &script).unwrap();
            // An unoptimised Cranelift under valgrind would take minutes over a Rust guest.
            let printed = match linkage == Linkage::Shared && name != "my_script.wasm" {
                true => installed.valgrind(&program, installed.0.path()),
                false => output(&mut installed.command(&program, installed.0.path())),
            };
            assert_eq!(printed, "a=500 b=200 c=300 d=800\n", "{name}");
            fs::remove_file(script).unwrap();
        }
    }
}

#[test]
#[ignore = "needs pkg-config, valgrind and liblua5.3-dev"]
fn a_daemon_with_its_own_lua_uses_all_of_it() {
    let (installed, source) = (Installed::new(), project("tests/c/daemon.c"));
    fs::write(installed.path("manual.h"), examples("docs/embedding.md", "c")[1..].concat())
        .unwrap();
    let shared = installed.compile(&source, &["lua5.3", "tollbar"], Linkage::Shared);
    assert_eq!(installed.valgrind(&shared, &project("tests")), "all held\n");
    let sealed = installed.compile(&source, &["tollbar", "lua5.3"], Linkage::Static);
    assert_eq!(output(&mut installed.command(sealed, &project("tests"))), "all held\n");
}

#[test]
#[ignore = "needs GNU binutils and a C++ compiler"]
fn both_libraries_export_the_headers_functions_and_nothing_else() {
    let installed = Installed::new();
    let header = fs::read_to_string(installed.path("include/tollbar.h")).unwrap();
    let declarations = header.lines().filter(|line| line.starts_with(char::is_lowercase));
    let functions = declarations.filter(|line| !line.starts_with("static")).filter_map(|line| {
        line.split_once('(')?
            .0
            .rsplit([' ', '*'])
            .next()
            .filter(|name| name.starts_with("tollbar_"))
    });
    let mut functions: Vec<_> = functions.collect();
    functions.sort_unstable();
    for (library, table) in
        [("lib/libtollbar.so", "--dynamic"), ("lib/libtollbar.a", "--extern-only")]
    {
        let mut nm = Command::new("nm");
        let symbols = output(nm.args([table, "--defined-only", "-j"]).arg(installed.path(library)));
        let mut symbols: Vec<_> = symbols.lines().collect();
        symbols.sort_unstable();
        assert_eq!(symbols, functions, "{library}");
    }
    let mut cpp = Command::new("c++");
    output(
        cpp.args(["-Wall", "-Werror", "-fsyntax-only"]).arg(installed.path("include/tollbar.h")),
    );
}

#[test]
fn a_variable_of_the_wrong_type_draws_a_warning() {
    let (folder, include) = (TempDir::new().unwrap(), project("host/crates/capi/include"));
    let compiles = |variable: &str, how: &str| {
        let body =
            format!("{variable} x = 0; tollbar_arg a = {how}(\"x\", tollbar_int, &x); (void)a;");
        let source = folder.path().join("arg.c");
        fs::write(&source, format!("#include <tollbar.h>\nvoid f(void) {{ {body} }}")).unwrap();
        let mut cc = Command::new("cc");
        cc.args(["-Werror", "-fsyntax-only", "-I"]).args([&include, &source]);
        cc.output().unwrap().status.success()
    };
    assert!(compiles("int", "TOLLBAR_INOUT") && compiles("const int", "TOLLBAR_IN"));
    assert!(!compiles("const int", "TOLLBAR_INOUT"));
    assert!(!compiles("uint16_t", "TOLLBAR_INOUT") && !compiles("uint16_t", "TOLLBAR_IN"));
}
