//! Tokens. Only a hash of each secret is kept, here and in the store.

use std::{
    collections::{BTreeSet, HashMap},
    env, fs,
    sync::{Arc, Mutex},
};

use arc_swap::ArcSwap;
use serde::{Deserialize, Serialize};
use serde_json::json;
use sha2::{Digest, Sha256};
use utoipa::ToSchema;

use crate::{
    DataFolder, StartError,
    error::Refusal,
    lock,
    store::{Actor, AuditEntry, Store, StoreError, Token, Write},
    time::Timestamp,
};

/// The environment variable that sets the first token.
pub const ADMIN_TOKEN_VARIABLE: &str = "TOLLBAR_ADMIN_TOKEN";
/// A chosen secret that is shorter than this gets a warning.
const GUESSABLE_BELOW: usize = 20;

/// What a token may do. Each role may do all that those before it may.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Read,
    Call,
    Admin,
}

impl Role {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Read => "read",
            Self::Call => "call",
            Self::Admin => "admin",
        }
    }
}

impl Token {
    fn new(secret: &str, name: String, role: Role, policies: Option<BTreeSet<String>>) -> Self {
        let (id, hash, created_at) = (random_hex::<8>(), hash(secret), Timestamp::now());
        Self { id, name, role, policies, created_at, hash, is_first: false }
    }

    /// Stands for a NETCONF client, whom the socket's permissions have let in. It has no secret.
    pub fn of_netconf() -> Self {
        Self::new("", "NETCONF".into(), Role::Admin, None)
    }

    pub fn reaches(&self, policy: &str) -> bool {
        self.policies.as_ref().is_none_or(|names| names.contains(policy))
    }

    /// An admin of some policies alone must not be able to make itself more.
    pub fn manages_tokens(&self) -> bool {
        self.role == Role::Admin && self.policies.is_none()
    }
}

pub struct Tokens {
    by_hash: ArcSwap<HashMap<[u8; 32], Arc<Token>>>,
    store: Arc<Store>,
    changing: Mutex<()>,
}

impl Tokens {
    /// Reads the store's tokens, and sees to it that there is a first one.
    pub fn open(store: Arc<Store>, data: &DataFolder) -> Result<Self, StartError> {
        let mut known = store.tokens().map_err(StartError::store(store.path()))?;
        let tokens = Self { by_hash: ArcSwap::default(), store, changing: Mutex::default() };
        let (chosen, fleet) = (chosen_secret()?, tokens.store.fleet());
        loop {
            tokens.take(&known);
            match (tokens.provide_first(&known, chosen.as_deref(), data)?, fleet) {
                (Ok(()), _) => break,
                // Another node has started at the same time.
                (Err(StoreError::Overtaken), Some(fleet)) => {
                    known = fleet.changed_tokens().map_err(StartError::Database)?.unwrap_or(known);
                }
                (Err(error), Some(_)) if !known.is_empty() => {
                    tracing::warn!("the token in {ADMIN_TOKEN_VARIABLE} is not set: {error}");
                    break;
                }
                (Err(error), Some(_)) => return Err(StartError::Database(error)),
                (Err(error), None) => return Err(StartError::store(tokens.store.path())(error)),
            }
        }
        Ok(tokens)
    }

    fn provide_first(
        &self,
        known: &[(Token, bool)],
        chosen: Option<&str>,
        data: &DataFolder,
    ) -> Result<Result<(), StoreError>, StartError> {
        let (file, remove) = (data.admin_token(), || _ = fs::remove_file(data.admin_token()));
        Ok(match chosen {
            Some(secret) => match known.iter().find(|(token, _)| token.hash == hash(secret)) {
                Some((_, false)) => Ok(()),
                Some((_, true)) => {
                    tracing::warn!("the token in {ADMIN_TOKEN_VARIABLE} was revoked, and stays so");
                    Ok(())
                }
                None => self.replace_first(secret).inspect(|()| remove()),
            },
            None if known.is_empty() => {
                // The file comes first: after a crash between the two, the next start does both.
                let secret = new_secret();
                data.write_line(&file, &secret).map_err(StartError::file("write", &file))?;
                let made = self.replace_first(&secret);
                match made {
                    Ok(()) => tracing::info!("made an admin token, which is in {}", file.display()),
                    Err(StoreError::Overtaken) => remove(),
                    Err(_) => {}
                }
                made
            }
            None => Ok(()),
        })
    }

    /// Takes what other nodes of a fleet have done to the tokens, and says if that was anything.
    pub fn follow(&self) -> Result<bool, StoreError> {
        let Some(fleet) = self.store.fleet() else { return Ok(false) };
        let _one_at_a_time = lock(&self.changing);
        Ok(fleet.changed_tokens()?.inspect(|known| self.take(known)).is_some())
    }

    fn take(&self, known: &[(Token, bool)]) {
        let valid = known.iter().filter(|(_, is_revoked)| !is_revoked);
        let by_hash = valid.map(|(token, _)| (token.hash, Arc::new(token.clone())));
        self.by_hash.store(Arc::new(by_hash.collect()));
    }

