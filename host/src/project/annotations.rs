//! The types of hooks, as the Lua language server reads them.

use tollbar_api::{Model, Service};
use tollbar_engine::{Field, Hook, Signature, Type};
use tollbar_routes::{DplaneResults, RouteMatch};

pub const ENVIRONMENT: &str = include_str!("../../templates/lua/environment.lua");

/// For each built-in hook and each request of `api`: a type `HOOK.PARAMETER` for each parameter, and
/// `HOOK.results`.
pub fn of_hooks(api: Option<&Model>) -> Result<String, tollbar_api::Error> {
    let services = api.map(Model::services).transpose()?.unwrap_or_default();
    let hooks = [RouteMatch.signature(), DplaneResults.signature()];
    let mut text = String::from("---@meta\n-- `tollbar build` writes this file anew.\n");
    for signature in hooks.into_iter().chain(services.iter().map(Service::signature)) {
        let Signature { name, params, results } = signature;
        let names = Vec::from_iter(params.iter().map(|param| &*param.name));
        text += &format!("\n-- function {name}({})\n", names.join(", "));
        let mut declarations = Declarations { text: &mut text, signature };
        for param in params {
            declarations.declare(&format!("{name}.{}", param.name), &param.ty);
        }
        declarations.declare(&format!("{name}.results"), results);
    }
    Ok(text)
}

struct Declarations<'a> {
    text: &'a mut String,
    signature: &'a Signature,
}

impl Declarations<'_> {
    fn declare(&mut self, name: &str, ty: &Type) {
        let spelt = self.spell(name, ty.required());
        if spelt != name {
            *self.text += &format!("\n---@alias {name} {spelt}\n");
        }
    }

    /// How to write `ty`. A struct in it is declared as a class of that `name`.
    fn spell(&mut self, name: &str, ty: &Type) -> String {
        match ty {
            Type::Bool => "boolean".into(),
            Type::U8 | Type::U16 | Type::U32 | Type::U64 => "integer".into(),
            Type::I8 | Type::I16 | Type::I32 | Type::I64 => "integer".into(),
            Type::F64 => "number".into(),
            Type::String | Type::Bytes => "string".into(),
            Type::Option(inner) => format!("({}|nil)", self.spell(name, inner)),
            Type::List(item) => format!("({})[]", self.spell(&format!("{name}.item"), item)),
            Type::Map(key, value) => {
                let key = self.spell(&format!("{name}.key"), key);
                format!("table<{key}, {}>", self.spell(&format!("{name}.value"), value))
            }
            Type::Struct(fields) => {
                let fields = String::from_iter(fields.iter().map(|it| self.field(name, it)));
                *self.text += &format!("\n---@class {name}\n{fields}");
                name.into()
            }
            Type::Enum(variants) if variants.iter().all(|it| it.payload.is_none()) => {
                Vec::from_iter(variants.iter().map(|it| format!("{:?}", it.name))).join("|")
            }
            Type::Tuple(_) => "any[]".into(),
            _ => "any".into(),
        }
    }

    fn field(&mut self, class: &str, Field { name, ty }: &Field) -> String {
        let mut spelt = self.spell(&format!("{class}.{name}"), ty.required());
        // A function may hand back the table that it was given.
        let Signature { name: hook, params, .. } = self.signature;
        let is_result = class.strip_prefix(hook) == Some(".results");
        if is_result && !ty.fields().is_empty() && params.iter().any(|it| it.name == *name) {
            spelt += &format!("|{hook}.{name}");
        }
        let optional = if matches!(ty, Type::Option(_)) { "?" } else { "" };
        format!("---@field {name}{optional} {spelt}\n")
    }
}
