//! Keeps the names of one scope apart, from each other and from the target language's own.

use std::collections::HashMap;

pub(super) struct Identifiers {
    is_reserved: fn(&str) -> bool,
    /// Each name that is given, and how often it has been asked for.
    given: HashMap<String, usize>,
}

impl Identifiers {
    pub fn new(is_reserved: fn(&str) -> bool) -> Self {
        Self { is_reserved, given: HashMap::new() }
    }

    /// The name, with a `_` if it is reserved, and a number if it is taken.
    pub fn claim(&mut self, wish: impl Into<String>) -> String {
        let mut name = wish.into();
        if (self.is_reserved)(&name) {
            name.push('_');
        }
        loop {
            let asked = self.given.entry(name.clone()).or_default();
            *asked += 1;
            if *asked == 1 {
                return name;
            }
            name.push_str(&asked.to_string());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_name_is_not_given_twice_either() {
        let mut names = Identifiers::new(|name| name == "if");
        let given = ["a", "a2", "a", "a", "if", "if_"].map(|wish| names.claim(wish));
        assert_eq!(given, ["a", "a2", "a22", "a3", "if_", "if_2"]);
    }
}
