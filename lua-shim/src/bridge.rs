//! Lua's stack as the codec's sink and source.
//!
//! The codec allocates, so it runs shielded from the watchdog. Each step that touches a table or
//! the collector is exposed again here.

use tollbar_abi::{
    Type,
    codec::{Layout, Mismatch, Scalar, Sink, Source, View},
};

use crate::{
    instance::SCRATCH_SLOT,
    library::copy_if_view,
    vm::{Index, Kind, Lua, REGISTRY},
};

/// Each level of nesting holds a table, a key and a value, and may look one up.
fn reserve_level(lua: Lua<'_>) {
    lua.reserve(4, c"nested values");
}

/// Builds arguments on the stack.
pub(crate) struct Pusher<'v>(Lua<'v>, LargeIntegers);

/// What becomes of an untyped integer that is too large for Lua.
enum LargeIntegers {
    Refused,
    SameBits,
}

impl<'v> Pusher<'v> {
    #[inline]
    pub fn new(lua: Lua<'v>) -> Self {
        Self(lua, LargeIntegers::Refused)
    }

    /// For data whose model tells the script which integers are unsigned.
    pub fn of_modelled_data(lua: Lua<'v>) -> Self {
        Self(lua, LargeIntegers::SameBits)
    }

    #[inline]
    fn table(&self, items: usize, entries: usize) {
        self.0.vm().exposed(|| {
            self.0.push_table(items, entries);
            reserve_level(self.0);
        });
    }
}

impl Sink for Pusher<'_> {
    #[inline]
    fn scalar(&mut self, scalar: Scalar<'_>) -> Result<(), Mismatch> {
        let lua = self.0;
        match scalar {
            Scalar::Null => lua.push_nil(),
            Scalar::Bool(value) => lua.push_bool(value),
            Scalar::Int(value) => lua.push_integer(value),
            // Lua's convention for a u64, which `math.ult` follows: the same bits.
            Scalar::UInt(value) => lua.push_integer(value.cast_signed()),
            Scalar::Float(value) => lua.push_float(value),
            Scalar::String(text) => lua.vm().exposed(|| lua.push_bytes(text.as_bytes())),
            Scalar::Bytes(bytes) => lua.vm().exposed(|| lua.push_bytes(bytes)),
        }
        Ok(())
    }

    fn untyped_large_integer(&mut self, value: u64) -> Result<(), Mismatch> {
        match self.1 {
            LargeIntegers::SameBits => self.scalar(Scalar::UInt(value)),
            LargeIntegers::Refused => {
                Err(Mismatch::new(format_args!("{value} is too large for a Lua integer")))
            }
        }
    }

    #[inline]
    fn list(&mut self, len: usize) {
        self.table(len, 0);
    }

    #[inline]
    fn append(&mut self, index: usize) {
        self.0.raw_set_item(-2, index as i64 + 1);
    }

    #[inline]
    fn map(&mut self, len: usize) {
        self.table(0, len);
    }

    #[inline]
    fn insert(&mut self) -> Result<(), Mismatch> {
        let lua = self.0;
        match lua.kind(-2) {
            Kind::Nil => return Err(Mismatch::new("a Lua table cannot have a null key")),
            Kind::Number if lua.float(-2).is_some_and(f64::is_nan) => {
                return Err(Mismatch::new("a Lua table cannot have a NaN key"));
            }
            _ => lua.vm().exposed(|| lua.raw_set(-3)),
        }
        Ok(())
    }
}

/// A result on the stack.
#[derive(Clone, Copy)]
pub(crate) struct Slot<'v> {
    lua: Lua<'v>,
    at: Index,
    kind: Kind,
}

impl<'v> Slot<'v> {
    #[inline]
    pub fn new(lua: Lua<'v>, at: Index) -> Self {
        Self { lua, at, kind: lua.kind(at) }
    }

    /// Whether this table is a list. That costs no fuel unless it has a first item.
    #[inline]
    pub fn is_list(self) -> bool {
        let first = self.lua.raw_get_item(self.at, 1);
        self.lua.pop(1);
        first != Kind::Nil && matches!(self.layout(), Layout::List(_))
    }

