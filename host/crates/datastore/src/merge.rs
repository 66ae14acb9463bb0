//! Joins a plugin's configuration and its state into one tree.

use std::{borrow::Cow, collections::HashMap};

use tollbar_config::{
    NodeKind, SchemaNode,
    xml::{Document, Element},
};

use crate::{Result, from_config_error};

/// Without a `model`, elements are the same if their names are.
pub fn merge(config: Document, state: Document, model: Option<SchemaNode<'_>>) -> Result<Document> {
    match (config.count(), state.count()) {
        (_, 0) => Ok(config),
        (0, _) => Ok(state),
        _ => {
            let mut xml = String::new();
            merge_children(config.top(), state.top(), model, &mut xml);
            Document::parse_fragment(&xml).map_err(from_config_error)
        }
    }
}

type Identity<'a> = (&'a str, &'a str, Vec<Cow<'a, str>>);

/// What an element has in common with its twin in the other tree, if it can have one.
fn identify<'a>(element: Element<'a>, parent: Option<SchemaNode<'_>>) -> Option<Identity<'a>> {
    let keys = match parent.and_then(|parent| parent.child(element.name())) {
        Some(node) if node.kind() == NodeKind::LeafList => vec![element.text()],
        Some(node) if node.kind() == NodeKind::List && node.keys().len() == 0 => return None,
        Some(node) => {
            let texts = node.keys().map(|key| element.child(key.name()).map(Element::text));
            texts.collect::<Option<_>>()?
        }
        None => Vec::new(),
    };
    Some((element.namespace(), element.name(), keys))
}

fn merge_children(config: Element, state: Element, model: Option<SchemaNode>, out: &mut String) {
    let mut unmatched = Vec::from_iter(state.children().map(Some));
    let mut places = HashMap::new();
    for (place, child) in state.children().enumerate() {
        if let Some(identity) = identify(child, model) {
            places.entry(identity).or_insert(place);
        }
    }
    for child in config.children() {
        let place = identify(child, model).and_then(|identity| places.get(&identity));
        match place.and_then(|&place| unmatched[place].take()).filter(|twin| twin.has_children()) {
            Some(twin) => {
                child.write_start(Some(config), |_, _| true, out);
                merge_children(child, twin, model.and_then(|it| it.child(child.name())), out);
                child.write_end(out);
            }
            None => child.write(Some(config), out),
        }
    }
    unmatched.into_iter().flatten().for_each(|child| child.write(Some(config), out));
}
