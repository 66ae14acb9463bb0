//! The arguments that name a policy and set its limits.

use std::{
    io,
    path::{Path, PathBuf},
    time::Duration,
};

use tollbar_engine::{Language, Loader, Policy, PolicyFiles, Profile, Settings, State};
use tollbar_routes::{BgpdRouteMatch, DplaneResults, RouteMatch, replay::ReplayError};

use crate::{grants::GrantArgs, project, status::Error, terminal};

#[derive(clap::Args)]
pub struct PolicyArgs {
    /// A .lua, .wasm or .wat file, a policy's folder, or - for standard input
    policy: PathBuf,

    #[command(flatten)]
    pub options: LoadArgs,
}

/// How any policy is loaded.
#[derive(clap::Args)]
pub struct LoadArgs {
    #[command(flatten)]
    limits: LimitArgs,

    /// Load it as a datastore plugin
    #[arg(long)]
    pub plugin: bool,

    /// What a call sees of those before it [default: fresh for Lua's route_match, else keep]
    #[arg(long, value_name = "fresh|keep", value_parser = Settings::parse_state)]
    state: Option<State>,

    /// The data for the policy's config model, in place of what it comes with
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    pub grants: GrantArgs,

    /// Where to record the lines and functions that run.
    #[arg(skip)]
    pub profile: Option<Profile>,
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

pub fn refuse_stdin_twice<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Result<(), Error> {
    let second = inputs.into_iter().filter(|path| is_stdin(path)).nth(1);
    second.map_or(Ok(()), |_| Err(Error::StdinTwice))
}

impl LoadArgs {
    /// A loader with these limits and every built-in hook.
    pub fn loader(&self) -> Result<Loader, Error> {
        self.equip(Loader::new().hook(RouteMatch).hook(DplaneResults), self.settings())
    }

    fn equip(&self, loader: Loader, settings: Settings) -> Result<Loader, Error> {
        let loader = loader.settings(settings).grants(self.grants.resolve()?);
        Ok(self.profile.iter().cloned().fold(loader, Loader::profile))
    }

    pub fn config(&self) -> Option<&Path> {
        self.config.as_deref()
    }

    fn settings(&self) -> Settings {
        let mut settings = self.limits.settings();
        settings.state = self.state;
        settings
    }

    /// Loads the policy at `path` with every built-in hook, and with the data in `config`.
    pub fn load(&self, path: &Path, config: Option<&Path>) -> Result<Policy, Error> {
        start(&self.loader()?, self.complete(open(path)?, config)?)
    }

    /// Likewise from files that have been read.
    pub fn start(&self, files: PolicyFiles) -> Result<Policy, Error> {
        start(&self.loader()?, self.complete(files, self.config())?)
    }

    fn complete(&self, files: PolicyFiles, config: Option<&Path>) -> Result<PolicyFiles, Error> {
        let files = if self.plugin { files.as_plugin() } else { files };
        Ok(config.into_iter().try_fold(files, PolicyFiles::with_config_file)?)
    }
}

impl PolicyArgs {
    pub fn path(&self) -> &Path {
        &self.policy
    }

    /// Loads the policy with every built-in hook. The command will go on to read `other_inputs`.
    pub fn load<'a>(
        &'a self,
        other_inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<Policy, Error> {
        self.options.start(self.files(other_inputs)?)
    }

    /// Likewise, but as FRR's bgpd would run it.
    pub fn load_as_bgpd<'a>(
        &'a self,
        other_inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<Policy, Error> {
        let (files, mut settings) = (self.files(other_inputs)?, self.options.settings());
        if files.language() != Language::Lua {
            return Err(Error::NotInFrr("runs only Lua"));
        }
        if settings.state.replace(State::Fresh) == Some(State::Keep) {
            return Err(Error::NotInFrr("keeps no state from route to route"));
        }
        let loader = self.options.equip(Loader::new().hook(BgpdRouteMatch), settings)?;
        let policy = start(&loader, self.options.complete(files, self.options.config())?)?;
        policy.function("route_match").map_err(ReplayError::from)?;
        Ok(policy)
    }

    fn files<'a>(
        &'a self,
        other_inputs: impl IntoIterator<Item = &'a Path>,
    ) -> Result<PolicyFiles, Error> {
        refuse_stdin_twice(other_inputs.into_iter().chain([&*self.policy]))?;
        open(&self.policy)
    }
}

fn open(path: &Path) -> Result<PolicyFiles, Error> {
    if is_stdin(path) {
        return Ok(PolicyFiles::from_reader("stdin", io::stdin())?);
    }
    project::warn_if_unbuilt(path);
    Ok(PolicyFiles::open(path)?)
}

pub fn start(loader: &Loader, files: PolicyFiles) -> Result<Policy, Error> {
    let policy = loader.load(files)?;
    terminal::show_logs(policy.load_logs());
    Ok(policy)
}
