//! The arguments that name a policy and set its limits.

use std::{
    io,
    path::{Path, PathBuf},
    time::Duration,
};

use tollbar_engine::{Language, Loader, Policy, PolicyFiles, Settings, State};
use tollbar_routes::{BgpdRouteMatch, DplaneResults, RouteMatch, replay::ReplayError};

use crate::{grants::GrantArgs, status::Error, terminal};

#[derive(clap::Args)]
pub struct PolicyArgs {
    /// A .lua, .wasm or .wat file, a policy's folder, or - for standard input
    policy: PathBuf,

    #[command(flatten)]
    limits: LimitArgs,

    /// Load it as a datastore plugin
    #[arg(long)]
    plugin: bool,

    /// What a call sees of those before it [default: fresh for Lua's route_match, else keep]
    #[arg(long, value_name = "fresh|keep", value_parser = Settings::parse_state)]
    state: Option<State>,

    /// The data for the policy's config model, in place of what it comes with
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    grants: GrantArgs,
}

#[derive(clap::Args)]
pub struct LimitArgs {
    /// Fuel for each call [default: 10M]
    #[arg(long, value_name = "UNITS", value_parser = Settings::parse_fuel, help_heading = LIMITS)]
    fuel: Option<u64>,

    /// Memory for each instance [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = Settings::parse_memory, help_heading = LIMITS)]
    memory: Option<usize>,

    /// Time for each call [default: 1s]
    #[arg(long, value_name = "TIME", value_parser = Settings::parse_timeout, help_heading = LIMITS)]
    timeout: Option<Duration>,
}

const LIMITS: &str = "Limits";

impl LimitArgs {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        (settings.fuel, settings.memory, settings.timeout) = (self.fuel, self.memory, self.timeout);
        settings
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

impl PolicyArgs {
    pub fn path(&self) -> &Path {
        &self.policy
    }

    /// A loader with these limits and every built-in hook.
    pub fn loader(&self) -> Result<Loader, Error> {
        let loader = Loader::new().hook(RouteMatch).hook(DplaneResults);
        Ok(loader.settings(self.settings()).grants(self.grants.resolve()?))
    }

    pub fn config(&self) -> Option<&Path> {
        self.config.as_deref()
    }

    fn settings(&self) -> Settings {
        let mut settings = self.limits.settings();
        settings.state = self.state;
        settings
    }

    /// Loads the policy with every built-in hook. The command will go on to read `other_inputs`.
    pub fn load<'a>(
        &'a self,
        other_inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<Policy, Error> {
        start(&self.loader()?, self.files(other_inputs)?)
    }

    /// Likewise, but as FRR's bgpd would run it.
    pub fn load_as_bgpd<'a>(
        &'a self,
        other_inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<Policy, Error> {
        let (files, mut settings) = (self.files(other_inputs)?, self.settings());
        if files.language() != Language::Lua {
            return Err(Error::NotInFrr("runs only Lua"));
        }
        if settings.state.replace(State::Fresh) == Some(State::Keep) {
            return Err(Error::NotInFrr("keeps no state from route to route"));
        }
        let loader = Loader::new().hook(BgpdRouteMatch).settings(settings);
        let policy = start(&loader.grants(self.grants.resolve()?), files)?;
        policy.function("route_match").map_err(ReplayError::from)?;
        Ok(policy)
    }

    fn files<'a>(
        &'a self,
        other_inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<PolicyFiles, Error> {
        if other_inputs.into_iter().chain([&*self.policy]).filter(|path| is_stdin(path)).count() > 1
        {
            return Err(Error::StdinTwice);
        }
        let files = match is_stdin(&self.policy) {
            true => PolicyFiles::from_reader("stdin", io::stdin())?,
            false => PolicyFiles::open(&self.policy)?,
        };
        let files = if self.plugin { files.as_plugin() } else { files };
        Ok(self.config.iter().try_fold(files, |files, data| files.with_config_file(data))?)
    }
}

pub fn start(loader: &Loader, files: PolicyFiles) -> Result<Policy, Error> {
    let policy = loader.load(files)?;
    terminal::show_logs(policy.load_logs());
    Ok(policy)
}
