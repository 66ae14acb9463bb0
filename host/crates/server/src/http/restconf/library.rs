//! The server's own data: the YANG library (RFC 8525, with RFC 7895's list) and its capabilities.

use std::{collections::BTreeMap, sync::LazyLock};

use axum::{
    http::{HeaderMap, header, uri::Authority},
    response::{IntoResponse, Response},
};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde_json::{Value as Json, json};
use sha2::{Digest, Sha256};
use tollbar_config::{Config, Error, Module, Registry, Schema, Source};
use utoipa::ToSchema;

use super::{Exchange, Failure};

const CAPABILITIES: [&str; 3] = [
    "urn:ietf:params:restconf:capability:defaults:1.0?basic-mode=explicit",
    "urn:ietf:params:restconf:capability:depth:1.0",
    "urn:ietf:params:restconf:capability:with-defaults:1.0",
];
/// The name of the one module set, and of the one schema.
const ALL: &str = "all";

/// With no data yet.
static OWN: LazyLock<Config> = LazyLock::new(|| {
    let sources = [
        include_str!("../../../modules/ietf-yang-library.yang"),
        include_str!("../../../modules/ietf-datastores.yang"),
        include_str!("../../../modules/ietf-restconf.yang"),
        include_str!("../../../modules/ietf-restconf-monitoring.yang"),
    ];
    let mut registry = Registry::new();
    let modules =
        sources.into_iter().map(|text| registry.add("", text)).collect::<Result<Vec<_>, _>>();
    let schema = modules.and_then(|modules| registry.load_all(&modules));
    schema.and_then(|schema| Config::parse(&schema, "", "")).expect("built-in modules are sound")
});

pub fn schema() -> &'static Schema {
    OWN.schema()
}

/// The revision of `ietf-yang-library`.
pub fn version() -> &'static str {
    schema().revision().unwrap_or_default()
}

/// A module or submodule of a policy's model.
#[derive(Serialize, ToSchema)]
#[schema(as = YangModule)]
pub struct Listed<'a> {
    name: &'a str,
    revision: Option<&'a str>,
    /// In YANG or YIN.
    text: &'a str,
}

impl<'a> Listed<'a> {
    pub fn all(schema: &'a Schema) -> Vec<Self> {
        let listed =
            |it: &'a Source| Self { name: it.name(), revision: it.revision(), text: it.text() };
        schema.modules().flat_map(sources).map(listed).collect()
    }
}

fn sources(module: &Module) -> impl Iterator<Item = &Source> {
    [&module.source].into_iter().chain(&module.submodules)
}

/// Each revision of each module once. One that any model implements counts as implemented.
fn modules(schemas: &[Schema]) -> Vec<&Module> {
    let mut all = Vec::from_iter(schemas.iter().flat_map(Schema::modules));
    all.sort_by_key(|module| module.is_implemented);
    let by_name = all.into_iter().map(|module| ((&module.name, module.source.revision()), module));
    BTreeMap::from_iter(by_name).into_values().collect()
}

fn file_name(source: &Source) -> String {
    let revision = source.revision().map(|revision| format!("@{revision}")).unwrap_or_default();
    format!("{}{revision}.{}", source.name(), if source.is_yin() { "yin" } else { "yang" })
}

