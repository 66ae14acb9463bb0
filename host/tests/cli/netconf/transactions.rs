//! All of an edit, or none of it.

use std::{os::unix::fs::PermissionsExt, thread, time::Duration};

use super::*;

const BOTH: &str = "\nconfig main 'main'\n\toption y 'b'\n\toption x 'a'\n\n";

fn names_in(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.0.path().join("etc")).unwrap().flatten();
    let mut names = Vec::from_iter(entries.map(|entry| entry.file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn steps_and_hooks_run_in_one_order_across_plugins() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("--allow-read etc");
    let hooks = |priorities: &str| {
        format!(
            "note('set') self:schedule_commit(function() note('commit') end) \
             for _, n in ipairs({{ {priorities} }}) do \
               commit_hook_success(function() note(n .. (file_content('etc/shared'):match('x') or '')) end, n) \
               commit_hook_failure(function() note('undo' .. n) error('ignored') end, n) \
             end "
        )
    };
    let (a, b) = (hooks("-5, 2, 0") + "stage('x')", hooks("1, -1, -3"));
    session.ok(&edit_both(&a, &b));
    assert_eq!(folder.take_trace(), "b:set a:set b:commit a:commit a:2 b:1 a:0 b:-1 b:-3x a:-5x");

    session.ok(&run("a", "function self:rollback() note('rollback') end"));
    session.refused(
        &edit_config("", &code("b", &(b.clone() + "return 'no'"))),
        "operation-failed",
        "no",
    );
    assert_eq!(folder.take_trace(), "b:set a:rollback b:undo1");
    session.ok(&edit_both("", ""));
    assert_eq!(folder.take_trace(), "", "nothing is left over");

    // An RPC runs no chain: what it queues waits for the next request.
    session.ok(&run("b", "stage('z') commit_hook_success(function() note('later') end)"));
    assert!(folder.take_trace().is_empty() && !folder.read("etc/shared").contains('z'));
    session.ok(LOCK);
    assert!(folder.take_trace() == "b:later" && folder.read("etc/shared").contains('z'));
}

#[test]
fn no_plugins_change_is_lost_to_anothers() {
    let private = |option: &str| {
        format!(
            "local c = uci.cursor() c:set('shared', 'main', '{option}', self.model_name) \
             self:schedule_commit(function() return c:commit('shared') end)"
        )
    };
    for (a, b) in [
        ("reset_uci_cursor() stage('x')".to_owned(), "stage('y')".to_owned()),
        ("stage('z') get_uci_cursor():revert('shared') stage('x')".into(), "stage('y')".into()),
        ("stage('x')".into(), private("y")),
        (private("x"), private("y")),
    ] {
        let folder = Folder::with_probes();
        let path = folder.0.path().join("etc/shared");
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        folder.probe("").ok(&edit_both(&a, &b));
        assert_eq!(folder.read("etc/shared"), BOTH, "{a}; {b}");
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn a_plugin_that_refuses_or_runs_away_at_any_step_changes_nothing() {
    let folder = Folder::with_probes();
    let mut session = folder.probe("--fuel 2M --memory 4MiB");
    let eager = "stage('y') assert(get_uci_cursor():commit('shared'))";
    for (trouble, part) in [
        ("return 'refused'", "refused"),
        ("while true do end", "fuel"),
        (
            "local all = {} while true do all[#all + 1] = xmlwrap.read_memory('<a><b/><c/></a>') end",
            "memory",
        ),
        ("for n = 1, 1e9 do uci.cursor():set('shared', 'main', 'o', 'v') end", "memory"),
        ("os.remove('etc/shared')", "--allow-write"),
    ] {
        for step in ["(f)()", "self:schedule_commit(f)", "commit_hook_success(f, -1)"] {
            let lua = format!("stage('x') local function f() {trouble} end return {step}");
            session.refused(&edit_both(&lua, eager), "operation-failed", part);
            session.ok(&edit_both("", ""));
            assert_eq!(
                (folder.read("etc/shared"), names_in(&folder)),
                (SHARED.into(), vec!["shared".into()])
            );
        }
    }
    let test_only = edit_config("<test-option>test-only</test-option>", &code("b", eager));
    session.ok(&test_only);
    let both = code("a", "return 'one'") + &code("b", "return 'two'");
    for (option, errors) in [("stop", 1), ("continue", 2)] {
        let edit = edit_config(&format!("<error-option>{option}-on-error</error-option>"), &both);
        assert_eq!(session.ask(&edit).matches("<rpc-error>").count(), errors);
    }
    // A commit that cannot be replayed fails the edit, even if its script does not look.
    let stale = "local c = uci.cursor() c:set('shared', 'main', 'x', 1) \
                 self:schedule_commit(function() c:commit('shared') end)";
    let deleting = "get_uci_cursor():delete('shared', 'main') \
                    self:schedule_commit(function() get_uci_cursor():commit('shared') end)";
    session.refused(&edit_both(stale, deleting), "operation-failed", "no UCI section main");
    assert_eq!(folder.read("etc/shared"), SHARED);
    session.ok(&edit_both("stage('x')", "stage('y')"));
    assert_eq!(folder.read("etc/shared"), BOTH);
}

#[test]
fn a_large_edit_gets_more_time_unless_the_time_is_set() {
    let folder = Folder::with_probes();
    let endless =
        edit_config("", &code("a", &format!("while true do end{}", " ".repeat(130 << 10))));
    for (flag, limit) in [("", "limit of 2s"), ("--timeout 1s", "limit of 1s")] {
        let mut session = folder.netconf(&format!("--plugin a --fuel 1000G {flag}"));
        session.refused(&endless, "operation-failed", limit);
    }
}

#[test]
fn a_service_is_reloaded_once_after_its_file_is_written() {
    let folder = Folder::with_probes();
    folder.write("etc/wireless", "");
    folder.write("bin/wifi", "#!/bin/sh\ngrep -c config etc/wireless >> trace\n! test -e fail\n");
    let bin = folder.0.path().join("bin");
    fs::set_permissions(bin.join("wifi"), fs::Permissions::from_mode(0o755)).unwrap();
    let start = |flags: &str, dont_restart| {
        let line = format!("netconf --plugin a b --uci-dir etc --timeout 60s {flags}");
        let mut command = folder.command(line.split_whitespace());
        command.env("PATH", format!("{}:/usr/bin:/bin", bin.display()));
        Session::start(command.env("NUCI_DONT_RESTART", dont_restart))
    };
    let add = "get_uci_cursor():add('wireless', 'radio') commit_mark_dirty('wireless')";
    for (flags, dont_restart, trace) in
        [("--allow-run wifi", "", "2"), ("--allow-run wifi", "1", ""), ("", "", "")]
    {
        start(flags, dont_restart).ok(&edit_both(add, add));
        assert_eq!(folder.take_trace(), trace);
    }
    folder.write("fail", "");
    start("--allow-run wifi", "").refused(
        &edit_both(add, ""),
        "operation-failed",
        "did not reload",
    );
    assert_eq!(folder.take_trace(), "7");
}

#[test]
fn a_start_finishes_or_undoes_a_commit_that_was_cut_short() {
    for (marker, expected) in [("etc/.tollbar-commit", "config new\n"), ("other", SHARED)] {
        let folder = Folder::with_probes();
        folder.write("etc/.tollbar-draft-shared", "config new\n");
        folder.write(marker, "");
        drop(folder.probe(""));
        assert_eq!(
            (folder.read("etc/shared"), names_in(&folder)),
            (expected.into(), vec!["shared".into()])
        );
    }
}

#[test]
fn a_kill_at_any_moment_leaves_all_files_old_or_all_new() {
    const FILES: usize = 40;
    let (folder, mut random) = (Folder::with_probes(), fastrand::Rng::with_seed(8));
    let all = format!(
        "local c = get_uci_cursor() local n = (c:get('f1', 's', 'n') or 0) + 1 for i = 1, {FILES} do \
         c:create('f' .. i) c:set('f' .. i, 's', 't') c:set('f' .. i, 's', 'n', n) commit_mark_dirty('f' .. i) end"
    );
    let edit = edit_config("", &code("a", &all));
    for _ in 0..12 {
        let mut session = folder.probe("");
        session.ok(&edit);
        let mut child = session.child.take().unwrap();
        thread::scope(|scope| {
            scope.spawn(|| while session.try_ask(&edit).is_some() {});
            thread::sleep(Duration::from_millis(random.u64(..100)));
            child.kill().and_then(|()| child.wait()).unwrap();
        });
        drop(folder.probe(""));
        assert!((2..=FILES).all(|i| folder.read(&format!("etc/f{i}")) == folder.read("etc/f1")));
        assert_eq!(names_in(&folder).len(), FILES + 1);
    }
}

#[test]
fn processes_that_edit_at_once_lose_nothing() {
    let folder = Folder::with_probes();
    let count = "local c = get_uci_cursor() c:set('shared', 'main', 'n', (c:get('shared', 'main', 'n') or 0) + 1) \
                 commit_mark_dirty('shared')";
    thread::scope(|scope| {
        for mut session in [folder.probe(""), folder.probe("")] {
            scope.spawn(move || (0..20).for_each(|_| session.ok(&edit_both("", count))));
        }
    });
    assert!(folder.read("etc/shared").contains("n '40'"));
}

#[test]
fn the_lock_holds_across_processes_until_its_holder_ends() {
    let folder = Folder::with_probes();
    let (mut holder, mut other) = (folder.probe(""), folder.probe(""));
    other.refused(UNLOCK, "lock-denied", "not locked");
    holder.ok(LOCK);
    let id = format!("<session-id>{}</session-id>", holder.id());
    holder.refused(LOCK, "lock-denied", &id);
    other.refused(LOCK, "lock-denied", &id);
    other.refused(UNLOCK, "lock-denied", &id);
    other.refused(&edit_both("stage('x')", ""), "in-use", "locked");
    holder.ok(&edit_both("", ""));
    holder.ok(UNLOCK);
    assert_eq!(names_in(&folder), ["shared"]);

    holder.ok(LOCK);
    other.ok(&format!("<kill-session>{id}</kill-session>"));
    other.ok(LOCK);
    assert_eq!(holder.try_ask("<get/>"), None);
    drop(other);
    folder.probe("").ok(LOCK);
}
