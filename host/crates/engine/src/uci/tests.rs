use super::*;

fn reprinted(text: impl AsRef<[u8]>) -> Result<String, String> {
    let text = reprint_uci(text.as_ref()).map_err(|error| error.to_string())?;
    Ok(text.escape_ascii().to_string())
}

#[test]
fn a_file_reads_the_same_whichever_editor_saved_it() {
    let plain = "config a b # c\n\toption c 'd\ne'\n\tlist f g\\\nh\n";
    let utf16 =
        Vec::from_iter(format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes));
    let others = [
        plain.replace('\n', "\r\n"),
        plain.replace('\n', "\r"),
        format!("\u{feff}{plain}"),
        plain.trim_end().into(),
    ];
    for text in others.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(reprinted(text), reprinted(plain));
    }
}

#[test]
fn what_is_written_reads_back_unchanged() {
    let written = b"\nconfig a\\'\\#b\n\toption c 'caf\xe9 '\\'' \r''\n\\'\n\tlist d ''\n\n";
    assert_eq!(reprint_uci(written).unwrap(), written);
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, expected) in [
        ("option a b", ":1: an option must come after a `config` line"),
        ("config a\n\nopton b c", ":3: unknown statement opton"),
        ("config a\noption b c d e f", ":2: too many words; quote a value that has spaces"),
        ("config", ":1: config needs a name after it"),
        ("config a b-c", ":1: a UCI section cannot be named \"b-c\""),
    ] {
        assert_eq!(reprinted(text), Err(expected.into()));
    }
}

#[test]
fn files_that_are_prepared_and_dropped_leave_no_trace() {
    let temporary = tempfile::tempdir().unwrap();
    let folder = folder::Folder(temporary.path().into());
    let prepare =
        || folder.prepare(folder.lock(Duration::ZERO).unwrap(), [("a", b"new".into())].into_iter());
    let prepared = prepare().unwrap();
    assert!(matches!(folder.lock(Duration::ZERO), Err(UciError::Busy)));
    assert!(folder.read("a").unwrap_err().is_missing());
    drop(prepared);
    assert!(folder.names().unwrap().is_empty());
    prepare().unwrap().commit().unwrap();
    assert_eq!(
        (folder.names().unwrap(), folder.read("a").unwrap()),
        (vec!["a".into()], b"new".into())
    );
}

#[test]
fn a_config_that_is_a_link_stays_one() {
    let temporary = tempfile::tempdir().unwrap();
    let (folder, path) = (folder::Folder(temporary.path().into()), temporary.path());
    std::fs::write(path.join("real"), "old").unwrap();
    std::os::unix::fs::symlink("real", path.join("a")).unwrap();
    let lock = folder.lock(Duration::ZERO).unwrap();
    folder.prepare(lock, [("a", b"new".into())].into_iter()).unwrap().commit().unwrap();
    assert!(path.join("a").is_symlink());
    assert_eq!(folder.read("real").unwrap(), b"new");
}
