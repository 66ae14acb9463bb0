//! What `[default=..]` comes to.

use crate::{
    model::{Layout, TypeKind},
    syntax::Literal,
};

/// The bytes of `value` as a `layout`, if it can be one.
pub(super) fn on_wire(layout: &Layout, value: &Literal) -> Option<Vec<u8>> {
    let number = match (value, layout.kind()) {
        (Literal::Int(number), _) => *number,
        (Literal::Float(number), _) if matches!(layout.unaliased(), Layout::F64) => {
            return Some(number.to_ne_bytes().into());
        }
        (Literal::Bool(flag), _) => (*flag).into(),
        (Literal::Text(text), _) if text == "true" => 1,
        (Literal::Text(name), Some(TypeKind::Enum(enumeration))) => {
            *enumeration.values.get(name)?
        }
        _ => return None,
    };
    match layout.unaliased() {
        Layout::Bool => Some(vec![(number != 0).into()]),
        Layout::F64 => Some((number as f64).to_ne_bytes().into()),
        _ => {
            let int = layout.int().filter(|int| int.range().contains(&number))?;
            let mut bytes = vec![0; int.size];
            int.write(number, &mut bytes);
            Some(bytes)
        }
    }
}
