//! XML Schema regular expressions, translated for an engine that runs in linear time.

use std::{collections::BTreeMap, iter::Peekable, str::Chars, sync::Arc};

pub use regex_automata::meta::Regex;

use crate::{
    error::{ErrorKind, Quoted, Result, Wording, bail},
    limits, patience,
};

pub struct Pattern {
    pub regex: Arc<Regex>,
    pub source: String,
    pub is_inverted: bool,
    pub wording: Wording,
}

impl Pattern {
    pub fn check(&self, text: &str) -> Result<()> {
        if is_match(&self.regex, text)? != self.is_inverted {
            return Ok(());
        }
        let verb = if self.is_inverted { "matches the forbidden" } else { "does not match the" };
        let message = format!("{} {verb} pattern {}", Quoted(text), Quoted(&self.source));
        Err(ErrorKind::InvalidValue.because(message).worded(&self.wording))
    }
}

pub fn is_match(regex: &Regex, text: &str) -> Result<bool> {
    /// Of an automaton, whose states can all be visited in one step of patience.
    const BYTES_PER_STEP: usize = 480;
    patience::spend(text.len().saturating_mul(regex.memory_usage()) / BYTES_PER_STEP)?;
    Ok(regex.is_match(text))
}

/// What a match counts as in a budget. At worst each byte visits every state.
pub fn match_steps(regex: &Regex, text: &str) -> usize {
    1 + text.len() * (1 + regex.memory_usage() / 4096) / 4
}

/// Compiles each pattern once, within a budget for them all.
#[derive(Default)]
pub struct Patterns {
    compiled: BTreeMap<String, Arc<Regex>>,
    bytes: usize,
}

impl Patterns {
    pub fn compile(&mut self, source: &str) -> Result<Arc<Regex>> {
        if let Some(regex) = self.compiled.get(source) {
            return Ok(regex.clone());
        } else if source.len() > limits::EXPRESSION_BYTES {
            bail!(Limit, "it is longer than {} bytes", limits::EXPRESSION_BYTES);
        }
        let config = Regex::config()
            .nfa_size_limit(Some(limits::PATTERN_BYTES))
            .hybrid_cache_capacity(256 << 10)
            .which_captures(regex_automata::nfa::thompson::WhichCaptures::Implicit);
        let syntax = regex_automata::util::syntax::Config::new().nest_limit(limits::DEPTH as u32);
        let built = Regex::builder().configure(config).syntax(syntax).build(&translate(source)?);
        let regex = Arc::new(built.map_err(|cause| {
            match cause.syntax_error() {
                Some(syntax) => {
                    let report = syntax.to_string();
                    ErrorKind::Schema.because(report.rsplit("error: ").next().unwrap_or_default())
                }
                None => ErrorKind::Limit
                    .because(format!("it compiles to more than {} bytes", limits::PATTERN_BYTES)),
            }
        })?);
        patience::spend(regex.memory_usage())?;
        self.bytes += regex.memory_usage() + 4096;
        if self.bytes > limits::ALL_PATTERN_BYTES {
            bail!(Limit, "the patterns compile to more than {} bytes", limits::ALL_PATTERN_BYTES);
        }
        self.compiled.insert(source.into(), regex.clone());
        Ok(regex)
    }
}

