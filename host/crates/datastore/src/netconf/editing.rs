//! `edit-config`: each plugin and each configuration gets its share, and all commit or none.

use tollbar_config::xml::Element;
use tollbar_engine::RpcError;

use super::{
    Change, MAX_MESSAGE_BYTES,
    operations::{Parameters, Request, has_namespace, unknown_namespace},
};
use crate::{Edit, OnError, Result, error::protocol, modelled};

const PARAMETERS: [&str; 5] =
    ["target", "default-operation", "test-option", "error-option", "config"];

impl Request<'_> {
    pub(super) fn edit(&self, operation: Element<'_>) -> Result<(), Vec<RpcError>> {
        let (mut edit, config) = self.options(operation).map_err(|error| vec![error])?;
        let mut change = self.backend.begin(self.session).map_err(|error| vec![error])?;
        let plugins = self.backend.plugins();
        for model in plugins.iter().flat_map(|plugin| plugin.models()) {
            edit.parts.push((&model.namespace, String::new()));
        }
        self.divide(config, &mut edit, change.as_deref_mut()).map_err(|error| vec![error])?;
        // An empty edit goes to every plugin.
        edit.parts.retain(|(_, share)| !share.is_empty() || !config.has_children());
        let edited = edit.parts.iter().filter(|part| !part.1.is_empty()).map(|part| part.0);
        let store = || change.map_or(Ok(()), |change| change.commit(&Vec::from_iter(edited)));
        self.backend.datastores().edit(&plugins, &edit, store)
    }

    fn options<'a>(&self, operation: Element<'a>) -> Result<(Edit<'static>, Element<'a>)> {
        let parameters = Parameters::of(operation, &PARAMETERS)?.running("target")?;
        let operations = ["merge", "replace", "none"].map(|name| (name, name));
        let errors = [
            ("stop-on-error", OnError::Stop),
            ("continue-on-error", OnError::Continue),
            ("rollback-on-error", OnError::Rollback),
        ];
        let tests = [("test-then-set", false), ("set", false), ("test-only", true)];
        let edit = Edit {
            parts: Vec::new(),
            default_operation: parameters.choice("default-operation", &operations)?,
            on_error: parameters.choice("error-option", &errors)?,
            is_test: parameters.choice("test-option", &tests)? == Some(true),
            session: Some(self.session),
        };
        Ok((edit, parameters.required("config")?))
    }

    /// Fills the plugins' parts, and prepares the configurations' edits.
    fn divide(
        &self,
        config: Element<'_>,
        edit: &mut Edit<'_>,
        change: Option<&mut (dyn Change + '_)>,
    ) -> Result {
        let configs = self.backend.configs();
        let (mut shares, mut bytes) = (vec![Vec::new(); configs.len()], 0);
        for top in config.children() {
            let is_its = |namespace: &str| namespace == top.namespace();
            let mut xml = String::new();
            top.write(None, &mut xml);
            // Each element repeats the declarations around it.
            bytes += xml.len();
            if bytes > 2 * MAX_MESSAGE_BYTES {
                return Err(protocol("too-big", "the edit is too large with its namespaces"));
            } else if let Some((_, share)) = edit.parts.iter_mut().find(|part| is_its(part.0)) {
                *share += &xml;
            } else {
                let owner = configs.iter().position(|it| has_namespace(it.schema(), is_its));
                shares[owner.ok_or_else(|| unknown_namespace(top))?].push(top);
            }
        }
        let Some(change) = change else { return Ok(()) };
        configs.iter().zip(shares).filter(|(_, tops)| !tops.is_empty()).try_for_each(
            |(config, tops)| {
                change.prepare(
                    config.schema(),
                    modelled::edits(config, &tops, edit.default_operation)?,
                )
            },
        )
    }
}
