//! Compares fields and their types, down to what CRCs leave out.

use super::Changes;
use crate::model::{Enum, Field, Layout, Length, Member, Record, TypeKind};

impl<'a> Changes<'a> {
    pub(super) fn record(&mut self, old: &'a Record, new: &'a Record) {
        for field in &old.fields {
            self.within(field, |changes| match new.field(&field.name) {
                Some(successor) => changes.field(field, successor),
                None => changes.breaking("removed"),
            });
        }
        for field in new.fields.iter().filter(|field| old.field(&field.name).is_none()) {
            self.within(field, |changes| changes.breaking("added"));
        }
        let kept = |of: &'a Record, other: &'a Record| {
            of.fields.iter().map(|field| &field.name).filter(|name| other.field(name).is_some())
        };
        if !kept(old, new).eq(kept(new, old)) {
            self.breaking("the fields are in another order");
        }
    }

    fn within(&mut self, field: &'a Field, compare: impl FnOnce(&mut Self)) {
        self.path.push(&field.name);
        compare(self);
        self.path.pop();
    }

    fn field(&mut self, old: &'a Field, new: &'a Field) {
        if (&old.type_name, &old.extent) != (&new.type_name, &new.extent) {
            let written = |field: &Field| format!("{}{}", field.type_name, field.extent);
            // Behind an alias the CRC does not see this, and only the bytes matter.
            self.compatible(format_args!("is declared as {}, not {}", written(new), written(old)));
        }
        self.layout(&old.layout, &new.layout);
        match (old.options.get("discriminator"), new.options.get("discriminator")) {
            (Some(before), Some(after)) if before != after || old.tags != new.tags => {
                self.breaking("its arm is chosen otherwise");
            }
            (Some(_), None) => self.compatible("has no discriminator now"),
            (None, Some(_)) => self.compatible("has a discriminator now"),
            _ => {}
        }
        match new.options.get("default") {
            _ if old.default == new.default => {}
            value if value == old.options.get("default") => {}
            Some(value) => self.compatible(format_args!("the default is now {value}")),
            None => self.compatible("has no default now"),
        }
    }

    fn layout(&mut self, old: &'a Layout, new: &'a Layout) {
        match (old.unaliased(), new.unaliased(), old.kind().zip(new.kind())) {
            (Layout::Array(old, before), Layout::Array(new, after), _) if before == after => {
                self.layout(old, new);
            }
            (.., Some((TypeKind::Struct(old), TypeKind::Struct(new))))
            | (.., Some((TypeKind::Union(old), TypeKind::Union(new)))) => self.record(old, new),
            (.., Some((TypeKind::Enum(old), TypeKind::Enum(new)))) => self.enumeration(old, new),
            _ => {
                let (old, new) = (describe(old), describe(new));
                if old != new {
                    self.breaking(format_args!("was {old}, and is {new}"));
                }
            }
        }
    }

    fn enumeration(&mut self, old: &Enum, new: &Enum) {
        if old.int != new.int {
            self.breaking(format_args!("was an enum of {}, and is one of {}", old.int, new.int));
        }
        if old.is_flags != new.is_flags {
            self.compatible(if new.is_flags { "is an enumflag now" } else { "is an enum now" });
        }
        for Member { name, value, .. } in &old.members {
            match new.values.get(name) {
                Some(now) if now == value => {}
                Some(now) => self.breaking(format_args!("{name} was {value}, and is {now}")),
                None => self.breaking(format_args!("{name} is removed")),
            }
        }
        for member in new.members.iter().filter(|it| !old.values.contains_key(&it.name)) {
            self.note(!member.backwards_compatible, format_args!("{} is added", member.name));
        }
    }
}

/// One level of a layout, in words that differ if the bytes do.
fn describe(layout: &Layout) -> String {
    let array = |item: &str, length: &Length| match length {
        Length::Fixed(count) => format!("{item}[{count}]"),
        Length::Counted => format!("a counted array of {item}"),
        Length::Prefixed => format!("{item}[]"),
        Length::Rest => format!("{item}[0]"),
    };
    match layout {
        Layout::Bool => "bool".into(),
        Layout::F64 => "f64".into(),
        Layout::Int(int) => int.to_string(),
        Layout::Text(length) => array("string", length),
        Layout::Bytes(length) => array("u8", length),
        Layout::Array(item, length) => array(&describe(item), length),
        Layout::Named(ty) => match &ty.kind {
            TypeKind::Alias(target) => describe(&target.layout),
            TypeKind::Struct(_) => format!("the struct {}", ty.name),
            TypeKind::Union(_) => format!("the union {}", ty.name),
            TypeKind::Enum(_) => format!("the enum {}", ty.name),
        },
    }
}
