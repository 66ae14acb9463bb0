//! The results of `route_match`, read from untrusted bytes.
//!
//! An attribute that comes back as the guest saw it is no change. That is more than being equal:
//! a guest sees an absent MED as 0, and a path with a set as a flat list.

use std::{net::IpAddr, str::FromStr, sync::LazyLock};

use tollbar_engine::{
    Field, Signature, Type,
    codec::{Mismatch, Reader},
};

use super::{
    Action, Changes, Verdict,
    wire::{Item, Wire},
};
use crate::{
    AsPath, Attributes, Community, ExtCommunity, LargeCommunity, Origin, ParseError, parse_list,
};

/// More than the text of any attribute that BGP can carry.
const MAX_TEXT_BYTES: usize = 512 << 10;

/// Reads one attribute, and notes it if it differs from the route's.
type Take = fn(&mut Reader<'_>, &Attributes, &mut Changes) -> Result<(), Mismatch>;

/// One form of one attribute. An attribute's first form is the one that Lua gives.
struct Form {
    name: &'static str,
    ty: Type,
    take: Take,
}

/// Builds the table from `attribute: type => its change, if any;` lines.
macro_rules! forms {
    (|$reader:ident, $old:ident| $($name:ident: $ty:expr => $change:expr;)+) => {
        vec![$(Form {
            name: stringify!($name),
            ty: $ty,
            take: |$reader, Attributes { $name: $old, .. }, changes| {
                changes.$name = $change;
                Ok(())
            },
        }),+]
    };
}

static FORMS: LazyLock<Vec<Form>> = LazyLock::new(|| {
    forms! { |reader, old|
        metric: Type::U32 => changed(u32::take(reader)?, &old.unwrap_or(0));
        localpref: Type::U32 => changed(u32::take(reader)?, &old.unwrap_or(0));
        aspath: Type::String => aspath_text(text(reader)?, old)?;
        aspath: <&[u32]>::ty() => list(reader, old.asns())?.map(|asns| rebuilt_path(&asns, old));
        origin: Type::String => optional_text(text(reader)?, old, str::parse)?;
        origin: Type::U8 => changed(origin(reader.byte()?)?, &old.unwrap_or(Origin::Incomplete));
        nexthop: Type::String => optional_text(text(reader)?, old, address_text)?;
        nexthop: Type::Bytes => address_bytes(reader.bytes()?, *old)?;
        community: Type::String => list_text(text(reader)?, old)?;
        community: <&[Community]>::ty() => list(reader, old)?;
        large_community: Type::String => list_text(text(reader)?, old)?;
        large_community: <&[LargeCommunity]>::ty() => list(reader, old)?;
        extcommunity: Type::String => list_text(text(reader)?, old)?;
        extcommunity: <&[ExtCommunity]>::ty() => list(reader, old)?;
    }
});

/// For a guest that takes these as options. It can tell absent from 0, so it can set a 0.
static EXACT_FORMS: LazyLock<Vec<Form>> = LazyLock::new(|| {
    forms! { |reader, old|
        metric: Type::U32 => changed(Some(u32::take(reader)?), old).flatten();
        localpref: Type::U32 => changed(Some(u32::take(reader)?), old).flatten();
    }
});

/// The hook's results.
pub(super) fn results() -> Type {
    let attributes = FORMS.chunk_by(|a, b| a.name == b.name).map(|forms| &forms[0]);
    let attributes = attributes.map(|form| (form.name, Type::option(form.ty.clone())));
    Type::record([("action", Type::U8), ("attributes", Type::option(Type::record(attributes)))])
}

/// The forms of the field at `path` other than Lua's.
pub(super) fn typed_forms(path: &str) -> Vec<Type> {
    let forms = FORMS.iter().filter(|form| path.strip_prefix("attributes.") == Some(form.name));
    forms.skip(1).map(|form| form.ty.clone()).collect()
}

/// The results that one guest gives.
pub(super) struct ResultPlan {
    action_is_first: bool,
    attributes_are_optional: bool,
    attributes: Vec<Returned>,
}

struct Returned {
    name: &'static str,
    is_optional: bool,
    take: Take,
}

impl ResultPlan {
    pub fn of(guest: &Signature) -> Option<Self> {
        let (results, is_optional) = (guest.results.fields(), |ty| matches!(ty, &Type::Option(_)));
        let taken = type_of(&guest.params, "attributes").map_or(&[][..], Type::fields);
        let returned = type_of(results, "attributes");
        let attributes = returned.map_or(&[][..], Type::fields).iter().map(|Field { name, ty }| {
            let sees_absence = type_of(taken, name).is_some_and(is_optional);
            let forms = if sees_absence { &EXACT_FORMS } else { &FORMS };
            let is_given =
                |form: &&Form| form.name == name && ty.required().has_layout_of(&form.ty);
            let form = forms.iter().find(is_given)?;
            Some(Returned { name: form.name, is_optional: is_optional(ty), take: form.take })
        });
        Some(Self {
            action_is_first: results.first()?.name == "action",
            attributes_are_optional: returned.is_some_and(is_optional),
            attributes: attributes.collect::<Option<_>>()?,
        })
    }

    /// The verdict in `results`, on a route that came with the attributes `old`.
    #[inline]
    pub fn read(&self, results: &[u8], old: &Attributes) -> Result<Verdict, Mismatch> {
        let reader = &mut Reader::new(results);
        let first = self.action_is_first.then(|| action(reader)).transpose()?;
        let changes = match !self.attributes_are_optional || reader.flag()? {
            true => self.changes(reader, old).map_err(|mismatch| mismatch.within("attributes"))?,
            false => None,
        };
        let action = first.map_or_else(|| action(reader), Ok)?;
        reader.finish()?;
        Ok(Verdict { action, changes: changes.filter(|_| action == Action::MatchAndChange) })
    }

    fn changes(
        &self,
        reader: &mut Reader<'_>,
        old: &Attributes,
    ) -> Result<Option<Box<Changes>>, Mismatch> {
        let mut changes = Changes::default();
        for Returned { name, is_optional, take } in &self.attributes {
            if !is_optional || reader.flag().map_err(|mismatch| mismatch.within(name))? {
                take(reader, old, &mut changes).map_err(|mismatch| mismatch.within(name))?;
            }
        }
        Ok(changed(changes, &Changes::default()).map(Box::new))
    }
}

fn type_of<'a>(fields: &'a [Field], name: &str) -> Option<&'a Type> {
    fields.iter().find(|field| field.name == name).map(|field| &field.ty)
}

