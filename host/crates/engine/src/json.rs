//! Arguments written in JSON.

use tollbar_abi::{
    Value,
    codec::{MAX_DEPTH, MAX_VALUES, Mismatch},
};

/// Reads an object of arguments by name.
pub(crate) fn arguments(json: &str) -> Result<Value, Mismatch> {
    match serde_json::from_str(json) {
        Ok(object @ Value::Map(_)) => refuse_repeats(&object).map(|()| object),
        Ok(_) => Err(Mismatch::new(r#"expected an object of named arguments, as in {"a": 1}"#)),
        Err(error) => Err(Mismatch::new(format_args!("invalid JSON: {error}"))),
    }
}

/// Readers of JSON differ on which of two members of one name counts.
fn refuse_repeats(value: &Value) -> Result<(), Mismatch> {
    match value {
        Value::List(items) => items.iter().enumerate().try_for_each(|(index, item)| {
            refuse_repeats(item).map_err(|bad| bad.within_item(index))
        }),
        Value::Map(members) => {
            let mut names = Vec::from_iter(members.iter().filter_map(|(name, _)| name.as_str()));
            names.sort_unstable();
            if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(Mismatch::new("given twice").within(pair[0]));
            }
            members.iter().try_for_each(|(name, member)| {
                refuse_repeats(member).map_err(|bad| bad.within_key(name))
            })
        }
        _ => Ok(()),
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
    fn a_name_that_is_given_twice_is_refused_at_any_depth() {
        let refusal = arguments(r#"{"a": [{"c": 1}, {"c": 1, "b": 2, "c": 3}]}"#).unwrap_err();
        assert_eq!(refusal.to_string(), "a[1].c: given twice");
    }

    #[test]
    fn only_punctuation_outside_strings_counts() {
        let items = "0,".repeat(2 * MAX_VALUES + 1);
        assert!(check_size(&format!(r#"{{"a": "\"{items}"}}"#)).is_ok());
        let refusal = check_size(&format!(r#"{{"a": "\\", "b": [{items}0]}}"#)).unwrap_err();
        assert_eq!(refusal.to_string(), "more than 500000 values in all");
    }
}