    /// Visits the value that `push` fetches from this table.
    #[inline]
    fn part<R>(self, push: impl FnOnce() -> Kind, visit: impl FnOnce(Self) -> R) -> R {
        let lua = self.lua;
        lua.vm().charge(1);
        let kind = lua.vm().exposed(|| {
            reserve_level(lua);
            push()
        });
        let outcome = visit(Self { lua, at: lua.top(), kind });
        lua.pop(1);
        outcome
    }
}

impl Source for Slot<'_> {
    const FIRST_INDEX: usize = 1;

    #[inline]
    fn view(&self) -> View<'_> {
        let Self { lua, at, kind } = *self;
        View::Scalar(match kind {
            Kind::Absent | Kind::Nil => Scalar::Null,
            Kind::Boolean => Scalar::Bool(lua.is_truthy(at)),
            Kind::Number if lua.is_integer(at) => Scalar::Int(lua.integer(at).unwrap_or_default()),
            Kind::Number => Scalar::Float(lua.float(at).unwrap_or_default()),
            Kind::String => {
                let bytes = lua.bytes(at).unwrap_or_default();
                str::from_utf8(bytes).map_or(Scalar::Bytes(bytes), Scalar::String)
            }
            Kind::Table => return View::Collection,
            Kind::Function => return View::Foreign("a function"),
            Kind::Thread => return View::Foreign("a coroutine"),
            Kind::Userdata => return View::Foreign("a userdata"),
        })
    }

    fn convert(&self, ty: &Type) -> Option<Scalar<'_>> {
        let Self { lua, at, kind } = *self;
        match (ty, kind) {
            (Type::U64, Kind::Number) if lua.is_integer(at) => {
                lua.integer(at).map(|bits| Scalar::UInt(bits.cast_unsigned()))
            }
            (Type::String, Kind::Number) => lua.vm().exposed(|| {
                // The text needs a slot to live in. A key must stay a number, so not this one.
                lua.push_copy(at);
                let text = lua.bytes(-1)?;
                lua.raw_set_item(REGISTRY, SCRATCH_SLOT);
                str::from_utf8(text).ok().map(Scalar::String)
            }),
            (_, Kind::String) => {
                lua.integer(at).map(Scalar::Int).or_else(|| lua.float(at).map(Scalar::Float))
            }
            _ => None,
        }
    }

    /// A table is a list if its keys are 1 to n. It is read raw.
    fn layout(self) -> Layout {
        let Self { lua, at, .. } = self;
        let (mut len, mut highest) = (0, Some(0));
        lua.vm().exposed(|| {
            reserve_level(lua);
            copy_if_view(lua, at);
            lua.push_nil();
            while lua.next(at) {
                lua.vm().charge(1);
                let index = lua
                    .is_integer(-2)
                    .then(|| lua.integer(-2))
                    .flatten()
                    .filter(|&index| index > 0);
                (len, highest) =
                    (len + 1, highest.zip(index).map(|(highest, index)| index.max(highest)));
                lua.pop(1);
            }
        });
        if len > 0 && highest == Some(len as i64) { Layout::List(len) } else { Layout::Map(len) }
    }

    #[inline]
    fn has_fields(self) -> bool {
        true
    }

    /// As in FRR, `__index` is honoured.
    #[inline]
    fn field<R>(self, name: &str, visit: impl FnOnce(Self) -> R) -> R {
        let push = || {
            self.lua.push_bytes(name.as_bytes());
            self.lua.get(self.at)
        };
        self.part(push, visit)
    }

    fn item<R>(self, index: usize, visit: impl FnOnce(Self) -> R) -> R {
        self.part(|| self.lua.raw_get_item(self.at, index as i64 + 1), visit)
    }

    #[inline]
    fn entries(
        self,
        mut visit: impl FnMut(Self, Self) -> Result<(), Mismatch>,
    ) -> Result<(), Mismatch> {
        let Self { lua, at, .. } = self;
        let key = lua.top() + 1;
        lua.vm().exposed(|| reserve_level(lua));
        lua.push_nil();
        while lua.vm().exposed(|| lua.next(at)) {
            lua.vm().charge(1);
            let visited = visit(Self::new(lua, key), Self::new(lua, key + 1));
            lua.set_top(if visited.is_ok() { key } else { key - 1 });
            visited?;
        }
        Ok(())
    }
}
