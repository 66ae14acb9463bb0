//! Turns `type` statements into types, through their chains of typedefs.

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
    sync::Arc,
};

use super::{
    identity::Identities,
    scope::{Scope, check_depth},
    statement::{Statement, StatementId},
};
use crate::{
    error::{ErrorKind, Quoted, Result},
    limits,
    types::{Kind, Names, Pattern, Patterns, Ranges, Type},
};

/// What a `decimal64` that does not say is taken to have.
const ASSUMED_FRACTION_DIGITS: u8 = 6;

/// A type with its unions flattened.
#[derive(Clone, Default)]
pub struct Derived<'a> {
    pub members: Vec<Alternative<'a>>,
    pub default: Option<Statement<'a>>,
    is_union: bool,
}

#[derive(Clone)]
pub enum Alternative<'a> {
    Plain(Arc<Type>),
    /// Its type is known only at the leaf, where a relative path starts.
    Leafref {
        path: Statement<'a>,
        is_required: bool,
    },
}

pub struct Typedefs<'s, 'a> {
    scope: &'s Scope<'a>,
    identities: &'s Identities,
    known: HashMap<StatementId, Rc<Derived<'a>>>,
    patterns: Patterns,
}

impl<'s, 'a> Typedefs<'s, 'a> {
    pub fn new(scope: &'s Scope<'a>, identities: &'s Identities) -> Self {
        Self { scope, identities, known: HashMap::new(), patterns: Patterns::default() }
    }

