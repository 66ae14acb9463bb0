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

/// The binary form of WAT `source`.
pub(super) fn assemble(source: &[u8]) -> Result<Vec<u8>, WasmError> {
    at_most(MAX_TEXT_BYTES, "bytes of WebAssembly text", source.len())?;
    let source = str::from_utf8(source).map_err(|error| WasmError::Syntax {
        message: "neither a WebAssembly binary nor UTF-8 text".into(),
        offset: error.valid_up_to(),
    })?;
    encode(source).map_err(|error| WasmError::Syntax {
        message: one_line(error.message()),
        offset: error.span().offset(),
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
