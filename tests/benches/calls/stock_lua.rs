//! Stock Lua 5.3 through its raw C API, with no limits.

#![expect(unsafe_code, reason = "the baselines are defined by Lua's C API")]

use std::{
    ffi::{CStr, CString},
    os::unix::ffi::OsStrExt,
    path::Path,
};

use mlua::ffi::{self, lua_State};
use tollbar_routes::{Route, Text};

use crate::Decoded;

/// A route whose text was printed beforehand, which Tollbar has to do on each call.
pub struct StockRoute {
    network: String,
    length: u8,
    family: u8,
    aspath: String,
    /// Not one of FRR's fields, so it is there only for a policy that needs it.
    community: Option<String>,
    metric: u32,
    localpref: u32,
    remote_as: u32,
    remote_address: String,
    update_in: u64,
}

impl StockRoute {
    pub fn new(
        Route { prefix, attributes, peer, update_in, .. }: &Route<'_>,
        with_community: bool,
    ) -> Self {
        Self {
            network: prefix.to_text(),
            length: prefix.prefix_len(),
            family: if prefix.addr().is_ipv4() { 2 } else { 10 },
            aspath: attributes.aspath.to_text(),
            community: with_community.then(|| attributes.community.to_text()),
            metric: attributes.metric.unwrap_or(0),
            localpref: attributes.localpref.unwrap_or(0),
            remote_as: peer.remote_as,
            remote_address: peer
                .remote_address
                .map(|address| address.to_text())
                .unwrap_or_default(),
            update_in: *update_in,
        }
    }
}

/// How much of `peer` is built.
#[derive(Clone, Copy, PartialEq)]
pub enum PeerTable {
    Full,
    RemoteAs,
}

/// A state with all libraries, in which the script has run.
pub struct StockLua(*mut lua_State);

impl StockLua {
    pub fn load(script: &Path) -> Self {
        let path = CString::new(script.as_os_str().as_bytes()).unwrap();
        // SAFETY: the state is new, and the script runs in protected mode.
        unsafe {
            let state = ffi::luaL_newstate();
            ffi::luaL_openlibs(state);
            assert_eq!(ffi::luaL_loadfile(state, path.as_ptr()), ffi::LUA_OK);
            assert_eq!(ffi::lua_pcall(state, 0, 0, 0), ffi::LUA_OK);
            Self(state)
        }
    }

    pub fn judge(&self, route: &StockRoute, peer: PeerTable) -> Decoded {
        // SAFETY: the stack is empty between calls, and this uses less than Lua guarantees.
        unsafe { ffi::lua_getglobal(self.0, c"route_match".as_ptr()) };
        self.table(3, || {
            self.text(c"network", route.network.as_bytes());
            self.number(c"length", route.length.into());
            self.number(c"family", route.family.into());
        });
        self.table(4, || {
            self.number(c"metric", route.metric.into());
            self.number(c"ifindex", 0);
            self.text(c"aspath", route.aspath.as_bytes());
            self.number(c"localpref", route.localpref.into());
            route.community.iter().for_each(|text| self.text(c"community", text.as_bytes()));
        });
        self.table(if peer == PeerTable::Full { 16 } else { 1 }, || {
            self.number(c"remote_as", route.remote_as.into());
            if peer == PeerTable::Full {
                self.rest_of_peer(route);
            }
        });
        // SAFETY: the function and three arguments are on the stack. The policy returns tables.
        unsafe {
            (0..4).for_each(|action| ffi::lua_pushinteger(self.0, action));
            assert_eq!(ffi::lua_pcall(self.0, 7, 1, 0), ffi::LUA_OK);
            let integer = |table, key: &CStr| {
                ffi::lua_getfield(self.0, table, key.as_ptr());
                ffi::lua_tointeger(self.0, -1)
            };
            let mut decoded = (integer(1, c"action") as u8, route.metric, route.localpref);
            if decoded.0 == 3 {
                ffi::lua_getfield(self.0, 1, c"attributes".as_ptr());
                decoded = (3, integer(3, c"metric") as u32, integer(3, c"localpref") as u32);
            }
            ffi::lua_settop(self.0, 0);
            decoded
        }
    }

    fn rest_of_peer(&self, route: &StockRoute) {
        let zeros = |keys: &[&CStr]| keys.iter().for_each(|key| self.number(key, 0));
        zeros(&[
            c"local_as",
            c"uptime",
            c"last_readtime",
            c"last_resettime",
            c"capabilities",
            c"flags",
        ]);
        self.text(c"state", b"Established");
        self.text(c"description", b"");
        self.text(c"password", b"");
        for key in [c"remote_id", c"local_id", c"remote_address", c"local_address"] {
            self.subtable(key, 2, || {
                self.text(c"string", route.remote_address.as_bytes());
                self.number(c"value", 0);
            });
        }
        self.subtable(c"timers", 2, || {
            let timers = || zeros(&[c"hold", c"keepalive", c"connect", c"route_advertisement"]);
            self.subtable(c"configured", 4, timers);
            self.subtable(c"negotiated", 4, timers);
        });
        self.subtable(c"stats", 15, || {
            self.number(c"update_in", route.update_in as i64);
            zeros(&[c"open_in", c"open_out", c"update_out", c"update_time", c"keepalive_in"]);
            zeros(&[c"keepalive_out", c"notify_in", c"notify_out", c"refresh_in", c"refresh_out"]);
            zeros(&[c"dynamic_cap_in", c"dynamic_cap_out", c"times_established", c"times_dropped"]);
        });
    }

    fn table(&self, fields: i32, fill: impl FnOnce()) {
        // SAFETY: the state is live and its stack has room.
        unsafe { ffi::lua_createtable(self.0, 0, fields) };
        fill();
    }

    fn subtable(&self, key: &CStr, fields: i32, fill: impl FnOnce()) {
        self.table(fields, fill);
        self.store(key);
    }

    fn number(&self, key: &CStr, value: i64) {
        // SAFETY: the state is live and its stack has room.
        unsafe { ffi::lua_pushinteger(self.0, value) };
        self.store(key);
    }

    fn text(&self, key: &CStr, value: &[u8]) {
        // SAFETY: the state is live and its stack has room.
        unsafe { ffi::lua_pushlstring(self.0, value.as_ptr().cast(), value.len()) };
        self.store(key);
    }

    fn store(&self, key: &CStr) {
        // SAFETY: callers have pushed a value above a table.
        unsafe { ffi::lua_setfield(self.0, -2, key.as_ptr()) };
    }
}

impl Drop for StockLua {
    fn drop(&mut self) {
        // SAFETY: the state is ours, and is not used again.
        unsafe { ffi::lua_close(self.0) };
    }
}
