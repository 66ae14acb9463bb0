//! Writes the compiled form as a reader announces nodes, with no tree in between.
//!
//! A record is written when its node closes, after its children. Their parent and position words
//! are filled in then. The builder refuses what one record shows to be wrong: repeated nodes and
//! keys, missing keys and mixed cases.

use super::{
    Address, Image, NOWHERE, Record, Seed, Store, check_size, packed::Packing, push_field, table,
};
use crate::{
    NodeKind,
    error::{Error, ErrorKind, Result},
    path::{self, Selector, Step},
    schema::{Definition, Model, NodeId},
};

pub struct Builder<'a> {
    pub model: &'a Model,
    /// The text that offsets refer to, if there is one.
    pub source: &'a str,
    /// The path to the outermost node.
    pub base: &'a [Step],
    /// Stop with the line of this record, or of this child of it. No record is then moved.
    pub watched: Option<(Address, NodeId)>,
    out: Vec<u8>,
    /// The address of `out`.
    origin: usize,
    seed: Seed,
    /// The open nodes, and then spare frames that keep their buffers.
    frames: Vec<Frame>,
    depth: usize,
    fields: Vec<u8>,
}

#[derive(Default)]
struct Frame {
    id: NodeId,
    offset: u32,
    children: Vec<Child>,
    values: Vec<u8>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Child {
    slot: u32,
    /// A record's address, or where in the frame's `values` a leaf's starts.
    start: u32,
    length: u32,
    offset: u32,
}

impl Frame {
    fn value(&self, child: &Child) -> &[u8] {
        &self.values[child.start as usize..][..child.length as usize]
    }
}

impl<'a> Builder<'a> {
    /// Starts a new image, with node `top` open.
    pub fn for_image(model: &'a Model, top: NodeId) -> Result<Self> {
        let mut seed = Seed::default();
        getrandom::fill(&mut seed)
            .map_err(|e| ErrorKind::Io.because(format!("no randomness: {e}")))?;
        let mut builder = Self::new(model, top, 0, seed);
        builder.out.push(0); // Keeps the first record off `NOWHERE`.
        Ok(builder)
    }

    /// Starts a subtree to append to `store`, with node `top` open.
    pub fn for_overlay(model: &'a Model, top: NodeId, store: &Store) -> Self {
        Self::new(model, top, store.end(), store.image.seed)
    }

    fn new(model: &'a Model, top: NodeId, origin: usize, seed: Seed) -> Self {
        let (source, base, watched, out, fields) = Default::default();
        let frames = vec![Frame { id: top, ..Frame::default() }];
        Self { model, source, base, watched, out, origin, seed, frames, depth: 0, fields }
    }

    /// The innermost open node.
    pub fn current(&self) -> &'a Definition {
        &self.model.tree[self.frames[self.depth].id]
    }

    /// The children that it has been given, each as often as it was.
    pub fn given(&self) -> impl Iterator<Item = NodeId> {
        let children = &self.current().children;
        self.frames[self.depth]
            .children
            .iter()
            .filter_map(|child| children.get(child.slot as usize).copied())
    }

    /// Opens a container or a list entry.
    pub fn open(&mut self, node: &Definition, offset: usize) {
        self.depth += 1;
        if self.depth == self.frames.len() {
            self.frames.push(Frame::default());
        }
        let frame = &mut self.frames[self.depth];
        (frame.id, frame.offset) = (node.id, offset as u32);
        frame.children.clear();
        frame.values.clear();
    }

    /// Adds a leaf or a leaf-list item.
    pub fn value(&mut self, node: &Definition, value: &[u8], offset: usize) -> Result<()> {
        if node.kind == NodeKind::LeafList {
            self.open(node, offset);
            self.field(0, value, offset);
            return self.close();
        }
        self.field(node.slot, value, offset);
        Ok(())
    }

