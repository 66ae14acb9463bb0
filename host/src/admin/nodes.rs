//! `tollbar nodes`.

use ureq::http::Method;

use super::{Common, Reply, text};
use crate::status::{Error, Status};

pub fn nodes(common: Common) -> Result<Status, Error> {
    common
        .run(|client| Ok(Reply::new(client.request(Method::GET, &["nodes"]).send()?, text::nodes)))
}
