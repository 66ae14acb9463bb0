//! The direct call for `route_match`.

mod inbound;
mod outbound;
mod types;

use std::mem;

use tollbar_routes::{Action, Attributes, Judge, Peer, Route, Verdict};

use self::tollbar_action::*;
pub use self::types::*;
use crate::{
    error::{Error, status_of},
    pointer, tollbar_script, tollbar_status,
};

/// One handle's judge, and what it needs around each call.
pub(crate) struct Router {
    pub judge: Judge,
    attributes: Attributes,
    peer: Peer,
    /// What the last verdict's arrays point into.
    verdict: Option<Verdict>,
    segments: Vec<tollbar_segment>,
}

impl Router {
    fn new(judge: Judge) -> Box<Self> {
        let (attributes, peer, verdict, segments) = Default::default();
        Box::new(Self { judge, attributes, peer, verdict, segments })
    }

    /// # Safety
    /// The pointers of `route` are as the header says.
    #[inline]
    unsafe fn judge(
        &mut self,
        route: &tollbar_route,
        out: &mut tollbar_verdict,
        fuel_used: &mut u64,
    ) -> Result<(), Error> {
        let Self { judge, attributes, peer, .. } = self;
        let mut was_built = false;
        let verdict = judge.judge_built(|needs| {
            // SAFETY: as the caller promises.
            let from = unsafe { pointer::shared(route.peer, "peer") }?;
            if !route.attributes.extension.is_null() || !from.extension.is_null() {
                return Err(Error::misuse("extension must be NULL: start from zeroed structs"));
            }
            (peer.remote_as, peer.local_as) = (from.remote_as, from.local_as);
            // SAFETY: likewise.
            unsafe {
                inbound::attributes(&route.attributes, attributes)?;
                if needs.communities {
                    inbound::communities(&route.attributes, attributes)?;
                }
                if needs.session {
                    inbound::session(from, peer)?;
                }
            }
            let prefix = inbound::prefix(route)?;
            was_built = true;
            let mut route = Route::new(prefix, attributes, peer);
            route.update_in = from.stats.update_in;
            Ok(route)
        });
        *fuel_used = if was_built { judge.fuel_used() } else { 0 };
        let verdict = verdict?;
        out.action = match verdict.action() {
            Action::Failure => TOLLBAR_FAILURE,
            Action::NoMatch => TOLLBAR_NOMATCH,
            Action::Match => TOLLBAR_MATCH,
            Action::MatchAndChange => TOLLBAR_MATCH_AND_CHANGE,
        };
        if verdict.changes().is_some()
            && let Some(changes) = self.verdict.insert(verdict).changes()
        {
            outbound::apply(changes, &mut self.segments, out);
        }
        Ok(())
    }
}

/// Calls route_match, which must be loaded, with no encoder or decoder to write. If the call fails,
/// the action is TOLLBAR_FAILURE and nothing has changed.
///
/// `route` must not point into this handle's last verdict. To chain scripts, use a handle for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tollbar_route_match(
    script: *mut tollbar_script,
    route: *const tollbar_route,
    verdict: *mut tollbar_verdict,
) -> tollbar_status {
    status_of(|| {
        // SAFETY: the header's contract. Zeroes are valid attributes, and `verdict` is written
        // before it is borrowed.
        unsafe {
            let failure =
                |attributes| tollbar_verdict { action: TOLLBAR_FAILURE, changed: 0, attributes };
            let Some(route) = route.as_ref() else {
                return pointer::store(verdict, "verdict", failure(mem::zeroed()))
                    .and(Err(pointer::null("route")));
            };
            pointer::store(verdict, "verdict", failure(route.attributes))?;
            let caller = &mut *tollbar_script::caller(script)?;
            (caller.was_route, caller.fuel_used) = (true, 0);
            let router = match &mut caller.router {
                Some(router) => router,
                none => none.insert(Router::new(Judge::following(&caller.script)?)),
            };
            router.judge(route, &mut *verdict, &mut caller.fuel_used)
        }
    })
}
