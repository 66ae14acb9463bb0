//! The access list of `acl.api`. It answers as `acl.lua` does.

// The output of `tollbar api rust acl.api`.
#[rustfmt::skip]
mod api;

use std::{cell::RefCell, error::Error, net::IpAddr};

use ipnet::IpNet;
use tollbar_guest::{host, policy};

use self::api::*;

const NO_SUCH_ENTRY: i32 = -6;
const AGAIN: i32 = -165;

#[derive(Default)]
struct List {
    entries: Vec<Entry>,
    last_id: u32,
}

struct Entry {
    network: IpNet,
    details: AclRuleDetails,
}

thread_local! {
    static LIST: RefCell<List> = RefCell::default();
}

#[policy]
fn acl_rule_add(rule: AclRule) -> Result<AclRuleAddReply, Box<dyn Error>> {
    let network = rule.source.parse()?;
    LIST.with_borrow_mut(|list| {
        list.last_id += 1;
        let id = list.last_id;
        list.entries.push(Entry { network, details: AclRuleDetails { id, rule, hits: 0 } });
        Ok(AclRuleAddReply { retval: 0, id })
    })
}

#[policy]
fn acl_rule_del(id: u32) -> AclRuleDelReply {
    let removed = LIST.with_borrow_mut(|list| {
        let index = list.entries.iter().position(|entry| entry.details.id == id)?;
        Some(list.entries.remove(index))
    });
    AclRuleDelReply { retval: if removed.is_some() { 0 } else { NO_SUCH_ENTRY } }
}

#[policy]
fn acl_check(source: &str) -> Result<AclCheckReply, Box<dyn Error>> {
    let address: IpAddr = source.parse()?;
    let decided = LIST.with_borrow_mut(|list| {
        let entry = list.entries.iter_mut().find(|entry| entry.network.contains(&address))?;
        entry.details.hits += 1;
        Some((entry.details.rule.action, entry.details.id))
    });
    let (action, id) = decided.unwrap_or((AclAction::Deny, 0));
    if action != AclAction::Permit {
        host::emit(&Event::AclDenied(AclDenied {
            source: source.into(),
            id,
            ..Default::default()
        }));
    }
    Ok(AclCheckReply { retval: 0, action, id })
}

#[policy]
fn acl_rule_dump() -> AclRuleDumpResults {
    let details =
        LIST.with_borrow(|list| list.entries.iter().map(|it| it.details.clone()).collect());
    AclRuleDumpResults { details }
}

#[policy]
fn acl_rule_get(cursor: u32, limit: u16) -> AclRuleGetResults {
    LIST.with_borrow(|list| {
        let mut rest = list.entries.iter().map(|it| &it.details).skip_while(|it| it.id < cursor);
        let details = rest.by_ref().take(limit.into()).cloned().collect();
        let (retval, cursor) = rest.next().map_or((0, 0), |next| (AGAIN, next.id));
        AclRuleGetResults { retval, cursor, details }
    })
}

/// The host keeps the subscriptions. A `retval` other than 0 would refuse one.
#[policy]
fn want_acl_events() -> WantAclEventsReply {
    WantAclEventsReply::default()
}
