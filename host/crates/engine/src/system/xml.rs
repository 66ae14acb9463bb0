//! `xml.*`. The host keeps no document: a guest builds its own, and elements go by number.

use tollbar_abi::{FaultKind, Value};
use tollbar_config::xml::{Document, decode};

use super::{Call, MAX_CONTENT_BYTES, Result, edit::Plan, failed, refused};

const ELEMENT_FUEL: u64 = 8;
/// About what the host holds for each tag while it has a document open.
const TAG_BYTES: usize = 64;

impl Call<'_> {
    fn document(&mut self, index: usize) -> Result<Document> {
        let text = self.bytes(index)?;
        if text.iter().filter(|&&byte| byte == b'<').count() > self.world.limits.memory / TAG_BYTES
        {
            return Err(self.exceeded(FaultKind::Memory));
        }
        let document = Document::parse(&decode(text));
        let document =
            document.map_err(|error| failed(format_args!("malformed XML: {error}"), 0))?;
        self.fuel += ELEMENT_FUEL * document.count() as u64;
        Ok(document)
    }

    /// `(text)` gives a run of pieces.
    pub(super) fn parse(&mut self) -> Result {
        let mut pieces = Vec::new();
        self.document(0)?.root().pieces(&mut |piece| {
            pieces = postcard::to_extend(&piece, std::mem::take(&mut pieces)).unwrap_or_default();
        });
        if pieces.len() > MAX_CONTENT_BYTES {
            return Err(failed(format_args!("the XML is over {} MiB", MAX_CONTENT_BYTES >> 20), 0));
        }
        Ok(Value::Bytes(pieces))
    }

    /// `(current, command, model, namespace, default operation)`.
    pub(super) fn edit(&mut self) -> Result {
        let (current, command, model) = (self.document(0)?, self.document(1)?, self.document(2)?);
        let (namespace, default) = (decode(self.bytes(3)?), decode(self.bytes(4)?));
        let plan = Plan::new(current.root(), command.root(), model.root(), &namespace, &default);
        Ok(match plan {
            Ok(plan) => plan.into_value(),
            Err(error) => Value::record([("error", Value::pack(&error).map_err(refused)?)]),
        })
    }
}
