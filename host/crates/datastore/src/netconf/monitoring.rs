//! What a client learns of the models: the hello, and RFC 6022's list of schemas and `get-schema`.

use std::{collections::BTreeMap, fmt::Write, sync::Arc};

use tollbar_config::{
    Config, Module, Source,
    xml::{Document, Element, Escaped, is_name},
};
use tollbar_engine::{NETCONF_NAMESPACE, RpcError};

use super::{
    Backend,
    reply::DECLARATION,
    session::{BASE_1_0, BASE_1_1},
};
use crate::{Plugin, Result, error::protocol};

pub const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring";
const CAPABILITIES: [&str; 5] = [
    BASE_1_0,
    BASE_1_1,
    "urn:ietf:params:netconf:capability:writable-running:1.0",
    "urn:ietf:params:netconf:capability:rollback-on-error:1.0",
    "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring?module=ietf-netconf-monitoring&revision=2010-10-04",
];

/// The models at one moment.
pub struct Catalog {
    plugins: Vec<Arc<Plugin>>,
    configs: Vec<Config>,
}

/// A module or a submodule.
struct Entry<'a> {
    namespace: &'a str,
    /// Unless it is a submodule, or a plugin's model that does not compile.
    module: Option<&'a Module>,
    source: Option<&'a Source>,
    yin: Option<&'a Document>,
}

impl Entry<'_> {
    fn formats(&self) -> impl Iterator<Item = &'static str> {
        let is_yin = self.source.is_none_or(Source::is_yin);
        self.source.map(|_| "yang").into_iter().chain(is_yin.then_some("yin"))
    }
}

impl Catalog {
    pub fn of(backend: &dyn Backend) -> Self {
        Self { plugins: backend.plugins(), configs: backend.configs() }
    }

    /// By name and revision.
    fn entries(&self) -> BTreeMap<(&str, &str), Entry<'_>> {
        let models = self.plugins.iter().flat_map(|plugin| plugin.models());
        let compiled = models.clone().filter_map(|model| model.schema.as_ref().ok());
        let schemas = self.configs.iter().map(Config::schema).chain(compiled);
        let mut modules = Vec::from_iter(schemas.flat_map(|schema| schema.modules()));
        modules.sort_by_key(|module| module.is_implemented);
        let mut entries = BTreeMap::new();
        for module in modules {
            let submodules = module.submodules.iter().map(|source| (source, None));
            for (source, own) in submodules.chain([(&module.source, Some(module))]) {
                let entry = Entry {
                    namespace: &module.namespace,
                    module: own,
                    source: Some(source),
                    yin: None,
                };
                entries.insert((source.name(), source.revision().unwrap_or_default()), entry);
            }
        }
        for model in models.filter(|model| model.schema.is_err()) {
            let entry = Entry {
                namespace: &model.namespace,
                module: None,
                source: None,
                yin: Some(&model.yin),
            };
            entries.insert((&model.name, model.revision.as_deref().unwrap_or_default()), entry);
        }
        entries
    }

    fn write_capabilities(&self, out: &mut String) {
        let entries = self.entries();
        let modules = entries.iter().filter(|(_, it)| it.module.is_some() || it.yin.is_some());
        let modules = modules.map(|(&(name, revision), entry)| {
            let (features, deviations) = entry
                .module
                .map(|it| (it.features.join(","), it.deviations.join(",")))
                .unwrap_or_default();
            let parameters =
                [("revision", revision), ("features", &features), ("deviations", &deviations)];
            let given = parameters.into_iter().filter(|(_, value)| !value.is_empty());
            let given = String::from_iter(given.map(|(name, value)| format!("&{name}={value}")));
            format!("{}?module={name}{given}", entry.namespace)
        });
        out.push_str("<capabilities>");
        for capability in CAPABILITIES.map(String::from).into_iter().chain(modules) {
            _ = write!(out, "<capability>{}</capability>", Escaped(&capability));
        }
        out.push_str("</capabilities>");
    }

    pub fn hello(&self, session: u32) -> String {
        let mut hello = format!("{DECLARATION}<hello xmlns=\"{NETCONF_NAMESPACE}\">");
        self.write_capabilities(&mut hello);
        hello + &format!("<session-id>{session}</session-id></hello>")
    }

    /// `/netconf-state`.
    pub fn state(&self) -> String {
        let mut state = format!("<netconf-state xmlns=\"{NAMESPACE}\">");
        self.write_capabilities(&mut state);
        state.push_str("<schemas>");
        for ((name, revision), entry) in self.entries() {
            let [name, revision, namespace] = [name, revision, entry.namespace].map(Escaped);
            for format in entry.formats() {
                _ = write!(
                    state,
                    "<schema><identifier>{name}</identifier><version>{revision}</version>\
                     <format>{format}</format><namespace>{namespace}</namespace>\
                     <location>NETCONF</location></schema>"
                );
            }
        }
        state + "</schemas></netconf-state>"
    }

    pub fn get_schema(&self, request: Element<'_>) -> Result<String> {
        let parameter = |name| request.child(name).map(|it| it.text().trim_ascii().to_owned());
        let name = parameter("identifier").ok_or_else(|| {
            protocol("missing-element", "get-schema needs an <identifier>")
                .about_element("identifier")
        })?;
        let (entries, version) = (self.entries(), parameter("version"));
        let is_wanted =
            |key: &(&str, &str)| key.0 == name && version.as_ref().is_none_or(|it| it == key.1);
        let entry = match Vec::from_iter(entries.iter().filter(|(key, _)| is_wanted(key)))[..] {
            [(_, only)] => only,
            [] => return Err(RpcError::new("invalid-value", format!("there is no schema {name}"))),
            _ => {
                let mut error = RpcError::failed(format!("{name} has several versions; name one"));
                error.app_tag = Some("data-not-unique".into());
                return Err(error);
            }
        };
        let asked = parameter("format");
        let asked = asked.as_deref().and_then(|format| format.rsplit(':').next());
        let format = entry.formats().find(|&format| asked.is_none_or(|asked| asked == format));
        let mut reply = format!("<data xmlns=\"{NAMESPACE}\">");
        match (format, entry.source) {
            (None, _) => {
                let formats = Vec::from_iter(entry.formats()).join(" and ");
                return Err(RpcError::new("invalid-value", format!("{name} is only in {formats}")));
            }
            (Some("yang"), Some(source)) => {
                reply += &Escaped(&source.to_yang()).to_string().replace("&#10;", "\n");
            }
            (_, source) => {
                let parsed = source.and_then(|source| Document::parse(source.text()).ok());
                parsed.as_ref().or(entry.yin).inspect(|yin| yin.root().write(None, &mut reply));
            }
        }
        Ok(reply + "</data>")
    }

    /// The modules whose names are prefixes in `path`, with their namespaces.
    pub fn prefixes_in(&self, path: &str) -> BTreeMap<&str, &str> {
        let is_used = |name: &str| is_name(name) && path.contains(&format!("{name}:"));
        let used = self.entries().into_iter().filter(|((name, _), _)| is_used(name));
        used.map(|((name, _), entry)| (name, entry.namespace)).collect()
    }
}
