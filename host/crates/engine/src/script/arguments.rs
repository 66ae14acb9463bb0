//! Named arguments, and how results are written back to them.

use serde::{Serialize, de::DeserializeOwned};
use tollbar_abi::{Field, Type, Value, codec::Mismatch};

use crate::Function;

/// One named argument of [`Script::call`](crate::Script::call).
pub struct Arg<'a> {
    name: &'a str,
    value: Result<Value, Mismatch>,
    target: Option<Box<dyn Target + 'a>>,
}

/// A caller's variable. It is written in two steps, so that either all change or none does.
pub trait Target {
    /// Decodes `result`, and keeps it aside.
    ///
    /// # Errors
    /// If it does not decode.
    fn stage(&mut self, result: &Value) -> Result<(), Mismatch>;

    /// Writes what was kept aside, if anything was.
    fn commit(&mut self);
}

struct Variable<'a, T> {
    place: &'a mut T,
    staged: Option<T>,
}

impl<T: DeserializeOwned> Target for Variable<'_, T> {
    fn stage(&mut self, result: &Value) -> Result<(), Mismatch> {
        result.unpack().map(|value| self.staged = Some(value))
    }

    fn commit(&mut self) {
        if let Some(value) = self.staged.take() {
            *self.place = value;
        }
    }
}

impl<'a> Arg<'a> {
    /// An argument that the call cannot change.
    pub fn new<T: Serialize + ?Sized>(name: &'a str, value: &T) -> Self {
        Self { name, value: Value::pack(value), target: None }
    }

    /// An argument that takes the value of the result with its name, if there is one.
    pub fn mutable<T: Serialize + DeserializeOwned>(name: &'a str, place: &'a mut T) -> Self {
        let value = Value::pack(place);
        Self { name, value, target: Some(Box::new(Variable { place, staged: None })) }
    }

    /// For bindings to other languages, whose variables are not serde types.
    #[doc(hidden)]
    pub fn foreign(name: &'a str, value: Value, target: Option<Box<dyn Target + 'a>>) -> Self {
        Self { name, value: Ok(value), target }
    }
}

/// The arguments of one call.
pub(super) struct Arguments<'a> {
    pub values: Value,
    targets: Vec<(&'a str, Box<dyn Target + 'a>)>,
}

impl<'a> Arguments<'a> {
    pub fn gather(
        args: impl IntoIterator<Item = Arg<'a>>,
        function: &Function,
    ) -> Result<Self, Mismatch> {
        let (mut values, mut targets) = (Vec::new(), Vec::new());
        for Arg { name, value, target } in args {
            if values.iter().any(|(earlier, _)| *earlier == name) {
                return Err(Mismatch::new("is given twice").within(name));
            }
            values.push((name, value.map_err(|mismatch| mismatch.within(name))?));
            targets.extend(target.map(|target| (name, target)));
        }
        if !function.is_hook() {
            refuse_misnamed(&function.signature().params, &values)?;
        }
        Ok(Self { values: Value::record(values), targets })
    }

    /// Updates each mutable argument that `results`, whose type is `ty`, has a value for.
    pub fn write_back(mut self, results: &mut Value, ty: &Type) -> Result<(), Mismatch> {
        for (name, target) in &mut self.targets {
            let Some(result) = results.get_mut(name) else { continue };
            if let (Some(field), Some(old)) = (field(ty, name), self.values.get(name)) {
                keep_undeclared(&field.ty, result, old);
            }
            target.stage(result).map_err(|mismatch| mismatch.within(name))?;
        }
        self.targets.iter_mut().for_each(|(_, target)| target.commit());
        Ok(())
    }
}

/// A function may take only some of what its caller passes, and an untyped parameter may go unset.
/// Both at once is a script that names its parameters differently, as FRR lets it.
fn refuse_misnamed(params: &[Field], given: &[(&str, Value)]) -> Result<(), Mismatch> {
    let is_given = |param: &Field| given.iter().any(|(name, _)| *name == param.name);
    let unset = params
        .iter()
        .find(|param| param.ty == Type::Any && !param.name.starts_with('_') && !is_given(param));
    let untaken = given.iter().find(|(name, _)| params.iter().all(|param| param.name != *name));
    match unset.zip(untaken) {
        Some((param, (name, _))) => Err(Mismatch::new(format_args!(
            "the function takes {}, but was given {name}; arguments go by name",
            param.name
        ))),
        None => Ok(()),
    }
}

fn field<'a>(ty: &'a Type, name: &str) -> Option<&'a Field> {
    ty.fields().iter().find(|field| field.name == name)
}

/// A typed result has only the fields that its guest knows of. The others keep their old values.
fn keep_undeclared(ty: &Type, new: &mut Value, old: &Value) {
    let (Type::Struct(_), Value::Map(old)) = (ty.required(), old) else { return };
    for (key, old) in old {
        let Some(name) = key.as_str() else { continue };
        match (field(ty, name), new.get_mut(name)) {
            (Some(field), Some(new)) => keep_undeclared(&field.ty, new, old),
            (None, None) => {
                let Value::Map(entries) = new else { return };
                entries.push((key.clone(), old.clone()));
            }
            _ => {}
        }
    }
}
