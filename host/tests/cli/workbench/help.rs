//! `--help` and completions.

use std::process::Command;

use super::*;

/// The indented lines under a heading.
fn section<'a>(help: &'a str, heading: &str) -> Vec<&'a str> {
    let lines = help.lines().skip_while(|line| !line.starts_with(heading)).skip(1);
    lines.map_while(|line| line.strip_prefix("  ")).collect()
}

#[test]
fn every_command_has_an_example_whose_flags_exist() {
    let (folder, mut commands, mut count) = (Folder::with(&[]), vec![String::new()], 0);
    while let Some(command) = commands.pop() {
        let help = folder.run(&format!("{command}--help")).expect(0, &[]).out;
        let (names, examples) = (section(&help, "Commands:"), section(&help, "Example"));
        assert!(!examples.is_empty(), "give `tollbar {command}` a line in host/src/examples.txt");
        for example in examples.iter().filter(|_| names.is_empty()) {
            // The shell splits it, and clap reads all that comes before `--help`.
            let line = example.split(" > ").next().unwrap().replacen("tollbar", r#""$0""#, 1);
            let mut shell = Command::new("sh");
            shell.args(["-c", &format!("{line} --help"), env!("CARGO_BIN_EXE_tollbar")]);
            let ran = shell.current_dir(&folder.0).output().unwrap();
            assert_eq!(String::from_utf8_lossy(&ran.stdout), help, "{example}: {ran:?}");
            count += 1;
        }
        let names = names.iter().filter_map(|line| line.split(' ').next());
        commands.extend(names.filter(|&it| it != "help").map(|it| format!("{command}{it} ")));
    }
    assert!(count > 40, "{count}");
}

#[test]
fn each_shell_gets_its_completions() {
    let folder = Folder::with(&[]);
    for shell in ["bash", "zsh", "fish"] {
        folder.run(&format!("completions {shell}")).expect(0, &[]).prints(&["max-changed"]);
    }
    folder.run("completions csh").expect(2, &["bash"]);
}

#[test]
#[ignore = "needs bash"]
fn bash_completes_commands_flags_and_their_values() {
    let folder = Folder::with(&[]);
    folder.write("script", folder.run("completions bash").out);
    for (line, expected) in
        [("di", "diff"), ("diff --max", "--max-changed"), ("new --lang r", "rust")]
    {
        let script = format!(
            r#". ./script; COMP_WORDS=(tollbar {line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
               _tollbar tollbar "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"; echo "${{COMPREPLY[@]}}""#
        );
        let ran = Command::new("bash").args(["-c", &script]).current_dir(&folder.0).output();
        assert_eq!(String::from_utf8_lossy(&ran.unwrap().stdout).trim(), expected);
    }
}
