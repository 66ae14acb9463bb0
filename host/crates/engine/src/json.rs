//! Arguments written in JSON.

use tollbar_abi::{
    Value,
    codec::{MAX_DEPTH, MAX_VALUES, Mismatch},
};

/// Reads an object of arguments by name.
pub(crate) fn arguments(json: &str) -> Result<Value, Mismatch> {
    match serde_json::from_str(json) {
        Ok(object @ Value::Map(_)) => Ok(object),
        Ok(_) => Err(Mismatch::new(r#"expected an object of named arguments, as in {"a": 1}"#)),
        Err(error) => Err(Mismatch::new(format_args!("invalid JSON: {error}"))),
    }
}

/// Refuses what the codec would, before the text has become a tree many times its size.
#[inline]
pub(crate) fn check_size(json: &str) -> Result<(), Mismatch> {
    // The parser has a bound on depth of its own, and a value takes at least two bytes.
    if json.len() <= 2 * MAX_VALUES { Ok(()) } else { count(json.bytes()) }
}

fn count(mut bytes: impl Iterator<Item = u8>) -> Result<(), Mismatch> {
    let (mut values, mut depth, mut in_string) = (0, 0_usize, false);
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => _ = bytes.next(),
            _ if in_string => {}
            b',' | b':' => values += 1,
            b'[' | b'{' => (values, depth) = (values + 1, depth + 1),
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        // An empty container counts twice here.
        if values > 2 * MAX_VALUES {
            return Err(Mismatch::new(format_args!("more than {MAX_VALUES} values in all")));
        } else if depth > MAX_DEPTH {
            return Err(Mismatch::new(format_args!("nested more than {MAX_DEPTH} deep")));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_punctuation_outside_strings_counts() {
        let items = "0,".repeat(2 * MAX_VALUES + 1);
        assert!(check_size(&format!(r#"{{"a": "\"{items}"}}"#)).is_ok());
        let refusal = check_size(&format!(r#"{{"a": "\\", "b": [{items}0]}}"#)).unwrap_err();
        assert_eq!(refusal.to_string(), "more than 500000 values in all");
    }
}
