//! Lays out fields, and ties arrays to their lengths and unions to their discriminators.

use std::{collections::HashSet, sync::Arc};

use super::{defaults, scope::Scope};
use crate::{
    Error, limits,
    model::{Field, Int, Layout, Length, Measure, Record, Role, TypeKind},
    syntax::{Declaration, Extent, Literal, Word},
};

/// Python clients could not name a field that is one of these.
#[rustfmt::skip]
const PYTHON_KEYWORDS: [&str; 34] = [
    "False", "None", "True", "and", "as", "assert", "async", "await", "break", "class", "continue",
    "def", "del", "elif", "else", "except", "finally", "for", "from", "global", "if", "in", "is",
    "lambda", "nonlocal", "not", "or", "pass", "raise", "return", "try", "while", "with", "yield",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RecordKind {
    Message,
    Struct,
    Union,
}

impl Scope<'_> {
    pub fn record(
        &mut self,
        name: Word<'_>,
        declarations: Vec<Declaration<'_>>,
        kind: RecordKind,
    ) -> Result<Arc<Record>, Error> {
        let count = declarations.len();
        if count > limits::FIELDS {
            let problem = format!("`{}` has more than {} fields", name.text, limits::FIELDS);
            return Err(self.too_large(name.at, problem));
        }
        let (mut fields, mut whole) = (Vec::<Field>::with_capacity(count), Measure::default());
        for declaration in declarations {
            let name = declaration.name;
            if fields.iter().any(|field| field.name == name.text) {
                self.senseless(name.at, format_args!("there are two fields named `{}`", name.text));
            }
            let mut field = self.field(declaration, &mut fields)?;
            let part = field.layout.measure();
            self.check_position(name, part, kind, fields.len() + 1 == count)?;
            if kind == RecordKind::Message && is_header(&field) {
                field.role = Role::Header;
            }
            if kind != RecordKind::Union {
                field.offset = whole.size;
            } else if field.governor.is_some() {
                self.senseless(name.at, "an arm cannot depend on another, which it overlies");
            }
            whole = Measure {
                size: whole.size.max(field.offset.saturating_add(part.size)),
                has_defaults: whole.has_defaults || part.has_defaults || field.default.is_some(),
                depth: whole.depth.max(part.depth + 1),
                parts: whole.parts + part.parts + 1,
                ..part
            };
            // Refuses before the next field can cost more.
            if whole.parts > limits::PARTS {
                self.admit(name, whole)?;
            }
            fields.push(field);
        }
        if kind != RecordKind::Message {
            self.type_fields.extend(fields.iter().map(|field| field.name.clone()));
        }
        Ok(Arc::new(Record { fields, measure: whole }))
    }

    fn check_position(
        &mut self,
        Word { text: name, at }: Word<'_>,
        field: Measure,
        kind: RecordKind,
        is_last: bool,
    ) -> Result<(), Error> {
        if field.is_counted && !is_last {
            return Err(self.invalid(at, format!("`{name}` varies in size, so it must come last")));
        }
        if field.varies() && kind == RecordKind::Union {
            self.senseless(at, format_args!("`{name}` varies in size, so the union has none"));
        } else if field.is_open && !is_last {
            self.senseless(at, format_args!("`{name}` runs to the end, yet fields follow it"));
        }
        Ok(())
    }

    /// Resolves one declaration, and marks any of the `earlier` fields that governs it.
    pub fn field(
        &mut self,
        declaration: Declaration<'_>,
        earlier: &mut [Field],
    ) -> Result<Field, Error> {
        let layout = self.layout(&declaration)?;
        let Declaration { ty, name: Word { text: name, at }, extent, options } = declaration;
        if extent == Extent::Single && PYTHON_KEYWORDS.contains(&name) {
            return Err(self.invalid(at, format!("`{name}` is a keyword in Python; rename it")));
        }
        let default = options.get("default").and_then(|value| {
            let bytes = defaults::on_wire(&layout, value);
            if bytes.is_none() {
                self.warn(at, format_args!("the default does not fit {}, so it is zero", ty.text));
            }
            bytes
        });
        let mut field = Field {
            name: name.into(),
            type_name: ty.text.into(),
            extent,
            options,
            layout,
            offset: 0,
            role: Role::Data,
            governor: None,
            tags: Vec::new(),
            default,
        };
        if let Extent::Field(length) = &field.extent {
            field.governor = self.length_field(length, at, earlier)?;
        } else if field.options.contains_key("discriminator") {
            discriminate(&mut field, earlier).map_err(|problem| self.invalid(at, problem))?;
        }
        Ok(field)
    }

    fn layout(&mut self, declaration: &Declaration<'_>) -> Result<Layout, Error> {
        let Declaration { ty, name: Word { text: name, at }, ref extent, .. } = *declaration;
        let is_string = ty.text == "string";
        let length = match *extent {
            Extent::Single if is_string => {
                let problem = format!("a string needs a size: `{name}[64]`, or `{name}[]` for any");
                return Err(self.invalid(at, problem));
            }
            Extent::Single => return self.item(ty),
            Extent::Field(_) => Length::Counted,
            Extent::Number(0) if is_string => Length::Prefixed,
            Extent::Number(0) => {
                self.warn(at, format_args!("`{name}[0]` is obsolete; give it a length field"));
                Length::Rest
            }
            Extent::Number(..0) => {
                self.senseless(at, format_args!("`{name}` has a negative size"));
                Length::Fixed(0)
            }
            Extent::Number(count) => Length::Fixed(count.try_into().unwrap_or(usize::MAX)),
        };
        if is_string {
            return Ok(Layout::Text(length));
        }
        let item = self.item(ty)?;
        if item.measure().is_open {
            self.senseless(at, format_args!("each item of `{name}` runs to the end"));
        }
        Ok(match item {
            Layout::Int(Int::U8) => Layout::Bytes(length),
            item => Layout::Array(item.into(), length),
        })
    }

    fn item(&self, Word { text, at }: Word<'_>) -> Result<Layout, Error> {
        let types = &self.findings.types;
        let found = Layout::scalar(text).or_else(|| types.get(text).cloned().map(Layout::Named));
        found.ok_or_else(|| {
            let spelling = format!("vl_api_{text}_t");
            let hint = match types.contains_key(&spelling) {
                true => &format!("write `{spelling}`"),
                false => "declare or import it before this",
            };
            self.invalid(at, format_args!("there is no type `{text}`; {hint}"))
        })
    }

    fn length_field(
        &mut self,
        name: &str,
        at: usize,
        earlier: &mut [Field],
    ) -> Result<Option<usize>, Error> {
        let Some(index) = earlier.iter().position(|field| field.name == name) else {
            let problem = format!("there is no earlier field `{name}` to hold the length");
            if !self.type_fields.contains(name) {
                return Err(self.invalid(at, problem));
            }
            self.senseless(at, problem);
            return Ok(None);
        };
        let length = &mut earlier[index];
        if !matches!(length.layout.unaliased(), Layout::Int(_)) || length.role == Role::Header {
            self.senseless(at, format_args!("`{name}` cannot hold a length"));
        }
        length.role = Role::Length;
        Ok(Some(index))
    }
}

