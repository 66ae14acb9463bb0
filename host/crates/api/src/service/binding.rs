//! Carries one service's calls between the wire and one guest function's postcard.

use tollbar_abi::{
    Field, Signature, Type, Value,
    codec::{Mismatch, Reader},
};

use super::{DETAILS, Service};
use crate::{
    Codec,
    model::Int,
    transport::{Envelope, FRAME_HEADER, Request, frames},
    wire::{Flow, Packer, RecordPlan, View, append_blank, unpack},
};

/// A service, planned against the signature that a guest declares for it.
///
/// Each method that fails leaves `out` as it was.
#[derive(Debug)]
pub struct Binding {
    service: Service,
    arguments: RecordPlan,
    reply: Option<RecordPlan>,
    details: Option<DetailsPlan>,
}

#[derive(Debug)]
struct DetailsPlan {
    /// How many of the guest's other results come before.
    position: usize,
    is_optional: bool,
    item: RecordPlan,
}

impl Service {
    /// Plans calls to a guest that declares some of the hook's fields, in any order.
    ///
    /// # Errors
    /// If `guest` is not a projection of [`signature`](Self::signature).
    pub fn bind(&self, guest: &Signature) -> Result<Binding, Mismatch> {
        let plan = |codec: &Codec, fields: &[Field], flow| {
            RecordPlan::new(&codec.message.record, fields, View::Policy, flow)
        };
        let Type::Struct(mut results) = guest.results.clone() else {
            return Err(Mismatch::new("the results must be a struct"));
        };
        let position = results.iter().position(|field| field.name == DETAILS);
        let details = self.0.details.as_ref().zip(position).map(|(codec, position)| {
            let Field { ty, .. } = results.remove(position);
            let item = match ty.required() {
                Type::List(item) if let Type::Struct(fields) = &**item => {
                    plan(codec, fields, Flow::FromGuest)
                }
                _ => Err(Mismatch::new("must be a list of structs")),
            };
            let item = item.map_err(|mismatch| mismatch.within(DETAILS))?;
            Ok(DetailsPlan { position, is_optional: matches!(ty, Type::Option(_)), item })
        });
        let reply = match (&self.0.reply, results.first()) {
            (Some(codec), _) => Some(plan(codec, &results, Flow::FromGuest)?),
            (None, Some(extra)) => Err(Mismatch::new("is not in the model").within(&extra.name))?,
            (None, None) => None,
        };
        Ok(Binding {
            service: self.clone(),
            arguments: plan(&self.0.request, &guest.params, Flow::ToGuest)?,
            reply,
            details: details.transpose()?,
        })
    }

    /// Appends a framed reply that has only this `retval`, for a call that did not end in results.
    /// Returns whether the client will see it: a dump has no reply, and some replies no `retval`.
    pub fn refuse(&self, request: &Request, retval: i32, out: &mut Vec<u8>) -> bool {
        let Some(reply) = self.reply() else { return false };
        let start = frames::open(out);
        append_blank(&reply.record, out);
        let is_wide = |int: Int| int.size >= size_of::<i32>();
        let field = reply.record.field("retval").filter(|it| it.layout.int().is_some_and(is_wide));
        field.inspect(|field| field.set_in(&mut out[start..], retval.into()));
        request.reply.seal(reply, start, out);
        field.is_some()
    }
}

impl Binding {
    /// The service that was bound.
    pub fn service(&self) -> &Service {
        &self.service
    }

    /// Appends the guest's arguments for a request's bytes.
    ///
    /// # Errors
    /// If the request is short, long or inconsistent, even in a field that the guest does not read.
    pub fn arguments(&self, request: &[u8], out: &mut Vec<u8>) -> Result<(), Mismatch> {
        unpack(&self.arguments, request, out)
    }

    /// Appends the framed messages for the guest's untrusted results: any details, then any reply.
    ///
    /// # Errors
    /// If they are malformed, or do not fit the messages.
    pub fn answer(
        &self,
        request: &Request,
        results: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Mismatch> {
        let start = out.len();
        self.pack(request, results, out).inspect_err(|_| out.truncate(start))
    }

    /// Appends the guest's arguments for a caller's, just as if they had come over the wire.
    ///
    /// # Errors
    /// If one is unknown, or does not fit the request.
    pub fn arguments_by_name(&self, arguments: &Value, out: &mut Vec<u8>) -> Result<(), Mismatch> {
        self.arguments(&self.service.0.request.encode(arguments)?, out)
    }

    /// The guest's untrusted results with every field filled in, just as a client would get them.
    ///
    /// # Errors
    /// As for [`answer`](Self::answer).
    pub fn results_by_name(&self, results: &[u8]) -> Result<Value, Mismatch> {
        let mut wire = Vec::new();
        self.pack(&Request::default(), results, &mut wire)?;
        let mut messages: Vec<_> = frames::each(&wire).collect();
        let mut fields = Vec::new();
        if let Some(codec) = &self.service.0.reply
            && let Value::Map(reply) = codec.decode(messages.pop().unwrap_or_default())?
        {
            fields = reply;
        }
        if let Some(codec) = &self.service.0.details {
            let details = codec.decode_all(&messages).map_err(|bad| bad.within(DETAILS))?;
            fields.push((DETAILS.into(), details));
        }
        Ok(Value::Map(fields))
    }

    fn pack(&self, request: &Request, results: &[u8], out: &mut Vec<u8>) -> Result<(), Mismatch> {
        let mut results = Reader::new(results);
        let Some((plan, reply)) = self.reply.as_ref().zip(self.service.reply()) else {
            self.pack_details(request.details, &mut results, out)?;
            return results.finish();
        };
        let start = frames::open(out);
        let position = self.details.as_ref().map_or(0, |details| details.position);
        let mut details = Vec::new();
        let mut packer = Packer::new(results, out);
        packer.message_around(plan, position, |results| {
            self.pack_details(request.details, results, &mut details)
        })?;
        packer.postcard.finish()?;
        request.reply.seal(reply, start, out);
        // The guest gives them anywhere among the reply's fields, but they are sent first.
        let before = start - FRAME_HEADER;
        out.splice(before..before, details);
        Ok(())
    }

    fn pack_details(
        &self,
        envelope: Envelope,
        results: &mut Reader<'_>,
        out: &mut Vec<u8>,
    ) -> Result<(), Mismatch> {
        let Some((plan, message)) = self.details.as_ref().zip(self.service.details()) else {
            return Ok(());
        };
        if plan.is_optional && !results.flag()? {
            return Ok(());
        }
        let count = results.count()?;
        let mut packer = Packer::new(results.clone(), out);
        for index in 0..count {
            frames::open(packer.out);
            let start = packer.message(&plan.item);
            let start = start.map_err(|bad| bad.within_item(index).within(DETAILS))?;
            envelope.seal(message, start, packer.out);
        }
        *results = packer.postcard;
        Ok(())
    }
}