#[inline]
pub(super) fn action(reader: &mut Reader<'_>) -> Result<Action, Mismatch> {
    let action = reader.byte().and_then(|number| {
        Action::ALL.get(usize::from(number)).copied().ok_or_else(|| {
            Mismatch::new(format_args!(
                "expected RM_FAILURE, RM_NOMATCH, RM_MATCH or RM_MATCH_AND_CHANGE (0 to 3), \
                 got {number}"
            ))
        })
    });
    action.map_err(|mismatch| mismatch.within("action"))
}

#[inline]
fn changed<T: PartialEq>(new: T, old: &T) -> Option<T> {
    (new != *old).then_some(new)
}

fn text<'a>(reader: &mut Reader<'a>) -> Result<&'a str, Mismatch> {
    match reader.text()? {
        text if text.len() > MAX_TEXT_BYTES => {
            Err(Mismatch::new(format_args!("is longer than {} KiB", MAX_TEXT_BYTES >> 10)))
        }
        text => Ok(text),
    }
}

/// Refuses a list that BGP could not carry, unless the route came with one as long.
fn check_len<T: Item>(len: usize, old: &[T]) -> Result<(), Mismatch> {
    if len > T::MOST.max(old.len()) {
        return Err(Mismatch::new(format_args!(
            "has {len} items; BGP carries at most {}",
            T::MOST
        )));
    }
    Ok(())
}

fn list<T: Item>(reader: &mut Reader<'_>, old: &[T]) -> Result<Option<Vec<T>>, Mismatch> {
    let len = reader.count()?;
    check_len(len, old)?;
    let items = (0..len).map(|index| T::take(reader).map_err(|bad| bad.within_item(index)));
    Ok(Some(items.collect::<Result<Vec<T>, _>>()?).filter(|new| new != old))
}

fn list_text<T>(text: &str, old: &[T]) -> Result<Option<Vec<T>>, Mismatch>
where
    T: Item + FromStr<Err = ParseError>,
{
    let new = parse_list(text).map_err(Mismatch::new)?;
    check_len(new.len(), old)?;
    Ok((new != old).then_some(new))
}

fn aspath_text(text: &str, old: &AsPath) -> Result<Option<AsPath>, Mismatch> {
    let new: AsPath = text.parse().map_err(Mismatch::new)?;
    check_len(new.asns().len(), old.asns())?;
    Ok(changed(new, old))
}

/// A flat list cannot show sets, so one that only prepends keeps those of the old path.
fn rebuilt_path(asns: &[u32], old: &AsPath) -> AsPath {
    match asns.strip_suffix(old.asns()) {
        Some(prepended) => old.prepended(prepended),
        None => AsPath::from_sequence(asns.iter().copied()),
    }
}

/// An attribute that shows as `""` where it is absent, and that a policy cannot remove.
fn optional_text<T: PartialEq>(
    text: &str,
    old: &Option<T>,
    parse: fn(&str) -> Result<T, ParseError>,
) -> Result<Option<T>, Mismatch> {
    if text.is_empty() && old.is_none() {
        return Ok(None);
    }
    Ok(changed(Some(parse(text).map_err(Mismatch::new)?), old).flatten())
}

fn origin(number: u8) -> Result<Origin, Mismatch> {
    let origin = Origin::ALL.get(usize::from(number)).copied();
    origin.ok_or_else(|| Mismatch::new(format_args!("expected 0, 1 or 2, got {number}")))
}

fn address_text(text: &str) -> Result<IpAddr, ParseError> {
    text.parse().map_err(|_| ParseError::new(text, "an IP address"))
}

fn address_bytes(bytes: &[u8], old: Option<IpAddr>) -> Result<Option<IpAddr>, Mismatch> {
    let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
    match v4.or_else(|_| <[u8; 16]>::try_from(bytes).map(IpAddr::from)) {
        Ok(new) => Ok(changed(Some(new), &old).flatten()),
        Err(_) if bytes.is_empty() && old.is_none() => Ok(None),
        Err(_) => Err(Mismatch::new(format_args!("expected 4 or 16 bytes, got {}", bytes.len()))),
    }
}
