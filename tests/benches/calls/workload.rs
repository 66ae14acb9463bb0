//! The policy and the routes that are timed.

use std::{fs::File, net::Ipv4Addr, ops::ControlFlow, path::PathBuf, sync::Arc};

use tollbar_routes::{
    AsPath, Peer, Route, Update,
    input::{Event, RouteReader},
};
use tollbar_tests::{project, shared};

const ROUTES: usize = 100_000;
const DUMP: &str = "rib.20140523.0600_firstMB.bz2";

pub struct Workload {
    pub description: String,
    pub script: PathBuf,
    /// Whether the script is the one that the wasm guests copy, which uses only FRR's fields.
    pub is_reference: bool,
    pub updates: Vec<Update>,
}

impl Workload {
    /// The reference workload if it is there, or else our own.
    pub fn find() -> Self {
        let Ok(dump) = File::open(shared("corpus/mrt").join(DUMP)) else {
            return Self {
                description: format!("policies/ingress.lua on {ROUTES} generated routes"),
                script: project("policies/ingress.lua"),
                is_reference: false,
                updates: generated(),
            };
        };
        let mut all = Vec::new();
        let read = RouteReader::new().read(dump, |event| {
            if let Event::Update(update) = event {
                all.push(update);
            }
            ControlFlow::Continue(())
        });
        read.unwrap();
        Self {
            description: format!("The reference policy on {ROUTES} routes of {DUMP}"),
            script: shared("bench/ingress.lua"),
            is_reference: true,
            updates: (0..ROUTES).map(|index| all[index * all.len() / ROUTES].clone()).collect(),
        }
    }
}

/// One route of each update.
pub fn draw(updates: &[Update]) -> Vec<Route<'_>> {
    updates.iter().filter_map(|update| update.routes().next()).collect()
}

fn generated() -> Vec<Update> {
    let mut rng = fastrand::Rng::with_seed(1);
    let peers = [174, 1299, 2914, 3257, 3356, 6453, 6762, 64500].map(|remote_as| {
        let mut peer = Peer::default();
        peer.remote_as = remote_as;
        Arc::new(peer)
    });
    let update = |update_in| {
        let peer = rng.choice(&peers).unwrap().clone();
        let hops: Vec<_> = (0..rng.usize(1..7)).map(|_| rng.u32(1..65_000)).collect();
        let aspath = AsPath::from_sequence(hops).prepended(&[peer.remote_as]);
        let prefix = format!("{}/{}", Ipv4Addr::from(rng.u32(..) << 16), rng.u8(16..26));
        let mut update = Update::default();
        (update.attributes.aspath, update.attributes.metric) = (aspath, Some(rng.u32(..100)));
        update.announced.push(prefix.parse().unwrap());
        (update.peer, update.update_in) = (peer, update_in);
        update
    };
    (1..=ROUTES as u64).map(update).collect()
}
