//! What the hooks of a datastore plugin return, and the operations that an edit comes to.
//!
//! ```no_run
//! use tollbar_guest::datastore::{Edit, Models, RpcError, Step, Verdict};
//!
//! const MODEL: &str = "<module>...</module>";
//!
//! #[tollbar_guest::policy]
//! fn models() -> Models {
//!     Models::of(&[MODEL])
//! }
//!
//! #[tollbar_guest::policy]
//! fn set_config(namespace: &str, config: &str, default_operation: &str) -> Verdict {
//!     let current = "";
//!     let prepare = |edit: Edit| {
//!         edit.operations().try_for_each(|operation| match operation.step {
//!             Step::Remove => Err(RpcError::new("access-denied", "nothing can be removed")),
//!             _ => Ok(()),
//!         })
//!     };
//!     Edit::new(MODEL, namespace, current, config, default_operation).and_then(prepare).into()
//! }
//! ```

use alloc::{format, string::String, vec::Vec};

use serde::{Deserialize, Serialize};
use tollbar_abi::Value;
pub use tollbar_abi::{RpcError, RpcErrorFields};

use crate::{
    system::{call, unpack},
    xml::{Document, Element},
};

/// What `models` returns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Models {
    models: Vec<String>,
}

impl Models {
    /// The text of each module that the plugin owns, in YIN.
    pub fn of(texts: &[&str]) -> Self {
        Self { models: texts.iter().map(|&text| text.into()).collect() }
    }
}

/// What `get`, `get_config` and `user_rpc` return. Make it from a `Result`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Data {
    xml: Option<String>,
    error: Option<RpcError>,
}

impl From<Result<String, RpcError>> for Data {
    fn from(result: Result<String, RpcError>) -> Self {
        match result {
            Ok(xml) => Self { xml: Some(xml), error: None },
            Err(error) => Self { xml: None, error: Some(error) },
        }
    }
}

/// What `set_config`, `commit` and `rollback` return. Make it from a `Result`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Verdict {
    error: Option<RpcError>,
}

impl<E: Into<RpcError>> From<Result<(), E>> for Verdict {
    fn from(result: Result<(), E>) -> Self {
        Self { error: result.err().map(Into::into) }
    }
}

/// What an [`Operation`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum Step {
    /// Goes into a container or an entry that has changes within it.
    #[serde(rename = "enter")]
    Enter,
    /// Comes out again.
    #[serde(rename = "leave")]
    Leave,
    /// Adds a node with all that is in it.
    #[serde(rename = "add-tree")]
    Add,
    /// Removes one likewise.
    #[serde(rename = "remove-tree")]
    Remove,
}

/// One step of an edit.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Operation<'a> {
    /// What to do.
    pub step: Step,
    /// The element of the request.
    pub command: Element<'a>,
    /// The same node in the current data, if it is there.
    pub current: Option<Element<'a>>,
    /// Whether it is half of a replacement: a `Remove`, and then an `Add`.
    pub is_replacement: bool,
}

/// An `edit-config`, compared with the data as it is.
#[derive(Clone, Debug)]
pub struct Edit {
    current: Document,
    command: Document,
    plan: Plan,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct Plan {
    /// With the numbers of its elements in the command, the model and the current data.
    operations: Vec<(Step, usize, usize, usize, bool)>,
    cut: Vec<usize>,
    error: Option<RpcError>,
}

impl Edit {
    /// `current` is what `get_config` gives. The rest but `model` are the arguments of `set_config`.
    ///
    /// # Errors
    /// If the edit does not fit the model or the data, as when it creates what exists.
    pub fn new(
        model: &str,
        namespace: &str,
        current: &str,
        config: &str,
        default_operation: &str,
    ) -> Result<Self, RpcError> {
        let [current, config] = [current, config].map(|xml| format!("<data>{xml}</data>"));
        let args = [&current, &config, model, namespace, default_operation].map(Value::from);
        let mut plan: Plan = unpack(&call("xml.edit", &args)?)?;
        plan.error.take().map_or(Ok(()), Err)?;
        let (current, mut command) = (Document::parse(&current)?, Document::parse(&config)?);
        plan.cut.iter().for_each(|&number| command.cut(number));
        Ok(Self { current, command, plan })
    }

    /// In order. They are those that a script gets from `edit_config_ops`.
    pub fn operations(&self) -> impl Iterator<Item = Operation<'_>> {
        self.plan.operations.iter().map(|&(step, command, _, current, is_replacement)| Operation {
            step,
            command: self.command.numbered(command),
            current: (current > 0).then(|| self.current.numbered(current)),
            is_replacement,
        })
    }
}
