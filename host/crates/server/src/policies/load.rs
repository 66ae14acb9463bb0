//! From a version's bytes to instances, under the policy's limits.

use std::sync::Arc;

use tollbar_config::Config;
use tollbar_engine::{Escaped, Grants, Language, LiveConfig, Loader, PolicyFiles};

use super::{Deployed, Limits, Loaded, Overrides, Policies, Slot, Station};
use crate::{
    calls::Rank,
    configs::{Adoption, Claim},
    error::Refusal,
    store::{Actor, PolicyRecord, StoredPolicy, Version},
    time::Timestamp,
};

/// Which policy a version is loaded for, and as what.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub station: &'a Arc<Station>,
    pub overrides: Overrides,
    pub rank: Rank,
    pub claim: Claim<'a>,
}

impl<'a> Target<'a> {
    /// For a version that has had this rank before.
    pub fn new(station: &'a Arc<Station>, overrides: Overrides, rank: Rank) -> Self {
        let adoption = match rank {
            Rank::Live => Adoption::Resume,
            Rank::Shadow => Adoption::Shadow,
        };
        Self { station, overrides, rank, claim: Claim { adoption, token: None } }
    }

    /// For one that is about to go live.
    pub fn claiming(self, claim: Claim<'a>) -> Self {
        Self { claim, ..self }
    }
}

impl Deployed {
    pub(super) fn target(&self, rank: Rank) -> Target<'_> {
        Target::new(&self.station, self.overrides, rank)
    }
}

impl Policies {
    /// Checks an upload, and makes it the policy's next version. Nothing is stored yet.
    pub(super) fn load_new(
        &self,
        target: Target<'_>,
        source: &[u8],
        actor: &Actor,
        previous: Option<u32>,
    ) -> Result<Slot, Refusal> {
        let name = &target.station.name;
        let files = PolicyFiles::from_bytes(name, source)?;
        self.rules.check_bundle(files.settings(), target.overrides)?;
        let version = Version {
            number: self.store.newest_version(name)?.map_or(0, |newest| newest.number) + 1,
            digest: Version::digest_of(source),
            size: source.len(),
            language: if files.language() == Language::Lua { "lua" } else { "wasm" }.into(),
            created_at: Timestamp::now(),
            created_by: actor.name.clone(),
            previous,
        };
        Ok(Slot { version, loaded: Ok(self.start(target, files)?) })
    }

    pub(super) fn load_stored(
        &self,
        target: Target<'_>,
        version: &Version,
    ) -> Result<Loaded, Refusal> {
        self.start(
            target,
            PolicyFiles::from_bytes(&target.station.name, self.store.source(version)?)?,
        )
    }

    /// For where nobody waits to be refused. The slot says what went wrong, and so does the log.
    pub(super) fn load_or_note(&self, target: Target<'_>, version: Version) -> Slot {
        let loaded = self.load_stored(target, &version).map_err(|refusal| {
            let (name, number) = (&target.station.name, version.number);
            tracing::error!("version {number} of {name} does not load: {}", Escaped(&refusal));
            refusal.to_string()
        });
        Slot { version, loaded }
    }

    /// Loads what is only being tried. It has no grants, and takes no memory from a live policy.
    pub fn load_trial(
        &self,
        files: PolicyFiles,
        limits: Option<Limits>,
        config: Option<Config>,
    ) -> Result<Loaded, Refusal> {
        let limits = limits.unwrap_or_else(|| self.rules.resolve(Overrides::default()));
        let loader = self.loader.clone().settings(limits.settings()).grants(Grants::default());
        let loader = config.into_iter().map(LiveConfig::new).fold(loader, Loader::config);
        let bundle = files.settings();
        let pool = self.memory.pool(Rank::Shadow, 2 * limits.memory, || Ok(loader.load(files)?))?;
        Ok(Loaded { pool, limits, bundle, binding: None, plugin: None })
    }

