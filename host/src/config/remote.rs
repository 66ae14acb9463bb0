//! The verbs on a server, which reads the paths and values itself.

use std::{
    io::{self, Read, Write},
    path::Path,
};

use serde_json::Value as Json;
use tollbar_config::{Compiled, Defaults, Edit, Format, Operation};
use ureq::http::Method;

use super::{
    ConfigError, Model, input,
    local::open_compiled,
    output::{Style, to_stdout},
};
use crate::{admin::Client, policy::is_stdin, status::Error};

pub struct Remote {
    pub client: Client,
    pub model: Model,
}

impl Remote {
    /// `content` is RESTCONF's.
    pub fn get(&self, path: &str, style: &Style, content: &str) -> Result<(), Error> {
        let options = style.options();
        // State that nobody has counted yet has only its default to show.
        let has_defaults = options.defaults == Defaults::ReportAll || content != "config";
        let mut answer = self
            .client
            .request(Method::GET, &["configs", &self.module(path)?])
            .query("path", Some(path))
            .query("format", Some(name_of(options.format)))
            .query("content", Some(content))
            .query("defaults", has_defaults.then_some(true))
            .download()?;
        to_stdout(|out| io::copy(&mut answer, out).and_then(|_| out.flush()).map_err(cut_short))
    }

    pub fn compile(&self, output: Option<&Path>) -> Result<(), Error> {
        let output = output.ok_or(ConfigError::Usage("name the file to write with -o"))?;
        let request = self.client.request(Method::GET, &["configs", &self.module("/")?]);
        let (mut answer, mut bytes) =
            (request.query("format", Some("compiled")).download()?, vec![]);
        answer.read_to_end(&mut bytes).map_err(cut_short)?;
        let config = open_compiled(Compiled::from_bytes(bytes)?, None)?;
        match is_stdin(output) {
            true => to_stdout(|out| config.write_compiled(out, None)),
            false => Ok(config.save_compiled(output, None)?),
        }
    }

    pub fn edit(&self, edit: &Edit) -> Result<(), Error> {
        let method = match edit.operation {
            Operation::Create => Method::POST,
            Operation::Delete => Method::DELETE,
            _ => Method::PUT,
        };
        let path = edit.path.to_string();
        let format = (method != Method::DELETE).then(|| name_of(edit.format));
        let request = self.client.request(method, &["configs", &self.module(&path)?]);
        request
            .query("path", Some(path))
            .query("format", format)
            .send_bytes(edit.value.as_bytes())?;
        Ok(())
    }

    /// Replaces the whole configuration, or only asks whether that would be allowed.
    pub fn load(&self, file: &Path, is_trial: bool) -> Result<(), Error> {
        let mut source = input::read(file)?;
        if Compiled::detect(&source) {
            let config = open_compiled(Compiled::from_bytes(source)?, None)?;
            source = config.root().to_text(Format::Json)?.into();
        }
        let name = if is_stdin(file) { input::STDIN.into() } else { file.to_string_lossy() };
        let request = self.client.request(Method::PUT, &["configs", &self.module("/")?]);
        let request = request.query("file", Some(name));
        request.query("check", is_trial.then_some(true)).send_bytes(&source)?;
        Ok(())
    }

    /// The module that `--schema` names, or else the only one that `path` can mean.
    fn module(&self, path: &str) -> Result<String, Error> {
        if let Some(name) = self.model.name()? {
            return Ok(name);
        }
        let listing = self.client.request(Method::GET, &["configs"]).send()?;
        let mut in_use = Vec::from_iter(items(&listing["configs"]));
        in_use.retain(|config| items(&config["policies"]).next().is_some());
        let first = path.trim_start_matches('/').split(['/', '[']).next().unwrap_or_default();
        let is_first = |node: &str| node == first || node.ends_with(&format!(":{first}"));
        let has_it =
            |config: &&Json| items(&config["nodes"]).filter_map(Json::as_str).any(is_first);
        if in_use.iter().any(has_it) {
            in_use.retain(has_it);
        }
        match &Vec::from_iter(in_use.iter().filter_map(|config| config["module"].as_str()))[..] {
            [] => Err(ConfigError::NoneOnServer.into()),
            &[only] => Ok(only.into()),
            several => Err(ConfigError::Ambiguous(several.join(", ")).into()),
        }
    }
}

fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

fn name_of(format: Format) -> &'static str {
    match format {
        Format::Json => "json",
        Format::Xml => "xml",
        _ => "text",
    }
}

fn cut_short(source: io::Error) -> Error {
    Error::Unreadable { name: "the server's answer".into(), source }
}
