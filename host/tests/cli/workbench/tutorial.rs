//! Follows `docs/tutorial.md` as a new user would.

use std::{env, path::Path, process::Command};

use tollbar_tests::{project, server::Process};

use super::*;

/// The commands under a heading, each with the output that the page shows.
fn transcript(heading: &str) -> Vec<(String, String)> {
    let page = fs::read_to_string(project("docs/tutorial.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
    let blocks =
        section.split("```console").skip(1).map(|rest| rest.split_once("\n```").unwrap().0);
    let steps = blocks.flat_map(|block| block.split("\n$ ").skip(1));
    let steps = steps.map(|step| step.split_once('\n').unwrap_or((step, "")));
    steps.map(|(command, shown)| (command.into(), shown.into())).collect()
}

/// Whether `text` is as `shown`, in which `…` stands for anything.
fn is_as_shown(text: &str, shown: &str) -> bool {
    let Some((start, more)) = shown.split_once('…') else { return text == shown };
    let Some(rest) = text.strip_prefix(start) else { return false };
    (0..=rest.len()).any(|skip| rest.get(skip..).is_some_and(|rest| is_as_shown(rest, more)))
}

fn follow(heading: &str, environment: &[(&str, std::ffi::OsString)]) {
    let (home, programs) = (Folder::with(&[]), Path::new(env!("CARGO_BIN_EXE_tollbar")).parent());
    let path = format!("{}:{}", programs.unwrap().display(), env::var("PATH").unwrap());
    let mut folder = home.0.path().join("work");
    fs::create_dir(&folder).unwrap();
    let (steps, mut _server, mut status) = (transcript(heading), None, 0);
    for verb in ["new", "test", "run", "diff", "policy push", "policy call", "policy rollback"] {
        assert!(
            steps.iter().any(|(line, _)| line.starts_with(&format!("tollbar {verb}"))),
            "{verb}"
        );
    }
    for (line, shown) in steps {
        if line == "echo $?" {
            assert_eq!(std::mem::take(&mut status).to_string(), shown);
            continue;
        }
        assert_eq!(status, 0, "the command before `{line}` failed");
        let mut shell = Command::new("sh");
        shell.current_dir(&folder).env("PATH", &path).envs(environment.iter().cloned());
        shell.env("TOLLBAR_DATA", home.0.path().join("data")).env("TOLLBAR_LISTEN", "127.0.0.1:0");
        if let Some(name) = line.strip_prefix("cd ") {
            folder.push(name);
        } else if let Some(line) = line.strip_suffix(" &") {
            _server = Some(Process::start(shell.args(["-c", &format!("exec {line}")])));
        } else {
            let ran = shell.args(["-c", &line]).output().unwrap();
            let [out, err] = [&ran.stdout, &ran.stderr].map(|text| String::from_utf8_lossy(text));
            assert!(is_as_shown(out.trim_end(), &shown), "$ {line}\n{out}{err}\nis not:\n{shown}");
            assert!(!err.contains("warning"), "$ {line}\n{err}");
            status = ran.status.code().unwrap();
        }
    }
    assert_eq!(status, 0);
}

#[test]
fn in_lua() {
    follow("In Lua", &[]);
}

#[test]
#[ignore = "needs the wasm32 target and crates.io"]
fn in_rust() {
    follow("In Rust", &guests::cargo_environment());
}
