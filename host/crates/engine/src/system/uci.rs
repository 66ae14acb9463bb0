//! `uci.*`. Most take a cursor, which is 0 for the shared one, and then a config.

use std::{env, ffi::OsStr, path::Path};

use tollbar_abi::{FaultKind, Level, Value};

use super::{
    Call, Outside, Problem, Result, as_bytes, failed, no_such_function, refused, text_or_bytes,
};
use crate::{
    UciError, UciSession,
    grants::find_program,
    uci::{Change, Cursor, Section, Setting, Workspace},
};

const SERVICES: &str = "/etc/init.d";

impl<'a> Call<'a> {
    pub(super) fn uci(&mut self, function: &str) -> Result {
        let Some(Outside { uci: Some(session), identity, .. }) = self.outside else {
            return Err(refused("UCI is denied: it needs the grant --uci-dir DIR"));
        };
        let writes = matches!(function, "commit" | "mark_dirty" | "commit_dirty");
        if writes && self.grants.is_only_tried() {
            return Err(refused("writing UCI is denied: this policy is only being tried"));
        } else if function == "reload" {
            return self.reload(session);
        }
        let mut workspace = session.workspace();
        workspace.patience = self.time_left();
        let cursor = Cursor { owner: *identity, number: self.arg(0).as_integer().unwrap_or(0) };
        let result = self.in_workspace(function, &mut workspace, cursor);
        self.fuel += workspace.take_fuel();
        if workspace.holds_more_than(self.world.limits.memory) {
            return Err(self.exceeded(FaultKind::Memory));
        }
        result
    }

    /// A name that is not UTF-8 is no valid name, and is refused as such later.
    fn name(&self, index: usize) -> Result<String> {
        self.bytes(index).map(|bytes| String::from_utf8_lossy(bytes).into())
    }

    fn optional_name(&self, index: usize) -> Result<Option<String>> {
        (*self.arg(index) != Value::Null).then(|| self.name(index)).transpose()
    }

    fn in_workspace(&self, function: &str, uci: &mut Workspace, cursor: Cursor) -> Result {
        match function {
            "configs" => Ok(Value::List(uci.configs()?.into_iter().map(Value::String).collect())),
            "is_folder" => {
                let folder = self.path(0)?.canonicalize().ok();
                Ok((folder.as_deref() == self.grants.uci_folder()).into())
            }
            "mark_dirty" => Ok(uci.mark_dirty(&self.name(0)?).map(|()| Value::Null)?),
            "commit_dirty" => Ok(uci.commit_dirty().map(|()| Value::Null)?),
            "reset" => {
                uci.reset_shared();
                Ok(Value::Null)
            }
            _ => self.on_config(function, uci, cursor, &self.name(1)?),
        }
    }

    fn on_config(
        &self,
        function: &str,
        uci: &mut Workspace,
        cursor: Cursor,
        config: &str,
    ) -> Result {
        let section =
            |uci: &mut Workspace| Ok::<_, Problem>(uci.resolve(cursor, config, &self.name(2)?)?);
        let change = match function {
            "sections" => {
                let names = uci.sections(cursor, config, self.optional_name(2)?.as_deref())?;
                let pair = |(index, name): (usize, &str)| {
                    Value::List(vec![name.into(), Value::Int(index as i64)])
                };
                return Ok(Value::List(names.map(pair).collect()));
            }
            "section" => {
                let name = section(uci)?;
                return Ok(section_value(&name, uci.whole_section(cursor, config, &name)?));
            }
            "get" => {
                let name = section(uci)?;
                let section = uci.view(cursor, config)?.section(&name)?;
                let Some(option) = self.optional_name(3)? else {
                    return Ok((*section.kind).into());
                };
                return Ok(setting_value(section.option(&option)?));
            }
            "commit" => return Ok(uci.commit(cursor, config).map(|()| true.into())?),
            "revert" => return Ok(uci.revert(cursor, config).map(|()| true.into())?),
            "create" => return Ok(uci.create(cursor, config).map(|()| true.into())?),
            "add" => return Ok(uci.add(cursor, config, self.name(2)?)?.into()),
            "define" => Change::Define { section: section(uci)?, kind: self.name(3)? },
            "set" => {
                Change::Set { section: section(uci)?, option: self.name(3)?, to: self.setting(4)? }
            }
            "delete" => Change::Delete { section: section(uci)?, option: self.optional_name(3)? },
            "rename" => Change::Rename {
                section: section(uci)?,
                option: self.optional_name(3)?,
                to: self.name(4)?,
            },
            _ => return Err(no_such_function()),
        };
        Ok(uci.change(cursor, config, change).map(|()| true.into())?)
    }

