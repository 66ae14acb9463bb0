//! JSON values, read as leniently as people write them.

use std::borrow::Cow;
use std::str::FromStr;

use serde_json::value::RawValue;

use super::members::Members;
use crate::input::text::value::Problem;
use crate::route::{AsPath, ParseError, SegmentKind, parse_list};

/// A JSON value, still as source text: what it should be depends on its key.
#[derive(Clone, Copy)]
pub(super) struct Node<'a>(pub &'a str);

/// A problem with a node, and the keys that lead to it.
pub(super) struct Fault<'a> {
    pub node: Node<'a>,
    pub path: String,
    pub problem: Problem,
}

impl Fault<'_> {
    /// The same fault, as seen from the object in which its node has this key.
    pub fn under(mut self, key: &str) -> Self {
        let key: String = key.escape_debug().take(MAX_KEY_CHARS).collect();
        let dot = if self.path.is_empty() { "" } else { "." };
        self.path = format!("{key}{dot}{}", self.path);
        self
    }
}

/// How much of an unknown key is compared and shown.
const MAX_KEY_CHARS: usize = 64;

/// A key's spellings, the usual one first, and how to store its value in a `T`.
pub(super) type Key<T> =
    (&'static [&'static str], for<'a> fn(&mut T, Node<'a>) -> Result<(), Fault<'a>>);

impl<'a> Node<'a> {
    pub fn fault(self, problem: impl Into<Problem>) -> Fault<'a> {
        Fault { node: self, path: String::new(), problem: problem.into() }
    }

    pub fn is_not(self, expected: &'static str) -> Fault<'a> {
        self.fault(ParseError::new(&self.text(), expected))
    }

    /// The line ends that come before this node in `source`, which it was parsed from.
    pub fn lines_into(self, source: &str) -> u64 {
        let offset = self.0.as_ptr().addr() - source.as_ptr().addr();
        source.bytes().take(offset).filter(|b| *b == b'\n').count() as u64
    }

    pub fn is_object(self) -> bool {
        self.0.starts_with('{')
    }

    /// The contents of a string, or the source of anything else: `7` and `"7"` are the same.
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        let source = self.0;
        let unquoted = source.strip_prefix('"').and_then(|s| s.strip_suffix('"'));
        match unquoted {
            Some(plain) if plain.bytes().all(|byte| byte != b'\\') => plain.into(),
            Some(_) => serde_json::from_str::<String>(source).map_or(source.into(), Cow::Owned),
            None => source.into(),
        }
    }

    pub fn parse<T>(self, parse: impl Fn(&str) -> Result<T, ParseError>) -> Result<T, Fault<'a>> {
        parse(self.text().trim()).map_err(|error| self.fault(error))
    }

    /// `None` for `""`, which is how a script sees an absent value.
    pub fn optional<T>(
        self,
        parse: impl Fn(&str) -> Result<T, ParseError>,
    ) -> Result<Option<T>, Fault<'a>> {
        self.parse(|text| (!text.is_empty()).then(|| parse(text)).transpose())
    }

    pub fn number<T: Whole>(self) -> Result<T, Fault<'a>> {
        let text = self.text();
        let digits = text.trim().strip_suffix(".0").unwrap_or(text.trim());
        digits.parse().map_err(|_| self.is_not(T::EXPECTED))
    }

    fn items(self) -> Option<impl Iterator<Item = Self>> {
        let source = Some(self.0).filter(|source| source.starts_with('['))?;
        let items: Vec<&RawValue> = serde_json::from_str(source).ok()?;
        Some(items.into_iter().map(|item| Self(item.get())))
    }

    /// One string of items, or an array of them.
    pub fn list<T: FromStr<Err = ParseError>>(self) -> Result<Vec<T>, Fault<'a>> {
        let Some(items) = self.items() else {
            return self.parse(parse_list);
        };
        let mut list = Vec::new();
        for item in items {
            list.append(&mut item.parse(parse_list)?);
        }
        Ok(list)
    }

    /// A string, or an array in which an inner array is an AS_SET.
    pub fn aspath(self) -> Result<AsPath, Fault<'a>> {
        let Some(items) = self.items() else {
            return self.parse(str::parse);
        };
        let mut path = AsPath::default();
        for item in items {
            if let Some(members) = item.items() {
                let members: Result<Vec<u32>, _> = members.map(Self::number).collect();
                path.push_segment(SegmentKind::Set, members?);
                continue;
            }
            for segment in item.parse(AsPath::from_str)?.segments() {
                path.push_segment(segment.kind, segment.asns.iter().copied());
            }
        }
        Ok(path)
    }

    /// Stores each member of this object in `target`. A null is a key left out.
    pub fn fill<T>(self, target: &mut T, tables: &[&[Key<T>]]) -> Result<(), Fault<'a>> {
        let mut members = Members::default();
        if !members.read(self.0) {
            return Err(self.is_not("an object"));
        }
        let keys = || tables.iter().copied().flatten();
        // A bit for each key. No object has as many as 64.
        let mut seen = 0_u64;
        for &(name, node) in &members.0 {
            let (name, node) = (Self(name).text(), Self(node));
            let exact = keys()
                .enumerate()
                .find(|(_, (names, _))| names.iter().any(|n| same_text(n, &name)));
            let loose = || {
                keys().enumerate().find(|(_, (names, _))| names.iter().any(|n| same_word(n, &name)))
            };
            let stored = match exact.or_else(loose) {
                None => Err(node.fault(Problem::UnknownKey(nearest(&name, keys())))),
                Some(_) if node.0 == "null" => Ok(()),
                Some((index, _)) if seen & 1 << index != 0 => Err(node.fault(Problem::Repeated)),
                Some((index, (_, store))) => {
                    seen |= 1 << index;
                    store(target, node)
                }
            };
            stored.map_err(|fault| fault.under(&name))?;
        }
        Ok(())
    }
}

/// Faster than `==` on short keys, most of which differ early.
#[inline]
fn same_text(left: &str, right: &str) -> bool {
    left.len() == right.len() && left.bytes().zip(right.bytes()).all(|(left, right)| left == right)
}

/// `as_path`, `as-path`, `asPath` and `aspath` are one word.
fn same_word(left: &str, right: &str) -> bool {
    letters(left).eq(letters(right))
}

fn letters(word: &str) -> impl Iterator<Item = char> {
    let letters = word.chars().filter(|c| !matches!(c, '_' | '-' | ' '));
    letters.map(|c| c.to_ascii_lowercase())
}

fn nearest<'k, T: 'k>(unknown: &str, keys: impl Iterator<Item = &'k Key<T>>) -> &'static str {
    let unknown: String = letters(unknown).take(MAX_KEY_CHARS).collect();
    let likeness = |name: &str| strsim::jaro_winkler(&unknown, &String::from_iter(letters(name)));
    keys.flat_map(|(names, _)| names.iter().map(|name| (likeness(name), names[0])))
        .max_by(|left, right| left.0.total_cmp(&right.0))
        .map_or("", |(_, name)| name)
}

/// An integer type, and its range in words.
pub(super) trait Whole: FromStr {
    const EXPECTED: &str;
}

impl Whole for u32 {
    const EXPECTED: &str = "a whole number from 0 to 4294967295";
}

impl Whole for u64 {
    const EXPECTED: &str = "a whole number, 0 or more";
}

impl Whole for i64 {
    const EXPECTED: &str = "a whole number";
}
