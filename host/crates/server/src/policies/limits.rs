//! A policy's limits: what was set over HTTP, or else its bundle's, or else the server's, and never
//! more than the ceilings.

use std::{fmt::Debug, num::NonZeroUsize, thread, time::Duration};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use tollbar_api::Model;
use tollbar_engine::{SettingError, Settings, State};
use utoipa::ToSchema;

use crate::{Options, StartError, error::Refusal};

const DEFAULT_QUEUE: usize = 256;
/// The calls of one policy may reserve one part in so many of the server's memory.
const SHARES_OF_MEMORY: usize = 4;

/// The limits that an operator sets for one policy. What is left out falls to its bundle, and then to
/// the server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "an object of limits")]
pub struct Overrides {
    /// For each call: a number, or text such as `50k`.
    #[serde(default, deserialize_with = "fuel", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Amount>, example = "50k")]
    fuel: Option<u64>,
    /// For each instance: bytes, or text such as `16MiB`.
    #[serde(default, deserialize_with = "memory", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Amount>, example = "16MiB")]
    memory: Option<usize>,
    /// For each call: seconds, or text such as `100ms`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Amount>, example = "100ms")]
    timeout: Option<Time>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<String>, pattern = "^(fresh|keep)$")]
    state: Option<State>,
    /// Requests that run at once. With 1, all calls share one `keep` state.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<usize>, minimum = 1)]
    concurrency: Option<NonZeroUsize>,
    /// Requests that may wait.
    #[serde(skip_serializing_if = "Option::is_none")]
    queue: Option<usize>,
}

/// The limits in force.
#[derive(Clone, Copy, Debug, Serialize, ToSchema)]
pub struct Limits {
    pub fuel: u64,
    /// In bytes.
    pub memory: usize,
    #[schema(value_type = String, example = "1s")]
    pub timeout: Time,
    /// Null where each function has its default.
    #[schema(value_type = Option<String>)]
    pub state: Option<State>,
    pub concurrency: usize,
    pub queue: usize,
}

impl Limits {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        (settings.fuel, settings.memory) = (Some(self.fuel), Some(self.memory));
        (settings.timeout, settings.state) = (Some(self.timeout.0), self.state);
        settings
    }
}

/// The server's part in every policy's limits.
pub struct Rules {
    defaults: Overrides,
    ceilings: Limits,
    total_memory: usize,
}

impl Rules {
    pub fn new(options: &Options) -> Result<Self, StartError> {
        let &Options { fuel, memory, timeout, concurrency, queue, total_memory, .. } = options;
        let defaults =
            Overrides { fuel, memory, timeout: timeout.map(Time), state: None, concurrency, queue };
        let ceilings = Limits {
            fuel: options.max_fuel,
            memory: options.max_memory.min(total_memory / SHARES_OF_MEMORY).max(1),
            timeout: Time(options.max_timeout),
            state: None,
            concurrency: options.max_concurrency.get(),
            queue: options.max_queue,
        };
        let rules = Self { defaults, ceilings, total_memory };
        rules
            .check(defaults)
            .map_err(|refusal| StartError::Settings(format!("the default {refusal}")))?;
        Ok(rules)
    }

    /// Refuses to be asked for more than a ceiling.
    pub fn check(&self, asked: Overrides) -> Result<(), Refusal> {
        fn at_most<T: PartialOrd + Debug>(
            name: &str,
            asked: Option<T>,
            ceiling: T,
            unit: &str,
        ) -> Result<(), Refusal> {
            asked.filter(|asked| *asked > ceiling).map_or(Ok(()), |asked| {
                Err(Refusal::OverCeiling(format!(
                    "{name} of {asked:?}{unit} is over the server's ceiling of {ceiling:?}{unit}"
                )))
            })
        }
        let ceilings = self.ceilings;
        at_most("fuel", asked.fuel, ceilings.fuel, "")?;
        at_most("memory", asked.memory, ceilings.memory, " bytes")?;
        at_most("timeout", asked.timeout.map(|time| time.0), ceilings.timeout.0, "")?;
        at_most("concurrency", asked.concurrency.map(NonZeroUsize::get), ceilings.concurrency, "")?;
        at_most("queue", asked.queue, ceilings.queue, "")
    }

