//! CRCs, which are taken over declarations as Python would print them.
//!
//! The texts are never joined. Each type keeps the CRC of its own, and CRCs are combined, so a type
//! that is used often costs nothing more.

use crc32fast::Hasher;

use crate::{
    model::{Enum, Field, TypeKind},
    syntax::Extent,
};

pub(super) fn of(text: &str) -> Hasher {
    let mut crc = Hasher::new();
    crc.update(text.as_bytes());
    crc
}

fn of_list(items: impl Iterator<Item = String>) -> Hasher {
    of(&format!("[{}]", items.collect::<Vec<_>>().join(", ")))
}

pub(super) fn of_fields(fields: &[Field]) -> Hasher {
    of_list(fields.iter().map(|Field { type_name, name, extent, .. }| match extent {
        Extent::Single => format!("['{type_name}', '{name}']"),
        Extent::Number(count) => format!("['{type_name}', '{name}', {count}, None]"),
        Extent::Field(length) => format!("['{type_name}', '{name}', 0, '{length}']"),
    }))
}

/// The fields, and then each declared type among them, expanded likewise.
pub(super) fn of_expansion(fields: &[Field]) -> Hasher {
    let mut crc = of_fields(fields);
    let types = fields.iter().filter_map(|field| field.layout.declared());
    types.for_each(|ty| crc.combine(&ty.expansion_crc));
    crc
}

/// The CRCs of a type's signature and of its expansion.
pub(super) fn of_type(kind: &TypeKind) -> (Hasher, Hasher) {
    let signature = match kind {
        TypeKind::Struct(record) | TypeKind::Union(record) => {
            return (of_fields(&record.fields), of_expansion(&record.fields));
        }
        TypeKind::Alias(_) => of("[]"),
        TypeKind::Enum(Enum { members, .. }) => of_list(
            (members.iter().filter(|member| !member.backwards_compatible))
                .map(|member| format!("['{}', {}]", member.name, member.value)),
        ),
    };
    (signature.clone(), signature)
}
