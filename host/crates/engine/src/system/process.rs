//! `process.run`: a granted program, with no shell, bounded output and the call's deadline.

use std::{
    env,
    ffi::OsStr,
    fs::File,
    io::{self, ErrorKind, Read, Write},
    os::{
        fd::{AsRawFd, OwnedFd},
        unix::process::{CommandExt, ExitStatusExt},
    },
    path::Path,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use rustix::{
    fs::{OFlags, fcntl_setfl},
    process::{Pid, Signal, kill_process_group},
};
use tollbar_abi::{FaultKind, Value};

use super::{Call, MAX_CONTENT_BYTES, Result, failed_at, refused};
use crate::grants::{find_program, is_bare};

const SPAWN_FUEL: u64 = 50_000;
/// The wait status that a shell gives a program that it cannot start.
const NOT_STARTED: i32 = 127 << 8;
/// How soon a program's end is noticed while something that it started holds its pipes.
const PAUSE_MILLIS: i32 = 5;

/// How a program ended.
pub(super) struct Ran {
    /// As `waitpid` gives it.
    pub status: i32,
    /// Its standard output and error.
    pub output: [Vec<u8>; 2],
}

impl Call<'_> {
    /// `(input, program, arguments...)`.
    pub(super) fn run(&mut self) -> Result {
        let (input, program) = (self.bytes(0)?, self.path(1)?);
        let args = (2..self.args.len()).map(|index| self.path(index).map(Path::as_os_str));
        let args = args.collect::<Result<Vec<_>>>()?;
        let Ran { status, output } = self.execute(program, &args, input)?;
        let [stdout, stderr] = output.map(Value::Bytes);
        Ok(Value::record([("status", status.into()), ("stdout", stdout), ("stderr", stderr)]))
    }

    pub(super) fn execute(&mut self, program: &Path, args: &[&OsStr], input: &[u8]) -> Result<Ran> {
        self.fuel += SPAWN_FUEL;
        let found = find_program(program);
        // What is in `PATH` is no secret, and scripts probe it by running things.
        if !(self.grants.may_run(program) || found.is_none() && is_bare(program)) {
            let why = match self.grants.is_only_tried() {
                true => "this policy is only being tried",
                false => "it needs the grant --allow-run PROGRAM",
            };
            return Err(refused(format_args!("running {} is denied: {why}", program.display())));
        }
        let variables = self.grants.variables().chain(["PATH"]);
        let started = found.ok_or(ErrorKind::NotFound.into()).and_then(|found| {
            let mut command = Command::new(found);
            command.args(args).process_group(0).env_clear();
            command.envs(variables.filter_map(|name| Some((name, env::var_os(name)?))));
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()
        });
        let mut child = match started {
            Ok(child) => child,
            Err(error) => {
                let reason = format!("cannot run {}: {error}\n", program.display());
                return Ok(Ran { status: NOT_STARTED, output: [Vec::new(), reason.into()] });
            }
        };
        let ended = self.attend(&mut child, input);
        if !matches!(ended, Ok(Some(_))) {
            _ = kill_process_group(Pid::from_child(&child), Signal::KILL);
            _ = child.kill().and_then(|()| child.wait());
        }
        // It may have changed them.
        self.outside.and_then(|outside| outside.uci.as_ref()).inspect(|uci| uci.forget_files());
        let ended = ended.map_err(|error| failed_at(program, &error))?;
        ended.ok_or_else(|| self.exceeded(FaultKind::Timeout))
    }

    /// Feeds and drains `child` until it ends, unless time runs out first.
    fn attend(&self, child: &mut Child, mut input: &[u8]) -> io::Result<Option<Ran>> {
        let mut pipes = [
            unblocked(child.stdin.take())?,
            unblocked(child.stdout.take())?,
            unblocked(child.stderr.take())?,
        ];
        let mut output = [Vec::new(), Vec::new()];
        while !self.time_left().is_zero() {
            let [stdin, streams @ ..] = &mut pipes;
            match stdin.as_mut().map(|pipe| pipe.write(input)) {
                Some(Ok(written)) if written < input.len() => input = &input[written..],
                Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => {}
                _ => *stdin = None,
            }
            // Asked first, so that all that it wrote is then in the pipes.
            let status = child.try_wait()?;
            for (stream, bytes) in streams.iter_mut().zip(&mut output) {
                let room = (MAX_CONTENT_BYTES + 1 - bytes.len()) as u64;
                match stream.as_mut().map(|pipe| pipe.take(room).read_to_end(bytes)) {
                    Some(Err(error)) if error.kind() == ErrorKind::WouldBlock => {}
                    _ => *stream = None,
                }
            }
            if output.iter().map(Vec::len).sum::<usize>() > MAX_CONTENT_BYTES {
                let most = MAX_CONTENT_BYTES >> 20;
                return Err(io::Error::other(format!("it wrote more than {most} MiB")));
            } else if let Some(status) = status {
                return Ok(Some(Ran { status: status.into_raw(), output }));
            }
            wait_for_any(&pipes);
        }
        Ok(None)
    }
}

fn unblocked(pipe: Option<impl Into<OwnedFd>>) -> io::Result<Option<File>> {
    let pipe = pipe.map(|pipe| File::from(pipe.into()));
    pipe.iter().try_for_each(|pipe| fcntl_setfl(pipe, OFlags::NONBLOCK))?;
    Ok(pipe)
}

/// Returns once the first pipe has room or another has something, or after a pause.
#[expect(unsafe_code, reason = "the standard library cannot wait for several pipes")]
fn wait_for_any(pipes: &[Option<File>; 3]) {
    if pipes.iter().all(Option::is_none) {
        return thread::sleep(Duration::from_micros(200));
    }
    let mut watched = [0, 1, 2].map(|index| libc::pollfd {
        fd: pipes[index].as_ref().map_or(-1, File::as_raw_fd),
        events: if index == 0 { libc::POLLOUT } else { libc::POLLIN },
        revents: 0,
    });
    // SAFETY: the array has three items, and `poll` passes over a negative descriptor.
    unsafe { libc::poll(watched.as_mut_ptr(), 3, PAUSE_MILLIS) };
}
