//! A model in other languages.

/// Appends a formatted line to a `String`.
macro_rules! emit {
    ($out:expr, $($format:tt)*) => {{
        $out.push_str(&format!($($format)*));
        $out.push('\n');
    }};
}

mod c;
mod identifiers;
pub(crate) mod json;
mod rust;

/// A comment's lines without its delimiters and decoration, or anything that is not plainly text.
fn comment_lines(comment: &str) -> Vec<String> {
    let body = match comment.strip_prefix("/*") {
        Some(block) => block.trim_end_matches('/').trim_end_matches('*'),
        None => comment.trim_start_matches('/'),
    };
    let lines = body.lines().map(|line| plain(line.trim().trim_start_matches('*')));
    let mut lines: Vec<_> = lines.skip_while(String::is_empty).collect();
    while lines.pop_if(|line| line.is_empty()).is_some() {}
    lines
}

/// Compilers refuse the characters that reorder text, and may take controls for the end of a line.
fn plain(text: &str) -> String {
    let is_odd =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(is_odd, " ").trim().into()
}
