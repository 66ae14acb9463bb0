//! Which server runs what.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    policies::Deployed,
    service::Service,
    store::{Fleet, StoreError, Token},
    time::Timestamp,
};

/// How often a node says that it is alive, when it has nothing else to say.
const HEARTBEAT: Duration = Duration::from_secs(1);
const DOWN_AFTER: Duration = Duration::from_secs(5);

/// What a node says of itself.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default)]
#[schema(as = NodeReport)]
pub struct Report {
    name: String,
    /// Where it listens.
    url: String,
    /// Its version of Tollbar.
    release: String,
    /// All changes up to this entry of the audit log are live on it.
    revision: u64,
    /// Why it cannot follow the database.
    error: Option<String>,
    policies: Vec<Running>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = NodePolicy)]
struct Running {
    name: String,
    /// The version that answers calls there, if any does.
    version: Option<u32>,
    /// The version that should.
    wanted: u32,
    shadow: Option<u32>,
    /// Why that version or the shadow did not load.
    error: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Node {
    #[serde(flatten)]
    report: Report,
    status: Status,
    seen_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = NodeStatus)]
enum Status {
    /// It runs all that it should.
    Current,
    /// It has yet to get a change.
    Behind,
    /// A version did not load there, or it cannot follow the database.
    Failing,
    /// It has been silent for five seconds.
    Down,
}

#[derive(Serialize, ToSchema)]
pub struct NodeList {
    /// In order of name. Without the database there is only the one that answers.
    nodes: Vec<Node>,
    /// The name of the one that answers.
    answered_by: String,
    /// `sqlite` or `postgres`.
    store: &'static str,
}

impl From<&Deployed> for Running {
    fn from(policy: &Deployed) -> Self {
        let ((wanted, shadow), serving) = (policy.numbers(), policy.stand_in.as_deref());
        let live = &serving.unwrap_or(policy).live;
        let of_shadow = policy.shadow.as_ref().and_then(|shadow| shadow.loaded.as_ref().err());
        let of_shadow = of_shadow.map(|problem| format!("the shadow: {problem}"));
        Self {
            name: policy.name().into(),
            version: live.loaded.is_ok().then_some(live.version.number),
            wanted,
            shadow,
            error: policy.live.loaded.as_ref().err().cloned().or(of_shadow),
        }
    }
}

impl Report {
    /// Of a node that has only just started. With no name, it goes by its host and port.
    pub fn new(name: Option<String>, url: String) -> Self {
        let (host, port) = (whoami::hostname().unwrap_or_default(), url.rsplit(':').next());
        let name = name.unwrap_or_else(|| format!("{host}:{}", port.unwrap_or_default()));
        Self { name, url, release: env!("CARGO_PKG_VERSION").into(), ..Self::default() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

impl Service {
    fn report(&self) -> Report {
        Report {
            revision: self.store.live_revision(),
            error: self.store.fleet().and_then(Fleet::problem),
            policies: self.policies.all().iter().map(|policy| Running::from(&**policy)).collect(),
            ..self.node.clone()
        }
    }

    /// Gives what tells the fleet of this node whenever it is run, if there is anything to tell.
    pub fn reporter() -> impl FnMut(&Self, &Fleet) -> Result<(), StoreError> {
        let mut last = None::<(Report, Instant)>;
        move |service, fleet| {
            let report = service.report();
            let is_told = |(told, at): &(_, Instant)| *told == report && at.elapsed() < HEARTBEAT;
            if !service.is_draining() && !last.as_ref().is_some_and(is_told) {
                fleet.report(&report.name, &report)?;
                last = Some((report, Instant::now()));
            }
            Ok(())
        }
    }

    /// Each node, with those of its policies that the token reaches.
    pub fn nodes(&self, token: &Token) -> NodeList {
        let (fleet, own, latest) = (self.store.fleet(), self.report(), self.store.revision());
        let others = fleet.filter(|_| own.error.is_none()).and_then(|it| it.nodes::<Report>().ok());
        let others = others.into_iter().flatten().filter(|other| other.report.name != own.name);
        let all = others.map(|other| (other.report, other.at, other.age));
        let node = |(mut report, seen_at, age): (Report, _, _)| {
            report.policies.retain(|policy| token.reaches(&policy.name));
            let has_failed = report.policies.iter().any(|policy| policy.error.is_some());
            let status = if age > DOWN_AFTER {
                Status::Down
            } else if has_failed || report.error.is_some() {
                Status::Failing
            } else if report.revision < latest {
                Status::Behind
            } else {
                Status::Current
            };
            Node { report, status, seen_at }
        };
        let mut nodes =
            Vec::from_iter(all.chain([(own.clone(), Timestamp::now(), Duration::ZERO)]).map(node));
        nodes.sort_by(|one, other| one.report.name.cmp(&other.report.name));
        let store = if fleet.is_some() { "postgres" } else { "sqlite" };
        NodeList { nodes, answered_by: own.name, store }
    }
}
