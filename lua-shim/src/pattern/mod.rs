//! Lua's patterns, matched by a backtracker that pays for each step.
//!
//! Results and errors are those of Lua 5.3.6. So a pattern is read as it is matched, and a fault in
//! a part that is never reached is no error.

mod set;

use std::{fmt, ops::Range};

use set::Set;

const MAX_CAPTURES: usize = 32;
const MAX_DEPTH: u32 = 200;
/// Steps are paid for in batches of about this many.
const BATCH: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PatternError {
    EndsWithEscape,
    UnclosedBracket,
    BalanceNeedsPair,
    FrontierNeedsBracket,
    NoOpenCapture,
    NoSuchCapture(u8),
    UnfinishedCapture,
    TooManyCaptures,
    TooComplex,
}

impl fmt::Display for PatternError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::EndsWithEscape => "malformed pattern (ends with '%')",
            Self::UnclosedBracket => "malformed pattern (missing ']')",
            Self::BalanceNeedsPair => "malformed pattern (missing arguments to '%b')",
            Self::FrontierNeedsBracket => "missing '[' after '%f' in pattern",
            Self::NoOpenCapture => "invalid pattern capture",
            Self::NoSuchCapture(number) => return write!(f, "invalid capture index %{number}"),
            Self::UnfinishedCapture => "unfinished capture",
            Self::TooManyCaptures => "too many captures",
            Self::TooComplex => "pattern too complex",
        })
    }
}

/// What a pair of parentheses caught.
pub(crate) enum Capture<'s> {
    Text(&'s [u8]),
    /// From `()`, counted from 0.
    Position(usize),
}

/// Ends that no real capture has.
const OPEN: usize = usize::MAX;
const POSITION: usize = usize::MAX - 1;

/// Where a match ends, if there is one.
type Attempt = Result<Option<usize>, PatternError>;

pub(crate) struct Matcher<'s, Pay> {
    subject: &'s [u8],
    /// Takes a number of steps, and does not return if they are too many.
    pay: Pay,
    unpaid: usize,
    capture_count: usize,
    captures: [(usize, usize); MAX_CAPTURES],
}

impl<'s, Pay: Fn(usize)> Matcher<'s, Pay> {
    #[inline]
    pub fn new(subject: &'s [u8], pay: Pay) -> Self {
        Self { subject, pay, unpaid: 0, capture_count: 0, captures: [(0, 0); MAX_CAPTURES] }
    }

    /// The first match that starts at `from`, or later unless `anchored`, and does not end at
    /// `last_end`. That is how Lua steps past an empty match.
    #[inline]
    pub fn find(
        &mut self,
        pattern: &[u8],
        from: usize,
        anchored: bool,
        last_end: Option<usize>,
    ) -> Result<Option<Range<usize>>, PatternError> {
        let opener = self.required_first(pattern).filter(|_| !anchored);
        let mut start = from;
        let found = loop {
            self.capture_count = 0;
            if let Some((set, rest)) = opener {
                start += self.run_length(set, start, false);
                // Scripts mostly split text by one repeated set, which cannot backtrack.
                if let [b'+'] = rest {
                    let end = start + self.run_length(set, start, true);
                    break Ok((start < end).then_some(start..end));
                }
            }
            match self.attempt(start, pattern, 0) {
                Ok(Some(end)) if Some(end) != last_end => break Ok(Some(start..end)),
                Ok(_) if anchored || start >= self.subject.len() => break Ok(None),
                Ok(_) => start += 1,
                Err(error) => break Err(error),
            }
        };
        (self.pay)(std::mem::take(&mut self.unpaid));
        found
    }

    pub fn capture_count(&self) -> usize {
        self.capture_count
    }

