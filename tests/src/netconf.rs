//! A NETCONF client of base 1.0, for a process or a socket.

use std::{
    io::{BufRead, BufReader, Read, Write},
    os::unix::net::UnixStream,
    path::Path,
    process::{Child, Command, Stdio},
};

/// The namespace of NETCONF's own elements.
pub const BASE: &str = "urn:ietf:params:xml:ns:netconf:base:1.0";
/// A client's hello, with its delimiter.
pub const HELLO: &str = "<hello xmlns='urn:ietf:params:xml:ns:netconf:base:1.0'><capabilities>\
    <capability>urn:ietf:params:netconf:base:1.0</capability></capabilities></hello>]]>]]>";

/// A session. Its process, if it has one, is killed when this is dropped.
pub struct Session {
    requests: Box<dyn Write + Send>,
    replies: Box<dyn BufRead + Send>,
    /// The process that serves it.
    pub child: Option<Child>,
    /// The server's hello.
    pub hello: String,
}

/// What is between the first `<name>` and its end, or nothing.
pub fn within<'a>(xml: &'a str, name: &str) -> &'a str {
    let content = || {
        xml.split_once(&format!("<{name}"))?.1.split_once('>')?.1.split_once(&format!("</{name}>"))
    };
    content().map_or("", |(content, _)| content)
}

/// An `edit-config` with further `parameters`. The prefix `nc` is declared.
pub fn edit_config(parameters: &str, config: &str) -> String {
    format!(
        "<edit-config><target><running/></target>{parameters}<config>{config}</config></edit-config>"
    )
}

impl Session {
    /// Runs `command`, which is a `tollbar netconf`.
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self::greet(child.stdin.take().unwrap(), child.stdout.take().unwrap(), Some(child))
    }

    /// Connects to a server's socket.
    pub fn connect(path: &Path) -> Self {
        let stream = UnixStream::connect(path).unwrap();
        Self::greet(stream.try_clone().unwrap(), stream, None)
    }

    fn greet(
        requests: impl Write + Send + 'static,
        replies: impl Read + Send + 'static,
        child: Option<Child>,
    ) -> Self {
        let (requests, replies) = (Box::new(requests), Box::new(BufReader::new(replies)));
        let mut session = Self { requests, replies, child, hello: String::new() };
        session.hello = session.exchange(HELLO).expect("the server says hello");
        session
    }

    /// Its id.
    pub fn id(&self) -> &str {
        within(&self.hello, "session-id")
    }

    /// Sends bytes as they are, and gives the next message unless the session has ended.
    pub fn exchange(&mut self, bytes: impl AsRef<[u8]>) -> Option<String> {
        self.requests.write_all(bytes.as_ref()).ok()?;
        let mut reply = Vec::new();
        while !reply.ends_with(b"]]>]]>") {
            self.replies.read_until(b'>', &mut reply).ok().filter(|&read| read > 0)?;
        }
        reply.truncate(reply.len() - 6);
        String::from_utf8(reply).ok()
    }

    /// The content of the reply to an operation, unless the session has ended.
    pub fn try_ask(&mut self, operation: &str) -> Option<String> {
        let rpc =
            format!("<rpc xmlns='{BASE}' xmlns:nc='{BASE}' message-id='7'>{operation}</rpc>]]>]]>");
        self.exchange(rpc).map(|reply| within(&reply, "rpc-reply").into())
    }

    /// Likewise, where it must not have.
    #[track_caller]
    pub fn ask(&mut self, operation: &str) -> String {
        self.try_ask(operation).expect("the session is open")
    }

    /// Checks that an operation gives `ok`.
    #[track_caller]
    pub fn ok(&mut self, operation: &str) {
        assert_eq!(self.ask(operation), "<ok/>");
    }

    /// Checks that it fails with that tag and with `part` in the reply, and gives the reply.
    #[track_caller]
    pub fn refused(&mut self, operation: &str, tag: &str, part: &str) -> String {
        let reply = self.ask(operation);
        assert!(within(&reply, "error-tag") == tag && reply.contains(part), "{reply}");
        reply
    }

    /// The configuration that a subtree filter selects.
    #[track_caller]
    pub fn config(&mut self, filter: &str) -> String {
        let reply = self.ask(&format!(
            "<get-config><source><running/></source><filter>{filter}</filter></get-config>"
        ));
        assert!(reply.starts_with("<data"), "{reply}");
        within(&reply, "data").into()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            _ = child.kill().and_then(|()| child.wait());
        }
    }
}
