//! The resources from which a client finds the rest (RFC 8040 sections 3.1 and 3.3).

use axum::{
    http::{Uri, header},
    response::{IntoResponse, Response},
};
use serde_json::{Value as Json, json};
use tollbar_config::Format;

use super::{Exchange, Failure, library, media_type, query::Parameters};

pub const NAMESPACE: &str = "urn:ietf:params:xml:ns:yang:ietf-restconf";
pub const XRD: &str = "application/xrd+xml";

pub fn host_meta() -> Response {
    let xrd = "\
<XRD xmlns=\"http://docs.oasis-open.org/ns/xri/xrd-1.0\">
  <Link rel=\"restconf\" href=\"/restconf\"/>
</XRD>
";
    ([(header::CONTENT_TYPE, XRD)], xrd).into_response()
}

impl Exchange {
    pub(super) fn root(&self, uri: &Uri) -> Result<Response, Failure> {
        if Parameters::of(uri, &["depth"])?.depth()? == Some(1) {
            return Ok(self.node("restconf", json!({}), ""));
        }
        let version = library::version();
        Ok(self.node(
            "restconf",
            json!({ "data": {}, "operations": {}, "yang-library-version": version }),
            &format!(
                "\n  <data/>\n  <operations/>\n  <yang-library-version>{version}</yang-library-version>\n"
            ),
        ))
    }

    pub(super) fn library_version(&self) -> Response {
        self.node("yang-library-version", library::version().into(), library::version())
    }

    /// A node of `ietf-restconf`, with its content in each format.
    pub(super) fn node(&self, name: &str, json: Json, xml: &str) -> Response {
        let body = match self.format {
            Format::Xml => format!("<{name} xmlns=\"{NAMESPACE}\">{xml}</{name}>\n"),
            _ => format!("{:#}\n", json!({ format!("ietf-restconf:{name}"): json })),
        };
        ([(header::CONTENT_TYPE, media_type(self.format))], body).into_response()
    }
}
