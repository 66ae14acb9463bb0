//! One plugin: the models that it serves, and the one instance that answers for them.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
    time::{Duration, Instant},
};

use serde::Deserialize;
use tollbar_config::{Schema, SchemaNode, xml::Document};
use tollbar_engine::{
    Fault, Function, Instance, Limits, Outcome, Policy, RpcError, Type, UciSession, Value, codec,
};

use crate::{Result, guard};

const MAX_MODELS: usize = 64;
const BYTES_PER_SECOND: usize = 128 << 10;

/// Is told of each call to a hook, and how long it took.
type Observer = dyn Fn(&Outcome, Duration) + Send + Sync;

/// A policy that owns part of the configuration tree.
pub struct Plugin {
    name: String,
    models: Vec<Model>,
    hooks: Vec<Function>,
    /// What `set_config` prepares is in here until `commit`, so there is only one.
    instance: Mutex<Instance>,
    uci_folder: Option<PathBuf>,
    observer: Box<Observer>,
    /// The limits of a call with no arguments, if larger ones get more time.
    growing_from: Option<Limits>,
}

/// A module whose data a plugin owns.
pub struct Model {
    /// The module's name.
    pub name: String,
    /// Its namespace.
    pub namespace: String,
    /// Its latest revision.
    pub revision: Option<String>,
    /// Its text.
    pub yin: Document,
    /// The same compiled, or why it does not compile. NETCONF does without it.
    pub schema: Result<Schema, String>,
}

/// Why a policy cannot serve as a plugin.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each has its message")]
pub enum PluginError {
    #[error("{}", .0.message())]
    Start(#[from] Fault),
    #[error("it cannot name its models: {0}")]
    Hook(#[from] RpcError),
    #[error(
        "it has no model; a script calls register_datastore_provider, and a guest has `models`"
    )]
    NoModel,
    #[error("it has more than {MAX_MODELS} models")]
    TooManyModels,
    #[error("its model is not YIN: {0}")]
    NotYin(String),
}

/// What any hook may give.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Reply {
    models: Vec<String>,
    xml: Option<String>,
    pub next: Option<f64>,
    error: Option<RpcError>,
}

impl Model {
    fn read(text: &str) -> Result<Self, PluginError> {
        let yin = Document::parse(text).map_err(|error| PluginError::NotYin(error.to_string()))?;
        let arguments = |keyword, name| {
            let statements = yin.root().children().filter(move |it| it.name() == keyword);
            statements.filter_map(move |it| it.attribute("", name)).map(String::from)
        };
        let lacks = |what| PluginError::NotYin(format!("it has no {what}"));
        let name = yin.root().attribute("", "name").ok_or_else(|| lacks("<module name=...>"))?;
        let namespace = arguments("namespace", "uri").next().filter(|uri| !uri.is_empty());
        Ok(Self {
            namespace: namespace.ok_or_else(|| lacks("<namespace uri=...>"))?,
            revision: arguments("revision", "date").max(),
            schema: Schema::parse(&format!("{name}.yin"), text).map_err(|error| error.to_string()),
            name: name.into(),
            yin,
        })
    }

    /// What has its top-level nodes as children, if it compiles.
    pub fn root(&self) -> Option<SchemaNode<'_>> {
        self.schema.as_ref().ok().map(Schema::root)
    }
}

impl Plugin {
    /// Takes an instance of `policy`, and asks it for its models.
    pub fn new(
        name: &str,
        policy: &Policy,
        observer: impl Fn(&Outcome, Duration) + Send + Sync + 'static,
    ) -> Result<Self, PluginError> {
        let models = policy.function("models").map_err(|_| PluginError::NoModel)?;
        let mut plugin = Self {
            name: name.into(),
            models: Vec::new(),
            hooks: policy.functions().iter().filter(|it| it.is_hook()).cloned().collect(),
            instance: policy.instance(models)?.into(),
            uci_folder: policy.grants().uci_folder().map(Into::into),
            observer: Box::new(observer),
            growing_from: None,
        };
        let texts = plugin.call("models", [])?.models;
        plugin.models = match texts.len() {
            0 => return Err(PluginError::NoModel),
            1..=MAX_MODELS => texts.iter().map(|it| Model::read(it)).collect::<Result<_, _>>()?,
            _ => return Err(PluginError::TooManyModels),
        };
        Ok(plugin)
    }

    /// Gives each call a second beyond `limits` for each 128 KiB of its arguments.
    #[must_use]
    pub fn with_growing_time(self, limits: Limits) -> Self {
        Self { growing_from: Some(limits), ..self }
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// In the order in which it registered them.
    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// Changes the fuel and time that each later call may take.
    pub fn set_allowance(&self, fuel: u64, timeout: Duration) {
        guard(&self.instance).set_allowance(fuel, timeout);
    }

    pub(crate) fn uci_folder(&self) -> Option<&Path> {
        self.uci_folder.as_deref()
    }

    pub(crate) fn join(&self, session: &UciSession) {
        guard(&self.instance).join(session);
    }

    pub(crate) fn has(&self, hook: &str) -> bool {
        self.hooks.iter().any(|function| function.name() == hook)
    }

    /// A hook that the plugin lacks does nothing.
    pub(crate) fn call<const N: usize>(
        &self,
        hook: &str,
        args: [(&str, Value); N],
    ) -> Result<Reply> {
        let Some(function) = self.hooks.iter().find(|function| function.name() == hook) else {
            return Ok(Reply::default());
        };
        let (signature, mut encoded) = (function.signature(), Vec::new());
        codec::encode(&Type::Struct(signature.params.clone()), &Value::record(args), &mut encoded)
            .map_err(|mismatch| RpcError::new("too-big", format!("{}: {mismatch}", self.name)))?;
        if let Some(Limits { fuel, timeout, .. }) = self.growing_from {
            let earned = Duration::from_secs((encoded.len() / BYTES_PER_SECOND) as u64);
            self.set_allowance(fuel, timeout + earned);
        }
        let (read, started) = (|it: &[u8]| codec::to_value(&signature.results, it), Instant::now());
        let outcome = guard(&self.instance).call_encoded(function, &encoded, read);
        (self.observer)(&outcome, started.elapsed());
        let failed =
            |how: String| RpcError::failed(format!("{} failed in {hook}: {how}", self.name));
        let results = outcome.result.map_err(|fault| failed(fault.to_string()))?;
        let mut reply: Reply = results.unpack().map_err(|mismatch| failed(mismatch.to_string()))?;
        reply.error.take().map_or(Ok(reply), Err)
    }

    /// Calls a hook that gives XML.
    pub(crate) fn xml<const N: usize>(
        &self,
        hook: &str,
        args: [(&str, Value); N],
    ) -> Result<Document> {
        let xml = self.call(hook, args)?.xml.unwrap_or_default();
        // One odd byte in a file or a program's output must not hide all the rest.
        let xml = xml.replace(|c: char| c < ' ' && !matches!(c, '\t' | '\n' | '\r'), "\u{fffd}");
        Document::parse_fragment(&xml).map_err(|error| {
            RpcError::failed(format!("{} gave malformed XML from {hook}: {error}", self.name))
        })
    }
}
