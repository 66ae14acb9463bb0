//! The walk from the wire to postcard.

use tollbar_abi::codec::{Mismatch, Writer};

use super::{
    Leaf,
    budget::Budget,
    names::Names,
    plan::{ListPlan, Plan, RecordPlan, Step},
};
use crate::{
    limits,
    model::{Int, Length},
};

/// Appends the planned fields of `wire`, which must be exactly one message. An error appends nothing.
pub(crate) fn unpack(plan: &RecordPlan, wire: &[u8], out: &mut Vec<u8>) -> Result<(), Mismatch> {
    if wire.len() > limits::MESSAGE_BYTES {
        return Err(Mismatch::new(format_args!("more than {} MiB", limits::MESSAGE_BYTES >> 20)));
    }
    let start = out.len();
    let outcome = match (Unpacker { out, budget: Budget::FULL }).record(plan, wire) {
        Ok(size) if size == wire.len() => return Ok(()),
        Ok(size) => {
            let last = plan.record.fields.last().map_or("", |field| &field.name);
            Mismatch::new(format_args!("is followed by {} more bytes", wire.len() - size))
                .within(last)
        }
        Err(mismatch) => mismatch,
    };
    out.truncate(start);
    Err(outcome)
}

/// How many bytes of the wire a value took.
type Size = Result<usize, Mismatch>;

/// Each method takes the wire from its value on, and may count on the value's least size being there.
struct Unpacker<'a> {
    out: &'a mut Vec<u8>,
    budget: Budget,
}

/// What a field's record knows of it.
#[derive(Clone, Copy, Default)]
struct Governor<'a> {
    /// Its length, or its discriminator.
    number: Option<i128>,
    tags: &'a [i128],
}

