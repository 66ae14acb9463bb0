//! Matches a guest's types against a layout by name, once, so that a walk looks nothing up.

use std::sync::Arc;

use tollbar_abi::{self as abi, Type, codec::Mismatch};

use super::{Form, Leaf, Presence, View, names::Names};
use crate::model::{Field, Layout, Length, Record};

/// Which way values go. A plan for values to a guest also serves for values from it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Flow {
    ToGuest,
    FromGuest,
}

#[derive(Debug)]
pub(super) enum Plan {
    Leaf(Leaf),
    Enum(Names),
    Flags(Names),
    List(Box<ListPlan>),
    Struct(RecordPlan),
    Union(RecordPlan),
}

#[derive(Debug)]
pub(super) struct ListPlan {
    pub item: Plan,
    pub layout: Layout,
    pub length: Length,
}

#[derive(Debug)]
pub(crate) struct RecordPlan {
    pub(super) record: Arc<Record>,
    /// The fields that the guest declares, in its order.
    pub(super) steps: Vec<Step>,
    /// The others. They are checked too, so that what a valid message is depends on no policy.
    pub(super) unread: Vec<Step>,
}

#[derive(Debug)]
pub(super) struct Step {
    /// Which of the record's fields.
    pub index: usize,
    pub is_optional: bool,
    pub plan: Plan,
}

impl RecordPlan {
    pub fn new(
        record: &Arc<Record>,
        declared: &[abi::Field],
        view: View,
        flow: Flow,
    ) -> Result<Self, Mismatch> {
        let step = |(index, field): (usize, &Field), ty: &Type| {
            let plan = Plan::new(&field.layout, ty.required(), view, flow);
            let plan = plan.map_err(|mismatch| mismatch.within(&field.name))?;
            Ok(Step { index, is_optional: matches!(ty, Type::Option(_)), plan })
        };
        let mut others: Vec<_> =
            record.fields.iter().enumerate().filter(|(_, field)| view.shows(field)).collect();
        let steps = declared.iter().map(|abi::Field { name, ty }| {
            match others.iter().position(|(_, field)| field.name == *name) {
                Some(position) => step(others.remove(position), ty),
                None => Err(Mismatch::new("is not in the model").within(name)),
            }
        });
        let steps = steps.collect::<Result<_, _>>()?;
        if flow == Flow::FromGuest {
            others.clear();
        }
        let whole = |field: &Field| Type::option(view.type_of(&field.layout, Presence::Required));
        let unread = others.into_iter().map(|other| step(other, &whole(other.1)));
        Ok(Self { record: record.clone(), steps, unread: unread.collect::<Result<_, _>>()? })
    }

    pub(super) fn field(&self, step: &Step) -> &Field {
        &self.record.fields[step.index]
    }
}

impl Plan {
    fn new(layout: &Layout, declared: &Type, view: View, flow: Flow) -> Result<Self, Mismatch> {
        let whole = || view.type_of(layout, Presence::Required);
        let differs =
            || Mismatch::new(format_args!("is declared as {declared}, but is {}", whole()));
        Ok(match (view.form(layout), declared) {
            (Form::List(item, length), Type::List(declared)) => {
                let plan = Self::new(item, declared, view, flow)?;
                Self::List(ListPlan { item: plan, layout: item.clone(), length }.into())
            }
            (Form::Enum(_, it), Type::Enum(variants)) if !it.is_flags => {
                Self::Enum(Names::new(it, variants, flow)?)
            }
            (Form::Enum(_, it), Type::List(item)) if it.is_flags => match &**item {
                Type::Enum(variants) => Self::Flags(Names::new(it, variants, flow)?),
                _ => return Err(differs()),
            },
            (Form::Struct(_, record), Type::Struct(fields)) => {
                Self::Struct(RecordPlan::new(record, fields, view, flow)?)
            }
            (Form::Union(_, arms), Type::Struct(fields)) => {
                let certain = fields.iter().find(|arm| !matches!(arm.ty, Type::Option(_)));
                if let (Flow::ToGuest, Some(arm)) = (flow, certain) {
                    return Err(Mismatch::new("is an arm, so must be optional").within(&arm.name));
                }
                Self::Union(RecordPlan::new(arms, fields, view, flow)?)
            }
            _ if !declared.has_layout_of(&whole()) => return Err(differs()),
            (Form::Leaf(leaf), _) => Self::Leaf(leaf),
            // An array of an alias of `u8`, taken as bytes.
            (Form::List(_, length), _) => Self::Leaf(Leaf::Bytes(length)),
            (Form::Enum(..) | Form::Struct(..) | Form::Union(..), _) => return Err(differs()),
        })
    }
}
