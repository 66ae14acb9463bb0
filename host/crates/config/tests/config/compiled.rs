//! Compiled files and side-cars.

use std::{
    fs::{self, File},
    os::unix::fs::PermissionsExt,
    time::{Duration, UNIX_EPOCH},
};

use tollbar_config::{Compiled, Config, Edit, ErrorKind, Format, Origin, sidecar_path};

use crate::{LAB, compile, get, meaning, module, sample};

#[test]
fn a_file_can_be_read_with_no_schema_at_hand() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mtime) = (folder.path().join("lab.o"), Some(UNIX_EPOCH + Duration::new(5, 6)));
    let config = sample().apply(&[Edit::set("/values/small", "1")]).unwrap();
    config.save_compiled(&path, mtime).unwrap();
    let file = Compiled::open(&path).unwrap();
    assert_eq!(
        (file.schema_name(), file.schema_revision(), file.source_mtime()),
        (Ok("lab"), Ok(Some("2026-01-01")), mtime)
    );
    let schema = file.schema().unwrap();
    assert_eq!(meaning(&file.into_config(&schema).unwrap()), meaning(&config));
    assert_eq!(Config::load(&LAB, &path).unwrap().origin, Origin::Compiled);
    assert_eq!(
        Config::load(&module("").unwrap(), &path).unwrap_err().kind(),
        ErrorKind::Incompatible
    );
}

#[test]
fn a_file_of_format_1_still_reads() {
    let file = Compiled::from_bytes(include_bytes!("models/format-1.bin").into()).unwrap();
    let schema = file.schema().unwrap();
    let config = file.into_config(&schema).unwrap();
    assert_eq!(get(&config, "/c/l[k=b]"), "n -300; t 1.5; t 2.0;");
}

#[test]
fn damage_anywhere_is_an_error_and_never_other_data() {
    let tags = String::from_iter((0..500).map(|number| format!("{number} ")));
    let config = sample().apply(&[Edit::add("/values/tags", &tags)]).unwrap();
    let (sound, expected) = (compile(&config), config.root().to_text(Format::Json));
    for offset in (0..300).chain((300..sound.len()).step_by(97)) {
        assert!(Compiled::from_bytes(sound[..offset].into()).is_err());
        let mut bytes = sound.clone();
        bytes[offset] ^= 0x10;
        assert!(Compiled::from_bytes(bytes.clone()).and_then(|file| file.verify()).is_err());
        let read = Compiled::from_bytes(bytes)
            .and_then(|file| file.into_config(&LAB)?.root().to_text(Format::Json));
        assert!(read.is_err() || read == expected, "at {offset}");
    }
}

#[test]
fn a_side_car_is_used_but_never_stale() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("a.conf");
    let schema = |default| {
        module(&format!("leaf a {{ type int8; }} leaf b {{ type int8; default {default}; }}"))
            .unwrap()
    };
    let load = |default| {
        let loaded = Config::load(&schema(default), &source).unwrap();
        (loaded.origin, get(&loaded.config, "/a") + &get(&loaded.config, "/b"))
    };
    let write_keeping_mtime = |text| {
        fs::write(&source, text).unwrap();
        File::open(&source).unwrap().set_modified(UNIX_EPOCH).unwrap();
    };
    write_keeping_mtime("a 1;");
    fs::set_permissions(&source, PermissionsExt::from_mode(0o600)).unwrap();
    assert_eq!([load(0), load(0)], [(Origin::Source, "10".into()), (Origin::Sidecar, "10".into())]);
    assert_eq!(
        fs::metadata(folder.path().join("a.o")).unwrap().permissions().mode() & 0o777,
        0o600
    );
    write_keeping_mtime("a 2;");
    assert_eq!([load(0), load(5)], [(Origin::Source, "20".into()), (Origin::Source, "25".into())]);

    let mut damaged = fs::read(sidecar_path(&source)).unwrap();
    damaged[260] ^= 1;
    fs::write(sidecar_path(&source), damaged).unwrap();
    assert_eq!([load(5).0, load(5).0], [Origin::Source, Origin::Sidecar]);

    // Once the source has settled, its times alone vouch for it.
    std::thread::sleep(Duration::from_secs(3));
    assert_eq!([load(5).0, load(5).0], [Origin::Sidecar; 2]);
    write_keeping_mtime("a 3;");
    assert_eq!(load(5), (Origin::Source, "35".into()));
}

#[test]
fn a_side_car_that_cannot_be_written_is_only_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("b.json");
    sample().save(&source, Format::Json).unwrap();
    fs::create_dir(folder.path().join("b.json.o")).unwrap();
    let loaded = Config::load(&LAB, &source).unwrap();
    assert_eq!(
        (meaning(&loaded.config), loaded.warning.unwrap().kind()),
        (meaning(&sample()), ErrorKind::Io)
    );
}

#[test]
fn another_kind_of_file_with_the_side_cars_name_stays() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("b.conf");
    sample().save(&source, Format::Text).unwrap();
    for (content, stays) in [(&b"\x7fELF"[..], true), (b"yang", false), (&[0; 99], false)] {
        fs::write(sidecar_path(&source), content).unwrap();
        assert_eq!(Config::load(&LAB, &source).unwrap().warning.is_some(), stays);
        assert_eq!(fs::read(sidecar_path(&source)).unwrap() == content, stays);
    }
}

#[test]
fn saving_keeps_links_and_permissions_and_spares_open_readers() {
    let folder = tempfile::tempdir().unwrap();
    let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
    sample().save_compiled(&file, None).unwrap();
    fs::set_permissions(&file, PermissionsExt::from_mode(0o660)).unwrap();
    std::os::unix::fs::symlink(&file, &link).unwrap();
    let mapped = Compiled::open(&file).unwrap().into_config(&LAB).unwrap();
    sample().save(&link, Format::Xml).unwrap();
    assert_eq!(meaning(&mapped), meaning(&sample()));
    assert!(link.is_symlink() && fs::read(&file).unwrap().starts_with(b"<values"));
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o660);
}