    /// Adds an encoded value to the open node.
    pub fn field(&mut self, slot: u32, value: &[u8], offset: usize) {
        let frame = &mut self.frames[self.depth];
        let (start, length) = (frame.values.len() as u32, value.len() as u32);
        frame.children.push(Child { slot, start, length, offset: offset as u32 });
        frame.values.extend_from_slice(value);
    }

    pub fn close(&mut self) -> Result<()> {
        let (node, frame) = (self.current(), &self.frames[self.depth]);
        let offset = frame.offset;
        let lacks = |slot: &usize| !frame.children.iter().any(|child| child.slot as usize == *slot);
        if let Some(slot) = (0..node.key_count).find(lacks) {
            let message =
                format!("the key `{}` is missing", self.model.tree[node.children[slot]].name);
            return Err(self.locate(
                ErrorKind::MissingNode.because(message),
                None,
                offset as usize,
            ));
        }
        let start = self.write(NOWHERE, node.is_transparent())?;
        self.depth -= 1;
        self.frames[self.depth].children.push(Child { slot: node.slot, start, length: 0, offset });
        Ok(())
    }

    /// Closes the outermost node, whose keys need not have been given.
    pub fn finish_image(mut self) -> Result<Image> {
        let root = self.write(NOWHERE, false)?;
        self.out.shrink_to_fit();
        Ok(Image::built(self.out, root, self.seed))
    }

    /// Closes the outermost node as a child of `parent`, and returns its address.
    pub fn finish_record(mut self, parent: Address, store: &mut Store) -> Result<Address> {
        let address = self.write(parent, false)?;
        store.append(self.out).map(|()| address)
    }

    /// Writes the entries given to the outermost node as a table of `owner`, in its stead.
    pub fn finish_table(
        mut self,
        list: &Definition,
        owner: Address,
        store: &mut Store,
    ) -> Result<Address> {
        let (address, entries) = (self.next_address()?, &self.frames[0].children);
        table::write(&mut self.out, self.origin, &self.seed, list, entries.iter().map(|e| e.start))
            .map_err(|_| Error::damaged("two entries have one key"))?;
        adopt(&mut self.out, self.origin, entries, owner);
        store.append(self.out).map(|()| address)
    }

    fn next_address(&self) -> Result<Address> {
        let address = self.origin + self.out.len();
        check_size(address).map(|()| address as Address)
    }

    /// Writes the open node's tables and record.
    fn write(&mut self, parent: Address, is_dropped_if_empty: bool) -> Result<Address> {
        self.frames[self.depth].children.sort_unstable();
        let (node, tree, frame) = (self.current(), &self.model.tree, &self.frames[self.depth]);
        // A leaf-list item has no children: its one field is its own value.
        let groups = frame
            .children
            .chunk_by(|a, b| a.slot == b.slot)
            .map(|group| (node.children.get(group[0].slot as usize).map(|&id| &tree[id]), group));
        self.fields.clear();
        let (may_pack, mut packed) = (self.origin == 0 && self.watched.is_none(), Vec::new());
        for (child, group) in groups.clone() {
            let Child { slot, start, .. } = group[0];
            match (child, group) {
                (Some(list), _) if list.is_collection() => {
                    let (next, entries) = (self.next_address()?, group.iter().map(|it| it.start));
                    let (out, seed) = (&mut self.out, &self.seed);
                    let packing =
                        may_pack.then(|| Packing::of(self.model, list, out, entries.clone()));
                    let table = match packing.flatten() {
                        Some(packing) => packing
                            .write(out, seed, list, entries)
                            .inspect(|&table| packed.push((slot, packing, table))),
                        None => table::write(out, self.origin, seed, list, entries).map(|()| next),
                    };
                    let table = table.map_err(|index| self.repeated_entry(list, &group[index]))?;
                    push_field(&mut self.fields, slot, &table.to_le_bytes());
                }
                (Some(child), [one, other, ..]) => {
                    let error =
                        ErrorKind::Duplicate.because(format!("`{}` is given twice", child.name));
                    return Err(self.locate(
                        error,
                        Some(child),
                        one.offset.max(other.offset) as usize,
                    ));
                }
                (Some(child), _) if !child.kind.has_value() => {
                    if start != NOWHERE {
                        push_field(&mut self.fields, slot, &start.to_le_bytes());
                    }
                }
                _ => push_field(&mut self.fields, slot, frame.value(&group[0])),
            }
        }
        if self.fields.is_empty() && is_dropped_if_empty {
            return Ok(NOWHERE);
        }
        let (address, record) =
            (self.next_address()?, Record { parent, position: 0, fields: &self.fields });
        if !node.choices.is_empty() {
            let present = record.iter().map(|(slot, _)| node.children[slot as usize]);
            self.model
                .check_cases(present)
                .map_err(|e| self.locate(e, None, frame.offset as usize))?;
        }
        record.write(&mut self.out);
        for (child, group) in groups {
            if let Some(&(_, packing, table)) = packed.iter().find(|it| it.0 == group[0].slot) {
                packing.adopt(&mut self.out, table, group.len(), address);
            } else if child.is_some_and(|child| child.is_collection() || !child.kind.has_value()) {
                adopt(&mut self.out, self.origin, group, address);
            }
        }
        self.check_watch(address).map(|()| address)
    }

