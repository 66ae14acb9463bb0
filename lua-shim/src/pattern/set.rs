//! The parts of a pattern that match one byte: `x`, `.`, `%d` and `[...]`.

use super::PatternError;

/// The class letters. Classes are those of the C locale, whatever the host's is.
const LETTERS: &[u8] = b"acdglpsuwxz";

/// For each byte, a bit for each class that holds it.
static CLASSES_OF: [u16; 256] = {
    let mut table = [0; 256];
    let mut index = 0;
    while index < 256 * LETTERS.len() {
        let (byte, class) = ((index % 256) as u8, index / 256);
        let holds = match LETTERS[class] {
            b'a' => byte.is_ascii_alphabetic(),
            b'c' => byte.is_ascii_control(),
            b'd' => byte.is_ascii_digit(),
            b'g' => byte.is_ascii_graphic(),
            b'l' => byte.is_ascii_lowercase(),
            b'p' => byte.is_ascii_punctuation(),
            b's' => matches!(byte, b' ' | b'\t'..=b'\r'),
            b'u' => byte.is_ascii_uppercase(),
            b'w' => byte.is_ascii_alphanumeric(),
            b'x' => byte.is_ascii_hexdigit(),
            _ => byte == 0,
        };
        table[byte as usize] |= (holds as u16) << class;
        index += 1;
    }
    table
};

/// For each byte that may follow `%`, the bit of the class that it names, or 0.
static CLASS_NAMED: [u16; 256] = {
    let mut table = [0; 256];
    let mut class = 0;
    while class < LETTERS.len() {
        table[LETTERS[class] as usize] = 1 << class;
        table[LETTERS[class].to_ascii_uppercase() as usize] = 1 << class;
        class += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub(super) enum Set<'p> {
    Any,
    Byte(u8),
    Class {
        bit: u16,
        negated: bool,
    },
    /// What follows `[` or `[^`, up to and with the `]`.
    Bracket {
        members: &'p [u8],
        negated: bool,
    },
}

impl<'p> Set<'p> {
    /// Splits a set off the front of a pattern.
    #[inline]
    pub fn parse(pattern: &'p [u8]) -> Result<(Self, &'p [u8]), PatternError> {
        match pattern {
            [b'.', rest @ ..] => Ok((Self::Any, rest)),
            [b'%', escaped, rest @ ..] => Ok((Self::escape(*escaped), rest)),
            [b'%'] | [] => Err(PatternError::EndsWithEscape),
            [b'[', b'^', rest @ ..] => Self::bracket(rest, true),
            [b'[', rest @ ..] => Self::bracket(rest, false),
            [byte, rest @ ..] => Ok((Self::Byte(*byte), rest)),
        }
    }

    #[inline]
    fn escape(byte: u8) -> Self {
        match CLASS_NAMED[usize::from(byte)] {
            0 => Self::Byte(byte),
            bit => Self::Class { bit, negated: byte.is_ascii_uppercase() },
        }
    }

    fn bracket(pattern: &'p [u8], negated: bool) -> Result<(Self, &'p [u8]), PatternError> {
        let mut at = 0;
        loop {
            match pattern.get(at) {
                None => return Err(PatternError::UnclosedBracket),
                // A `]` that comes first is a member.
                Some(b']') if at > 0 => break,
                Some(b'%') => at += 2,
                Some(_) => at += 1,
            }
        }
        let (members, rest) = pattern.split_at(at + 1);
        Ok((Self::Bracket { members, negated }, rest))
    }

    /// The steps that testing one byte takes.
    #[inline]
    pub fn cost(self) -> usize {
        match self {
            Self::Bracket { members, .. } => 1 + members.len() / 8,
            _ => 1,
        }
    }

    #[inline]
    pub fn holds(self, byte: u8) -> bool {
        match self {
            Self::Any => true,
            Self::Byte(only) => byte == only,
            Self::Class { bit, negated } => is_of_class(byte, bit) != negated,
            Self::Bracket { members, negated } => lists(members, byte) != negated,
        }
    }

    /// How many bytes at the front of `subject` are in the set, or else are not.
    #[inline(always)]
    pub fn run_length(self, subject: &[u8], inside: bool) -> usize {
        let mut bytes = subject.iter();
        let end = match self {
            // The usual case gets a loop of its own, with no dispatch in it.
            Self::Class { bit, negated } => {
                bytes.position(|&byte| is_of_class(byte, bit) == (inside == negated))
            }
            _ => bytes.position(|&byte| self.holds(byte) != inside),
        };
        end.unwrap_or(subject.len())
    }
}

#[inline]
fn is_of_class(byte: u8, bit: u16) -> bool {
    CLASSES_OF[usize::from(byte)] & bit != 0
}

fn lists(mut members: &[u8], byte: u8) -> bool {
    loop {
        let (found, len) = match *members {
            [] | [_] => return false,
            [b'%', escaped, ..] => (Set::escape(escaped).holds(byte), 2),
            [low, b'-', high, _, ..] => ((low..=high).contains(&byte), 3),
            [only, ..] => (byte == only, 1),
        };
        if found {
            return true;
        }
        members = &members[len..];
    }
}
