//! A server's answers, for people. All of their text is escaped, in [`field`].

use indicatif::HumanBytes;
use serde_json::Value as Json;
use tollbar_engine::Escaped;

use crate::terminal::{counted, grouped};

/// Enough of a digest to name a version.
const SHORT_DIGEST: usize = "sha256:".len() + 12;
const SHOWN_DISAGREEMENTS: usize = 5;

/// One value as a line of text.
pub fn field(object: &Json, key: &str) -> String {
    match &object[key] {
        Json::Null => "-".into(),
        Json::String(text) => Escaped(text).to_string(),
        Json::Array(items) if items.iter().all(Json::is_string) => {
            Escaped(items.iter().filter_map(Json::as_str).collect::<Vec<_>>().join(", "))
                .to_string()
        }
        other => Escaped(other).to_string(),
    }
}

fn number(object: &Json, key: &str) -> u64 {
    object[key].as_u64().unwrap_or_default()
}

fn items<'a>(object: &'a Json, key: &str) -> impl Iterator<Item = &'a Json> {
    object[key].as_array().into_iter().flatten()
}

fn short_digest(version: &Json) -> String {
    field(version, "digest").chars().take(SHORT_DIGEST).collect()
}

/// Rows with their columns lined up.
fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let widths: [_; N] = std::array::from_fn(|column| {
        rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        cells.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// A table of the list under `key`, and how to see the rest of it.
fn listing<const N: usize>(
    answer: &Json,
    key: &str,
    headings: [&str; N],
    row: impl Fn(&Json) -> [String; N],
) -> String {
    let table = table([headings.map(String::from)].into_iter().chain(items(answer, key).map(row)));
    match answer["next"].as_u64() {
        Some(next) => format!("{table}\nThere are more: see them with --before {next}"),
        None => table,
    }
}

pub fn policies(answer: &Json) -> String {
    listing(
        answer,
        "policies",
        ["NAME", "VERSION", "LANGUAGE", "DIGEST", "UPLOADED", "NOTES"],
        |policy| {
            let notes = [
                ("error", "does not load".into()),
                ("unconfirmed", "unconfirmed".into()),
                ("shadow", format!("shadow {}", field(policy, "shadow"))),
            ];
            let notes: Vec<_> = notes
                .into_iter()
                .filter(|(key, _)| !policy[key].is_null())
                .map(|(_, note)| note)
                .collect();
            let [name, version, language, at] =
                ["name", "version", "language", "created_at"].map(|key| field(policy, key));
            [name, version, language, short_digest(policy), at, notes.join(", ")]
        },
    )
}

pub fn versions(answer: &Json) -> String {
    listing(
        answer,
        "versions",
        ["VERSION", "LANGUAGE", "DIGEST", "UPLOADED", "BY", "NOW"],
        |version| {
            let now = ["live", "shadow"].into_iter().find(|key| answer[key] == version["version"]);
            let [number, language, at, by] =
                ["version", "language", "created_at", "created_by"].map(|key| field(version, key));
            [number, language, short_digest(version), at, by, now.unwrap_or_default().into()]
        },
    )
}

pub fn audit(answer: &Json) -> String {
    listing(answer, "entries", ["ID", "AT", "ACTOR", "ACTION", "POLICY", "DETAIL"], |entry| {
        ["id", "at", "actor", "action", "policy", "detail"].map(|key| field(entry, key))
    })
}

pub fn tokens(answer: &Json) -> String {
    listing(answer, "tokens", ["ID", "NAME", "ROLE", "MADE", "POLICIES"], |token| {
        let [id, name, role, at] =
            ["id", "name", "role", "created_at"].map(|key| field(token, key));
        [
            id,
            name,
            role,
            at,
            if token["policies"].is_null() { "(all)".into() } else { field(token, "policies") },
        ]
    })
}

pub fn nodes(answer: &Json) -> String {
    let mut text = listing(answer, "nodes", ["NODE", "STATUS", "SEEN", "URL", "RUNS"], |node| {
        let running = |policy| format!("{} {}", field(policy, "name"), field(policy, "version"));
        let [name, status, seen, url] =
            ["name", "status", "seen_at", "url"].map(|key| field(node, key));
        [name, status, seen, url, Vec::from_iter(items(node, "policies").map(running)).join(", ")]
    });
    for node in items(answer, "nodes") {
        let name = field(node, "name");
        if node["error"].is_string() {
            text += &format!("\n{name}: {}", field(node, "error"));
        }
        for policy in items(node, "policies").filter(|policy| policy["error"].is_string()) {
            let [policy, wanted, error] = ["name", "wanted", "error"].map(|key| field(policy, key));
            text += &format!("\n{name}: {policy} {wanted} does not load: {error}");
        }
    }
    text
}

/// What a change has left live.
pub fn live(policy: &Json) -> String {
    let (name, version) = (field(policy, "name"), field(policy, "version"));
    let mut live = format!("{name}: version {version} is live ({})", short_digest(policy));
    for warning in policy["warnings"].as_array().into_iter().flatten().filter_map(Json::as_str) {
        live += &format!("\nwarning: {}", Escaped(warning));
    }
    if matches!(policy["config"].as_str(), Some("kept" | "carried")) {
        live += "\nit reads the server's configuration; --replace-config puts in the bundle's";
    }
    match revert(policy) {
        Some(revert) => format!("{live}\n{revert}, unless you run: tollbar policy confirm {name}"),
        None => live,
    }
}

fn revert(policy: &Json) -> Option<String> {
    let unconfirmed = Some(&policy["unconfirmed"]).filter(|unconfirmed| !unconfirmed.is_null())?;
    let what = unconfirmed["reverts_to"]
        .as_u64()
        .map_or("is withdrawn".into(), |to| format!("reverts to version {to}"));
    Some(format!("It {what} at {}", field(unconfirmed, "reverts_at")))
}

pub fn new_shadow(name: &str, shadow: &Json) -> String {
    let (version, live) = (field(shadow, "version"), field(shadow, "live"));
    format!(
        "{}: version {version} is the shadow of version {live} ({})",
        Escaped(name),
        short_digest(shadow)
    )
}

pub fn limits(policy: &Json) -> String {
    let limits = &policy["limits"];
    let mut parts = vec![
        format!("fuel {}", grouped(number(limits, "fuel"))),
        format!("memory {}", HumanBytes(number(limits, "memory"))),
    ];
    let others = ["timeout", "state", "concurrency", "queue"]
        .into_iter()
        .filter(|key| !limits[key].is_null());
    parts.extend(others.map(|key| format!("{key} {}", field(limits, key))));
    if limits.is_null() { "-".into() } else { parts.join(", ") }
}

pub fn policy(policy: &Json) -> String {
    let get = |key| field(policy, key);
    let mut rows = vec![
        ("name", get("name")),
        (
            "version",
            format!(
                "{} ({}, {})",
                get("version"),
                get("language"),
                HumanBytes(number(policy, "size"))
            ),
        ),
        ("digest", get("digest")),
        ("uploaded", format!("{} by {}", get("created_at"), get("created_by"))),
        ("functions", get("functions")),
        ("limits", limits(policy)),
    ];
    rows.extend(policy["error"].is_string().then(|| ("error", get("error"))));
    rows.extend(revert(policy).map(|revert| ("unconfirmed", revert)));
    if let shadow @ Json::Object(_) = &policy["comparison"] {
        rows.push(("shadow", agreement(shadow)));
        for sample in items(shadow, "samples").take(SHOWN_DISAGREEMENTS) {
            rows.push((
                "differs",
                format!("{} {}", field(sample, "function"), field(sample, "args")),
            ));
            rows.extend(
                ["live", "shadow"].map(|side| ("", format!("  {side:6} {}", field(sample, side)))),
            );
        }
    }
    table(rows.into_iter().map(|(label, value)| [label.into(), value]))
}

fn agreement(shadow: &Json) -> String {
    let [agreed, disagreed, skipped] =
        ["agreed", "disagreed", "skipped"].map(|key| number(shadow, key));
    let finding = match shadow["agreement"].as_f64() {
        _ if shadow["error"].is_string() => format!("does not load: {}", field(shadow, "error")),
        // Rounded down, so that 100% means all.
        Some(share) => format!(
            "agrees on {} of {} ({:.2}%)",
            grouped(agreed),
            counted(agreed + disagreed, "call"),
            (share * 1e4).floor() / 100.0
        ),
        None => "has had no calls yet".into(),
    };
    format!("version {} {finding}; {} skipped", field(shadow, "version"), grouped(skipped))
}
