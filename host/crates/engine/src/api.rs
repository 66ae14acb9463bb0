//! A policy as the service that its API model describes: requests are hooks, and events host calls.

use std::sync::Arc;

use tollbar_abi::{
    Fault, FaultKind, Type, Value,
    codec::{self, Mismatch},
};
use tollbar_api::{Binding, Emission, Service};

use crate::{
    Codec, Function, Hook, LoadError, PolicyFiles, ResultReader, projection::unknown_name,
};

/// What one call may emit.
const MAX_EVENTS: usize = 1024;
const MAX_EVENT_BYTES: usize = 256 << 10;

/// The services of a policy's model. A policy with no model has none.
pub(crate) struct Api(Vec<Service>);

impl Api {
    pub fn of(files: &PolicyFiles) -> Result<Self, LoadError> {
        let services = files.api().map(|model| {
            model.services().map_err(|error| LoadError::in_model(model.name(), &error))
        });
        Ok(Self(services.transpose()?.unwrap_or_default()))
    }

    /// The host's hooks, and one for each request.
    pub fn hooks(&self, host: &[Arc<dyn Hook>]) -> Result<Vec<Arc<dyn Hook>>, LoadError> {
        let mut hooks = host.to_vec();
        for service in &self.0 {
            if host.iter().any(|hook| hook.signature().name == service.name()) {
                let problem = "is a hook of this host, so an API model cannot have that request";
                return Err(LoadError::invalid(service.name(), problem));
            }
            hooks.push(Arc::new(service.signature().clone()));
        }
        Ok(hooks)
    }

    /// Ties each request to its function in the file `main`.
    pub fn bind(&self, main: &str, functions: &mut [Function]) -> Result<(), LoadError> {
        let mut missing = Vec::new();
        for service in &self.0 {
            let name = service.name();
            let Some(function) = functions.iter_mut().find(|it| it.name() == name) else {
                missing.push(name);
                continue;
            };
            let binding = Arc::new(service.bind(function.signature()).map_err(|mismatch| {
                LoadError::invalid(main, format!("{name} does not fit its request: {mismatch}"))
            })?);
            (function.codec, function.binding) = (binding.clone(), Some(binding));
        }
        if missing.is_empty() {
            return Ok(());
        }
        let problem =
            format!("has no function for these requests of its API model: {}", missing.join(", "));
        Err(LoadError::invalid(main, problem))
    }

    /// Checks an event against the model. `fields` is an `any`.
    pub fn emit(&self, name: &str, fields: &[u8]) -> Result<Emission, Fault> {
        let events = self.0.iter().flat_map(Service::events);
        let emission = match events.clone().find(|event| event.message().name() == name) {
            Some(event) if fields.len().max(event.message().min_size()) > MAX_EVENT_BYTES => {
                return Err(too_many_events());
            }
            Some(event) => codec::to_value(&Type::Any, fields).and_then(|it| event.emit(&it)),
            None => Err(Mismatch::new(unknown_name(name, events.map(|it| it.message().name())))),
        };
        emission.map_err(|mismatch| {
            Fault::new(FaultKind::Error, format!("cannot emit {name:.128}: {mismatch}"))
        })
    }
}

/// A caller by name gets just what a client of the socket would.
impl Codec for Binding {
    fn encode(&self, args: &Value, out: &mut Vec<u8>) -> Result<ResultReader<'_>, Mismatch> {
        self.arguments_by_name(args, out)?;
        Ok(Box::new(|results| self.results_by_name(results)))
    }
}

/// What one call has emitted so far.
#[derive(Default)]
pub(crate) struct CallEvents {
    pub emitted: Vec<Emission>,
    bytes: usize,
}

impl CallEvents {
    pub fn add(&mut self, emission: Emission) -> Result<(), Fault> {
        self.bytes += emission.size();
        if self.emitted.len() == MAX_EVENTS || self.bytes > MAX_EVENT_BYTES {
            return Err(too_many_events());
        }
        self.emitted.push(emission);
        Ok(())
    }
}

fn too_many_events() -> Fault {
    let kib = MAX_EVENT_BYTES >> 10;
    Fault::new(
        FaultKind::Error,
        format!("a call may emit {MAX_EVENTS} events, of {kib} KiB in all"),
    )
}
