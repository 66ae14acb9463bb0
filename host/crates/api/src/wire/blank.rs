//! Values whose fields all have their default, or else zero.

use crate::model::{Field, Layout, Length, Record, Role, TypeKind};

/// Appends a blank record.
pub(crate) fn append_blank(record: &Record, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + record.measure.size, 0);
    put_field_defaults(record, &mut out[start..]);
}

fn put_field_defaults(record: &Record, wire: &mut [u8]) {
    if !record.measure.has_defaults {
        return;
    }
    // An array that is left out is empty, whatever default its length has.
    for field in record.fields.iter().filter(|field| field.role != Role::Length) {
        put_default(field, &mut wire[field.offset..]);
    }
}

pub(super) fn put_default(field: &Field, wire: &mut [u8]) {
    match &field.default {
        Some(bytes) => wire[..bytes.len()].copy_from_slice(bytes),
        None => put_inner_defaults(&field.layout, wire),
    }
}

pub(super) fn put_inner_defaults(layout: &Layout, wire: &mut [u8]) {
    match (layout.unaliased(), layout.kind()) {
        (_, Some(TypeKind::Struct(record))) => put_field_defaults(record, wire),
        (Layout::Array(item, Length::Fixed(count)), _) if item.measure().has_defaults => {
            let size = item.measure().size;
            put_inner_defaults(item, wire);
            (1..*count).for_each(|index| wire.copy_within(..size, index * size));
        }
        _ => {}
    }
}
