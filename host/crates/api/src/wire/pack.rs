//! The walk from postcard to the wire.
//!
//! A record is first appended blank, with its defaults, and the fields that come are then written
//! over it in whatever order. Its one field of varying size is last, so that can grow in place.

use smallvec::SmallVec;
use tollbar_abi::codec::{Mismatch, Reader};

use super::{
    Leaf,
    blank::{append_blank, put_default, put_inner_defaults},
    budget::Budget,
    names::Names,
    plan::{ListPlan, Plan, RecordPlan, Step},
};
use crate::{
    limits,
    model::{Field, Int, Length, Role},
};

type Packed<T = ()> = Result<T, Mismatch>;

/// Reads untrusted postcard, and appends messages.
pub(crate) struct Packer<'p, 'o> {
    pub postcard: Reader<'p>,
    pub out: &'o mut Vec<u8>,
    /// How long `out` may get.
    end: usize,
    budget: Budget,
}

/// A record that is being filled.
struct Draft<'a> {
    plan: &'a RecordPlan,
    start: usize,
    /// Lengths and discriminators, by field, as they are given or implied.
    settled: SmallVec<[(usize, i128); 2]>,
}

impl<'a> Draft<'a> {
    fn new(plan: &'a RecordPlan, start: usize) -> Self {
        Self { plan, start, settled: SmallVec::new() }
    }
}

impl<'p, 'o> Packer<'p, 'o> {
    pub fn new(postcard: Reader<'p>, out: &'o mut Vec<u8>) -> Self {
        let end = out.len() + limits::MESSAGE_BYTES;
        Self { postcard, out, end, budget: Budget::FULL }
    }

    /// Appends one message, and returns where it starts.
    pub fn message(&mut self, plan: &RecordPlan) -> Packed<usize> {
        self.message_around(plan, 0, |_| Ok(()))
    }

