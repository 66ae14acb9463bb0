//! The benchmark's baseline: its policy with no SDK, no allocator and one fixed buffer.
//!
//! The host writes the postcard of `(length: u8, family: u8, aspath: Vec<u32>, metric: u32,
//! localpref: u32, remote_as: u32)` at `buffer()`. Then `decide(len)` returns the span of the
//! postcard of `(action: u8, Option<(metric: u32, localpref: u32)>)`.

#![expect(unsafe_code, reason = "bare exports over a static buffer")]

#[path = "../../reference/src/decision.rs"]
mod decision;

use decision::Decision;

const BUFFER_BYTES: usize = 64 << 10;

struct Memory {
    input: [u8; BUFFER_BYTES],
    /// An AS number takes at least a byte of input.
    aspath: [u32; BUFFER_BYTES],
    output: [u8; 16],
}

static mut MEMORY: Memory =
    Memory { input: [0; BUFFER_BYTES], aspath: [0; BUFFER_BYTES], output: [0; 16] };

#[unsafe(no_mangle)]
extern "C" fn buffer() -> *mut u8 {
    // SAFETY: this takes an address, and makes no reference.
    unsafe { (&raw mut MEMORY.input).cast() }
}

#[unsafe(no_mangle)]
extern "C" fn decide(len: usize) -> u64 {
    let memory = &raw mut MEMORY;
    // SAFETY: the guest has one thread and calls nothing outside, so this is the only reference.
    let Memory { input, aspath, output } = unsafe { &mut *memory };
    let len = input.get(..len).and_then(|input| answer(input, aspath, output)).unwrap_or(0);
    (output.as_ptr().expose_provenance() as u64) << 32 | len as u64
}

/// Writes the verdict and returns its length, unless `input` is cut short.
#[inline]
fn answer(input: &[u8], aspath: &mut [u32], output: &mut [u8; 16]) -> Option<usize> {
    let input = &mut input.iter().copied();
    let (length, family) = (input.next()?, input.next()?);
    let aspath = aspath.get_mut(..read_varint(input)? as usize)?;
    for asn in aspath.iter_mut() {
        *asn = read_varint(input)?;
    }
    let (metric, _localpref) = (read_varint(input)?, read_varint(input)?);
    let remote_as = read_varint(input)?;

    let (head, len) = match decision::decide(length, family, aspath, metric, remote_as) {
        Decision::Reject => ([1, 0], 2),
        Decision::Accept => ([2, 0], 2),
        Decision::Change { metric, localpref } => {
            let end = write_varint(output, 2, metric);
            ([3, 1], write_varint(output, end, localpref))
        }
    };
    output[..2].copy_from_slice(&head);
    Some(len)
}

#[inline]
fn read_varint(input: &mut impl Iterator<Item = u8>) -> Option<u32> {
    let mut value = 0;
    for group in 0..5 {
        let byte = input.next()?;
        value |= u32::from(byte & 0x7f) << (7 * group);
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}

/// Returns where the number ends.
#[inline]
fn write_varint(output: &mut [u8], mut at: usize, mut value: u32) -> usize {
    while value >= 0x80 {
        output[at] = value as u8 | 0x80;
        (at, value) = (at + 1, value >> 7);
    }
    output[at] = value as u8;
    at + 1
}

#[cfg(test)]
mod tests {
    use super::answer;

    type Verdict = (u8, Option<(u32, u32)>);

    fn judge(length: u8, remote_as: u32) -> Verdict {
        let route = (length, 2_u8, vec![remote_as, 400_000], 1_000_u32, 0_u32, remote_as);
        let mut output = [0; 16];
        let len = answer(&postcard::to_allocvec(&route).unwrap(), &mut [0; 8], &mut output);
        postcard::from_bytes(&output[..len.unwrap()]).unwrap()
    }

    #[test]
    fn it_speaks_postcard() {
        assert_eq!(judge(25, 174), (1, None));
        assert_eq!(judge(24, 174), (2, None));
        assert_eq!(judge(24, 3356), (3, Some((1_002, 200))));
    }
}
