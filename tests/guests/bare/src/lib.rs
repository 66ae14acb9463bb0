//! A guest without the standard library. The SDK supplies its allocator and panic handler.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

use alloc::{string::String, vec::Vec};
use core::hint::black_box;

use serde::{Deserialize, Serialize};
use tollbar_guest::policy;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Division {
    quotient: u32,
    remainder: u32,
}

#[policy]
fn divide(dividend: u32, divisor: u32) -> Result<Division, &'static str> {
    let quotient = dividend.checked_div(divisor).ok_or("division by zero")?;
    Ok(Division { quotient, remainder: dividend % divisor })
}

#[policy]
fn shout(text: &str) -> String {
    log::info!("shouting {text}");
    text.to_ascii_uppercase()
}

#[policy]
fn fail(message: &str) {
    panic!("{message}");
}

#[policy]
fn hoard() {
    loop {
        black_box(Vec::<u8>::with_capacity(1 << 20)).leak();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn policies_are_ordinary_functions() {
        assert_eq!(divide(7, 2), Ok(Division { quotient: 3, remainder: 1 }));
        assert_eq!(divide(7, 0), Err("division by zero"));
        assert_eq!(shout("hi"), "HI");
    }
}
