//! Declares types and messages.

use std::{collections::HashMap, sync::Arc};

use super::{crc, records::RecordKind, scope::Scope};
use crate::{
    Error,
    model::{Enum, Measure, Member, Message, TypeDef, TypeKind},
    syntax::{Block, Declaration, Enumeration, Enumerator, Extent, Options, Word},
};

type Declared = Result<Arc<TypeDef>, Error>;

impl Scope<'_> {
    pub fn message(&mut self, mut block: Block<'_>) -> Result<Message, Error> {
        block.fields.insert(0, implied("u16", "_vl_msg_id", block.name.at));
        let record = self.record(block.name, block.fields, RecordKind::Message)?;
        self.admit(block.name, record.measure)?;
        Ok(Message {
            name: block.name.text.into(),
            crc: crc::of_expansion(&record.fields[1..]).finalize(),
            record,
            options: block.options,
            comment: block.comment.map(Into::into),
        })
    }

    pub fn autoreply(&mut self, request: &Message, at: usize) -> Result<Message, Error> {
        self.message(Block {
            name: Word { text: &format!("{}_reply", request.name), at },
            fields: vec![implied("u32", "context", at), implied("i32", "retval", at)],
            options: request.options.clone(),
            comment: None,
        })
    }

    pub fn structure(&mut self, block: Block<'_>) -> Declared {
        let record = self.record(block.name, block.fields, RecordKind::Struct)?;
        self.declare(block.name, record.measure, TypeKind::Struct(record), block.comment)
    }

    pub fn union(&mut self, block: Block<'_>) -> Declared {
        let record = self.record(block.name, block.fields, RecordKind::Union)?;
        self.declare(block.name, record.measure, TypeKind::Union(record), None)
    }

    pub fn alias(&mut self, mut declaration: Declaration<'_>) -> Declared {
        let name = declaration.name;
        // JSON loses them, so no client could follow them.
        declaration.options.clear();
        let target = self.field(declaration, &mut [])?;
        let inner = target.layout.measure();
        let measure = Measure { depth: inner.depth + 1, parts: inner.parts + 1, ..inner };
        self.declare(name, measure, TypeKind::Alias(target.into()), None)
    }

    pub fn enumeration(&mut self, written: Enumeration<'_>) -> Declared {
        let Enumeration { name, int, is_flags, .. } = written;
        let (mut members, mut values) = (Vec::<Member>::new(), HashMap::new());
        for Enumerator { name: Word { text, at }, value, backwards_compatible } in written.members {
            let last = members.last();
            let value = value.unwrap_or_else(|| last.map_or(0, |last| last.value + 1));
            if is_flags && value.unsigned_abs().count_ones() > 1 {
                let problem = format!("`{text}` is {value}, but a flag has at most one bit set");
                return Err(self.invalid(at, problem));
            }
            if !backwards_compatible && last.is_some_and(|last| last.backwards_compatible) {
                let problem = format!("`{text}` must be `backwards_compatible`, as the last is");
                return Err(self.invalid(at, problem));
            }
            if !int.range().contains(&value) {
                self.senseless(at, format_args!("`{text}` is {value}, which does not fit {int}"));
            }
            if values.insert(text.into(), value).is_some() {
                self.senseless(at, format_args!("there are two members named `{text}`"));
            }
            members.push(Member { name: text.into(), value, backwards_compatible });
        }
        let measure = Measure { depth: 1, parts: members.len(), ..Measure::of_size(int.size) };
        self.declare(name, measure, TypeKind::Enum(Enum { int, is_flags, members, values }), None)
    }

    fn declare(
        &mut self,
        name: Word<'_>,
        measure: Measure,
        kind: TypeKind,
        comment: Option<&str>,
    ) -> Declared {
        self.admit(name, measure)?;
        let (signature_crc, expansion_crc) = crc::of_type(&kind);
        let ty = Arc::new(TypeDef {
            name: name.text.into(),
            kind,
            comment: comment.map(Into::into),
            measure,
            signature_crc,
            expansion_crc,
        });
        match self.findings.types.insert(format!("vl_api_{}_t", name.text), ty.clone()) {
            Some(_) => {
                Err(self.invalid(name.at, format!("the type `{}` is declared twice", ty.name)))
            }
            None => Ok(ty),
        }
    }
}

/// A field that the file does not spell out.
fn implied(ty: &'static str, name: &'static str, at: usize) -> Declaration<'static> {
    Declaration {
        ty: Word { text: ty, at },
        name: Word { text: name, at },
        extent: Extent::Single,
        options: Options::new(),
    }
}
