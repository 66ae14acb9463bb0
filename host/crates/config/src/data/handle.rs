//! Names for nodes that can be lent to a policy.

use std::hash::BuildHasher;

use serde::{Deserialize, Serialize};

use super::{Config, Node, Place};
use crate::limits;

/// Names a node within one [`Config`] and its clones. It is sealed with a secret of that version,
/// so one that is forged or from another version resolves to nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Handle(pub [u64; 2]);

// The first word is the address and the item. The second is two node ids. The seal fills the rest.
const ITEM_BITS: u32 = 10;
const ID_BITS: u32 = 18;
const _: () = assert!(limits::DEFAULTS < 1 << ITEM_BITS && limits::SCHEMA_NODES < 1 << ID_BITS);

impl Node<'_> {
    /// Its handle.
    pub fn handle(self) -> Handle {
        let Place { address, owner, id, item } = self.place;
        let first = u64::from(address) | u64::from(item) << 32;
        let second = u64::from(owner) | u64::from(id) << ID_BITS;
        let seal = self.snapshot.secret.hash_one((first, second));
        Handle([first | seal << (32 + ITEM_BITS), second | seal >> (2 * ID_BITS) << (2 * ID_BITS)])
    }
}

impl Config {
    /// The node that a handle names.
    pub fn resolve(&self, handle: Handle) -> Option<Node<'_>> {
        let Handle([first, second]) = handle;
        let low = |word: u64, bits: u32| (word & ((1 << bits) - 1)) as u32;
        let node = self.0.node(Place {
            address: first as u32,
            item: low(first >> 32, ITEM_BITS),
            owner: low(second, ID_BITS),
            id: low(second >> ID_BITS, ID_BITS),
        });
        let is_known =
            (node.place.id.max(node.place.owner) as usize) < self.0.model().tree.nodes.len();
        (is_known && node.handle() == handle).then_some(node)
    }
}
