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

use tollbar_abi::{Field, Type, wasm::MAX_NAME};

/// The lines of the chunk in `dump` that have code of their own.
pub(crate) fn lines_with_code(dump: &[u8]) -> BTreeSet<u32> {
    bytecode::parse(dump).into_iter().flat_map(|chunk| chunk.lines).collect()
}

/// What a function does with a hook's parameters.
pub struct Usage<'a> {
    /// Those that it takes, with only the fields that it can observe.
    pub params: Vec<Field>,
    /// The first few. A name that the function itself writes to an argument is left out.
    pub strangers: Vec<Stranger<'a>>,
}

/// A field that a function reads from an argument that has none of that name.
pub struct Stranger<'a> {
    /// The way to the table, as in `peer.timers`.
    pub path: String,
    /// The field's name.
    pub name: String,
    /// What the table does have.
    pub known: &'a [Field],
}

/// What the function in `dump` does with `params`.
///
/// `echoed` names those that it may return under their own name without being taken to read them.
pub(crate) fn of<'a>(dump: &[u8], params: &'a [Field], echoed: &[String]) -> Usage<'a> {
    let everything = || Usage { params: params.to_vec(), strangers: Vec::new() };
    follow(dump, params, echoed).unwrap_or_else(everything)
}

fn follow<'a>(dump: &[u8], params: &'a [Field], echoed: &[String]) -> Option<Usage<'a>> {
    let function = bytecode::parse(dump)?;
    let params =
        if function.is_vararg { params } else { &params[..params.len().min(function.parameters)] };
    let mut tables = Tables::default();
    let arguments = Vec::from_iter(params.iter().map(|param| tables.track(param, "")));
    let named = params.iter().zip(&arguments).map(|(param, &table)| (param.name.as_str(), table));
    tables.echoed = named.filter(|(name, _)| echoed.iter().any(|echoed| echoed == name)).collect();

    arguments.iter().skip(function.parameters).for_each(|&table| tables.expose(table));
    flow::trace(&function, &arguments, &mut tables)?;
    let narrowed = params.iter().zip(arguments).map(|(param, table)| tables.narrowed(param, table));
    Some(Usage { params: narrowed.collect(), strangers: tables.strangers() })
}

/// The structs among the arguments. Each is known by one bit, and sets of them by masks.
#[derive(Default)]
struct Tables<'a> {
    all: Vec<Table<'a>>,
    /// Those that must be built whole.
    exposed: u32,
    echoed: Vec<(&'a str, u32)>,
    /// Names that are read from the table of that index, which lacks them.
    missed: BTreeSet<(usize, Vec<u8>)>,
    /// Names that are written to any of them.
    written: BTreeSet<Vec<u8>>,
}

struct Table<'a> {
    path: String,
    fields: &'a [Field],
    /// For each field: its bit if it is a table too, and whether it is read.
    uses: Vec<(u32, bool)>,
}

impl<'a> Tables<'a> {
    /// The bit for a field of the table at `parent`. What gets none is always built whole.
    fn track(&mut self, Field { name, ty }: &'a Field, parent: &str) -> u32 {
        let (index, fields) = (self.all.len(), ty.fields());
        let Some(bit) = 1_u32.checked_shl(index as u32).filter(|_| !fields.is_empty()) else {
            return 0;
        };
        let path = if parent.is_empty() { name.clone() } else { format!("{parent}.{name}") };
        self.all.push(Table { path: path.clone(), fields, uses: Vec::new() });
        self.all[index].uses = fields.iter().map(|it| (self.track(it, &path), false)).collect();
        bit
    }

    fn expose(&mut self, tables: u32) {
        self.exposed |= tables;
    }

    /// Notes that `name` is read from one of `parents`, and returns the tables that it may be.
    fn read(&mut self, parents: u32, name: &[u8]) -> u32 {
        let mut children = 0;
        for (index, table) in
            self.all.iter_mut().enumerate().filter(|(index, _)| parents >> index & 1 == 1)
        {
            if let Some(field) = table.fields.iter().position(|field| field.name.as_bytes() == name)
            {
                table.uses[field].1 = true;
                children |= table.uses[field].0;
            } else if parents.is_power_of_two() && name.len() <= MAX_NAME {
                self.missed.insert((index, name.into()));
            }
        }
        children
    }

    /// Notes that `name` is written to an argument.
    fn write(&mut self, name: &[u8]) {
        if name.len() <= MAX_NAME {
            self.written.insert(name.into());
        }
    }

    fn echoed_as(&self, name: &[u8]) -> u32 {
        self.echoed
            .iter()
            .find(|(echoed, _)| echoed.as_bytes() == name)
            .map_or(0, |&(_, table)| table)
    }

    fn strangers(&self) -> Vec<Stranger<'a>> {
        const MOST: usize = 10;
        let missed = self.missed.iter().filter(|(_, name)| !self.written.contains(name));
        let strangers = missed.take(MOST).map(|(table, name)| Stranger {
            path: self.all[*table].path.clone(),
            name: String::from_utf8_lossy(name).into(),
            known: self.all[*table].fields,
        });
        strangers.collect()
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