    /// The type of a leaf that has this `type` statement, or none.
    pub fn of_leaf(&mut self, statement: Option<Statement<'a>>) -> Result<Rc<Derived<'a>>> {
        statement.map_or_else(|| Ok(Rc::new(plain(Kind::String))), |ty| self.resolve(ty, 0))
    }

    fn resolve(&mut self, ty: Statement<'a>, depth: usize) -> Result<Rc<Derived<'a>>> {
        if let Some(known) = self.known.get(&ty.id()) {
            return Ok(known.clone());
        }
        check_depth(ty, depth)?;
        let (mut derived, defining) = match self.built_in(ty, depth)? {
            Some(built_in) => built_in,
            None => (self.typedef(ty, depth)?, ""),
        };
        self.scope.charge(ty, derived.members.len())?;
        self.restrict(&mut derived, ty, defining)?;
        let derived = Rc::new(derived);
        self.known.insert(ty.id(), derived.clone());
        Ok(derived)
    }

    /// The type, and the keyword of the substatements that went into it.
    fn built_in(
        &mut self,
        ty: Statement<'a>,
        depth: usize,
    ) -> Result<Option<(Derived<'a>, &'a str)>> {
        let name = ty.argument();
        let needs = |keyword| {
            ty.find(keyword).ok_or_else(|| ty.error(format!("type {name} needs a `{keyword}`")))
        };
        let (kind, defining) = match name {
            "union" => return Ok(Some((self.union(ty, depth)?, needs("type")?.keyword()))),
            "leafref" => {
                let members =
                    vec![Alternative::Leafref { path: needs("path")?, is_required: true }];
                return Ok(Some((Derived { members, ..Derived::default() }, "path")));
            }
            "decimal64" => (Kind::Decimal(self.fraction_digits(ty)?), "fraction-digits"),
            "enumeration" => {
                (Kind::Enumeration(self.names(ty, "enum", None)?), needs("enum")?.keyword())
            }
            "bits" => (Kind::Bits(self.names(ty, "bit", None)?), needs("bit")?.keyword()),
            "identityref" => {
                let bases = ty.all("base").map(|base| self.identities.base(self.scope, base));
                (Kind::Identity(bases.collect::<Result<_>>()?), needs("base")?.keyword())
            }
            _ => match Kind::simple(name) {
                Some(kind) => (kind, ""),
                None => return Ok(None),
            },
        };
        Ok(Some((plain(kind), defining)))
    }

    fn union(&mut self, ty: Statement<'a>, depth: usize) -> Result<Derived<'a>> {
        let mut members = Vec::new();
        for member in ty.all("type") {
            members.extend_from_slice(&self.resolve(member, depth + 1)?.members);
            if members.len() > limits::UNION_MEMBERS {
                let message = format!("the union has more than {} members", limits::UNION_MEMBERS);
                return Err(ty.locate(ErrorKind::Limit.because(message)));
            }
        }
        Ok(Derived { members, default: None, is_union: true })
    }

    fn fraction_digits(&self, ty: Statement) -> Result<u8> {
        let Some(digits) = ty.find("fraction-digits") else {
            let digits = ASSUMED_FRACTION_DIGITS;
            self.scope.warn(ty, format!("decimal64 has no fraction-digits; read as {digits}"));
            return Ok(digits);
        };
        match digits.number()? {
            count @ 1..=18 => Ok(count),
            _ => Err(digits.error("fraction-digits must be from 1 to 18")),
        }
    }

    fn typedef(&mut self, ty: Statement<'a>, depth: usize) -> Result<Derived<'a>> {
        let name = ty.argument();
        let typedef = match self.scope.definition(ty, "typedef", name) {
            Ok(typedef) => typedef,
            Err(_)
                if ty.document.is_yin && matches!(name, "mac-address" | "ip-address" | "uri") =>
            {
                self.scope.charge(ty, 1000)?;
                self.scope.warn(ty, format!("type `{name}` is not defined; read as a string"));
                return Ok(plain(Kind::String));
            }
            Err(error) if error.suggestion().is_some() => return Err(error),
            Err(error) => return Err(error.suggesting(name, Kind::NAMES.split(' '))),
        };
        if let Some(kind) = Kind::address(typedef.document.name(), typedef.argument()) {
            return Ok(plain(kind));
        }
        let base = typedef.find("type").ok_or_else(|| typedef.error("a typedef needs a `type`"))?;
        let mut derived = Derived::clone(&*self.resolve(base, depth + 1)?);
        derived.default = typedef.find("default").or(derived.default);
        Ok(derived)
    }

    fn restrict(&mut self, derived: &mut Derived<'a>, ty: Statement, defining: &str) -> Result<()> {
        let mut has_narrowed_names = false;
        for restriction in ty.children().filter(|child| child.keyword() != defining) {
            let (keyword, argument) = (restriction.keyword(), restriction.argument());
            let misplaced = || {
                restriction.error(format!("type {} takes no `{keyword}`", Quoted(ty.argument())))
            };
            let narrowed = match (&mut derived.members[..], derived.is_union) {
                ([Alternative::Plain(plain)], false) => Arc::make_mut(plain),
                ([Alternative::Leafref { is_required, .. }], false)
                    if keyword == "require-instance" =>
                {
                    *is_required = argument == "true";
                    continue;
                }
                _ => return Err(misplaced()),
            };
            self.scope.charge(restriction, narrowed.patterns.len())?;
            match (keyword, &mut narrowed.kind) {
                ("range" | "length", kind) if kind.measure() == Some(keyword) => {
                    let parent = narrowed.ranges.as_deref();
                    let ranges = Ranges::parse(argument, kind, parent, restriction.wording());
                    narrowed.ranges = Some(Arc::new(ranges.map_err(|e| restriction.blame(e))?));
                }
                ("pattern", kind) if kind.is_textual() => {
                    let regex =
                        self.patterns.compile(argument).map_err(|e| restriction.blame(e))?;
                    let is_inverted = restriction.find("modifier").is_some();
                    let (source, wording) = (argument.into(), restriction.wording());
                    narrowed.patterns.push(Arc::new(Pattern {
                        regex,
                        source,
                        is_inverted,
                        wording,
                    }));
                }
                ("enum", Kind::Enumeration(names)) | ("bit", Kind::Bits(names)) => {
                    if !std::mem::replace(&mut has_narrowed_names, true) {
                        *names = self.names(ty, keyword, Some(names))?;
                    }
                }
                ("require-instance", Kind::Instance { is_required }) => {
                    *is_required = argument == "true";
                }
                _ => return Err(misplaced()),
            }
        }
        Ok(())
    }

    /// The enums or bits of a type, which must be among those of the type it restricts.
    fn names(&self, ty: Statement, keyword: &str, base: Option<&Names>) -> Result<Arc<Names>> {
        let (numbering, allowed) = match keyword {
            "enum" => ("value", i64::from(i32::MIN)..=i32::MAX.into()),
            _ => ("position", 0..=u32::MAX.into()),
        };
        let (mut names, mut numbers, mut enabled) = (HashSet::new(), HashSet::new(), Names::new());
        let mut highest = None::<i64>;
        for item in ty.all(keyword) {
            let name = item.argument();
            let complaint = |what| item.error(format!("{keyword} {} {what}", Quoted(name)));
            let stated = item.find(numbering).map(Statement::number).transpose()?;
            let is_enabled = self.scope.is_enabled(item)?;
            let number = match base.map(|base| base.get(name)) {
                None => stated.unwrap_or(highest.map_or(0, |highest| highest + 1)),
                Some(Some(&number)) if stated.is_none_or(|stated| stated == number) => number,
                Some(None) if !is_enabled => continue,
                Some(_) => return Err(complaint("is not as in the base type")),
            };
            if !allowed.contains(&number) {
                return Err(complaint("has a number that is out of range"));
            } else if !names.insert(name) || !numbers.insert(number) {
                return Err(complaint("repeats a name or a number"));
            }
            highest = highest.max(Some(number));
            if is_enabled {
                enabled.insert(name.into(), number);
            }
        }
        Ok(Arc::new(enabled))
    }
}

fn plain<'a>(kind: Kind) -> Derived<'a> {
    let ty = Type { kind, ranges: None, patterns: Vec::new() };
    Derived { members: vec![Alternative::Plain(Arc::new(ty))], ..Derived::default() }
}
