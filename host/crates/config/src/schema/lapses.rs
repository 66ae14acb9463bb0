//! Repairs, with a warning, the ways in which deployed YIN models break the grammar.

use super::{
    grammar::may_repeat,
    statement::{Document, Statement},
};
use crate::error::Quoted;

/// Whether a required substatement may be missing.
pub fn may_lack(statement: Statement, missing: &str) -> bool {
    statement.document.is_yin
        && matches!((statement.keyword(), missing), ("leaf", "type") | ("module", "prefix"))
}

/// Mends the children of one statement.
pub fn repair(document: &mut Document, index: usize) {
    lift_nested_nodes(document, index);
    let statement = Statement { document, unit: 0, index };
    let (keyword, name) = (statement.keyword(), statement.argument());
    let lacks_type = keyword == "leaf" && statement.find("type").is_none();
    let mut lapses = Vec::new();
    if lacks_type {
        lapses.push(statement.warning(format!("leaf `{name}` has no type; read as a string")));
    } else if keyword == "module" {
        if statement.find("prefix").is_none() {
            lapses.push(statement.warning("the module has no prefix; its name serves as one"));
        }
        let mut history = statement.children().skip_while(|child| child.keyword() != "revision");
        let late = history.find(|child| child.keyword() == "description");
        lapses.extend(late.map(|late| late.warning("`description` should precede `revision`")));
    }
    let (stray, kept): (Vec<_>, Vec<_>) =
        statement.children().partition(|child| match (keyword, child.keyword()) {
            ("list", "type") | ("leaf-list", "mandatory") => true,
            (_, other) => lacks_type && may_repeat("leaf", other).is_none(),
        });
    lapses.extend(stray.iter().map(|child| {
        child.warning(format!("{} cannot stand in `{keyword}`; ignored", Quoted(child.keyword())))
    }));
    document.statements[index].children = kept.iter().map(|child| child.index).collect();
    document.warnings.append(&mut lapses);
}

/// A leaf that holds leaves was closed too late: it ends before the first, and they follow it.
fn lift_nested_nodes(document: &mut Document, parent: usize) {
    let mut children = Vec::new();
    for child in std::mem::take(&mut document.statements[parent].children) {
        children.push(child);
        let leaf = Statement { document, unit: 0, index: child };
        let first = leaf.children().position(|inner| inner.keyword() == "leaf");
        let Some(first) = first.filter(|_| leaf.keyword() == "leaf") else { continue };
        let nested = leaf.children().skip(first).filter(|inner| inner.keyword() == "leaf");
        children.extend(nested.map(|inner| inner.index));
        let lapse =
            leaf.warning(format!("leaf `{}` holds leaves; read as siblings", leaf.argument()));
        document.warnings.push(lapse);
        document.statements[child].children.truncate(first);
    }
    for &child in &children {
        document.statements[child].parent = Some(parent);
    }
    document.statements[parent].children = children;
}
