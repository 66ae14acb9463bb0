//! `string.find`, `match`, `gmatch` and `gsub`, over the metered [`Matcher`].

use std::ops::Range;

use super::{from_start, metered::charge_parsing};
use crate::{
    pattern::{Capture, Matcher, PatternError},
    vm::{Buffer, Index, Kind, Lua, Returned, native, upvalue},
};

/// A subject being searched on behalf of a library call.
struct Search<'v, Pay> {
    lua: Lua<'v>,
    matcher: Matcher<'v, Pay>,
}

#[inline]
fn search<'v>(lua: Lua<'v>, subject: &'v [u8]) -> Search<'v, impl Fn(usize)> {
    Search { lua, matcher: Matcher::new(subject, move |steps| lua.vm().charge(steps as u64)) }
}

impl<Pay: Fn(usize)> Search<'_, Pay> {
    #[inline]
    fn or_fail<T>(&self, outcome: Result<T, PatternError>) -> T {
        outcome.unwrap_or_else(|error| self.lua.fail(error))
    }

    #[inline]
    fn find(
        &mut self,
        pattern: &[u8],
        from: usize,
        anchored: bool,
        last_end: Option<usize>,
    ) -> Option<Range<usize>> {
        let found = self.matcher.find(pattern, from, anchored, last_end);
        self.or_fail(found)
    }

    #[inline]
    fn push_capture(&self, index: usize, whole: &Range<usize>) {
        match self.or_fail(self.matcher.capture(index, whole.clone())) {
            Capture::Text(text) => self.lua.push_bytes(text),
            Capture::Position(at) => self.lua.push_integer(at as i64 + 1),
        }
    }

    /// Pushes the captures, or the whole match if there are none and `at_least` is 1.
    #[inline]
    fn push_captures(&self, whole: &Range<usize>, at_least: usize) -> Returned {
        let count = self.matcher.capture_count().max(at_least);
        if count > 1 {
            self.lua.reserve(count as Returned, c"too many captures");
        }
        (0..count).for_each(|index| self.push_capture(index, whole));
        count as Returned
    }

    /// Adds a replacement string, with its `%1` and the like filled in.
    fn add_template(
        &self,
        out: &mut Buffer<'_>,
        mut template: &[u8],
        matched: &[u8],
        whole: &Range<usize>,
    ) {
        charge_parsing(self.lua, template.len());
        while let Some(escape) = memchr::memchr(b'%', template) {
            out.add(&template[..escape]);
            match template.get(escape + 1) {
                Some(b'%') => out.add(b"%"),
                Some(b'0') => out.add(matched),
                Some(digit @ b'1'..=b'9') => {
                    self.push_capture(usize::from(digit - b'1'), whole);
                    out.add_top();
                }
                Some(&other) if self.lua.vm().has_old_habits.get() => out.add(&[other]),
                _ => self.lua.fail("invalid use of '%' in replacement string"),
            }
            self.lua.vm().charge(2);
            template = &template[escape + 2..];
        }
        out.add(template);
    }

    /// Adds what a function or table gives for the match.
    fn add_computed(
        &self,
        out: &mut Buffer<'_>,
        replacement: Index,
        matched: &[u8],
        whole: &Range<usize>,
    ) {
        let lua = self.lua;
        lua.vm().charge(4);
        if lua.kind(replacement) == Kind::Function {
            lua.push_copy(replacement);
            lua.call(self.push_captures(whole, 1), 1);
        } else {
            self.push_capture(0, whole);
            lua.get(replacement);
        }
        match lua.kind(-1) {
            Kind::String | Kind::Number => out.add_top(),
            _ if !lua.is_truthy(-1) => {
                lua.pop(1);
                out.add(matched);
            }
            other => lua.fail(format_args!("invalid replacement value (a {})", other.name())),
        }
    }
}

fn split_anchor(pattern: &[u8]) -> (&[u8], bool) {
    pattern.strip_prefix(b"^").map_or((pattern, false), |rest| (rest, true))
}

