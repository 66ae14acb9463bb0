//! `tollbar netconf`, and the plugins that it runs.

mod dialect;
mod examples;
mod protocol;
mod transactions;

use std::{fs, process::Stdio};

use tollbar_tests::{
    netconf::{BASE, HELLO, Session, edit_config, within},
    project,
};

use crate::{Folder, Ran};

const SHARED: &str = "config main main\n";
pub(crate) const LOCK: &str = "<lock><target><running/></target></lock>";
pub(crate) const UNLOCK: &str = "<unlock><target><running/></target></unlock>";

impl Folder {
    /// With the probes `a` and `b`, each in a folder of its name, and their UCI config in `etc`.
    pub(crate) fn with_probes() -> Self {
        let folder = Self::with(&[("etc/shared", SHARED), ("trace", "")]);
        for name in ["a", "b"] {
            folder.write(&format!("{name}/tollbar.toml"), "plugin = true");
            for ending in ["lua", "yin"] {
                let probe = project("tests/scripts/plugins/probe").with_extension(ending);
                let text = fs::read_to_string(probe).unwrap().replace('@', name);
                folder.write(&format!("{name}/{name}.{ending}"), text);
            }
        }
        folder
    }

    /// What the probes have noted since the last time.
    fn take_trace(&self) -> String {
        let trace = self.read("trace");
        self.write("trace", "");
        trace.trim_end().into()
    }

    pub(crate) fn netconf(&self, flags: &str) -> Session {
        let line = format!("netconf {flags}");
        Session::start(self.command(line.split_whitespace()).stderr(Stdio::inherit()))
    }

    /// A session with both probes. A debug build on a busy machine needs the time.
    fn probe(&self, flags: &str) -> Session {
        let time = if flags.contains("--timeout") { "" } else { "--timeout 60s" };
        self.netconf(&format!(
            "--plugin a/a.lua b --uci-dir etc --allow-write trace {time} {flags}"
        ))
    }
}

/// The element that makes a probe run `lua` in its `set_config`.
pub(crate) fn code(probe: &str, lua: &str) -> String {
    format!("<code xmlns='urn:{probe}'><![CDATA[{lua}]]></code>")
}

/// Likewise in its `user_rpc`.
pub(crate) fn run(probe: &str, lua: &str) -> String {
    format!("<run xmlns='urn:{probe}'><![CDATA[{lua}]]></run>")
}

/// An edit of both probes, of which `b` is asked first.
fn edit_both(a: &str, b: &str) -> String {
    edit_config("", &(code("a", a) + &code("b", b)))
}