/// The library of those models, as a client at `base` is to see it.
pub fn data(schemas: &[Schema], base: &str) -> Result<Config, Error> {
    let modules = modules(schemas);
    let digests = Vec::from_iter(schemas.iter().flat_map(Schema::digest));
    let id = hex::encode(&Sha256::digest(digests)[..12]);
    let url = |source: &Source| format!("{base}/restconf/yang/{}", file_name(source));

    let located = |source: &Source| {
        let mut entry = json!({ "name": source.name(), "location": [url(source)] });
        source.revision().inspect(|&revision| entry["revision"] = revision.into());
        entry
    };
    let (mut implemented, mut imported) = (BTreeMap::new(), Vec::new());
    for module in &modules {
        let mut entry = located(&module.source);
        entry["namespace"] = json!(module.namespace);
        entry["submodule"] = module.submodules.iter().map(located).collect();
        if module.is_implemented {
            (entry["feature"], entry["deviation"]) =
                (json!(module.features), json!(module.deviations));
            implemented.insert(&module.name, entry);
        } else {
            entry["revision"] = module.source.revision().unwrap_or_default().into();
            imported.push(entry);
        }
    }
    let legacy = Json::from_iter(modules.iter().map(|module| legacy_entry(module, &modules, url)));
    let datastores = ["running", "operational"]
        .map(|name| json!({ "name": format!("ietf-datastores:{name}"), "schema": ALL }));
    let data = json!({
        "ietf-yang-library:yang-library": {
            "module-set": [{
                "name": ALL,
                "module": Json::from_iter(implemented.into_values()),
                "import-only-module": imported,
            }],
            "schema": [{ "name": ALL, "module-set": [ALL] }],
            "datastore": datastores,
            "content-id": id,
        },
        "ietf-yang-library:modules-state": { "module-set-id": id, "module": legacy },
        "ietf-restconf-monitoring:restconf-state": { "capabilities": { "capability": CAPABILITIES } },
    });
    OWN.with_state(data.to_string())
}

/// A module as RFC 7895 lists it, which is where RFC 8040 tells clients to look.
fn legacy_entry(module: &Module, all: &[&Module], url: impl Fn(&Source) -> String) -> Json {
    let named =
        |it: &Source| json!({ "name": it.name(), "revision": it.revision().unwrap_or_default() });
    let located = |source: &Source| {
        let mut entry = named(source);
        entry["schema"] = url(source).into();
        entry
    };
    let deviates =
        |other: &&&Module| other.is_implemented && module.deviations.contains(&other.name);
    let mut entry = located(&module.source);
    entry["namespace"] = json!(module.namespace);
    entry["conformance-type"] = json!(if module.is_implemented { "implement" } else { "import" });
    entry["feature"] = json!(module.features);
    entry["deviation"] = all.iter().filter(deviates).map(|other| named(&other.source)).collect();
    entry["submodule"] = module.submodules.iter().map(located).collect();
    entry
}

impl Exchange {
    /// The server's own model, and those that the token reaches.
    pub(super) fn schemas(&self) -> Vec<Schema> {
        let (policies, token) = (&self.service.policies, &self.token);
        let (configs, plugins) = (policies.configs.visible_to(token), policies.plugins(token));
        let readable = configs.iter().filter_map(|held| held.data.as_ref().ok());
        let compiled = plugins.iter().flat_map(|it| it.models()).flat_map(|model| &model.schema);
        [schema()]
            .into_iter()
            .chain(readable.map(Config::schema))
            .chain(compiled)
            .cloned()
            .collect()
    }

    /// The server's URL as the client knows it.
    pub(super) fn base_url(&self, headers: &HeaderMap) -> String {
        let scheme = if self.service.options.tls_cert.is_some() { "https" } else { "http" };
        let host = headers.get(header::HOST).and_then(|it| Authority::try_from(it.as_bytes()).ok());
        host.map(|host| format!("{scheme}://{host}")).unwrap_or_default()
    }

    /// A module's text, by the name of its file or by its own.
    pub(super) fn module_source(&self, file: &str) -> Result<Response, Failure> {
        let wanted = percent_decode_str(file).decode_utf8_lossy();
        let schemas = self.schemas();
        let mut latest_first = modules(&schemas).into_iter().rev().flat_map(sources);
        let source = latest_first
            .find(|source| file_name(source) == wanted || source.name() == wanted)
            .ok_or_else(|| Failure::not_found(format!("the YANG library has no file {wanted}")))?;
        let media_type = if source.is_yin() { "application/yin+xml" } else { "application/yang" };
        let headers =
            [(header::CONTENT_TYPE, media_type), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
        Ok((headers, source.text().to_owned()).into_response())
    }
}
