//! AS paths.

use std::str::FromStr;

use super::text::{ParseError, Text, decimal, display_as_text, tokens, write_joined};

/// An AS path: `65002 64500 {64501,64502}`.
///
/// Paths are kept as FRR keeps them: sets are sorted and hold no duplicates, adjacent sequences
/// are one, and no segment is empty. Two paths are thus equal exactly when their text is.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct AsPath {
    asns: Vec<u32>,
    /// The kind and end of each segment, but for a final plain sequence: most paths list none.
    boundaries: Vec<(SegmentKind, usize)>,
}

/// A run of AS numbers in an [`AsPath`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment<'a> {
    /// What the run means.
    pub kind: SegmentKind,
    /// Its AS numbers; at least one.
    pub asns: &'a [u32],
}

/// The kind of a [`Segment`]. The discriminants are the values on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SegmentKind {
    /// AS_SET, written `{1,2}`.
    Set = 1,
    /// AS_SEQUENCE, written `1 2`.
    Sequence = 2,
    /// AS_CONFED_SEQUENCE, written `(1 2)`.
    ConfedSequence = 3,
    /// AS_CONFED_SET, written `[1,2]`.
    ConfedSet = 4,
}

impl SegmentKind {
    pub(crate) const ALL: [Self; 4] =
        [Self::Set, Self::Sequence, Self::ConfedSequence, Self::ConfedSet];

    fn is_set(self) -> bool {
        matches!(self, Self::Set | Self::ConfedSet)
    }

    fn brackets(self) -> Option<(u8, u8)> {
        match self {
            Self::Sequence => None,
            Self::Set => Some((b'{', b'}')),
            Self::ConfedSequence => Some((b'(', b')')),
            Self::ConfedSet => Some((b'[', b']')),
        }
    }
}

impl AsPath {
    /// A path of one sequence, the nearest AS first.
    pub fn from_sequence(asns: impl IntoIterator<Item = u32>) -> Self {
        Self { asns: asns.into_iter().collect(), boundaries: Vec::new() }
    }

    /// Every AS number of every segment, in the order of the text.
    pub fn asns(&self) -> &[u32] {
        &self.asns
    }

    /// The segments, the nearest first.
    pub fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        let last = (SegmentKind::Sequence, self.asns.len());
        let boundaries = self.boundaries.iter().copied().chain([last]);
        let mut start = 0;
        boundaries.filter_map(move |(kind, end)| {
            let asns = &self.asns[start..end];
            start = end;
            (!asns.is_empty()).then_some(Segment { kind, asns })
        })
    }

    /// The AS that originated the route. A path that is empty or ends in a set names none.
    pub fn origin(&self) -> Option<u32> {
        let last = self.segments().last().filter(|last| last.kind == SegmentKind::Sequence)?;
        last.asns.last().copied()
    }

    /// This path with the sequence `asns` in front.
    #[must_use]
    pub fn prepended(&self, asns: &[u32]) -> Self {
        let mut path = Self::from_sequence(asns.iter().copied());
        for segment in self.segments() {
            path.push_segment(segment.kind, segment.asns.iter().copied());
        }
        path
    }

    /// Makes it the empty path, and keeps its memory.
    #[inline]
    pub fn clear(&mut self) {
        self.asns.clear();
        self.boundaries.clear();
    }

    /// Adds a segment at the far end of the path.
    #[inline]
    pub fn push_segment(&mut self, kind: SegmentKind, asns: impl IntoIterator<Item = u32>) {
        match kind {
            SegmentKind::Sequence => self.asns.extend(asns),
            _ => self.push_bracketed(kind, Vec::from_iter(asns)),
        }
    }

    fn push_bracketed(&mut self, kind: SegmentKind, mut asns: Vec<u32>) {
        if asns.is_empty() {
            return;
        }
        if kind.is_set() {
            asns.sort_unstable();
            asns.dedup();
        }
        let start = self.asns.len();
        if start > self.boundaries.last().map_or(0, |&(_, end)| end) {
            self.boundaries.push((SegmentKind::Sequence, start));
        }
        self.asns.append(&mut asns);
        self.boundaries.push((kind, self.asns.len()));
    }
}

impl Text for Segment<'_> {
    fn write_text(&self, out: &mut Vec<u8>) {
        let Some((open, close)) = self.kind.brackets() else {
            return self.asns.write_text(out);
        };
        out.push(open);
        write_joined(self.asns, if self.kind.is_set() { b',' } else { b' ' }, out);
        out.push(close);
    }
}

impl Text for AsPath {
    fn write_text(&self, out: &mut Vec<u8>) {
        for (index, segment) in self.segments().enumerate() {
            if index > 0 {
                out.push(b' ');
            }
            segment.write_text(out);
        }
    }
}

display_as_text!(AsPath);

impl FromStr for AsPath {
    type Err = ParseError;

    fn from_str(mut text: &str) -> Result<Self, ParseError> {
        let mut path = Self::default();
        while let Some((open, kind, closer)) = first_bracket(text) {
            let (sequence, bracketed) = text.split_at(open);
            let (members, rest) = bracketed[1..]
                .split_once(closer)
                .ok_or_else(|| ParseError::new(bracketed, "a segment with a closing bracket"))?;
            path.push_segment(SegmentKind::Sequence, parse_asns(sequence)?);
            path.push_segment(kind, parse_asns(members)?);
            text = rest;
        }
        path.push_segment(SegmentKind::Sequence, parse_asns(text)?);
        Ok(path)
    }
}

/// Where the first bracketed segment opens, its kind, and the bracket that will close it.
fn first_bracket(text: &str) -> Option<(usize, SegmentKind, char)> {
    text.bytes().enumerate().find_map(|(index, byte)| {
        SegmentKind::ALL.into_iter().find_map(|kind| {
            let (open, close) = kind.brackets()?;
            (byte == open).then_some((index, kind, close.into()))
        })
    })
}

fn parse_asns(text: &str) -> Result<Vec<u32>, ParseError> {
    let expected = "an AS number (0 to 4294967295)";
    tokens(text)
        .map(|token| decimal(token).ok_or_else(|| ParseError::new(token, expected)))
        .collect()
}
