//! Finds which fields of its arguments a Lua function can observe, so that only those are built.
//!
//! This is what a wasm guest declares, worked out from bytecode. It is exact because it is
//! cautious: a table is built whole unless all that the function can ever do with it is read and
//! write fields by constant name, test it, and hand it back. Passing it to another function,
//! indexing it by a variable or capturing it in a closure all count as seeing everything. The
//! tables that a script gets are therefore ordinary ones, with no metatable.

mod bytecode;
mod flow;

use std::collections::BTreeSet;

use tollbar_abi::{Field, Type};

/// The lines of the chunk in `dump` that have code of their own.
pub(crate) fn lines_with_code(dump: &[u8]) -> BTreeSet<u32> {
    bytecode::parse(dump).into_iter().flat_map(|chunk| chunk.lines).collect()
}

/// The parameters that the function in `dump` takes, with only the fields that it can observe.
///
/// `echoed` names those that it may return under their own name without being taken to read them.
pub(crate) fn narrow(dump: &[u8], params: &[Field], echoed: &[String]) -> Vec<Field> {
    try_narrow(dump, params, echoed).unwrap_or_else(|| params.to_vec())
}

fn try_narrow(dump: &[u8], params: &[Field], echoed: &[String]) -> Option<Vec<Field>> {
    let function = bytecode::parse(dump)?;
    let params =
        if function.is_vararg { params } else { &params[..params.len().min(function.parameters)] };
    let mut tables = Tables { all: Vec::new(), exposed: 0, echoed: Vec::new() };
    let arguments: Vec<u32> = params.iter().map(|param| tables.track(&param.ty)).collect();
    let named = params.iter().zip(&arguments).map(|(param, &table)| (param.name.as_str(), table));
    tables.echoed = named.filter(|(name, _)| echoed.iter().any(|echoed| echoed == name)).collect();

    arguments.iter().skip(function.parameters).for_each(|&table| tables.expose(table));
    flow::trace(&function, &arguments, &mut tables)?;
    Some(params.iter().zip(arguments).map(|(param, table)| tables.narrowed(param, table)).collect())
}

/// The structs among the arguments. Each is known by one bit, and sets of them by masks.
struct Tables<'a> {
    all: Vec<Table<'a>>,
    /// Those that must be built whole.
    exposed: u32,
    echoed: Vec<(&'a str, u32)>,
}

struct Table<'a> {
    fields: &'a [Field],
    /// For each field: its bit if it is a table too, and whether it is read.
    uses: Vec<(u32, bool)>,
}

impl<'a> Tables<'a> {
    /// The bit for a value of `ty`. What gets none is always built whole.
    fn track(&mut self, ty: &'a Type) -> u32 {
        let (index, fields) = (self.all.len(), ty.fields());
        let Some(bit) = 1_u32.checked_shl(index as u32).filter(|_| !fields.is_empty()) else {
            return 0;
        };
        self.all.push(Table { fields, uses: Vec::new() });
        self.all[index].uses = fields.iter().map(|field| (self.track(&field.ty), false)).collect();
        bit
    }

    fn expose(&mut self, tables: u32) {
        self.exposed |= tables;
    }

    /// Notes that `name` is read from one of `parents`, and returns the tables that it may be.
    fn read(&mut self, parents: u32, name: &[u8]) -> u32 {
        let mut children = 0;
        for (_, table) in
            self.all.iter_mut().enumerate().filter(|(index, _)| parents >> index & 1 == 1)
        {
            if let Some(field) = table.fields.iter().position(|field| field.name.as_bytes() == name)
            {
                table.uses[field].1 = true;
                children |= table.uses[field].0;
            }
        }
        children
    }

    fn echoed_as(&self, name: &[u8]) -> u32 {
        self.echoed
            .iter()
            .find(|(echoed, _)| echoed.as_bytes() == name)
            .map_or(0, |&(_, table)| table)
    }

    fn narrowed(&self, field: &Field, bit: u32) -> Field {
        if bit == 0 || self.exposed & bit != 0 {
            return field.clone();
        }
        let table = &self.all[bit.trailing_zeros() as usize];
        let read = table.fields.iter().zip(&table.uses).filter(|(_, (_, is_read))| *is_read);
        let ty = Type::Struct(read.map(|(field, &(bit, _))| self.narrowed(field, bit)).collect());
        Field::new(
            &field.name,
            if matches!(field.ty, Type::Option(_)) { Type::option(ty) } else { ty },
        )
    }
}
