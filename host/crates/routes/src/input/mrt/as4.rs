//! Recovers 4-byte AS numbers that crossed a 2-byte session (RFC 6793, section 4.2.3).

use crate::route::{AsPath, Segment, SegmentKind};

/// Stands in for an AS number that does not fit in two bytes.
pub(super) const AS_TRANS: u16 = 23456;

/// The attributes that decide what the path really is.
#[derive(Default)]
pub(super) struct Transition {
    pub as4_path: Option<AsPath>,
    pub aggregator: Option<u16>,
    pub has_as4_aggregator: bool,
}

impl Transition {
    /// Replaces the far end of `path` with the AS4_PATH, where that can be trusted.
    pub fn restore(self, path: &mut AsPath) {
        let Some(as4_path) = self.as4_path else {
            return;
        };
        // A 2-byte speaker aggregated the route after the AS4_PATH was written.
        if self.has_as4_aggregator && self.aggregator.is_some_and(|asn| asn != AS_TRANS) {
            return;
        }
        let length = |path: &AsPath| path.segments().map(hops).sum::<usize>();
        let Some(mut missing) = length(path).checked_sub(length(&as4_path)) else {
            return;
        };

        let mut merged = AsPath::default();
        for segment in path.segments() {
            if hops(segment) > missing {
                merged.push_segment(segment.kind, segment.asns.iter().copied().take(missing));
                break;
            }
            missing -= hops(segment);
            merged.push_segment(segment.kind, segment.asns.iter().copied());
        }
        // Confederation segments have no place in an AS4_PATH.
        for segment in as4_path.segments().filter(|segment| hops(*segment) > 0) {
            merged.push_segment(segment.kind, segment.asns.iter().copied());
        }
        *path = merged;
    }
}

/// What a segment adds to the length of a path.
fn hops(segment: Segment) -> usize {
    match segment.kind {
        SegmentKind::Sequence => segment.asns.len(),
        SegmentKind::Set => 1,
        SegmentKind::ConfedSequence | SegmentKind::ConfedSet => 0,
    }
}
