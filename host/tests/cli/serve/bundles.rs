//! Uploads that are the tar of a folder.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use tar::{Builder, EntryType, Header};

use super::*;

const MAIN: (&str, &str) = ("main.lua", "function answer() return { n = require('lib.n') } end");

/// Names go in unchecked, as a hostile packer would write them.
fn tar_of(kind: EntryType, files: &[(&str, &str)]) -> Vec<u8> {
    let mut tar = Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = Header::new_ustar();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(content.len() as u64);
        header.set_cksum();
        tar.append(&header, content.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap()
}

fn tar(files: &[(&str, &str)]) -> Vec<u8> {
    tar_of(EntryType::Regular, files)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn a_bundle_brings_its_modules_and_limits() {
    let server = Server::start("--max-fuel 1M");
    for (n, under) in [(1, ""), (2, "./"), (3, "some/folder/")] {
        let files = [
            MAIN,
            ("._main.lua", "\0"),
            ("lib/n.lua", &format!("return {n}")),
            ("tollbar.toml", "[limits]\nfuel = '9k'"),
        ];
        let names = files.map(|(name, _)| format!("{under}{name}"));
        let bundle = tar(&Vec::from_iter(
            names.iter().zip(files).map(|(name, (_, content))| (&**name, content)),
        ));
        for bundle in [gzip(&bundle), bundle] {
            assert!(server.send("PUT p", &bundle).status < 300);
            assert_eq!(
                (server.n("answer"), server.ask("GET p/limits").expect(200)["fuel"].take()),
                (n.into(), 9000.into())
            );
            server.folder.write("p.tar", bundle);
            assert_eq!(server.folder.run("call p.tar answer").json()["result"]["n"], n);
        }
    }
    server.send("PUT p", tar(&[("guest.wat", &twins(4)[1])])).expect(200);
    assert_eq!(server.n("answer"), 4);
    server
        .send("PUT p", tar(&[MAIN, ("tollbar.toml", "[limits]\nfuel = '2M'")]))
        .problem(422, "tollbar.toml: fuel of 2000000 is over");
}

#[test]
fn a_bundle_stays_inside_itself_and_within_bounds() {
    let server = Server::start("");
    server.folder.write("outside.lua", lua(1));
    let outside = server.folder.path("outside.lua");
    let whole = tar(&[MAIN, ("lib/n.lua", "return 1")]);
    let names: Vec<_> = (0..5000).map(|index| index.to_string()).collect();
    let mut bomb = gzip(&tar(&[MAIN]));
    bomb.extend(gzip(&vec![0; 1 << 20]).repeat(1000));
    for (bundle, why) in [
        (tar(&[MAIN, ("../escaped.lua", "")]), "../escaped.lua would lie outside"),
        (tar(&[MAIN, (outside.to_str().unwrap(), "")]), "would lie outside"),
        (tar_of(EntryType::Symlink, &[("main.lua", "")]), "is a link"),
        (tar(&[("tollbar.toml", &format!("main = {outside:?}"))]), "is not in the bundle"),
        (tar(&[("tollbar.toml", "main = '../outside.lua'")]), "is not in the bundle"),
        (tar(&[MAIN, ("tollbar.toml", "\nallow_read = '/'")]), "tollbar.toml:2: unknown field"),
        (tar(&Vec::from_iter(names.iter().map(|name| (&**name, "")))), "at most 4096 entries"),
        (bomb, "at most 64 MiB"),
        (whole[..1024].into(), "cut short"),
        (whole[..1540].into(), "not a whole tar"),
        (gzip(&whole).split_last().unwrap().1.into(), "not a whole tar"),
    ] {
        server.send("PUT p", bundle).problem(422, why);
    }
    assert!(
        !server.folder.path("escaped.lua").exists()
            && fs::read_to_string(outside).unwrap() == lua(1)
    );
}
