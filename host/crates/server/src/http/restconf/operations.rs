//! The rpcs of datastore plugins (RFC 8040 section 3.6).

use std::fmt::Write;

use axum::{
    extract::Request,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
};
use percent_encoding::percent_decode_str;
use serde_json::{Map, json};
use tollbar_config::{
    Format, NodeKind, SchemaNode,
    xml::{Document, Escaped},
};
use tollbar_datastore::json::members;

use super::{Exchange, Failure, media, media_type, plugins::Owner, query::Parameters};
use crate::{http::extract::ConfigText, service::Service, store::Token};

fn rpcs(owner: &Owner) -> impl Iterator<Item = SchemaNode<'_>> {
    let operations = owner.model().root().into_iter().flat_map(SchemaNode::operations);
    operations.filter(|operation| operation.kind() == NodeKind::Rpc)
}

/// The plugin's model that `MODULE:RPC` is in, and the rpc's own name.
fn find(service: &Service, token: &Token, name: &str) -> Result<Option<(Owner, String)>, Failure> {
    let name = percent_decode_str(name).decode_utf8_lossy();
    let (module, rpc) = name.split_once(':').unwrap_or_default();
    match Owner::of(service, token, module)? {
        Some(owner) if rpcs(&owner).all(|it| it.name() != rpc) => {
            Err(Failure::not_found(format!("the module {module} has no rpc {rpc}")))
        }
        owner => Ok(owner.map(|owner| (owner, rpc.into()))),
    }
}

impl Exchange {
    pub(super) fn operations(&self) -> Response {
        let (mut names, mut xml) = (Map::new(), String::new());
        for owner in Owner::all(&self.service, &self.token) {
            for rpc in rpcs(&owner).map(SchemaNode::name) {
                names.insert(format!("{}:{rpc}", owner.model().name), json!([null]));
                _ = write!(xml, "<{rpc} xmlns=\"{}\"/>", Escaped(&owner.model().namespace));
            }
        }
        self.node("operations", names.into(), &xml)
    }

    pub(super) async fn invoke(self, name: String, request: Request) -> Result<Response, Failure> {
        Parameters::of(request.uri(), &[])?;
        let (format, service) = (media::body_format(request.headers()), self.service.clone());
        let body = ConfigText::read(request, &service).await?;
        let work = move || {
            let found = find(&self.service, &self.token, &name)?;
            // The model of a configuration may define rpcs too, but nothing answers those.
            let (owner, rpc) =
                found.ok_or_else(|| Failure::not_found(format!("no plugin has the rpc {name}")))?;
            let (text, _room) = body.decode()?;
            let input = (!text.trim_ascii().is_empty()).then(|| owner.parse(&text, format?));
            self.run(&owner, &rpc, input.transpose()?.filter(|input| input.count() > 0))
        };
        service.blocking(move |_| Ok(work())).await?
    }

    fn run(&self, owner: &Owner, rpc: &str, input: Option<Document>) -> Result<Response, Failure> {
        let (model, policies) = (owner.model(), &self.service.policies);
        let namespace = Escaped(&model.namespace);
        let mut request = format!("<{rpc} xmlns=\"{namespace}\">");
        if let Some(input) = &input {
            if !input
                .top()
                .children()
                .map(|it| (it.namespace(), it.name()))
                .eq([(&*model.namespace, "input")])
            {
                return Err(Failure::invalid(format!(
                    "the body must be the input of {}",
                    model.name
                )));
            }
            input.root().children().for_each(|parameter| parameter.write(None, &mut request));
        }
        _ = write!(request, "</{rpc}>");
        let plugins = policies.plugins(&self.token);
        let reply = policies.datastores.call(&plugins, (&model.namespace, rpc), request)?;
        if reply.count() == 0 || reply.count() == 1 && reply.root().name() == "ok" {
            return Ok(StatusCode::NO_CONTENT.into_response());
        }
        let body = if self.format == Format::Xml {
            let mut xml = format!("<output xmlns=\"{namespace}\">");
            reply.top().children().for_each(|parameter| parameter.write(None, &mut xml));
            xml + "</output>\n"
        } else {
            let output = rpcs(owner).find(|it| it.name() == rpc).and_then(|it| it.child("output"));
            let output = members(reply.top().children(), output, "", u32::MAX);
            format!("{:#}\n", json!({ format!("{}:output", model.name): output }))
        };
        Ok(([(header::CONTENT_TYPE, media_type(self.format))], body).into_response())
    }
}
