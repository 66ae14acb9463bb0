//! How a tracer hands the parts of a container to its visitor.

use core::{
    hash::{Hash, Hasher},
    mem,
};

use serde::{
    Deserializer,
    de::{
        DeserializeSeed, EnumAccess, IntoDeserializer, MapAccess, SeqAccess, VariantAccess, Visitor,
    },
};

use super::{
    Stop,
    shape::{Kind, Names, Node, Shape},
    tracer::{Scope, Tracer, observe},
};

/// Each of a container's parts once: one item of a list, one entry of a map, or every field.
pub(super) struct Parts<'a> {
    shapes: &'a mut [Shape],
    /// None if the container is to be empty.
    scope: Option<Scope<'a>>,
    /// What errors call the parts, if they have names.
    labels: &'a [&'static str],
    taken: usize,
}

impl<'a> Parts<'a> {
    pub(super) fn new(
        shapes: &'a mut [Shape],
        scope: Option<Scope<'a>>,
        labels: &'a [&'static str],
    ) -> Self {
        Self { shapes, scope, labels, taken: 0 }
    }

    pub(super) fn taken(&self) -> usize {
        self.taken
    }
}

impl SeqAccess<'static> for Parts<'_> {
    type Error = Stop;

    fn next_element_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        let Some((shape, scope)) = self.shapes.get_mut(self.taken).zip(self.scope) else {
            return Ok(None);
        };
        let label = self.labels.get(self.taken);
        self.taken += 1;
        seed.deserialize(Tracer { shape, scope }).map(Some).map_err(|stop| match label {
            Some(label) => stop.within(label),
            None => stop,
        })
    }
}

impl MapAccess<'static> for Parts<'_> {
    type Error = Stop;

    fn next_key_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        self.next_element_seed(seed)
    }

    fn next_value_seed<S: DeserializeSeed<'static>>(&mut self, seed: S) -> Result<S::Value, Stop> {
        self.next_element_seed(seed)?.ok_or_else(|| Stop::because("it reads a value with no key"))
    }
}

/// One field of a struct, whose key comes again after its value.
pub(super) struct Repeat<'a> {
    index: usize,
    value: Option<Tracer<'a>>,
}

impl<'a> Repeat<'a> {
    pub(super) fn new(index: usize, value: Tracer<'a>) -> Self {
        Self { index, value: Some(value) }
    }
}

impl MapAccess<'static> for Repeat<'_> {
    type Error = Stop;

    fn next_key_seed<S: DeserializeSeed<'static>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Stop> {
        seed.deserialize((self.index as u64).into_deserializer()).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'static>>(&mut self, seed: S) -> Result<S::Value, Stop> {
        let unnamed = || Stop::because("its fields cannot be told from their aliases");
        seed.deserialize(self.value.take().ok_or_else(unnamed)?)
    }
}

/// The variant of an enum that this pass explores.
pub(super) struct Choice<'a> {
    node: &'a mut Node,
    index: usize,
    name: &'static str,
    scope: Scope<'a>,
}

impl<'a> Choice<'a> {
    pub(super) fn new(node: &'a mut Node, names: Names, scope: Scope<'a>) -> Result<Self, Stop> {
        let index = node.parts.iter().position(|payload| !payload.is_complete()).unwrap_or(0);
        let name = names.get(index).ok_or_else(|| Stop::because("the enum has no variants"))?;
        Ok(Self { node, index, name, scope })
    }

    fn payload<T>(self, trace: impl FnOnce(Tracer<'_>) -> Result<T, Stop>) -> Result<T, Stop> {
        let tracer = Tracer { shape: &mut self.node.parts[self.index], scope: self.scope };
        trace(tracer).map_err(|stop| stop.within(self.name))
    }
}

impl EnumAccess<'static> for Choice<'_> {
    type Error = Stop;
    type Variant = Self;

    /// With more names than variants, some are aliases, and serde never tells which. An index past
    /// the last variant is refused, or under `#[serde(other)]` is taken for one seen before.
    fn variant_seed<S: DeserializeSeed<'static>>(self, seed: S) -> Result<(S::Value, Self), Stop> {
        let aliased =
            || Stop::because("a variant's name cannot be told from its `alias`; remove it");
        let variant: Result<_, Stop> = seed.deserialize((self.index as u32).into_deserializer());
        let variant = variant.map_err(|_| aliased())?;
        if self.index == self.node.variant_ids.len() {
            let id = discriminant(&variant);
            if self.node.variant_ids.contains(&id) {
                return Err(aliased());
            }
            self.node.variant_ids.push(id);
        }
        Ok((variant, self))
    }
}

impl VariantAccess<'static> for Choice<'_> {
    type Error = Stop;

    fn unit_variant(self) -> Result<(), Stop> {
        self.payload(|tracer| observe(tracer.shape, Kind::Absent, 0).map(drop))
    }

    fn newtype_variant_seed<S: DeserializeSeed<'static>>(self, seed: S) -> Result<S::Value, Stop> {
        self.payload(|tracer| seed.deserialize(tracer))
    }

    fn tuple_variant<V: Visitor<'static>>(self, len: usize, visitor: V) -> Result<V::Value, Stop> {
        self.payload(|tracer| tracer.deserialize_tuple(len, visitor))
    }

    fn struct_variant<V: Visitor<'static>>(
        self,
        names: Names,
        visitor: V,
    ) -> Result<V::Value, Stop> {
        self.payload(|tracer| tracer.deserialize_struct("", names, visitor))
    }
}

/// Which variant `value` is, as a number that outlives knowing its type.
fn discriminant<T>(value: &T) -> u64 {
    struct Bytes(u64);

    impl Hasher for Bytes {
        fn write(&mut self, bytes: &[u8]) {
            self.0 = bytes.iter().fold(self.0, |all, &byte| all.rotate_left(8) ^ u64::from(byte));
        }

        fn finish(&self) -> u64 {
            self.0
        }
    }

    let mut bytes = Bytes(0);
    mem::discriminant(value).hash(&mut bytes);
    bytes.finish()
}
