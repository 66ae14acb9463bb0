//! What a client gets for its requests, whether they succeed or not.

use tollbar_api::{Binding, Service, transport::Request};
use tollbar_engine::{FaultKind, codec::Mismatch};

use crate::error::Refusal;

/// Why a request gave no results. The numbers lie beyond VPP's own, which policies are free to use.
#[derive(Clone, Copy)]
pub struct Retval(pub i32);

impl From<FaultKind> for Retval {
    /// The order of the kinds is part of the ABI.
    fn from(kind: FaultKind) -> Self {
        Self(-1001 - kind as i32)
    }
}

impl From<&Refusal> for Retval {
    fn from(refusal: &Refusal) -> Self {
        match refusal {
            Refusal::Faulted(outcome) if let Err(fault) = &outcome.result => fault.kind().into(),
            _ if refusal.may_pass() => Self(-1000),
            _ => FaultKind::Error.into(),
        }
    }
}

/// The answers to some requests, in order.
#[derive(Default)]
pub struct Replies {
    pub frames: Vec<u8>,
    pub requests: usize,
    /// Why the last one failed, if it has no `retval` to say so.
    pub untold: Option<Retval>,
}

impl Replies {
    /// Adds a guest's untrusted results, or else nothing.
    pub fn answer(
        &mut self,
        binding: &Binding,
        request: &Request,
        results: &[u8],
    ) -> Result<(), Mismatch> {
        binding.answer(request, results, &mut self.frames)?;
        (self.requests, self.untold) = (self.requests + 1, None);
        Ok(())
    }

    pub fn refuse(&mut self, service: &Service, request: &Request, retval: Retval) {
        let is_told = service.refuse(request, retval.0, &mut self.frames);
        (self.requests, self.untold) = (self.requests + 1, (!is_told).then_some(retval));
    }
}