fn is_header(field: &Field) -> bool {
    match &*field.name {
        "client_index" | "context" => matches!(field.layout.unaliased(), Layout::Int(Int::U32)),
        name => name == "_vl_msg_id",
    }
}

fn discriminate(union: &mut Field, earlier: &mut [Field]) -> Result<(), String> {
    let Some(TypeKind::Union(arms)) = union.layout.kind() else {
        return Err(format!("`{}` has a discriminator, but is not a union", union.name));
    };
    let name = text_option(union, "discriminator");
    let index = earlier.iter().position(|field| Some(&*field.name) == name);
    let kind = index.and_then(|index| earlier[index].layout.kind());
    let (Some(index), Some(TypeKind::Enum(enumeration))) = (index, kind) else {
        return Err("a discriminator must name an earlier field that is an enum".into());
    };
    let mut cases = HashSet::new();
    let tags = arms.fields.iter().map(|arm| {
        let case = text_option(arm, "case")
            .ok_or_else(|| format!("the arm `{}` of this union has no `case`", arm.name))?;
        if !cases.insert(case) {
            return Err(format!("two arms of this union have the case `{case}`"));
        }
        enumeration.values.get(case).copied().ok_or_else(|| {
            format!("the case of `{}` is not in {}", arm.name, earlier[index].type_name)
        })
    });
    union.tags = tags.collect::<Result<_, _>>()?;
    union.governor = Some(index);
    earlier[index].role = Role::Discriminator;
    Ok(())
}

fn text_option<'a>(field: &'a Field, name: &str) -> Option<&'a str> {
    match field.options.get(name)? {
        Literal::Text(text) => Some(text),
        _ => None,
    }
}
