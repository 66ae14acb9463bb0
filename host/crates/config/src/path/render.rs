//! Writes steps in the three notations for paths.

use std::collections::BTreeSet;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{Selector, Step};
use crate::{Scalar, error::DataPath, schema::Model};

pub fn describe(model: &Model, steps: &[Step]) -> DataPath {
    let modules = BTreeSet::from_iter(steps.iter().map(|step| model.tree[step.id].module));
    let modules = modules.into_iter().map(|id| model.module(id));
    DataPath {
        snabb: snabb(model, steps),
        instance: instance(model, steps, false),
        xml: instance(model, steps, true),
        namespaces: modules.map(|module| (module.name.clone(), module.namespace.clone())).collect(),
    }
}

pub fn snabb(model: &Model, steps: &[Step]) -> String {
    let mut path = String::new();
    for step in steps {
        let node = &model.tree[step.id];
        push_name(&mut path, model.disambiguator(node), &node.name);
        if let Selector::Position(position) = step.selector {
            path += &format!("[position()={position}]");
        }
        path.extend(keys(model, step).map(|(key, value)| {
            let is_plain = !value.contains(']') && !value.trim_start().starts_with(['\'', '"']);
            format!("[{key}={}]", if is_plain { value } else { quoted(&value) })
        }));
    }
    path
}

/// XML gives every name a prefix, for which the module's name serves.
pub fn instance(model: &Model, steps: &[Step], is_for_xml: bool) -> String {
    let mut path = String::new();
    for step in steps {
        let node = &model.tree[step.id];
        let prefix = is_for_xml.then(|| &*model.module(node.module).name);
        push_name(&mut path, prefix.or(model.qualifier(node)), &node.name);
        if let Selector::Position(position) = step.selector {
            path += &format!("[{position}]");
        }
        for (key, value) in keys(model, step) {
            let value = quoted(&value);
            path += &match prefix.filter(|_| key != ".") {
                Some(prefix) => format!("[{prefix}:{key}={value}]"),
                None => format!("[{key}={value}]"),
            };
        }
    }
    path
}

pub fn restconf(model: &Model, steps: &[Step]) -> String {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    let mut path = String::new();
    for step in steps {
        let node = &model.tree[step.id];
        push_name(&mut path, model.qualifier(node), &node.name);
        for (index, (_, value)) in keys(model, step).enumerate() {
            path.push(if index == 0 { '=' } else { ',' });
            path.extend(utf8_percent_encode(&value, RESERVED));
        }
    }
    path
}

fn quoted(value: &str) -> String {
    let quote = if value.contains('\'') { '"' } else { '\'' };
    format!("{quote}{value}{quote}")
}

fn push_name(path: &mut String, module: Option<&str>, name: &str) {
    path.push('/');
    path.extend(module.into_iter().flat_map(|module| [module, ":"]).chain([name]));
}

/// The names and texts of a step's keys.
fn keys<'a>(model: &'a Model, step: &'a Step) -> impl Iterator<Item = (&'a str, String)> {
    let values = if let Selector::Keys(values) = &step.selector { &values[..] } else { &[] };
    let names = model.tree[step.id].keys().iter().map(|&key| &*model.tree[key].name).chain(["."]);
    names.zip(
        values.iter().map(|value| Scalar::decode(value).map(|v| v.to_string()).unwrap_or_default()),
    )
}
