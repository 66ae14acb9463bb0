//! Subtree filters (RFC 6241 section 6).
//!
//! Sibling filters are indexed by name and by their first content match, so asking for many entries
//! of a long list takes linear time.

use std::{borrow::Cow, collections::HashMap};

use tollbar_config::xml::{Document, Element};
use tollbar_engine::{NETCONF_NAMESPACE, RpcError};

use crate::Result;

/// Comparisons of a filter's node with an element, beside [`STEPS_PER_ELEMENT`].
const STEPS: usize = 1_000_000;
const STEPS_PER_ELEMENT: usize = 16;

/// The children of one element of a filter.
pub struct Filter<'a> {
    /// The leaves that must be there, each with its text.
    conditions: Vec<(Element<'a>, String)>,
    /// Selection and containment nodes, by name.
    branches: HashMap<&'a str, Branches<'a>>,
}

type Branch<'a> = (Element<'a>, Filter<'a>);

#[derive(Default)]
struct Branches<'a> {
    unconditional: Vec<Branch<'a>>,
    /// By the name and text of their first condition.
    conditional: HashMap<(Cow<'a, str>, String), Vec<Branch<'a>>>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Kept {
    No,
    Partly,
    Wholly,
}

struct Selection {
    /// By each element's number.
    kept: Vec<Kept>,
    steps_left: usize,
}

/// A filter that is written with no namespace of its own has the request's.
fn is_wildcard(filter: Element<'_>) -> bool {
    matches!(filter.namespace(), "" | NETCONF_NAMESPACE)
}

impl<'a> Filter<'a> {
    pub fn new(parent: Element<'a>) -> Self {
        let mut filter = Self { conditions: Vec::new(), branches: HashMap::new() };
        for child in parent.children() {
            let text = if child.has_children() { "".into() } else { child.text() };
            if !text.trim_ascii().is_empty() {
                filter.conditions.push((child, text.trim_ascii().into()));
                continue;
            }
            let (inner, branches) =
                (Self::new(child), filter.branches.entry(child.name()).or_default());
            let list = match inner.conditions.first() {
                Some((leaf, text)) => {
                    branches.conditional.entry((leaf.name().into(), text.clone())).or_default()
                }
                None => &mut branches.unconditional,
            };
            list.push((child, inner));
        }
        filter
    }

    /// Whether the filter whose element is `parent` could select data of that namespace.
    pub fn reaches(parent: Element<'_>, namespace: &str) -> bool {
        parent.children().any(|top| is_wildcard(top) || top.namespace() == namespace)
    }

    /// Appends what it selects.
    pub fn apply(&self, data: &Document, out: &mut String) -> Result {
        let (kept, steps_left) =
            (vec![Kept::No; data.count() + 1], STEPS + STEPS_PER_ELEMENT * data.count());
        let mut selection = Selection { kept, steps_left };
        selection.select_within(self, data.top())?;
        selection.write_children(data.top(), out);
        Ok(())
    }
}

impl Selection {
    fn step(&mut self) -> Result {
        let too_big = || RpcError::new("too-big", "the filter takes too many steps to apply");
        self.steps_left = self.steps_left.checked_sub(1).ok_or_else(too_big)?;
        Ok(())
    }

    fn keep(&mut self, element: Element<'_>, how: Kept) {
        if how > self.kept[element.number()] {
            self.kept[element.number()] = how;
        }
    }

    fn matches(&mut self, filter: Element<'_>, element: Element<'_>) -> Result<bool> {
        self.step()?;
        Ok(filter.name() == element.name()
            && (is_wildcard(filter) || filter.namespace() == element.namespace())
            && filter
                .attributes()
                .all(|(uri, name, value)| element.attribute(uri, name) == Some(value)))
    }

    /// The children of `parent` that meet a condition.
    fn meeting<'d>(
        &mut self,
        (leaf, text): &(Element, String),
        parent: Element<'d>,
    ) -> Result<Vec<Element<'d>>> {
        let mut found = Vec::new();
        for child in parent.children() {
            if self.matches(*leaf, child)?
                && !child.has_children()
                && child.text().trim_ascii() == text
            {
                found.push(child);
            }
        }
        Ok(found)
    }

    /// Marks what `filter` selects beneath `parent`, and tells how much of it that is.
    fn select_within(&mut self, filter: &Filter<'_>, parent: Element<'_>) -> Result<Kept> {
        let mut met = Vec::new();
        for condition in &filter.conditions {
            match self.meeting(condition, parent)? {
                // At the top, a leaf that does not match leaves the other filters alone.
                none if none.is_empty() && parent.number() > 0 => return Ok(Kept::No),
                found => met.extend(found),
            }
        }
        met.iter().for_each(|&leaf| self.keep(leaf, Kept::Wholly));
        if filter.branches.is_empty() {
            return Ok(Kept::Wholly);
        }
        let mut has_any = !met.is_empty();
        for child in parent.children() {
            self.step()?;
            let Some(branches) = filter.branches.get(child.name()) else { continue };
            let mut candidates = vec![&branches.unconditional];
            for leaf in child.children().take_while(|_| !branches.conditional.is_empty()) {
                self.step()?;
                let key = (!leaf.has_children())
                    .then(|| (leaf.name().to_owned().into(), leaf.text().trim_ascii().into()));
                candidates.extend(key.and_then(|key| branches.conditional.get(&key)));
            }
            for (element, inner) in candidates.into_iter().flatten() {
                if self.matches(*element, child)? {
                    let kept = self.select_within(inner, child)?;
                    self.keep(child, kept);
                    has_any |= kept != Kept::No;
                }
            }
        }
        Ok(if has_any { Kept::Partly } else { Kept::No })
    }

    fn write_children(&self, parent: Element<'_>, out: &mut String) {
        for child in parent.children() {
            match self.kept[child.number()] {
                Kept::No => {}
                Kept::Wholly => child.write(Some(parent), out),
                Kept::Partly => {
                    child.write_start(Some(parent), |_, _| true, out);
                    self.write_children(child, out);
                    child.write_end(out);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANN: &str =
        r#"<user id="1"><name>ann</name><role>admin</role><key>a</key><key>b</key></user>"#;
    const BOB: &str = "<user><name>bob</name><role>guest</role></user>";

    fn select(filter: &str, users: &str) -> Result<String> {
        let data = Document::parse(&format!(r#"<top xmlns="urn:t">{users}</top>"#)).unwrap();
        let (filter, mut out) = (Document::parse_fragment(filter).unwrap(), String::new());
        Filter::new(filter.top()).apply(&data, &mut out)?;
        Ok(out.replace(r#"<top xmlns="urn:t">"#, "").replace("</top>", ""))
    }

    #[test]
    fn each_kind_of_node_selects_as_the_rfc_says() {
        let both = format!("{ANN}{BOB}");
        for (filter, expected) in [
            ("", ""),
            ("<top/>", &*both),
            (r#"<top xmlns="urn:t"> </top>"#, &both),
            (r#"<top xmlns="urn:other"/>"#, ""),
            ("<top><user><name> bob </name></user></top>", BOB),
            ("<top><user><name>eve</name></user></top>", ""),
            ("<top><user><name>bob</name><role>admin</role></user></top>", ""),
            (r#"<top><user id="1"/></top>"#, ANN),
            (
                "<top><user><key>b</key><name/></user></top>",
                r#"<user id="1"><name>ann</name><key>b</key></user>"#,
            ),
            ("<top><user><key/></user></top>", r#"<user id="1"><key>a</key><key>b</key></user>"#),
            (
                "<top><user><name>bob</name><role/></user></top><top><user><name>ann</name></user></top>",
                &both,
            ),
        ] {
            assert_eq!(select(filter, &both).unwrap(), expected, "{filter}");
        }
    }

    #[test]
    fn many_keys_are_looked_up_and_a_quadratic_filter_is_refused() {
        let users = String::from_iter((0..5000).map(|n| format!("<user><name>{n}</name></user>")));
        assert_eq!(select(&format!("<top>{users}</top>"), &users).unwrap(), users);
        let error = select(&format!("<top>{}</top>", "<user><x/></user>".repeat(5000)), &users);
        assert_eq!(error.unwrap_err().tag.as_deref(), Some("too-big"));
    }
}
