//! Splits a JSON object into its members, each still as source text.

use std::fmt;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use smallvec::SmallVec;

/// Keys and values in order. A map would hide a key that is given twice.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Members<'a>(pub SmallVec<[(&'a str, &'a str); 12]>);

impl<'a> Members<'a> {
    /// Fills this from `source`, and tells whether that is one valid object.
    #[inline]
    pub fn read(&mut self, source: &'a str) -> bool {
        self.read_flat(source).is_some() || self.read_any(source)
    }

    fn read_any(&mut self, source: &'a str) -> bool {
        self.0.clear();
        let mut parser = serde_json::Deserializer::from_str(source);
        parser.deserialize_map(self).and_then(|()| parser.end()).is_ok()
    }

    /// Most routes hold only whole numbers and strings with no escapes. This reads such an object
    /// several times as fast, and gives up on any other.
    fn read_flat(&mut self, source: &'a str) -> Option<()> {
        let mut rest = source.strip_prefix('{')?;
        loop {
            let key = plain_string(&mut rest)?;
            rest = rest.trim_start_matches(' ').strip_prefix(':')?;
            let value = plain_string(&mut rest).or_else(|| whole_number(&mut rest))?;
            self.0.push((key, value));
            match rest.trim_start_matches(' ') {
                "}" => return Some(()),
                more => rest = more.strip_prefix(',')?,
            }
        }
    }
}

#[inline]
fn plain_string<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let text = rest.trim_start_matches(' ');
    let content = text.as_bytes().strip_prefix(b"\"")?;
    let len = content.iter().position(|&byte| matches!(byte, b'"' | b'\\' | ..0x20))?;
    (content[len] == b'"').then(|| take(rest, text, len + 2))
}

#[inline]
fn whole_number<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let text = rest.trim_start_matches(' ');
    let len = text.bytes().take_while(u8::is_ascii_digit).count();
    (len == 1 || len > 1 && !text.starts_with('0')).then(|| take(rest, text, len))
}

#[inline]
fn take<'a>(rest: &mut &'a str, text: &'a str, len: usize) -> &'a str {
    *rest = &text[len..];
    &text[..len]
}

impl<'a> Visitor<'a> for &mut Members<'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((key, value)) = map.next_entry::<&RawValue, &RawValue>()? {
            self.0.push((key.get(), value.get()));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_way_reads_only_what_serde_reads_alike() {
        let (mut random, mut read_fast) = (fastrand::Rng::with_seed(1), 0);
        let alphabet: Vec<char> = "{}[]\":, \\\t\n019.-eé".chars().collect();
        for _ in 0..20_000 {
            let mut text: Vec<char> = r#"{"a": "é b", "c":10 ,"":0}"#.chars().collect();
            for _ in 0..random.usize(..3) {
                let at = random.usize(..text.len());
                text.splice(
                    at..at + random.usize(..2),
                    random.choice(&alphabet).copied().filter(|_| random.bool()),
                );
            }
            let text = String::from_iter(text);
            let (mut fast, mut slow) = (Members::default(), Members::default());
            if fast.read_flat(&text).is_some() {
                assert!(slow.read_any(&text) && fast == slow, "{text}");
                read_fast += 1;
            }
        }
        assert!((5000..19_000).contains(&read_fast));
    }
}
