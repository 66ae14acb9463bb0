//! Reads ExaBGP's lines as fast as it writes them.
//!
//! ExaBGP blocks on a full pipe, and sends no keepalives while it does. So a thread does nothing
//! but read, into a queue with no bound, whatever the policy and the output are doing.

use std::{
    collections::VecDeque,
    io::{self, BufRead, BufReader, Read},
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    thread,
    time::{Duration, Instant, SystemTime},
};

use super::{
    event::{self, Event, Parsed},
    warning::Flaw,
};

/// Over twice the JSON of the largest BGP message.
const MAX_LINE_BYTES: usize = 8 << 20;
/// An event whose time is further from our clock than this is from a recording.
const MAX_LIVE_AGE_SECONDS: f64 = 30.0;

pub(super) enum Input {
    Line {
        number: u64,
        event: Option<Event>,
        flaws: Vec<Flaw>,
        /// Whether it was written just now, and so by an ExaBGP that can answer.
        is_live: bool,
    },
    End(io::Result<()>),
}

pub(super) struct Inbox {
    receiver: Receiver<Input>,
    /// What was passed over on the way to an answer.
    set_aside: VecDeque<Input>,
}

impl Inbox {
    pub fn start(events: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().name("exabgp events".into()).spawn(move || {
            _ = sender.send(Input::End(read(BufReader::with_capacity(64 << 10, events), &sender)));
        })?;
        Ok(Self { receiver, set_aside: VecDeque::new() })
    }

    pub fn next(&mut self, patience: Duration) -> Option<Input> {
        self.set_aside.pop_front().or_else(|| self.receive(patience))
    }

    /// Takes the next answer to a command out of its turn. The events before it keep theirs.
    pub fn next_answer(&mut self, patience: Duration) -> Option<Event> {
        let deadline = Instant::now() + patience;
        loop {
            match self.receive(deadline.checked_duration_since(Instant::now())?)? {
                Input::Line {
                    event: answer @ Some(Event::Listing(_) | Event::Done | Event::Refused),
                    ..
                } => return answer,
                end @ Input::End(_) => {
                    self.set_aside.push_back(end);
                    return None;
                }
                line => self.set_aside.push_back(line),
            }
        }
    }

    fn receive(&self, patience: Duration) -> Option<Input> {
        match self.receiver.recv_timeout(patience) {
            Ok(input) => Some(input),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                Some(Input::End(Err(io::Error::other("their reader has stopped"))))
            }
        }
    }
}

fn read(mut events: impl BufRead, sender: &Sender<Input>) -> io::Result<()> {
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        let len = events.by_ref().take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut line)?;
        let Parsed { event, time, flaws } = match len {
            0 => break,
            MAX_LINE_BYTES if !line.ends_with(b"\n") => {
                events.skip_until(b'\n')?;
                Parsed { flaws: vec![Flaw::TooLong(MAX_LINE_BYTES)], ..Parsed::default() }
            }
            _ => event::parse(&line),
        };
        if matches!(event, Some(Event::Shutdown)) {
            break;
        }
        let is_live = time.is_some_and(is_now);
        if sender.send(Input::Line { number, event, flaws, is_live }).is_err() {
            break;
        }
    }
    Ok(())
}

fn is_now(unix_seconds: f64) -> bool {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
    (now - unix_seconds).abs() < MAX_LIVE_AGE_SECONDS
}