/// The subject, the pattern and where to start, unless that is past the end.
fn find_arguments(lua: Lua<'_>) -> Option<(&[u8], &[u8], usize)> {
    let (subject, pattern) = (lua.arg_bytes(1), lua.arg_bytes(2));
    let from = from_start(lua.arg_integer_or(3, 1), subject.len()).max(1) - 1;
    (from <= subject.len() as i64).then_some((subject, pattern, from as usize))
}

fn or_nil(lua: Lua<'_>, returned: Option<Returned>) -> Returned {
    returned.unwrap_or_else(|| {
        lua.push_nil();
        1
    })
}

pub(super) fn find(lua: Lua<'_>) -> Returned {
    let push_bounds = |found: &Range<usize>| {
        lua.push_integer(found.start as i64 + 1);
        lua.push_integer(found.end as i64);
        2
    };
    let returned = find_arguments(lua).and_then(|(subject, pattern, from)| {
        charge_parsing(lua, pattern.len());
        if lua.is_truthy(4) || !pattern.iter().any(|byte| b"^$*+?.([%-".contains(byte)) {
            let offset = memchr::memmem::find(&subject[from..], pattern);
            lua.vm().charge_bytes(offset.unwrap_or(subject.len() - from));
            return offset
                .map(|offset| push_bounds(&(from + offset..from + offset + pattern.len())));
        }
        let ((pattern, anchored), mut search) = (split_anchor(pattern), search(lua, subject));
        let found = search.find(pattern, from, anchored, None)?;
        Some(push_bounds(&found) + search.push_captures(&found, 0))
    });
    or_nil(lua, returned)
}

pub(super) fn first_match(lua: Lua<'_>) -> Returned {
    let returned = find_arguments(lua).and_then(|(subject, pattern, from)| {
        let ((pattern, anchored), mut search) = (split_anchor(pattern), search(lua, subject));
        let found = search.find(pattern, from, anchored, None)?;
        Some(search.push_captures(&found, 1))
    });
    or_nil(lua, returned)
}

pub(super) fn gmatch(lua: Lua<'_>) -> Returned {
    lua.arg_bytes(1);
    lua.arg_bytes(2);
    lua.set_top(2);
    lua.push_integer(-1);
    lua.push_function(native(next_match), 3);
    1
}

/// Its upvalues are the subject, the pattern, and the end of the last match or -1.
fn next_match(lua: Lua<'_>) -> Returned {
    let [subject, pattern] = [1, 2].map(|n| lua.bytes(upvalue(n)).unwrap_or_default());
    let last_end = lua.integer(upvalue(3)).and_then(|end| usize::try_from(end).ok());
    let mut search = search(lua, subject);
    let Some(found) = search.find(pattern, last_end.unwrap_or(0), false, last_end) else {
        return 0;
    };
    lua.push_integer(found.end as i64);
    lua.replace(upvalue(3));
    search.push_captures(&found, 1)
}

pub(super) fn gsub(lua: Lua<'_>) -> Returned {
    let (subject, (pattern, anchored), replacement) =
        (lua.arg_bytes(1), split_anchor(lua.arg_bytes(2)), 3);
    let most = lua.arg_integer_or(4, i64::MAX).min(if anchored { 1 } else { i64::MAX });
    let template = match lua.kind(replacement) {
        Kind::String | Kind::Number => lua.bytes(replacement),
        Kind::Function | Kind::Table => None,
        _ => lua.bad_argument(replacement, c"string/function/table expected"),
    };
    let (mut search, mut count, mut last_end) = (search(lua, subject), 0, None);
    lua.push_built(|out| {
        while count < most
            && let Some(found) = search.find(pattern, last_end.unwrap_or(0), anchored, last_end)
        {
            out.add(&subject[last_end.unwrap_or(0)..found.start]);
            match template {
                Some(template) => {
                    search.add_template(out, template, &subject[found.clone()], &found)
                }
                None => search.add_computed(out, replacement, &subject[found.clone()], &found),
            }
            (count, last_end) = (count + 1, Some(found.end));
        }
        out.add(&subject[last_end.unwrap_or(0)..]);
    });
    lua.push_integer(count);
    2
}
