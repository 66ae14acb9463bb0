//! Matches what a wasm guest declares against its hook, by name, once, at load.

use tollbar_abi::{Field, Signature, Type, Variant, codec::Mismatch};

use crate::Hook;

/// Checks that the hook has all that `guest` takes, and takes all that it gives.
pub(crate) fn check(guest: &Signature, hook: &dyn Hook) -> Result<(), Mismatch> {
    let offered = hook.signature();
    Projection { hook, flow: Flow::ToGuest }.fields(&guest.params, &offered.params, "")?;
    Projection { hook, flow: Flow::FromGuest }
        .value(&guest.results, &offered.results, "")
        .map_err(|mismatch| Mismatch::new(format_args!("in the results, {mismatch}")))
}

/// Says that `name` is not among `known`, and what was probably meant.
pub(crate) fn unknown_name<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let likeness =
        |other: &str| if name.len() > 128 { 0.0 } else { strsim::jaro_winkler(name, other) };
    match known.clone().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.85 => {
            format!("no such name; did you mean {nearest}?")
        }
        Some(_) => format!("no such name; there are {}", known.collect::<Vec<_>>().join(", ")),
        None => "no such name; there are none".into(),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    ToGuest,
    FromGuest,
}

struct Projection<'a> {
    hook: &'a dyn Hook,
    flow: Flow,
}

impl Projection<'_> {
    fn value(&self, guest: &Type, hook: &Type, path: &str) -> Result<(), Mismatch> {
        match (guest, hook) {
            // Whether an `any` fits can only be told call by call.
            (_, Type::Any) => Ok(()),
            (Type::Option(guest), Type::Option(hook)) => self.value(guest, hook, path),
            (_, Type::Option(hook)) if self.flow == Flow::FromGuest => {
                self.value(guest, hook, path)
            }
            (Type::Struct(guest), Type::Struct(hook)) => self.fields(guest, hook, path),
            (Type::Enum(guest), Type::Enum(hook)) => self.variants(guest, hook, path),
            (Type::List(guest), Type::List(hook)) => self.value(guest, hook, path),
            (Type::Map(guest_key, guest), Type::Map(hook_key, hook)) => {
                self.value(guest_key, hook_key, path).and_then(|()| self.value(guest, hook, path))
            }
            (Type::Tuple(guest), Type::Tuple(hook)) if guest.len() == hook.len() => {
                guest.iter().zip(hook).try_for_each(|(guest, hook)| self.value(guest, hook, path))
            }
            _ if guest.has_layout_of(hook) => Ok(()),
            _ => Err(Mismatch::new(format_args!("is declared as {guest}, but is {hook}"))),
        }
    }

    fn fields(&self, guest: &[Field], hook: &[Field], path: &str) -> Result<(), Mismatch> {
        for Field { name, ty } in guest {
            let fits = match hook.iter().find(|field| field.name == *name) {
                Some(field) if path.is_empty() => self.field(ty, &field.ty, name),
                Some(field) => self.field(ty, &field.ty, &format!("{path}.{name}")),
                None => {
                    Err(Mismatch::new(unknown_name(name, hook.iter().map(|field| &*field.name))))
                }
            };
            fits.map_err(|mismatch| mismatch.within(name))?;
        }
        let is_owed = |field: &&Field| {
            self.flow == Flow::FromGuest && !matches!(field.ty, Type::Option(_) | Type::Any)
        };
        match hook
            .iter()
            .filter(is_owed)
            .find(|owed| guest.iter().all(|field| field.name != owed.name))
        {
            Some(owed) => Err(Mismatch::new(format_args!("is missing, and must be {}", owed.ty))
                .within(&owed.name)),
            None => Ok(()),
        }
    }

    fn field(&self, guest: &Type, hook: &Type, path: &str) -> Result<(), Mismatch> {
        let forms = match self.flow {
            Flow::ToGuest => self.hook.argument_forms(path),
            Flow::FromGuest => self.hook.result_forms(path),
        };
        if forms.is_empty() {
            return self.value(guest, hook, path);
        }
        let (guest, hook) = if self.flow == Flow::FromGuest {
            (guest.required(), hook.required())
        } else {
            (guest, hook)
        };
        if forms.iter().chain([hook]).any(|form| guest.has_layout_of(form)) {
            return Ok(());
        }
        let forms: String = forms.iter().map(|form| format!(" or {form}")).collect();
        Err(Mismatch::new(format_args!("is declared as {guest}, but is {hook}{forms}")))
    }

    /// Whoever receives must know every variant that the other may send.
    fn variants(&self, guest: &[Variant], hook: &[Variant], path: &str) -> Result<(), Mismatch> {
        let (sent, known) = if self.flow == Flow::ToGuest { (hook, guest) } else { (guest, hook) };
        sent.iter().try_for_each(|Variant { name, .. }| {
            let payload = |variants: &'_ [Variant]| {
                variants
                    .iter()
                    .find(|variant| variant.name == *name)
                    .map(|variant| variant.payload.clone())
            };
            let fits = match (payload(guest), payload(hook)) {
                (Some(None), Some(None)) => Ok(()),
                (Some(Some(guest)), Some(Some(hook))) => self.value(&guest, &hook, path),
                (Some(_), Some(_)) => Err(Mismatch::new("carries a value on one side only")),
                (None, _) => Err(Mismatch::new("is a variant that the guest must declare")),
                (_, None) => Err(Mismatch::new(unknown_name(
                    name,
                    known.iter().map(|variant| &*variant.name),
                ))),
            };
            fits.map_err(|mismatch| mismatch.within(name))
        })
    }
}