impl Unpacker<'_> {
    fn value(&mut self, plan: &Plan, wire: &[u8], governor: Governor<'_>) -> Size {
        self.budget.spend(0)?;
        match plan {
            Plan::Leaf(Leaf::Bool) if wire[0] > 1 => {
                Err(Mismatch::new(format_args!("a bool is 0 or 1, not {}", wire[0])))
            }
            Plan::Leaf(Leaf::Bool) => Ok(self.int(Int::U8, wire[0].into())),
            Plan::Leaf(Leaf::F64) => {
                let bytes = wire.first_chunk().copied().unwrap_or_default();
                self.out.extend(f64::from_ne_bytes(bytes).to_le_bytes());
                Ok(bytes.len())
            }
            Plan::Leaf(Leaf::Int(int)) => Ok(self.int(*int, int.read(wire))),
            Plan::Leaf(Leaf::Text(length)) => {
                let (mut text, size) = self.bytes(*length, wire, governor)?;
                if let Length::Fixed(_) = length {
                    text = text.split(|&byte| byte == 0).next().unwrap_or_default();
                }
                str::from_utf8(text).map_err(|_| Mismatch::new("the string is not UTF-8"))?;
                self.out.put_bytes(text);
                Ok(size)
            }
            Plan::Leaf(Leaf::Bytes(length)) => {
                let (bytes, size) = self.bytes(*length, wire, governor)?;
                self.out.put_bytes(bytes);
                Ok(size)
            }
            Plan::Leaf(Leaf::Address(address)) => {
                let start = self.reserve_count();
                address.print(&wire[..address.size()], self.out)?;
                self.out[start] = (self.out.len() - start - 1) as u8;
                Ok(address.size())
            }
            Plan::Enum(names) => Ok(self.member(names, names.int.read(wire))),
            Plan::Flags(names) => Ok(self.flags(names, names.int.read(wire))),
            Plan::List(list) => self.list(list, wire, governor),
            Plan::Struct(plan) => self.record(plan, wire),
            Plan::Union(plan) => self.union(plan, wire, governor),
        }
    }

    /// Leaves room for a count that will be under 128, and so takes one byte.
    fn reserve_count(&mut self) -> usize {
        self.out.push(0);
        self.out.len() - 1
    }

    fn int(&mut self, int: Int, number: i128) -> usize {
        match int {
            Int { size: 1, .. } => self.out.push(number as u8),
            Int { is_signed: true, .. } => self.out.put_signed(number as i64),
            Int { is_signed: false, .. } => self.out.put_unsigned(number as u64),
        }
        int.size
    }

    fn member(&mut self, names: &Names, value: i128) -> usize {
        match names.variants.get(&value) {
            Some(&variant) => self.out.put_unsigned(variant),
            None => {
                self.out.put_unsigned(names.unnamed);
                self.int(names.int, value);
            }
        }
        names.int.size
    }

    /// The named bits from the lowest up, and then all others as one.
    fn flags(&mut self, names: &Names, mut bits: i128) -> usize {
        let count = self.reserve_count();
        for (&bit, &variant) in &names.variants {
            if bits & bit != 0 {
                bits &= !bit;
                self.out.put_unsigned(variant);
                self.out[count] += 1;
            }
        }
        if bits != 0 {
            self.member(names, bits);
            self.out[count] += 1;
        }
        names.int.size
    }

    fn bytes<'w>(
        &mut self,
        length: Length,
        wire: &'w [u8],
        governor: Governor<'_>,
    ) -> Result<(&'w [u8], usize), Mismatch> {
        let (start, count) = match length {
            Length::Fixed(count) => (0, count),
            Length::Counted => (0, checked_count(governor.number.unwrap_or(0), 1, wire)?),
            Length::Prefixed => (4, checked_count(Int::U32.read(wire), 1, &wire[4..])?),
            Length::Rest => (0, wire.len()),
        };
        self.budget.spend(count)?;
        Ok((&wire[start..start + count], start + count))
    }

    fn list(&mut self, list: &ListPlan, wire: &[u8], governor: Governor<'_>) -> Size {
        let item = list.layout.measure();
        let count = match list.length {
            Length::Fixed(count) => count,
            Length::Rest if item.varies() => self.count_rest(list, wire)?,
            Length::Rest => wire.len().div_ceil(item.size),
            _ => checked_count(governor.number.unwrap_or(0), item.size, wire)?,
        };
        self.out.put_unsigned(count as u64);
        (0..count).try_fold(0, |size, index| Ok(size + self.item(list, index, &wire[size..])?))
    }

    /// Postcard wants the count first, and items of varying size only tell it by being read.
    fn count_rest(&mut self, list: &ListPlan, mut wire: &[u8]) -> Result<usize, Mismatch> {
        let (start, mut count) = (self.out.len(), 0);
        while !wire.is_empty() {
            wire = &wire[self.item(list, count, wire)?..];
            self.out.truncate(start);
            count += 1;
        }
        Ok(count)
    }

    fn item(&mut self, list: &ListPlan, index: usize, wire: &[u8]) -> Size {
        let size = match wire.len() < list.layout.measure().size {
            true => Err(ends_early()),
            false => self.value(&list.item, wire, Governor::default()),
        };
        size.map_err(|mismatch| mismatch.within_item(index))
    }

    fn record(&mut self, plan: &RecordPlan, wire: &[u8]) -> Size {
        let mut size = plan.record.measure.size;
        if wire.len() < size {
            let cut = plan.record.fields.iter().rfind(|field| field.offset <= wire.len());
            return Err(ends_early().within(cut.map_or("", |field| &field.name)));
        }
        for step in &plan.steps {
            size = size.max(self.field(plan, step, wire)?);
        }
        let end = self.out.len();
        for step in &plan.unread {
            size = size.max(self.field(plan, step, wire)?);
            self.out.truncate(end);
        }
        Ok(size)
    }

    /// Returns where in the record the field ends.
    fn field(&mut self, plan: &RecordPlan, step: &Step, record: &[u8]) -> Size {
        let field = plan.field(step);
        let number = field.governor.and_then(|index| plan.record.fields[index].number_in(record));
        if step.is_optional {
            self.out.push(1);
        }
        self.value(&step.plan, &record[field.offset..], Governor { number, tags: &field.tags })
            .map(|size| field.offset + size)
            .map_err(|mismatch| mismatch.within(&field.name))
    }

    fn union(&mut self, plan: &RecordPlan, wire: &[u8], governor: Governor<'_>) -> Size {
        let selected = governor.tags.iter().position(|&tag| Some(tag) == governor.number);
        for step in &plan.steps {
            let start = self.out.len();
            let is_present = match governor.number {
                Some(_) if selected != Some(step.index) => false,
                Some(_) => self.field(plan, step, wire).map(|_| true)?,
                None => match self.field(plan, step, wire) {
                    Err(mismatch) if self.budget.is_spent() => return Err(mismatch),
                    outcome => outcome.is_ok(),
                },
            };
            if !is_present {
                self.budget.spend(0)?;
                self.out.truncate(start);
                self.out.push(0);
            }
        }
        if let Some(step) = plan.unread.iter().find(|step| selected == Some(step.index)) {
            let end = self.out.len();
            self.field(plan, step, wire)?;
            self.out.truncate(end);
        }
        Ok(plan.record.measure.size)
    }
}

/// A count from the wire, if `wire` has room for that many items of at least `item_size`.
fn checked_count(count: i128, item_size: usize, wire: &[u8]) -> Result<usize, Mismatch> {
    let fits = |count: &usize| count.saturating_mul(item_size) <= wire.len();
    usize::try_from(count).ok().filter(fits).ok_or_else(|| {
        Mismatch::new(format_args!("its length is {count}, but {} bytes are left", wire.len()))
    })
}

#[cold]
fn ends_early() -> Mismatch {
    Mismatch::new("the message ends before this does")
}
