//! A compiled file: its types, messages and services, with every name resolved.

mod int;
mod layout;

use std::{collections::HashSet, sync::Arc};

pub(crate) use self::{
    int::Int,
    layout::{Enum, Field, Layout, Length, Measure, Member, Record, Role, TypeDef, TypeKind},
};
use crate::{
    Error, Warning,
    syntax::{CounterPath, CounterSet, Options},
};

/// A compiled `.api` file. It serializes as the JSON that `vppapigen` gives.
#[derive(Debug)]
pub struct Model {
    pub(crate) name: String,
    pub(crate) options: Options,
    /// Its own and imported ones, in order. A file that is reached twice contributes twice.
    pub(crate) types: Vec<Arc<TypeDef>>,
    pub(crate) imports: Vec<String>,
    pub(crate) messages: Vec<Arc<Message>>,
    pub(crate) exchanges: Vec<Exchange>,
    pub(crate) counters: Vec<CounterSet>,
    pub(crate) paths: Vec<Vec<CounterPath>>,
    /// The CRC that JSON carries, which covers imported types.
    pub(crate) crc: u32,
    /// The CRC that C carries, which does not.
    pub(crate) own_crc: u32,
    pub(crate) warnings: Vec<Warning>,
    /// The first thing in it that describes no possible bytes.
    pub(crate) nonsense: Option<Error>,
}

/// One message of a model.
#[derive(Debug)]
pub struct Message {
    pub(crate) name: String,
    pub(crate) crc: u32,
    /// Its fields, of which `_vl_msg_id` is the first.
    pub(crate) record: Arc<Record>,
    pub(crate) options: Options,
    pub(crate) comment: Option<String>,
}

/// A request and what answers it, whether a `service` says so or their names do.
#[derive(Debug)]
pub(crate) struct Exchange {
    pub request: Arc<Message>,
    pub reply: Option<Arc<Message>>,
    pub details: Option<Arc<Message>>,
    /// The details of a cursor stream as written, since JSON allows them not to exist.
    pub stream_name: Option<String>,
    pub events: Vec<Arc<Message>>,
}

impl Model {
    /// The module's name: its file's, without folder and extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its messages in order, with those that `autoreply` adds.
    pub fn messages(&self) -> impl ExactSizeIterator<Item = &Message> {
        self.messages.iter().map(|message| &**message)
    }

    /// What the compiler found odd.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// All but JSON start here, and may then take every layout to be sound.
    pub(crate) fn require_sense(&self) -> Result<(), Error> {
        self.nonsense.clone().map_or(Ok(()), Err)
    }

    /// Each type once, after those that it uses.
    pub(crate) fn distinct_types(&self) -> impl Iterator<Item = &TypeDef> {
        let mut seen = HashSet::new();
        self.types.iter().map(|ty| &**ty).filter(move |ty| seen.insert(&ty.name))
    }
}

impl Message {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The CRC by which clients tell its versions apart.
    pub fn crc(&self) -> u32 {
        self.crc
    }

    /// The bytes that it takes with its id, if whatever varies in length is empty.
    pub fn min_size(&self) -> usize {
        self.record.measure.size
    }

    /// How a message table lists it: `control_ping_51077d14`.
    pub(crate) fn name_with_crc(&self) -> String {
        format!("{}_{:08x}", self.name, self.crc)
    }
}