    /// Likewise for those limits of a bundle that would be in force.
    pub fn check_bundle(&self, mut bundle: Settings, overrides: Overrides) -> Result<(), Refusal> {
        bundle.fuel.take_if(|_| overrides.fuel.is_some());
        bundle.memory.take_if(|_| overrides.memory.is_some());
        bundle.timeout.take_if(|_| overrides.timeout.is_some());
        let checked = self.check(Overrides::default().or(bundle));
        checked.map_err(|refusal| Refusal::OverCeiling(format!("tollbar.toml: {refusal}")))
    }

    /// What was asked under a higher ceiling is cut to the present one.
    pub fn resolve(&self, asked: Overrides) -> Limits {
        let (Self { defaults, ceilings, .. }, own) = (self, asked.settings());
        let settings = own.or(defaults.settings());
        let engine = settings.limits();
        let memory = engine.memory.min(ceilings.memory);
        let concurrency =
            asked.concurrency.or(defaults.concurrency).or(thread::available_parallelism().ok());
        let affordable = (self.total_memory / SHARES_OF_MEMORY / memory).max(1);
        Limits {
            fuel: engine.fuel.min(ceilings.fuel),
            memory,
            timeout: Time(engine.timeout.min(ceilings.timeout.0)),
            state: settings.state,
            concurrency: concurrency
                .map_or(1, NonZeroUsize::get)
                .min(ceilings.concurrency)
                .min(affordable),
            queue: asked.queue.or(defaults.queue).unwrap_or(DEFAULT_QUEUE).min(ceilings.queue),
        }
    }
}

impl Overrides {
    /// These, with a bundle's own for what they leave open.
    pub fn or(self, bundle: Settings) -> Self {
        let Settings { fuel, memory, timeout, state, .. } = self.settings().or(bundle);
        Self { fuel, memory, timeout: timeout.map(Time), state, ..self }
    }

    /// A service's callers must all meet one state, unless the operator says otherwise.
    pub fn serving(self, api: Option<&Model>) -> Self {
        Self { concurrency: self.concurrency.or(api.map(|_| NonZeroUsize::MIN)), ..self }
    }

    fn settings(self) -> Settings {
        let mut settings = Settings::default();
        (settings.fuel, settings.memory) = (self.fuel, self.memory);
        (settings.timeout, settings.state) = (self.timeout.map(|time| time.0), self.state);
        settings
    }
}

/// Written as in `tollbar.toml`: a number, or text with a unit.
#[derive(Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a number or a string")]
enum Amount {
    #[schema(value_type = f64)]
    Number(serde_json::Number),
    Text(String),
}

impl Amount {
    fn parse<T, E: Error>(self, parse: fn(&str) -> Result<T, SettingError>) -> Result<T, E> {
        match self {
            Self::Number(number) => parse(&number.to_string()),
            Self::Text(text) => parse(&text),
        }
        .map_err(E::custom)
    }
}

fn fuel<'de, D: Deserializer<'de>>(from: D) -> Result<Option<u64>, D::Error> {
    Option::deserialize(from)?.map(|amount| Amount::parse(amount, Settings::parse_fuel)).transpose()
}

fn memory<'de, D: Deserializer<'de>>(from: D) -> Result<Option<usize>, D::Error> {
    Option::deserialize(from)?
        .map(|amount| Amount::parse(amount, Settings::parse_memory))
        .transpose()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time(pub Duration);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&humantime::format_duration(self.0))
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Amount::deserialize(from)?.parse(Settings::parse_timeout).map(Self)
    }
}
