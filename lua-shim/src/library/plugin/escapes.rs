//! Lua 5.1 drops the backslash of an escape that it does not know, where 5.3 refuses the script.

use memchr::{memchr2, memmem};

use crate::vm::Lua;

/// Pushes `source` without such backslashes, and gives that text. Lines keep their numbers.
pub(in crate::library) fn push_mended<'v>(lua: Lua<'v>, source: &[u8]) -> &'v [u8] {
    lua.push_built(|out| {
        let (mut at, mut copied, mut quote) = (0, 0, None);
        while let Some(&byte) = source.get(at) {
            let rest = &source[at + 1..];
            at += 1;
            match (byte, quote) {
                (b'\\', Some(_)) if is_known_escape(rest) => at += 1,
                (b'\\', Some(_)) => {
                    out.add(&source[copied..at - 1]);
                    copied = at;
                }
                (_, Some(open)) if byte == open => quote = None,
                (_, Some(_)) => {}
                (b'"' | b'\'', None) => quote = Some(byte),
                (b'[', None) => at += long_bracket(&source[at - 1..]).map_or(0, |len| len - 1),
                (b'-', None) if let Some(comment) = rest.strip_prefix(b"-") => {
                    let line = || memchr2(b'\n', b'\r', comment).unwrap_or(comment.len());
                    at += 1 + long_bracket(comment).unwrap_or_else(line);
                }
                _ => {}
            }
        }
        out.add(&source[copied..]);
    });
    lua.bytes(-1).unwrap_or_default()
}

fn is_known_escape(rest: &[u8]) -> bool {
    match rest {
        [b'x', high, low, ..] => high.is_ascii_hexdigit() && low.is_ascii_hexdigit(),
        [b'u', b'{', ..] | [] => true,
        [next, ..] => b"abfnrtvz\\\"'\r\n0123456789".contains(next),
    }
}

/// The length of the long string that `text` starts with, if it does.
fn long_bracket(text: &[u8]) -> Option<usize> {
    let level_of = |text: &[u8]| text.iter().take_while(|&&byte| byte == b'=').count();
    let level = level_of(text.strip_prefix(b"[")?);
    text.get(level + 1).filter(|&&byte| byte == b'[')?;
    let closes =
        |&at: &usize| level_of(&text[at + 1..]) == level && text.get(at + 1 + level) == Some(&b']');
    Some(memmem::find_iter(text, b"]").find(closes).map_or(text.len(), |at| at + level + 2))
}
