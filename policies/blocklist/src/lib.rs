//! A datastore plugin: prefixes to block, kept as sections of the UCI config `blocklist`.

#![forbid(unsafe_code)]

use std::{collections::BTreeMap, fmt::Write, net::IpAddr};

use tollbar_guest::{
    datastore::{Data, Edit, Models, RpcError, Step, Verdict},
    policy,
    uci::Config,
    xml::{Document, Element, Escaped},
};

const MODEL: &str = include_str!("../blocklist.yin");
const NAMESPACE: &str = "urn:tollbar:blocklist";
const UCI: Config = Config("blocklist");

type Result<T = ()> = std::result::Result<T, RpcError>;
/// The name of each prefix's section.
type Sections = BTreeMap<String, String>;

#[policy]
fn models() -> Models {
    Models::of(&[MODEL])
}

#[policy]
fn get_config() -> Data {
    sections().and_then(|sections| print(&sections)).into()
}

#[policy]
fn get() -> Data {
    let state =
        |count| format!("<blocklist xmlns='{NAMESPACE}'><count>{count}</count></blocklist>");
    sections().map(|sections| state(sections.len())).into()
}

#[policy]
fn set_config(config: &str, default_operation: &str) -> Verdict {
    stage(config, default_operation).into()
}

/// There is no `rollback`, since the host drops what is staged in UCI.
#[policy]
fn commit() -> Verdict {
    match UCI.commit() {
        // Every plugin is told to commit, whether or not it was edited.
        Err(error) if error.is_not_found() => Ok(()),
        outcome => outcome,
    }
    .into()
}

#[policy]
fn user_rpc(name: &str, request: &str) -> Data {
    match name {
        "check-address" => check_address(request),
        _ => Err(RpcError::new("operation-not-supported", format!("there is no RPC {name}"))),
    }
    .into()
}

fn sections() -> Result<Sections> {
    let mut sections = Sections::new();
    for section in UCI.sections("entry")? {
        sections.extend(UCI.get(&section, "prefix")?.pop().map(|prefix| (prefix, section)));
    }
    Ok(sections)
}

fn print(sections: &Sections) -> Result<String> {
    let mut xml = format!("<blocklist xmlns='{NAMESPACE}'>");
    for (prefix, section) in sections {
        _ = write!(xml, "<entry><prefix>{}</prefix>", Escaped(prefix));
        if let Some(reason) = UCI.get(section, "reason")?.pop() {
            _ = write!(xml, "<reason>{}</reason>", Escaped(&reason));
        }
        xml += "</entry>";
    }
    Ok(xml + "</blocklist>")
}

fn stage(config: &str, default_operation: &str) -> Result {
    let mut sections = sections()?;
    let edit = Edit::new(MODEL, NAMESPACE, &print(&sections)?, config, default_operation)?;
    edit.operations().try_for_each(|operation| match (operation.step, operation.current) {
        (Step::Add, _) => add(operation.command, &mut sections),
        (Step::Remove, Some(node)) => remove(node, &mut sections),
        _ => Ok(()),
    })
}

fn add(node: Element<'_>, sections: &mut Sections) -> Result {
    match node.name() {
        "blocklist" => {}
        "entry" => {
            let prefix = node.leaf("prefix").unwrap_or_default();
            let invalid = || RpcError::new("invalid-value", format!("{prefix:?} is no prefix"));
            parse_prefix(prefix).ok_or_else(|| invalid().about_element("prefix"))?;
            sections.insert(prefix.into(), UCI.create().and_then(|()| UCI.add_section("entry"))?);
        }
        "prefix" | "reason" => UCI.set(section_of(node, sections), node.name(), node.text())?,
        other => return Err(RpcError::new("access-denied", format!("{other} cannot be edited"))),
    }
    node.children().try_for_each(|child| add(child, sections))
}

fn remove(node: Element<'_>, sections: &mut Sections) -> Result {
    match node.name() {
        "blocklist" => node.children().try_for_each(|entry| remove(entry, sections)),
        "entry" => {
            let section = node.leaf("prefix").and_then(|prefix| sections.remove(prefix));
            Ok(section.map_or(Ok(()), |section| UCI.delete(&section))?)
        }
        "reason" => Ok(UCI.set(section_of(node, sections), "reason", "")?),
        other => Err(RpcError::new("access-denied", format!("{other} cannot be removed"))),
    }
}

/// That of the entry that a leaf is in.
fn section_of<'a>(leaf: Element<'_>, sections: &'a Sections) -> &'a str {
    let prefix = leaf.parent().and_then(|entry| entry.leaf("prefix"));
    prefix.and_then(|prefix| sections.get(prefix)).map_or("", |section| section)
}

fn check_address(request: &str) -> Result<String> {
    let address = Document::parse(request)?.root().leaf("address").and_then(|it| it.parse().ok());
    let invalid =
        || RpcError::new("invalid-value", "expected an IP address").about_element("address");
    let address: IpAddr = address.ok_or_else(invalid)?;
    let blocking = sections()?.into_keys().filter(|prefix| contains(prefix, address));
    Ok(blocking.map(|it| format!("<blocked-by xmlns='{NAMESPACE}'>{it}</blocked-by>")).collect())
}

fn parse_prefix(text: &str) -> Option<(IpAddr, u32)> {
    let (network, length) = text.split_once('/')?;
    let (network, length): (IpAddr, u32) = (network.parse().ok()?, length.parse().ok()?);
    (length <= if network.is_ipv4() { 32 } else { 128 }).then_some((network, length))
}

fn contains(prefix: &str, address: IpAddr) -> bool {
    match (parse_prefix(prefix), address) {
        (Some((IpAddr::V4(network), length)), IpAddr::V4(address)) => {
            (network.to_bits() ^ address.to_bits()).leading_zeros() >= length
        }
        (Some((IpAddr::V6(network), length)), IpAddr::V6(address)) => {
            (network.to_bits() ^ address.to_bits()).leading_zeros() >= length
        }
        _ => false,
    }
}
