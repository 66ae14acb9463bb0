//! Paths, and edits at them. Each line is an operation's letter, a path, a tab and a value.

#![no_main]

mod yang_lab;

use libfuzzer_sys::fuzz_target;
use tollbar_config::{Config, Edit, ErrorKind, Format, Insert, Operation::*, Path};

fuzz_target!(|input: &str| {
    let (old, edits) = (&*yang_lab::SAMPLE, Vec::from_iter(input.lines().filter_map(edit)));
    for node in edits.iter().flat_map(|edit| old.get(edit.path.clone())) {
        let again = old.get(Path::Restconf(node.restconf_path().unwrap())).unwrap();
        assert_eq!(again.handle(), node.handle());
    }
    match old.apply(&edits) {
        Err(error) => assert_ne!(error.kind(), ErrorKind::Damaged, "{error}"),
        Ok(new) => {
            let json = |config: &Config| config.root().to_text(Format::Json).unwrap();
            assert_eq!(
                json(&Config::parse(old.schema(), "edited", json(&new)).unwrap()),
                json(&new)
            );
            assert_eq!(json(&new.compact().unwrap()), json(&new));
        }
    }
});

fn edit(line: &str) -> Option<Edit> {
    let (letter, (path, value)) =
        (usize::from(line.bytes().next()?), line.get(1..)?.split_once('\t')?);
    let operation = [Create, CreateChild, Replace, Merge, Delete, Remove][letter % 6];
    let path =
        if letter / 6 % 2 == 0 { Path::Snabb(path.into()) } else { Path::Restconf(path.into()) };
    let edit = Edit::new(operation, path, value, Format::detect(value));
    Some(match letter / 12 % 4 {
        1 => edit.inserted(Insert::First),
        2 => edit.inserted(Insert::Before("/port[name=b]".into())),
        _ => edit,
    })
}
