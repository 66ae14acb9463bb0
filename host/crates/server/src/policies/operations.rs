//! The changes that can be asked for.

use std::{sync::Arc, time::Duration};

use super::{Change, Deployed, Overrides, Slot, Station, load::Target};
use crate::{
    calls::Rank,
    error::Refusal,
    store::{AuditEntry, Unconfirmed, Version, VersionName, Write},
    time::Timestamp,
};

type Changed = Result<Arc<Deployed>, Refusal>;

impl Change<'_> {
    /// Makes `source` live. With `confirm`, it stays so only if it is confirmed within that time.
    pub fn upload(&self, source: &[u8], confirm: Option<Duration>) -> Changed {
        self.upload_and(source, |new| new.unconfirmed = self.unconfirmed(new, confirm))
    }

    /// Likewise for what the watched folder holds.
    pub(super) fn upload_from_folder(&self, source: &[u8]) -> Changed {
        self.upload_and(source, |new| {
            (new.unconfirmed, new.folder_digest) = (None, Some(Version::digest_of(source)))
        })
    }

    fn upload_and(&self, source: &[u8], amend: impl FnOnce(&mut Deployed)) -> Changed {
        // Sending the same again, as a client does that lost the answer, makes no new version.
        let digest = Version::digest_of(source);
        if let Some(old) = self
            .current
            .as_ref()
            .filter(|old| old.live.version.digest == digest && old.live.loaded.is_ok())
        {
            let mut new = self.draft()?;
            amend(&mut new);
            if self.discards_edits.get() && old.live.binding().is_some() {
                let target = old.target(Rank::Live).claiming(self.claim());
                new.live.loaded = Ok(self.policies.load_stored(target, &old.live.version)?);
                return self.commit("upload", new, None);
            }
            let is_same =
                (new.unconfirmed, &new.folder_digest) == (old.unconfirmed, &old.folder_digest);
            return if is_same { Ok(old.clone()) } else { self.commit("upload", new, None) };
        }
        let mut new = self.with_live(|target| {
            self.policies.load_new(target, source, &self.actor, self.live_number())
        })?;
        amend(&mut new);
        let version = &new.live.version.clone();
        self.commit_live(
            "upload",
            new,
            Some(Write::AddVersion { policy: self.name, version, source }),
        )
    }

    /// Goes to the version named, or else to the one that the live version replaced.
    pub fn roll_back(&self, to: Option<VersionName>) -> Changed {
        let to = match (to, &self.current) {
            (Some(name), _) => name,
            (None, Some(old)) => {
                VersionName::Number(old.live.version.previous.ok_or_else(|| {
                    Refusal::Conflict(format!(
                        "no version of {} was live before version {}",
                        self.name, old.live.version.number
                    ))
                })?)
            }
            (None, None) => return Err(Refusal::no_policy(self.name)),
        };
        let version = self.policies.store.version(self.name, &to)?;
        let version = version
            .ok_or_else(|| Refusal::NotFound(format!("{} has no such version", self.name)))?;
        let mut new = self.with_live(|target| {
            Ok(Slot { loaded: Ok(self.policies.load_stored(target, &version)?), version })
        })?;
        new.shadow.take_if(|shadow| shadow.version.number == new.live.version.number);
        self.commit_live("rollback", Deployed { unconfirmed: None, ..new }, None)
    }

    pub fn confirm(&self) -> Changed {
        let mut new = self.draft()?;
        let problem = match new.unconfirmed.take() {
            Some(Unconfirmed { reverts_at, .. }) if Timestamp::now() < reverts_at => {
                return self.commit("confirm", new, None);
            }
            Some(_) => "its time has run out".into(),
            None => format!(
                "version {} is live, and what was not confirmed in time has been reverted",
                new.live.version.number
            ),
        };
        Err(Refusal::Conflict(format!("{} has nothing to confirm: {problem}", self.name)))
    }

    pub fn set_limits(&self, overrides: Overrides) -> Changed {
        let (policies, mut new) = (self.policies, Deployed { overrides, ..self.draft()? });
        policies.rules.check(overrides)?;
        new.live.loaded = Ok(match policies.adjusted(&new.live, overrides) {
            Some(loaded) => loaded,
            None => policies.load_stored(new.target(Rank::Live), &new.live.version)?,
        });
        new.shadow = new.shadow.take().map(|shadow| match policies.adjusted(&shadow, overrides) {
            Some(loaded) => Slot { loaded: Ok(loaded), ..shadow },
            None => policies.load_or_note(new.target(Rank::Shadow), shadow.version),
        });
        self.commit("limits", new, None)
    }

    /// Makes `source` the next version, and runs it as the shadow.
    pub fn start_shadow(&self, source: &[u8]) -> Changed {
        let mut new = self.draft()?;
        let shadow = self.policies.load_new(
            new.target(Rank::Shadow),
            source,
            &self.actor,
            self.live_number(),
        )?;
        let version = &new.shadow.insert(shadow).version.clone();
        self.commit("shadow", new, Some(Write::AddVersion { policy: self.name, version, source }))
    }

    pub fn stop_shadow(&self) -> Changed {
        let mut new = self.draft()?;
        new.shadow.take().ok_or_else(|| Refusal::no_shadow(self.name))?;
        self.commit("drop_shadow", new, None)
    }

    /// Makes the shadow live. It starts anew, so that nothing it kept as a shadow reaches an answer.
    pub fn promote(&self, confirm: Option<Duration>) -> Changed {
        let mut new = self.draft()?;
        let shadow = new.shadow.take().ok_or_else(|| Refusal::no_shadow(self.name))?;
        let version = &Version { previous: self.live_number(), ..shadow.version };
        let target = new.target(Rank::Live).claiming(self.claim());
        let loaded = self.policies.load_stored(target, version)?;
        new.live = Slot { version: version.clone(), loaded: Ok(loaded) };
        new.unconfirmed = self.unconfirmed(&new, confirm);
        self.commit_live("promote", new, Some(Write::SetPrevious { policy: self.name, version }))
    }

    /// Removes the policy and all its versions. Its audit entries stay.
    pub fn delete(&self) -> Result<(), Refusal> {
        let has_remains =
            self.discards_edits.get() && self.policies.configs.concern(self.name, None);
        if !has_remains && self.policies.store.newest_version(self.name)?.is_none() {
            return Err(Refusal::no_policy(self.name));
        }
        self.commit_removal(AuditEntry::DELETE, Some(Write::DeleteVersions(self.name)))
    }

    fn live_number(&self) -> Option<u32> {
        self.current.as_ref().map(|old| old.live.version.number)
    }

    /// The policy with another live version, or a new policy.
    fn with_live(
        &self,
        load: impl FnOnce(Target<'_>) -> Result<Slot, Refusal>,
    ) -> Result<Deployed, Refusal> {
        if let Some(old) = &self.current {
            return Ok(Deployed {
                live: load(old.target(Rank::Live).claiming(self.claim()))?,
                ..Deployed::clone(old)
            });
        }
        let station = Station::new(self.name);
        let live =
            load(Target::new(&station, Overrides::default(), Rank::Live).claiming(self.claim()))?;
        Ok(Deployed::new(station, live))
    }

    /// After several unconfirmed uploads, the way back is to the last version that was not.
    fn unconfirmed(&self, new: &Deployed, confirm: Option<Duration>) -> Option<Unconfirmed> {
        let earlier = self.current.as_ref().and_then(|old| old.unconfirmed);
        let reverts_to = earlier.map_or(self.live_number(), |earlier| earlier.reverts_to);
        let confirm = confirm.filter(|_| reverts_to != Some(new.live.version.number))?;
        Some(Unconfirmed { reverts_at: Timestamp::now() + confirm, reverts_to })
    }
}
