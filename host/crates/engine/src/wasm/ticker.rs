//! The thread that makes running guests look at the clock.

use std::{
    io,
    sync::{
        Once,
        atomic::{
            AtomicBool, AtomicUsize,
            Ordering::{Relaxed, SeqCst},
        },
    },
    thread,
    time::Duration,
};

use wasmtime::Engine;

use super::process;

const TICK: Duration = Duration::from_millis(10);

static HANDLES: AtomicUsize = AtomicUsize::new(0);
static TICKING: AtomicBool = AtomicBool::new(false);

/// Keeps the engine's epoch advancing. The thread ends within a tick of the last handle's drop.
pub(super) struct Ticker(Engine);

impl Ticker {
    /// Shares the running thread, or starts it.
    pub(super) fn acquire(engine: &Engine) -> io::Result<Self> {
        extern "C" fn thread_is_gone() {
            TICKING.store(false, SeqCst);
        }
        static FORKS_ARE_WATCHED: Once = Once::new();
        FORKS_ARE_WATCHED.call_once(|| process::in_each_forked_child(thread_is_gone));
        HANDLES.fetch_add(1, SeqCst);
        let ticker = Self(engine.clone());
        ticker.start().map(|()| ticker)
    }

    /// Starts the thread again if the process has forked.
    #[inline]
    pub(super) fn keep_ticking(&self) -> io::Result<()> {
        if TICKING.load(Relaxed) { Ok(()) } else { self.start() }
    }

    #[cold]
    fn start(&self) -> io::Result<()> {
        if !TICKING.swap(true, SeqCst) {
            let (engine, thread) = (self.0.clone(), thread::Builder::new());
            let spawned = thread.name("tollbar-ticker".into()).spawn(move || tick(&engine));
            spawned.inspect_err(|_| TICKING.store(false, SeqCst))?;
        }
        Ok(())
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        HANDLES.fetch_sub(1, SeqCst);
    }
}

fn tick(engine: &Engine) {
    process::block_all_signals();
    loop {
        while HANDLES.load(SeqCst) > 0 {
            thread::sleep(TICK);
            engine.increment_epoch();
        }
        TICKING.store(false, SeqCst);
        // A handle made just before that store counts on this thread.
        if HANDLES.load(SeqCst) == 0 || TICKING.swap(true, SeqCst) {
            return;
        }
    }
}