    /// The slot's instances under new limits, if they can stay.
    pub(super) fn adjusted(&self, slot: &Slot, overrides: Overrides) -> Option<Loaded> {
        let old = slot.loaded.as_ref().ok()?;
        let limits = self.rules.resolve(overrides.or(old.bundle).serving(old.pool.policy.api()));
        let can_stay = (limits.memory, limits.state) == (old.limits.memory, old.limits.state);
        if let Some(plugin) = old.plugin.as_ref().filter(|_| can_stay) {
            plugin.set_allowance(limits.fuel, limits.timeout.0);
        }
        can_stay.then(|| Loaded { limits, ..old.clone() })
    }

    /// Brings in what the store has of a policy. Of the one that it replaces, it keeps what it can.
    pub(super) fn restore(&self, stored: StoredPolicy, old: Option<&Arc<Deployed>>) -> Deployed {
        let PolicyRecord { name, revision, overrides, unconfirmed, folder_digest, .. } =
            stored.record;
        let station = old.map_or_else(|| Station::new(&name), |old| old.station.clone());
        let serving = old.cloned().map(Deployed::serving);
        let slot = |version: Version, rank, old: Option<&Slot>| {
            let identity = |it: &Version| (it.number, it.created_at, it.digest.clone());
            let same = old.filter(|old| identity(&old.version) == identity(&version));
            match same.and_then(|old| self.adjusted(old, overrides)) {
                Some(loaded) => Slot { version, loaded: Ok(loaded) },
                None => self.load_or_note(Target::new(&station, overrides, rank), version),
            }
        };
        let live = slot(stored.live, Rank::Live, serving.as_ref().map(|old| &old.live));
        let old_shadow = old.and_then(|old| old.shadow.as_ref());
        let shadow = stored.shadow.map(|version| slot(version, Rank::Shadow, old_shadow));
        let stand_in = serving.filter(|old| live.loaded.is_err() && old.live.loaded.is_ok());
        let mut new = Deployed {
            shadow,
            stand_in: stand_in.map(|old| Deployed::new(station.clone(), old.live.clone()).into()),
            overrides,
            unconfirmed,
            folder_digest,
            revision,
            ..Deployed::new(station, live)
        };
        if let Some(old) = old.filter(|old| old.numbers() == new.numbers()) {
            new.comparison = old.comparison.clone();
        }
        new
    }

    fn start(
        &self,
        Target { station, overrides, rank, claim }: Target<'_>,
        files: PolicyFiles,
    ) -> Result<Loaded, Refusal> {
        let bundle = files.settings();
        let limits = self.rules.resolve(overrides.or(bundle).serving(files.api()));
        let loader = self.loader.clone().settings(limits.settings());
        let grants = self.granted.to(&station.name);
        let loader = match rank {
            Rank::Live => loader.counters(station.counters.clone()).grants(grants),
            Rank::Shadow => loader.grants(grants.without_effects()),
        };
        let binding = self.configs.bind(&station.name, &files, claim)?.map(Arc::new);
        let loader = match &binding {
            Some(binding) => loader.config(binding.cell.clone()),
            None => loader,
        };
        let mut plugin = None;
        let pool = self.memory.pool(rank, 2 * limits.memory, || {
            let policy = loader.load(files)?;
            plugin = policy.is_plugin().then(|| self.plugin(station, &policy, rank)).transpose()?;
            Ok(policy)
        })?;
        if matches!(rank, Rank::Live) && claim.adoption != Adoption::Resume {
            self.check_owners(&station.name, plugin.as_deref(), binding.as_deref())?;
        }
        // An empty body is a Lua script too, and must not replace a policy that works.
        if pool.policy.functions().is_empty() {
            return Err(Refusal::NoFunctions(format!(
                "{} has no function to call; those of a script must be global",
                station.name
            )));
        }
        Ok(Loaded { pool, limits, bundle, binding, plugin })
    }
}
