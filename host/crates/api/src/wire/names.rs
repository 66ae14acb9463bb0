//! Maps an enum's values to the variants that a guest declares, and back.

use std::collections::{BTreeMap, HashMap};

use tollbar_abi::{Variant, codec::Mismatch};

use super::{Flow, view::int_type};
use crate::model::{Enum, Int};

/// The name of the variant that carries a value, or bits, that no member has.
pub(crate) fn unnamed_variant(enumeration: &Enum) -> String {
    let mut name = String::from("unnamed");
    while enumeration.values.contains_key(&name) {
        name.push('_');
    }
    name
}

#[derive(Debug)]
pub(super) struct Names {
    pub int: Int,
    /// For each of the guest's variants, its value. The unnamed one has none.
    pub values: Vec<Option<i128>>,
    /// For each value, the guest's variant for the first member that has it.
    pub variants: BTreeMap<i128, u64>,
    pub unnamed: u64,
}

impl Names {
    pub fn new(enumeration: &Enum, declared: &[Variant], flow: Flow) -> Result<Self, Mismatch> {
        let (int, unnamed) = (enumeration.int, unnamed_variant(enumeration));
        let value_of = |Variant { name, payload }: &Variant| match payload {
            None if let Some(&value) = enumeration.values.get(name) => Ok(Some(value)),
            Some(payload) if *name == unnamed && *payload == int_type(int) => Ok(None),
            _ => Err(Mismatch::new("is not a variant of the model's enum").within(name)),
        };
        let values = declared.iter().map(value_of).collect::<Result<_, _>>()?;
        let mut names = Self { int, values, variants: BTreeMap::new(), unnamed: 0 };
        if flow == Flow::ToGuest {
            let indices: HashMap<_, _> = declared.iter().map(|it| &it.name).zip(0..).collect();
            let index = |name: &String| {
                let missing = || Mismatch::new("is a variant that the guest must declare");
                indices.get(name).copied().ok_or_else(|| missing().within(name))
            };
            for member in &enumeration.members {
                names.variants.entry(member.value).or_insert(index(&member.name)?);
            }
            names.unnamed = index(&unnamed)?;
        }
        Ok(names)
    }
}
