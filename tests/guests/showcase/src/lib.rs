//! One small function for each feature of the SDK, and for each way in which a call can fail.

#![forbid(unsafe_code)]

use std::{
    collections::BTreeMap,
    hint::black_box,
    num::ParseIntError,
    sync::atomic::{AtomicU32, Ordering},
};

use serde::{Deserialize, Serialize};
use tollbar_guest::{Value, host, policy};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Foo {
    a: i64,
    c: i64,
    d: i64,
}

/// The example in FRR's manual: `a` is written back, `b` is left alone, and `d` is new. The caller
/// passes `c` read-only, so it keeps its 300.
#[policy]
fn on_foo(_a: i64, _b: i64, _c: i64) -> Foo {
    Foo { a: 500, c: 700, d: 800 }
}

/// Calls a method that the embedder has registered.
#[policy]
fn origin_of(prefix: &str) -> Result<u32, host::MethodError> {
    host::call("registry", "origin", (prefix,))
}

#[derive(Serialize, Deserialize)]
struct Session {
    hold: u32,
}

#[derive(Serialize, Deserialize)]
struct Tuned {
    session: Session,
}

/// Takes and gives one field of a larger struct.
#[policy]
fn tune(session: Session) -> Tuned {
    Tuned { session: Session { hold: session.hold * 2 } }
}

#[derive(Deserialize)]
struct Context<'a> {
    zd_ifname: &'a str,
    rinfo: Option<RouteInfo<'a>>,
}

#[derive(Deserialize)]
struct RouteInfo<'a> {
    #[serde(borrow)]
    zd_dest: Prefix<'a>,
}

#[derive(Deserialize)]
struct Prefix<'a> {
    network: &'a str,
}

#[policy]
fn on_rib_process_dplane_results(ctx: Context<'_>) {
    if let Some(route) = ctx.rinfo {
        log::info!("{} on {}", route.zd_dest.network, ctx.zd_ifname);
    }
}

#[policy]
fn first_word(text: &str) -> &str {
    text.split_whitespace().next().unwrap_or_default()
}

/// How far apart two arguments lie in memory.
#[policy]
fn distance(first: &str, second: &str) -> usize {
    second.as_ptr().addr().abs_diff(first.as_ptr().addr())
}

#[policy]
fn checksum(data: &[u8]) -> u32 {
    data.iter().copied().map(u32::from).sum()
}

#[policy]
fn count_words(text: &str) -> BTreeMap<&str, u32> {
    let mut counts = BTreeMap::new();
    for word in text.split_whitespace() {
        *counts.entry(word).or_default() += 1;
    }
    counts
}

type Parsed<T> = Result<T, ParseIntError>;

#[policy]
fn parse(text: &str) -> Parsed<u32> {
    text.parse()
}

#[policy]
fn greet(name: &str) {
    log::info!("hello, {name}");
    log::warn!("goodbye");
}

#[policy]
fn fail(message: &str) {
    panic!("{message}");
}

#[policy]
fn count() -> u32 {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    CALLS.fetch_add(1, Ordering::Relaxed) + 1
}

#[policy]
fn tally(name: &str, amount: u64) -> u64 {
    host::count(name, amount)
}

#[policy]
fn echo(value: Value) -> Value {
    value
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    Point,
    Circle(f64),
    Rectangle { width: u32, height: u32 },
}

#[policy]
fn double(shape: Shape) -> Shape {
    match shape {
        Shape::Point => Shape::Point,
        Shape::Circle(radius) => Shape::Circle(radius * 2.0),
        Shape::Rectangle { width, height } => {
            Shape::Rectangle { width: width * 2, height: height * 2 }
        }
    }
}

#[policy]
fn hoard() {
    loop {
        black_box(Vec::<u8>::with_capacity(1 << 20)).leak();
    }
}

/// Returns `depth`, from that many nested calls.
#[policy]
fn recurse(depth: u32) -> u32 {
    if depth == 0 { 0 } else { black_box(recurse(depth - 1)) + 1 }
}

/// Likewise, with frames so large that the stack in linear memory runs out first.
#[policy]
fn recurse_wide(depth: u32) -> u32 {
    let frame = [0_u8; 512];
    let below = if depth == 0 { 0 } else { recurse_wide(depth - 1) + 1 };
    black_box(&frame);
    below
}

#[policy]
fn spin() {
    loop {
        black_box(());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn policies_are_ordinary_functions() {
        assert_eq!(on_foo(100, 200, 300), Foo { a: 500, c: 700, d: 800 });
        assert_eq!(first_word(" to be"), "to");
        assert_eq!(double(Shape::Circle(1.5)), Shape::Circle(3.0));
        assert_eq!((recurse(9), recurse_wide(9)), (9, 9));
        assert!(parse("x").is_err());
    }
}
