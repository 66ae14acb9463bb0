//! The crate as an integrator meets it.

#![expect(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

mod compiled;
mod corpus;
mod data;
mod differential;
mod edits;
mod long_lists;
mod reading;
mod schemas;
mod xpath;

use std::{path::PathBuf, sync::LazyLock};

use tollbar_config::{Compiled, Config, Defaults, Error, Format, PrintOptions, Schema};

const FORMATS: [Format; 3] = [Format::Text, Format::Json, Format::Xml];
const SAMPLE: &str = include_str!("models/lab.conf");

static LAB: LazyLock<Schema> =
    LazyLock::new(|| Schema::parse("lab.yang", include_str!("models/lab.yang")).unwrap());

fn lab(text: &str) -> Result<Config, Error> {
    Config::parse(&LAB, "lab.conf", text)
}

fn sample() -> Config {
    lab(SAMPLE).unwrap()
}

/// A module `m` with this body.
fn module(body: &str) -> Result<Schema, Error> {
    Schema::parse(
        "m.yang",
        format!("module m {{ yang-version 1.1; namespace urn:m; prefix m;\n{body} }}"),
    )
}

/// What Snabb's `get` would print, on one line.
fn get(config: &Config, path: &str) -> String {
    let mut options = PrintOptions::from(Format::Text);
    options.defaults = Defaults::Explicit;
    squeeze(&config.get(path).unwrap().to_text(options).unwrap())
}

fn squeeze(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

/// Everything that a configuration means, defaults included.
fn meaning(config: &Config) -> String {
    let mut options = PrintOptions::from(Format::Json);
    options.defaults = Defaults::ReportAll;
    config.root().to_text(options).unwrap()
}

fn compile(config: &Config) -> Vec<u8> {
    let mut bytes = Vec::new();
    config.write_compiled(&mut bytes, None).unwrap();
    bytes
}

fn assert_survives_every_form(config: &Config) {
    let (schema, expected) = (config.schema(), meaning(config));
    for format in FORMATS {
        let text = config.root().to_text(format).unwrap();
        let again =
            Config::parse(schema, "printed", &text).unwrap_or_else(|e| panic!("{e}\n{text}"));
        assert_eq!(meaning(&again), expected, "{format:?}");
    }
    let compiled = Compiled::from_bytes(compile(config)).unwrap();
    assert_eq!(meaning(&compiled.into_config(schema).unwrap()), expected);
}

fn corpus_folder() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../../shared/corpus/yang")
}