    /// Likewise, but lets `other` read something else that comes after so many of the fields.
    pub fn message_around(
        &mut self,
        plan: &RecordPlan,
        fields_before: usize,
        other: impl FnOnce(&mut Reader<'p>) -> Packed,
    ) -> Packed<usize> {
        let mut draft = Draft::new(plan, self.out.len());
        self.make_room(plan.record.measure.size)?;
        append_blank(&plan.record, self.out);
        let (before, after) = plan.steps.split_at(fields_before);
        self.fields(&mut draft, before)?;
        other(&mut self.postcard)?;
        self.fields(&mut draft, after)?;
        Ok(draft.start)
    }

    fn make_room(&mut self, len: usize) -> Packed {
        if self.out.len().saturating_add(len) > self.end {
            let most = limits::MESSAGE_BYTES >> 20;
            return Err(Mismatch::new(format_args!("more than {most} MiB on the wire")));
        }
        self.budget.spend(len)
    }

    fn fields(&mut self, draft: &mut Draft<'_>, steps: &[Step]) -> Packed {
        let plan = draft.plan;
        steps.iter().try_for_each(|step| {
            self.field(draft, step).map_err(|mismatch| mismatch.within(&plan.field(step).name))
        })
    }

    fn field(&mut self, draft: &mut Draft<'_>, step: &Step) -> Packed {
        let field = draft.plan.field(step);
        let extent = match step.is_optional && !self.postcard.flag()? {
            true => None,
            false => Some(self.value(&step.plan, draft.start + field.offset, &field.tags)?),
        };
        match (field.governor, extent) {
            (Some(index), Some(Some(number))) => self.settle(draft, index, number),
            (Some(index), None) if field.tags.is_empty() => self.settle(draft, index, 0),
            (None, Some(_)) if matches!(field.role, Role::Length | Role::Discriminator) => {
                let given = field.number_in(&self.out[draft.start..]).unwrap_or_default();
                self.settle(draft, step.index, given)
            }
            _ => Ok(()),
        }
    }

    /// Sets a length or a discriminator, unless it is already known to be something else.
    fn settle(&mut self, draft: &mut Draft<'_>, index: usize, number: i128) -> Packed {
        let field = &draft.plan.record.fields[index];
        let name = &field.name;
        if let Some((_, known)) = draft.settled.iter().find(|it| it.0 == index && it.1 != number) {
            return Err(Mismatch::new(format_args!("makes `{name}` {number}, but it is {known}")));
        }
        if !field.layout.int().is_some_and(|int| int.range().contains(&number)) {
            return Err(Mismatch::new(format_args!("has {number} items, too many for `{name}`")));
        }
        field.set_in(&mut self.out[draft.start..], number);
        draft.settled.push((index, number));
        Ok(())
    }

    /// Writes over the blank value at `at`. Returns what its length or discriminator must be.
    fn value(&mut self, plan: &Plan, at: usize, tags: &[i128]) -> Packed<Option<i128>> {
        self.budget.spend(0)?;
        match plan {
            Plan::Leaf(Leaf::Bool) => self.out[at] = self.postcard.flag()?.into(),
            Plan::Leaf(Leaf::F64) => {
                self.out[at..][..8].copy_from_slice(&self.postcard.float()?.to_ne_bytes())
            }
            Plan::Leaf(Leaf::Int(int)) => int.write(self.int(*int)?, &mut self.out[at..]),
            Plan::Leaf(Leaf::Text(length)) => {
                let text = self.postcard.text()?;
                if matches!(length, Length::Fixed(_)) && text.contains('\0') {
                    return Err(Mismatch::new("a string of fixed size cannot hold a zero byte"));
                }
                return self.bytes(text.as_bytes(), *length, at).map(Some);
            }
            Plan::Leaf(Leaf::Bytes(length)) => {
                let bytes = self.postcard.bytes()?;
                return self.bytes(bytes, *length, at).map(Some);
            }
            Plan::Leaf(Leaf::Address(address)) => {
                address.parse(self.postcard.text()?, &mut self.out[at..][..address.size()])?;
            }
            Plan::Enum(names) => names.int.write(self.member(names)?, &mut self.out[at..]),
            Plan::Flags(names) => {
                let mut bits = 0;
                for index in 0..self.postcard.count()? {
                    bits |= self.member(names).map_err(|mismatch| mismatch.within_item(index))?;
                }
                names.int.write(bits, &mut self.out[at..]);
            }
            Plan::List(list) => return self.list(list, at).map(Some),
            Plan::Struct(plan) => self.fields(&mut Draft::new(plan, at), &plan.steps)?,
            Plan::Union(plan) => return self.union(plan, at, tags),
        }
        Ok(None)
    }

    fn int(&mut self, int: Int) -> Packed<i128> {
        let number = match int {
            Int { size: 1, .. } => int.read(&[self.postcard.byte()?]),
            Int { is_signed: true, .. } => self.postcard.signed()?.into(),
            Int { is_signed: false, .. } => self.postcard.unsigned()?.into(),
        };
        match int.range().contains(&number) {
            true => Ok(number),
            false => Err(Mismatch::new(format_args!("{number} does not fit {int}"))),
        }
    }

    fn member(&mut self, names: &Names) -> Packed<i128> {
        let variant = self.postcard.count()?;
        match names.values.get(variant) {
            Some(Some(value)) => Ok(*value),
            Some(None) => self.int(names.int),
            None => Err(Mismatch::new(format_args!("the enum has no variant {variant}"))),
        }
    }

    fn bytes(&mut self, bytes: &[u8], length: Length, at: usize) -> Packed<i128> {
        let len = bytes.len();
        match length {
            Length::Fixed(room) if len > room => {
                return Err(Mismatch::new(format_args!("has {len} bytes, but room for {room}")));
            }
            Length::Fixed(_) => self.out[at..][..len].copy_from_slice(bytes),
            _ => {
                self.make_room(len)?;
                self.out.extend_from_slice(bytes);
            }
        }
        if length == Length::Prefixed {
            Int::U32.write(len as i128, &mut self.out[at..]);
        }
        Ok(len as i128)
    }

    /// Items that a fixed array is not given stay blank.
    fn list(&mut self, list: &ListPlan, at: usize) -> Packed<i128> {
        let (count, item) = (self.postcard.count()?, list.layout.measure());
        let room = if let Length::Fixed(room) = list.length { room } else { count };
        if count > room {
            return Err(Mismatch::new(format_args!("has {count} items, but room for {room}")));
        }
        let grows = item.varies() || !matches!(list.length, Length::Fixed(_));
        if grows {
            self.out.truncate(at);
        }
        for index in 0..if grows { room } else { count } {
            let at = if grows { self.append(item.size)? } else { at + index * item.size };
            if grows {
                put_inner_defaults(&list.layout, &mut self.out[at..]);
            }
            if index < count {
                self.value(&list.item, at, &[]).map_err(|mismatch| mismatch.within_item(index))?;
            }
        }
        Ok(count as i128)
    }

    fn append(&mut self, zeros: usize) -> Packed<usize> {
        self.make_room(zeros)?;
        self.out.resize(self.out.len() + zeros, 0);
        Ok(self.out.len() - zeros)
    }

    fn union(&mut self, plan: &RecordPlan, at: usize, tags: &[i128]) -> Packed<Option<i128>> {
        let mut tag = None;
        for step in &plan.steps {
            if step.is_optional && !self.postcard.flag()? {
                continue;
            }
            let arm = plan.field(step);
            if tag.is_some() {
                return Err(Mismatch::new("is a second arm, where one is chosen").within(&arm.name));
            }
            tag = tags.get(step.index).copied();
            self.arm(arm, &step.plan, at).map_err(|mismatch| mismatch.within(&arm.name))?;
        }
        Ok(tag)
    }

    /// Lays an arm over any others. They may differ where one has a zero, because reading an arm can
    /// lose padding, and a union that was read must be fit to write.
    fn arm(&mut self, arm: &Field, plan: &Plan, at: usize) -> Packed {
        let (scratch, size) = (self.out.len(), arm.layout.measure().size);
        self.budget.spend(size)?;
        self.out.resize(scratch + size, 0);
        put_default(arm, &mut self.out[scratch..]);
        self.value(plan, scratch, &[])?;
        let (message, bytes) = self.out.split_at_mut(scratch);
        for (old, &new) in message[at..].iter_mut().zip(&*bytes) {
            if *old != new && *old != 0 && new != 0 {
                return Err(Mismatch::new("contradicts another arm of the union"));
            }
            *old |= new;
        }
        self.out.truncate(scratch);
        Ok(())
    }
}
