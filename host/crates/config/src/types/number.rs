//! Integers, decimals, and the `range` and `length` that bound them.

use super::Kind;
use crate::error::{Quoted, Result, Wording, bail};

/// Allowed intervals, ascending. Decimals are counted in their smallest unit.
pub struct Ranges {
    intervals: Vec<(i128, i128)>,
    source: String,
    wording: Wording,
}

impl Kind {
    pub(super) fn bounds(&self) -> (i128, i128) {
        match *self {
            Self::Integer { bits, is_signed: true } => (-(1 << (bits - 1)), (1 << (bits - 1)) - 1),
            Self::Integer { bits, is_signed: false } => (0, (1 << bits) - 1),
            Self::Decimal(_) => (i64::MIN.into(), i64::MAX.into()),
            _ => (0, u64::MAX.into()),
        }
    }
}

impl Ranges {
    pub fn parse(source: &str, kind: &Kind, base: Option<&Self>, wording: Wording) -> Result<Self> {
        let whole = [kind.bounds()];
        let allowed = base.map_or(&whole[..], |base| &base.intervals);
        let bound = |text: &str| match (text.trim(), kind) {
            ("min", _) => allowed.first().map(|first| first.0),
            ("max", _) => allowed.last().map(|last| last.1),
            (text, &Kind::Decimal(digits)) => decimal(text, digits),
            (text, _) => integer(text, false),
        };
        let mut intervals = Vec::<(i128, i128)>::new();
        for part in source.split('|') {
            let (low, high) = part.split_once("..").unwrap_or((part, part));
            let (Some(low), Some(high)) = (bound(low), bound(high)) else {
                bail!(Schema, "{} is not a number or an interval", Quoted(part.trim()));
            };
            if low > high || intervals.last().is_some_and(|last| last.1 >= low) {
                bail!(Schema, "the bounds must ascend");
            } else if interval_of(allowed, low).is_none_or(|(_, most)| high > most) {
                bail!(Schema, "{} is outside what the base type allows", Quoted(part.trim()));
            }
            intervals.push((low, high));
        }
        Ok(Self { intervals, source: source.into(), wording })
    }

    /// `subject` makes the start of the complaint.
    pub fn check(&self, number: i128, subject: impl FnOnce() -> String) -> Result<()> {
        if interval_of(&self.intervals, number).is_some() {
            return Ok(());
        }
        let message = format!("{} {}", subject(), Quoted(&self.source));
        Err(crate::ErrorKind::InvalidValue.because(message).worded(&self.wording))
    }
}

fn interval_of(intervals: &[(i128, i128)], number: i128) -> Option<(i128, i128)> {
    let index = intervals.partition_point(|&(_, high)| high < number);
    intervals.get(index).copied().filter(|&(low, _)| low <= number)
}

fn split_sign(text: &str) -> (i128, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Saturates far beyond 64 bits, so that a huge number is out of range rather than malformed.
fn magnitude(digits: &str, radix: u32) -> Option<i128> {
    let add = |sum: i128, c: char| {
        Some((sum * i128::from(radix) + i128::from(c.to_digit(radix)?)).min(1 << 65))
    };
    digits.chars().try_fold(0, add).filter(|_| !digits.is_empty())
}

/// `has_radix` allows `0x1f` and `017`.
pub fn integer(text: &str, has_radix: bool) -> Option<i128> {
    let (sign, digits) = split_sign(text);
    let magnitude = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] if has_radix => magnitude(&digits[2..], 16),
        [b'0', _, ..] if has_radix => magnitude(digits, 8),
        _ => magnitude(digits, 10),
    };
    Some(sign * magnitude?)
}

pub fn decimal(text: &str, digits: u8) -> Option<i128> {
    let (sign, text) = split_sign(text);
    let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let (kept, surplus) = fraction.split_at_checked(fraction.len().min(digits.into()))?;
    let scale = |digits: usize| 10_i128.pow(digits as u32);
    let units = magnitude(whole, 10)? * scale(digits.into())
        + magnitude(kept, 10)? * scale(usize::from(digits) - kept.len());
    surplus.bytes().all(|digit| digit == b'0').then_some(sign * units)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_take_a_radix_only_where_allowed() {
        assert_eq!(["0x1F", "010", "-0", "+7"].map(|t| integer(t, true)), [31, 8, 0, 7].map(Some));
        assert_eq!(integer("010", false), Some(10));
        for junk in ["12abc", "1.5", "08", "", "-", "0x", "--1"] {
            assert_eq!(integer(junk, true), None, "{junk}");
        }
    }

    #[test]
    fn decimals_lose_no_digit() {
        assert_eq!(
            ["1.5", "-0.05", "3", "1.500"].map(|t| decimal(t, 2)),
            [150, -5, 300, 150].map(Some)
        );
        for junk in ["1.234", "1.", ".5", "1e3", "1.é"] {
            assert_eq!(decimal(junk, 2), None, "{junk}");
        }
    }
}