    fn check_watch(&self, address: Address) -> Result<()> {
        let Some((_, id)) = self.watched.filter(|&(watched, _)| watched == address) else {
            return Ok(());
        };
        let frame = &self.frames[self.depth];
        let child =
            self.given().position(|given| given == id).map(|index| frame.children[index].offset);
        Err(self.locate(
            ErrorKind::NotFound.because(""),
            None,
            child.unwrap_or(frame.offset) as usize,
        ))
    }

    fn repeated_entry(&self, list: &Definition, entry: &Child) -> Error {
        let record = Record::at_start_of(&self.out[entry.start as usize - self.origin..]);
        let mut steps = self.steps();
        steps.push(Step { id: list.id, selector: Selector::of_entry(list, record) });
        let what = if list.kind == NodeKind::List { "key" } else { "value" };
        let error = ErrorKind::Duplicate.because(format!("this {what} is given twice"));
        self.locate(error.at(|| path::describe(self.model, &steps)), None, entry.offset as usize)
    }

    /// Places an error at the open node, or at a child of it.
    pub fn locate(&self, error: Error, child: Option<&Definition>, offset: usize) -> Error {
        let error = error.at(|| {
            let mut steps = self.steps();
            steps.extend(child.map(|child| Step { id: child.id, selector: Selector::None }));
            path::describe(self.model, &steps)
        });
        if self.source.is_empty() { error } else { error.at_offset(self.source, offset) }
    }

    /// The path of the open node, with the keys of each entry whose keys have all been seen.
    fn steps(&self) -> Vec<Step> {
        let open = self.frames[1..=self.depth].iter().map(|frame| {
            let key = |slot| frame.children.iter().find(|child| child.slot as usize == slot);
            let keys = (0..self.model.tree[frame.id].key_count)
                .map(|slot| Some(frame.value(key(slot)?).into()));
            let keys = keys.collect::<Option<Vec<_>>>().filter(|keys| !keys.is_empty());
            Step { id: frame.id, selector: keys.map_or(Selector::None, Selector::Keys) }
        });
        self.base.iter().cloned().chain(open).collect()
    }
}

/// Fills in the parent and position of records that were written before their parent.
fn adopt(out: &mut [u8], origin: usize, children: &[Child], parent: Address) {
    for (position, child) in (0_u32..).zip(children).filter(|(_, child)| child.start != NOWHERE) {
        let head = &mut out[child.start as usize - origin..];
        head[..4].copy_from_slice(&parent.to_le_bytes());
        head[4..8].copy_from_slice(&position.to_le_bytes());
    }
}