    fn setting(&self, index: usize) -> Result<Setting> {
        let Value::List(items) = self.arg(index) else {
            return Ok(Setting::One(self.bytes(index)?.into()));
        };
        let items: Option<Vec<_>> = items.iter().map(|it| as_bytes(it).map(Vec::from)).collect();
        let items = items.filter(|items| !items.is_empty());
        items.map(Setting::List).ok_or_else(|| refused("a UCI list has one or more strings"))
    }

    /// Tells the service of a dirty config that its file has been written. That happens once.
    fn reload(&mut self, session: &UciSession) -> Result {
        let config = self.name(0)?;
        let is_due = session.workspace().take_reload(&config);
        if !is_due || env::var_os("NUCI_DONT_RESTART").is_some_and(|it| it == "1") {
            return Ok(Value::Null);
        }
        for (program, action) in reloads(&config) {
            let path = Path::new(&program);
            if find_program(path).is_none() {
                continue;
            } else if !self.grants.may_run(path) {
                let notice = format!("{config} is not reloaded: that needs --allow-run {program}");
                self.log.add(Level::Notice, &notice);
                continue;
            }
            let ran = self.execute(path, action.map(OsStr::new).as_slice(), b"")?;
            if ran.status != 0 {
                let reason = String::from_utf8_lossy(ran.output[1].trim_ascii());
                return Err(failed(
                    format_args!("{program} did not reload {config}: {reason:.1000}"),
                    0,
                ));
            }
        }
        Ok(Value::Null)
    }
}

/// What OpenWrt runs once a config has changed.
fn reloads(config: &str) -> Vec<(String, Option<&'static str>)> {
    let service = |name: &str, action| (format!("{SERVICES}/{name}"), Some(action));
    match config {
        "system" => vec![service("sysntpd", "reload")],
        "dhcp" => vec![service("dnsmasq", "reload")],
        "wireless" => vec![("wifi".into(), None)],
        "network" => vec![service(config, "restart"), service("dnsmasq", "reload")],
        "resolver" => vec![service(config, "restart")],
        _ => vec![service(config, "reload")],
    }
}

fn setting_value(setting: &Setting) -> Value {
    match setting {
        Setting::One(bytes) => text_or_bytes(&**bytes),
        Setting::List(items) => Value::List(items.iter().map(|it| text_or_bytes(&**it)).collect()),
    }
}

fn section_value(name: &str, section: &Section) -> Value {
    let own = [
        (".name", name.into()),
        (".type", (*section.kind).into()),
        (".anonymous", section.is_anonymous.into()),
    ];
    let options = section.options.iter().map(|(name, setting)| (name, setting_value(setting)));
    Value::record(own.into_iter().chain(options))
}

impl From<UciError> for Problem {
    fn from(error: UciError) -> Self {
        let errno = if error.is_missing() { libc::ENOENT } else { 0 };
        failed(error, errno)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_config_reloads_its_service() {
        for (config, expected) in [
            ("firewall", "/etc/init.d/firewall reload"),
            ("system", "/etc/init.d/sysntpd reload"),
            ("dhcp", "/etc/init.d/dnsmasq reload"),
            ("wireless", "wifi "),
            ("network", "/etc/init.d/network restart, /etc/init.d/dnsmasq reload"),
            ("resolver", "/etc/init.d/resolver restart"),
        ] {
            let line =
                |(program, action): (_, Option<_>)| format!("{program} {}", action.unwrap_or(""));
            assert_eq!(Vec::from_iter(reloads(config).into_iter().map(line)).join(", "), expected);
        }
    }
}