fn translate(source: &str) -> Result<String> {
    let mut regex = String::from("^(?:");
    let mut chars = source.chars().peekable();
    let (mut classes, mut groups) = (0_usize, 0_usize);
    while let Some(c) = chars.next() {
        match (c, classes > 0) {
            ('\\', _) => regex.push_str(&escape(&mut chars)?),
            ('[', false) => {
                classes = 1;
                regex.push_str(open_class(&mut chars));
            }
            ('-', true) if chars.next_if_eq(&'[').is_some() => {
                classes += 1;
                regex.push_str("]--");
                regex.push_str(open_class(&mut chars));
            }
            (']', true) => {
                regex.push_str("]]");
                while classes > 1 && chars.next_if_eq(&']').is_some() {
                    classes -= 1;
                    regex.push(']');
                }
                classes -= 1;
            }
            ('[' | '&' | '~', true) | ('^' | '$', false) => regex.extend(['\\', c]),
            ('-', true) if regex.ends_with('-') => regex.push_str("\\-"),
            ('.', false) => regex.push_str("[^\\n\\r]"),
            ('(', false) => {
                groups += 1;
                regex.push_str("(?:");
            }
            (')', false) if groups == 0 => bail!(Schema, "unopened group"),
            (')', false) => {
                groups -= 1;
                regex.push(')');
            }
            _ => regex.push(c),
        }
    }
    Ok(regex + ")$")
}

/// Each class is doubled, so that a subtraction applies after a negation.
fn open_class(chars: &mut Peekable<Chars>) -> &'static str {
    if chars.next_if_eq(&'^').is_some() { "[[^" } else { "[[" }
}

fn escape(chars: &mut Peekable<Chars>) -> Result<String> {
    let Some(c) = chars.next() else { bail!(Schema, "it ends in a backslash") };
    let (members, is_negated) = match c.to_ascii_lowercase() {
        'd' => (r"\p{Nd}".into(), c == 'D'),
        's' => (r" \t\n\r".into(), c == 'S'),
        'w' => (r"\p{P}\p{Z}\p{C}".into(), c == 'w'),
        'i' => (r"\p{L}_:".into(), c == 'I'),
        'c' => (r"\p{L}\p{M}\p{Nd}._:\-\u{b7}".into(), c == 'C'),
        'p' if chars.next_if_eq(&'{').is_some() => {
            let name = String::from_iter(chars.take_while(|&c| c != '}'));
            (property(&name)?, c == 'P')
        }
        _ if matches!(c, 'n' | 'r' | 't') => return Ok(format!("\\{c}")),
        _ if c.is_ascii_punctuation() => return Ok(format!("\\x{:02x}", c as u32)),
        _ => bail!(Schema, "unknown escape {}", Quoted(&format!("\\{c}"))),
    };
    Ok(format!("[{}{members}]", if is_negated { "^" } else { "" }))
}

/// A general category, or one of the commonest blocks.
fn property(name: &str) -> Result<String> {
    let (first, last) = match name {
        "IsBasicLatin" => (0, 0x7f),
        "IsLatin-1Supplement" => (0x80, 0xff),
        "IsLatinExtended-A" => (0x100, 0x17f),
        "IsLatinExtended-B" => (0x180, 0x24f),
        "IsGreek" => (0x370, 0x3ff),
        "IsCyrillic" => (0x400, 0x4ff),
        _ if name.len() <= 2 => return Ok(format!("\\p{{{name}}}")),
        _ => bail!(Schema, "the Unicode block {} is not supported", Quoted(name)),
    };
    Ok(format!("\\x{{{first:x}}}-\\x{{{last:x}}}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_mean_what_xml_schema_says() {
        for (pattern, matching, other) in [
            ("a|b", "b", "ab"),
            ("^a$", "^a$", "a"),
            ("[a-z-[aeiou]]+", "xyz", "xaz"),
            ("[^a-c-[x]]", "d", "x"),
            ("[a&&b]", "&", "c"),
            (r"[+--]\d", ",7", ".7"),
            (r"\i\c*", "a-1", "1a"),
            (r"\p{IsBasicLatin}+", "abc", "é"),
            (".", "é", "\r"),
        ] {
            let regex = Patterns::default().compile(pattern).unwrap();
            assert!(regex.is_match(matching) && !regex.is_match(other), "{pattern}");
        }
    }

    #[test]
    fn a_pattern_cannot_escape_its_anchors_or_set_flags() {
        for pattern in ["a)|(b", "(?i)a", r"\b", "[a"] {
            assert!(Patterns::default().compile(pattern).is_err(), "{pattern}");
        }
    }
}
