//! How a value differs from the one that was expected.

use serde_json::Value as Json;

use crate::terminal::clipped;

const MAX_SHOWN_CHARS: usize = 300;

/// What to make of a key that the expected table lacks.
#[derive(Clone, Copy, PartialEq)]
pub enum Extras {
    Differ,
    Allowed,
}

/// Adds a line for each place in which they differ. What Lua cannot tell apart is the same: a null
/// and a missing key, an empty list and an empty table, and 1 and 1.0.
pub fn compare(path: &str, expected: &Json, got: &Json, extras: Extras, lines: &mut Vec<String>) {
    match (expected, got) {
        (Json::Object(wanted), Json::Object(given)) => {
            let others = given.keys().filter(|key| !wanted.contains_key(*key));
            for key in wanted.keys().chain(others.filter(|_| extras == Extras::Differ)) {
                compare(&format!("{path}.{key}"), &expected[key], &got[key], extras, lines);
            }
        }
        (Json::Array(wanted), Json::Array(given)) => {
            if wanted.len() != given.len() {
                let (wanted, given) = (wanted.len(), given.len());
                lines.push(format!("{path}: expected a list of {wanted}, got one of {given}"));
            }
            for index in 0..wanted.len().max(given.len()) {
                compare(&format!("{path}[{index}]"), &expected[index], &got[index], extras, lines);
            }
        }
        _ if is_same(expected, got) => {}
        _ => lines.push(format!("{path}: expected {}, got {}", shown(expected), shown(got))),
    }
}

fn is_same(expected: &Json, got: &Json) -> bool {
    match (expected, got) {
        (Json::Number(a), Json::Number(b)) if a.is_f64() || b.is_f64() => a.as_f64() == b.as_f64(),
        (Json::Array(list), Json::Object(table)) | (Json::Object(table), Json::Array(list)) => {
            list.is_empty() && table.is_empty()
        }
        _ => expected == got,
    }
}

pub fn shown(value: &Json) -> String {
    if value.is_null() { "nothing".into() } else { clipped(value, MAX_SHOWN_CHARS) }
}
