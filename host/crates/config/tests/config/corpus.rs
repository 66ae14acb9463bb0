//! Real modules and configurations get the verdicts that the corpus states.

use std::fs;

use tollbar_config::{Compiled, Config, ErrorKind, Registry, Schema};

use crate::{assert_survives_every_form, compile, corpus_folder, meaning};

#[test]
#[ignore = "needs ../shared"]
fn every_module_loads_and_warns_only_where_yanglint_refuses() {
    let corpus = corpus_folder();
    let readme = fs::read_to_string(corpus.join("README.md")).unwrap();
    let rows = readme
        .lines()
        .map(|line| Vec::from_iter(line.split('|').map(|c| c.trim_matches([' ', '`']))));
    let mut count = 0;
    for row in rows {
        let ["", file, _, verdict, ""] = row[..] else { continue };
        if !file.ends_with(".yang") && !file.ends_with(".yin") {
            continue;
        }
        let (path, mut registry) = (corpus.join(file), Registry::new());
        registry.search(path.parent().unwrap());
        if file.starts_with("openconfig") {
            registry.search(corpus.join("ietf"));
        }
        let name = registry.add_file(&path).unwrap_or_else(|error| panic!("{error}"));
        let schema = registry.load(name).unwrap_or_else(|error| panic!("{error}"));
        let warnings = schema.warnings();
        assert_eq!(warnings.is_empty(), verdict.starts_with("accepted"), "{file}: {warnings:?}");
        count += 1;
    }
    assert_eq!(count, 8 + 18 + 51 + 16);
}

#[test]
#[ignore = "needs ../shared"]
fn snabbs_configurations_get_snabbs_verdicts_and_survive_every_form() {
    let snabb = corpus_folder().join("snabb");
    let index = fs::read_to_string(snabb.join("configs/INDEX.tsv")).unwrap();
    let rows = Vec::from_iter(index.lines().skip(1).map(|line| Vec::from_iter(line.split('\t'))));
    assert_eq!(rows.len(), 24);
    for row in rows {
        let [file, schema, verdict, ..] = row[..] else { panic!("{row:?}") };
        let schema = Schema::from_file(snabb.join(format!("schemas/{schema}.yang"))).unwrap();
        match Config::parse(&schema, file, fs::read(snabb.join("configs").join(file)).unwrap()) {
            Err(error) => {
                assert_eq!(
                    (verdict, error.kind(), error.line()),
                    ("invalid", ErrorKind::UnknownNode, Some(1)),
                    "{error}"
                );
            }
            Ok(config) => {
                assert_eq!(verdict, "valid", "{file}");
                assert_survives_every_form(&config);
                let alone = Compiled::from_bytes(compile(&config)).unwrap();
                let carried = alone.schema().unwrap();
                assert_eq!(meaning(&alone.into_config(&carried).unwrap()), meaning(&config));
            }
        }
    }
}