    /// It is a hash that is looked up, so the time taken tells nothing of any secret.
    pub fn authenticate(&self, secret: &str) -> Option<Arc<Token>> {
        self.by_hash.load().get(&hash(secret)).cloned()
    }

    /// Who `token` is, unless it has been revoked while its request was on its way.
    pub fn actor(&self, token: &Token) -> Result<Actor, Refusal> {
        match self.by_hash.load().contains_key(&token.hash) {
            true => Ok(Actor { name: token.name.clone(), token: Some(token.id.clone()) }),
            false => Err(Refusal::Unauthenticated("the token is revoked")),
        }
    }

    /// Oldest first.
    pub fn list(&self) -> Vec<Arc<Token>> {
        let mut tokens: Vec<_> = self.by_hash.load().values().cloned().collect();
        tokens.sort_by(|a, b| (a.created_at, &a.id).cmp(&(b.created_at, &b.id)));
        tokens
    }

    /// Gives the token and, this once, its secret.
    pub fn create(
        &self,
        manager: &Token,
        name: String,
        role: Role,
        policies: Option<BTreeSet<String>>,
    ) -> Result<(Token, String), Refusal> {
        let secret = new_secret();
        let token = Token::new(&secret, name, role, policies);
        let _one_at_a_time = lock(&self.changing);
        self.change(&self.actor(manager)?, Some(&token), None)?;
        Ok((token, secret))
    }

    pub fn revoke(&self, manager: &Token, id: &str) -> Result<(), Refusal> {
        let _one_at_a_time = lock(&self.changing);
        let actor = &self.actor(manager)?;
        let (revoked, others): (Vec<_>, Vec<_>) =
            self.list().into_iter().partition(|token| token.id == id);
        // The id is not repeated, in case a secret was given for it.
        let revoked =
            revoked.first().ok_or_else(|| Refusal::NotFound("no token has that id".into()))?;
        if !others.iter().any(|token| token.manages_tokens()) {
            return Err(Refusal::Conflict(
                "this is the last token that can make others; make another admin token first"
                    .into(),
            ));
        }
        Ok(self.change(actor, None, Some(revoked))?)
    }

    fn replace_first(&self, secret: &str) -> Result<(), StoreError> {
        let new = Token { is_first: true, ..Token::new(secret, "admin".into(), Role::Admin, None) };
        let old = self.list().into_iter().find(|token| token.is_first);
        self.change(&Actor::internal("server"), Some(&new), old.as_deref())
    }

    fn change(
        &self,
        actor: &Actor,
        added: Option<&Token>,
        revoked: Option<&Token>,
    ) -> Result<(), StoreError> {
        let (action, detail) = match (added, revoked) {
            (Some(added), Some(revoked)) => {
                ("replace_token", json!({ "new": added, "old": revoked }))
            }
            (Some(added), None) => ("create_token", json!(added)),
            (None, revoked) => ("revoke_token", json!(revoked)),
        };
        let writes =
            [added.map(Write::AddToken), revoked.map(|token| Write::RevokeToken(&token.id))];
        let writes: Vec<_> = writes.into_iter().flatten().collect();
        self.store.commit(&mut AuditEntry::new(actor, action, None, detail), &writes)?;

        let mut by_hash = HashMap::clone(&self.by_hash.load());
        by_hash.extend(added.map(|token| (token.hash, Arc::new(token.clone()))));
        revoked.and_then(|token| by_hash.remove(&token.hash));
        self.by_hash.store(by_hash.into());
        Ok(())
    }
}

fn chosen_secret() -> Result<Option<String>, StartError> {
    let secret = env::var_os(ADMIN_TOKEN_VARIABLE).unwrap_or_default();
    match secret.to_string_lossy().trim() {
        "" => Ok(None),
        secret if secret.bytes().all(|byte| byte.is_ascii_graphic()) => {
            if secret.len() < GUESSABLE_BELOW {
                tracing::warn!("{ADMIN_TOKEN_VARIABLE} is short enough to guess");
            }
            Ok(Some(secret.into()))
        }
        _ => Err(StartError::Settings(format!(
            "{ADMIN_TOKEN_VARIABLE} must be printable ASCII with no spaces, to fit in a header"
        ))),
    }
}

/// A secret has too many bits to guess, so its hash needs neither salt nor stretching.
fn hash(secret: &str) -> [u8; 32] {
    Sha256::digest(secret).into()
}

fn new_secret() -> String {
    format!("tb_{}", random_hex::<32>())
}

pub fn random_hex<const BYTES: usize>() -> String {
    hex::encode(random_bytes::<BYTES>())
}

pub fn random_bytes<const BYTES: usize>() -> [u8; BYTES] {
    let mut bytes = [0; BYTES];
    getrandom::fill(&mut bytes).expect("every supported system has a source of randomness");
    bytes
}
