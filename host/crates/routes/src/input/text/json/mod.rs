//! Routes as JSON objects: one to a line, pretty-printed, or in an array.
//!
//! Each object is cut out of the text before it is parsed, so that a mistake costs one route.

mod keys;
mod members;
mod node;

use std::ops::ControlFlow::{self, Continue};

use super::{Reader, RecordBuffer, TextFault};
use crate::input::damage::Position;
use crate::input::peers::Peers;
use crate::input::sink::Sink;
use crate::route::Update;
use keys::Draft;
use node::Node;
use serde_json::value::RawValue;

pub(super) fn read(text: &mut Reader, peers: &mut Peers, sink: &mut Sink) -> ControlFlow<()> {
    let mut object = RecordBuffer::default();
    let mut in_array = false;
    while let Some(byte) = text.skip_blanks() {
        let first_line = text.line;
        match byte {
            b'{' => {
                let is_closed = cut_object(text, &mut object);
                if !is_closed && text.is_at_fault() {
                    break;
                }
                if !is_closed && text.is_exhausted() && !object.0.ends_with(b"\n") {
                    let fault = TextFault::Truncated("this object");
                    return sink.cut_short(Position::Line(first_line), fault);
                }
                let source = object.text().map_err(|fault| (0, fault));
                match source.and_then(|source| parse(source.trim_end(), peers)) {
                    Ok(update) => sink.update(update)?,
                    Err((lines, fault)) => {
                        sink.damage(Position::Line(first_line + lines), fault)?
                    }
                }
            }
            b'[' | b']' => {
                in_array = byte == b'[';
                text.advance();
            }
            b',' => text.advance(),
            _ => {
                text.rest_of_line(|_| {});
                // The array may have closed in what was skipped.
                in_array = false;
                sink.damage(text.position(), TextFault::NotAnObject)?;
            }
        }
    }
    if in_array && !text.is_at_fault() {
        return sink.cut_short(text.position(), TextFault::Truncated("an array"));
    }
    Continue(())
}

/// Copies the object that starts here, less its comments, and says whether it was closed.
///
/// One that is never closed ends where the next begins: at a `{` that starts a line, or that is
/// neither the value of a key nor in an array.
fn cut_object(text: &mut Reader, object: &mut RecordBuffer) -> bool {
    object.clear();
    let (mut depth, mut arrays) = (0_u64, 0_u64);
    let (mut in_string, mut escaped, mut after_colon) = (false, false, false);
    let mut previous = b'\n';
    while let Some(byte) = text.peek() {
        match byte {
            b'\n' => in_string = false,
            _ if escaped => {}
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'#' => {
                text.rest_of_line(|_| {});
                continue;
            }
            b'{' if depth > 0 && (previous == b'\n' || !after_colon && arrays == 0) => {
                return false;
            }
            b'{' => depth += 1,
            b'}' => depth -= 1,
            b'[' => arrays += 1,
            b']' => arrays = arrays.saturating_sub(1),
            _ => {}
        }
        object.push(&[byte]);
        text.advance();
        if depth == 0 {
            return true;
        }
        escaped = in_string && !escaped && byte == b'\\';
        after_colon = byte == b':' || after_colon && byte.is_ascii_whitespace();
        previous = byte;
    }
    false
}

/// A fault comes with the number of lines between the start of the object and its cause.
fn parse(source: &str, peers: &mut Peers) -> Result<Update, (u64, TextFault)> {
    read_draft(source).map(|draft| draft.into_update(peers))
}

fn read_draft(source: &str) -> Result<Draft, (u64, TextFault)> {
    // Reading checks the syntax too, so it is looked at by itself only to word a fault.
    keys::draft(Node(source.trim_ascii())).map_err(|fault| {
        match serde_json::from_str::<&RawValue>(source) {
            Ok(_) => (fault.node.lines_into(source), fault.problem.of(&fault.path).into()),
            Err(error) => syntax_fault(error),
        }
    })
}

/// Reads a route that stands alone, as the arguments of a call do.
pub(crate) fn parse_route(source: &str) -> Result<Update, impl std::error::Error> {
    read_draft(source).map(Draft::into_first_update).map_err(|(_, fault)| fault)
}

fn syntax_fault(error: serde_json::Error) -> (u64, TextFault) {
    if error.is_eof() {
        let message = "the object, or a string in it, is not closed";
        return (0, TextFault::Syntax(message.to_owned()));
    }
    // serde_json counts lines from the start of the object, so its suffix would mislead.
    let message = error.to_string();
    let message = message.split(" at line ").next().unwrap_or_default();
    // It blames a string that is left open on the start of the next line.
    let line = error.line().saturating_sub(usize::from(error.column() == 0));
    let lines = line.saturating_sub(1) as u64;
    (lines, TextFault::Syntax(message.to_owned()))
}
