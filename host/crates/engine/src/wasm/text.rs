//! Assembles the WebAssembly text format.

use wast::{
    Wat,
    lexer::{Lexer, TokenKind},
    parser::{self, ParseBuffer},
};

use super::error::{WasmError, at_most, one_line};

/// Text is for guests written by hand, and its syntax tree is many times its size.
const MAX_TEXT_BYTES: usize = 1 << 20;
const MAX_NESTING: usize = 1_000;
const STRAY: char = '\x01';

/// The binary form of WAT `source`.
pub(super) fn assemble(source: &[u8]) -> Result<Vec<u8>, WasmError> {
    at_most(MAX_TEXT_BYTES, "bytes of WebAssembly text", source.len())?;
    // A stray byte, as of Latin-1, becomes a character that only a comment may have.
    let text: String = source
        .utf8_chunks()
        .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|_| STRAY)))
        .collect();
    encode(&text).map_err(|error| {
        let offset = error.span().offset();
        let message = match text.as_bytes().get(offset) == source.get(offset) {
            true => one_line(error.message()),
            false => "neither a WebAssembly binary nor UTF-8 text".into(),
        };
        WasmError::Syntax { message, offset }
    })
}

fn encode(source: &str) -> Result<Vec<u8>, wast::Error> {
    check_nesting(source)?;
    parser::parse::<Wat<'_>>(&ParseBuffer::new(source)?)?.encode()
}

fn check_nesting(source: &str) -> Result<(), wast::Error> {
    let mut depth = 0_usize;
    for token in Lexer::new(source).iter(0) {
        let token = token?;
        match token.kind {
            TokenKind::LParen if depth == MAX_NESTING => {
                let message = format!("parentheses are nested more than {MAX_NESTING} deep");
                return Err(wast::Error::new(
                    wast::token::Span::from_offset(token.offset),
                    message,
                ));
            }
            TokenKind::LParen => depth += 1,
            TokenKind::RParen => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}
