//! A `tollbar exabgp` that a test talks to while it runs.

use std::{
    io::{BufRead, BufReader, Read, Write},
    process::Child,
    sync::mpsc::{self, Receiver},
    thread,
};

use super::{PATIENCE, signal};
use crate::Folder;

pub struct Process {
    child: Child,
    out: Receiver<String>,
    err: Receiver<String>,
}

/// The stream is read no faster than its lines are taken.
fn lines_of(stream: impl Read + Send + 'static) -> Receiver<String> {
    let (sender, receiver) = mpsc::sync_channel(0);
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
    receiver
}

impl Process {
    pub fn start(folder: &Folder, line: &str) -> Self {
        let mut child = folder.command(line.split(' ')).spawn().unwrap();
        let (out, err) = (child.stdout.take().unwrap(), child.stderr.take().unwrap());
        Self { child, out: lines_of(out), err: lines_of(err) }
    }

    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    #[track_caller]
    pub fn command(&self) -> String {
        self.out.recv_timeout(PATIENCE).unwrap()
    }

    #[track_caller]
    pub fn until_it_says(&self, text: &str) {
        while !self.err.recv_timeout(PATIENCE).unwrap().contains(text) {}
    }

    /// Ends its input, and gives the commands that were not yet taken.
    pub fn finish(mut self) -> Vec<String> {
        drop(self.child.stdin.take());
        let rest = self.out.iter().collect();
        assert!(self.child.wait().unwrap().success());
        rest
    }

    pub fn status_after(mut self, number: i32) -> Option<i32> {
        // `wait` would close its input, which ends it too.
        let _input = self.child.stdin.take();
        signal(&self.child, number);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
