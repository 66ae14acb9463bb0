//! GET and HEAD of the datastore and its data.

use std::sync::Arc;

use axum::{
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use tollbar_config::{Config, Format, Path, PrintOptions};

use super::{
    Content, Exchange, Failure, Target, library, media_type, plugins, query::Parameters,
    target::schema_node,
};
use crate::{
    configs::{Held, Tag, has_state},
    http::{
        conditions::{Conditions, validators},
        stream::printed,
    },
};

/// What a request reads from.
struct Source {
    views: Vec<Config>,
    /// With none, all of the views.
    path: Option<Path>,
    tag: Tag,
    /// Whether it can change while its tag does not.
    has_counters: bool,
    /// The top-level nodes of plugins, for the whole datastore.
    of_plugins: Option<String>,
}

impl Exchange {
    pub(super) async fn read(self, path: String, request: Parts) -> Result<Response, Failure> {
        let query = Parameters::of(&request.uri, &["content", "depth", "with-defaults"])?;
        let (content, format) = (query.content()?, self.format);
        let mut options = PrintOptions::from(format);
        (options.content, options.depth, options.defaults) =
            (content.into(), query.depth()?, query.defaults()?);
        let (service, base) = (self.service.clone(), self.base_url(&request.headers));
        if let Target::Plugin(owner, path) = Target::find(&service, &self.token, &path)? {
            return service.blocking(move |_| Ok(self.read_plugin(&owner, &path, options))).await?;
        }
        let source = move |_: &_| {
            let of_plugins = path.is_empty().then(|| self.read_all_plugins(options)).transpose();
            Ok(of_plugins.and_then(|of_plugins| {
                Ok(Source {
                    of_plugins: of_plugins.flatten(),
                    ..self.source(&path, content, &base)?
                })
            }))
        };
        let Source { views, path, tag, has_counters, of_plugins } =
            service.blocking(source).await??;

        let (conditions, headers) = (Conditions::of(&request.headers), validators(&tag, format));
        conditions.allow_read(std::slice::from_ref(&tag), true)?;
        if !has_counters && of_plugins.is_none() && conditions.is_cached(&tag, format) {
            return Ok((StatusCode::NOT_MODIFIED, headers).into_response());
        }
        let body = printed(move |out| match (path, &views[..]) {
            (Some(path), [view]) => view.get(path)?.print(out, options),
            _ if let Some(nodes) = of_plugins => plugins::print_with(&nodes, &views, out, options),
            _ => Config::print_datastore(&views, out, options),
        });
        Ok((headers, [(header::CONTENT_TYPE, media_type(format))], body.await?).into_response())
    }

    fn source(&self, path: &str, content: Content, base: &str) -> Result<Source, Failure> {
        let Self { service, token, .. } = self;
        let visible = || service.policies.configs.visible_to(token);
        let view = |held: &Arc<Held>| content.view(service, held, token);
        let wants_state = content != Content::Config;
        let (view, path, tag, is_own) = match Target::find(service, token, path)? {
            Target::Datastore => {
                let all = visible();
                let mut views = all.iter().map(view).collect::<Result<Vec<_>, _>>()?;
                let has_counters =
                    wants_state && views.iter().any(|view| has_state(view.schema().root()));
                views.push(library::data(&self.schemas(), base)?);
                return Ok(Source {
                    views,
                    path: None,
                    tag: Tag::of(&all),
                    has_counters,
                    of_plugins: None,
                });
            }
            Target::Own(path) => {
                let all = visible();
                (library::data(&self.schemas(), base)?, path, Tag::of(&all), true)
            }
            Target::Plugin(..) => return Err(Failure::not_found("its policy has just changed")),
            Target::Data(held, path) => (view(&held)?, path, Tag::of(&[held]), false),
        };
        let node = schema_node(view.schema(), &path)?;
        let is_left_out = match content {
            Content::All => false,
            Content::Config => !node.is_config(),
            Content::Nonconfig => node.is_config() && node.children().len() == 0,
        };
        if is_left_out {
            return Err(Failure::not_found(format!("`content` leaves out {path}")));
        }
        self.check_instances(&view, &path)?;
        let has_counters = wants_state && !is_own && has_state(node);
        Ok(Source { views: vec![view], path: Some(path), tag, has_counters, of_plugins: None })
    }

    /// There must be something to give, and in XML only one thing (RFC 8040 section 4.3).
    fn check_instances(&self, view: &Config, path: &Path) -> Result<(), Failure> {
        let count = view.get(path.clone())?.list()?.map_or(1, |list| list.len());
        match count {
            0 => Err(Failure::not_found(format!("{path} has no entries"))),
            2.. if self.format == Format::Xml => Err(Failure::invalid(
                "XML holds only one entry of a list: name it, or ask for the list's parent",
            )),
            _ => Ok(()),
        }
    }
}