    /// A capture of the last match, from 0. With no parentheses, the first is the `whole` match.
    #[inline]
    pub fn capture(&self, index: usize, whole: Range<usize>) -> Result<Capture<'s>, PatternError> {
        match self.captures[..self.capture_count].get(index) {
            Some(&(_, OPEN)) => Err(PatternError::UnfinishedCapture),
            Some(&(start, POSITION)) => Ok(Capture::Position(start)),
            Some(&(start, end)) => Ok(Capture::Text(&self.subject[start..end])),
            None if index == 0 => Ok(Capture::Text(&self.subject[whole])),
            None => Err(PatternError::NoSuchCapture(index as u8 + 1)),
        }
    }

    /// A set that holds the first byte of every match, so that a search can skip all others, and
    /// the pattern after it.
    #[inline]
    fn required_first<'p>(&mut self, pattern: &'p [u8]) -> Option<(Set<'p>, &'p [u8])> {
        if let [b'(' | b')' | b'$', ..] | [b'%', b'b' | b'f' | b'0'..=b'9', ..] = pattern {
            return None;
        }
        let (set, rest) = self.parse(pattern).ok()?;
        (!matches!(rest, [b'*' | b'?' | b'-', ..])).then_some((set, rest))
    }

    #[inline]
    fn step(&mut self, steps: usize) {
        self.unpaid += steps;
        if self.unpaid >= BATCH {
            (self.pay)(std::mem::take(&mut self.unpaid));
        }
    }

    #[inline(always)]
    fn parse<'p>(&mut self, pattern: &'p [u8]) -> Result<(Set<'p>, &'p [u8]), PatternError> {
        let parsed = Set::parse(pattern);
        self.step(parsed.map_or(pattern.len() / 8, |(set, _)| set.cost()));
        parsed
    }

    #[inline]
    fn holds_at(&self, set: Set<'_>, at: usize) -> bool {
        self.subject.get(at).is_some_and(|&byte| set.holds(byte))
    }

    /// Measures in pieces, since one long run of a large set could cost more than all the fuel.
    #[inline(always)]
    fn run_length(&mut self, set: Set<'_>, from: usize, inside: bool) -> usize {
        let mut total = 0;
        for piece in self.subject[from..].chunks(64) {
            let len = set.run_length(piece, inside);
            self.step((len + 1) * set.cost() / 2);
            total += len;
            if len < piece.len() {
                break;
            }
        }
        total
    }

    /// Matches all of `pattern` at `at`. It recurses where Lua does, so both give up at one depth.
    fn attempt(&mut self, mut at: usize, mut pattern: &[u8], depth: u32) -> Attempt {
        if depth == MAX_DEPTH {
            return Err(PatternError::TooComplex);
        }
        let depth = depth + 1;
        self.step(1);
        loop {
            let (next, rest) = match pattern {
                [] => return Ok(Some(at)),
                [b'$'] => return Ok((at == self.subject.len()).then_some(at)),
                [b'(', b')', rest @ ..] => return self.open_capture(at, POSITION, rest, depth),
                [b'(', rest @ ..] => return self.open_capture(at, OPEN, rest, depth),
                [b')', rest @ ..] => return self.close_capture(at, rest, depth),
                [b'%', b'b', open, close, rest @ ..] => (self.balanced(at, *open, *close), rest),
                [b'%', b'b', ..] => return Err(PatternError::BalanceNeedsPair),
                [b'%', b'f', bracket @ ..] => self.frontier(at, bracket)?,
                [b'%', digit @ b'0'..=b'9', rest @ ..] => (self.repeat_of(digit - b'0', at)?, rest),
                _ => {
                    let (set, rest) = self.parse(pattern)?;
                    match (self.holds_at(set, at), rest) {
                        (false, [b'*' | b'?' | b'-', rest @ ..]) => (Some(at), rest),
                        (false, _) => return Ok(None),
                        (true, [b'+', rest @ ..]) => return self.longest(at + 1, set, rest, depth),
                        (true, [b'*', rest @ ..]) => return self.longest(at, set, rest, depth),
                        (true, [b'-', rest @ ..]) => return self.shortest(at, set, rest, depth),
                        (true, [b'?', rest @ ..]) => match self.attempt(at + 1, rest, depth)? {
                            None => (Some(at), rest),
                            end => return Ok(end),
                        },
                        (true, rest) => (Some(at + 1), rest),
                    }
                }
            };
            let Some(next) = next else { return Ok(None) };
            (at, pattern) = (next, rest);
        }
    }

    #[inline]
    fn longest(&mut self, from: usize, set: Set<'_>, rest: &[u8], depth: u32) -> Attempt {
        let len = self.run_length(set, from, true);
        for at in (from..from + len + 1).rev() {
            if let Some(end) = self.attempt(at, rest, depth)? {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    fn shortest(&mut self, mut at: usize, set: Set<'_>, rest: &[u8], depth: u32) -> Attempt {
        loop {
            let end = self.attempt(at, rest, depth)?;
            self.step(set.cost());
            if end.is_some() || !self.holds_at(set, at) {
                return Ok(end);
            }
            at += 1;
        }
    }

    fn open_capture(&mut self, at: usize, end: usize, rest: &[u8], depth: u32) -> Attempt {
        *self.captures.get_mut(self.capture_count).ok_or(PatternError::TooManyCaptures)? =
            (at, end);
        self.capture_count += 1;
        let end = self.attempt(at, rest, depth)?;
        self.capture_count -= usize::from(end.is_none());
        Ok(end)
    }

    fn close_capture(&mut self, at: usize, rest: &[u8], depth: u32) -> Attempt {
        let innermost =
            self.captures[..self.capture_count].iter().rposition(|&(_, end)| end == OPEN);
        let index = innermost.ok_or(PatternError::NoOpenCapture)?;
        self.captures[index].1 = at;
        let end = self.attempt(at, rest, depth)?;
        if end.is_none() {
            self.captures[index].1 = OPEN;
        }
        Ok(end)
    }

    /// `%bxy`
    fn balanced(&mut self, at: usize, open: u8, close: u8) -> Option<usize> {
        let inner = self.subject[at..].strip_prefix(&[open])?;
        let mut unclosed = 1_usize;
        let len = inner.iter().position(|&byte| {
            unclosed =
                if byte == close { unclosed - 1 } else { unclosed + usize::from(byte == open) };
            unclosed == 0
        });
        self.step(1 + len.unwrap_or(inner.len()) / 2);
        Some(at + len? + 2)
    }

    /// `%f[set]`. The subject counts as having a NUL at each end.
    fn frontier<'p>(
        &mut self,
        at: usize,
        pattern: &'p [u8],
    ) -> Result<(Option<usize>, &'p [u8]), PatternError> {
        if !pattern.starts_with(b"[") {
            return Err(PatternError::FrontierNeedsBracket);
        }
        let (set, rest) = self.parse(pattern)?;
        let holds = |at: usize| set.holds(self.subject.get(at).copied().unwrap_or(0));
        Ok(((!holds(at.wrapping_sub(1)) && holds(at)).then_some(at), rest))
    }

    /// `%1`
    fn repeat_of(&mut self, number: u8, at: usize) -> Result<Option<usize>, PatternError> {
        match self.captures[..self.capture_count].get(usize::from(number).wrapping_sub(1)) {
            None | Some(&(_, OPEN)) => Err(PatternError::NoSuchCapture(number)),
            Some(&(_, POSITION)) => Ok(None),
            Some(&(start, end)) => {
                self.step(1 + (end - start) / 32);
                Ok(self.subject[at..]
                    .starts_with(&self.subject[start..end])
                    .then_some(at + end - start))
            }
        }
    }
}
