//! The thread that makes running guests look at the clock.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
    thread,
    time::Duration,
};

use wasmtime::Engine;

const TICK: Duration = Duration::from_millis(10);

/// Keeps the engine's epoch advancing. The thread ends within a tick of the last handle's drop.
pub(super) struct Ticker(Arc<()>);

impl Ticker {
    /// Shares the running thread, or starts it.
    pub(super) fn acquire(engine: &Engine) -> io::Result<Self> {
        let mut running = running();
        if let Some(shared) = running.upgrade() {
            return Ok(Self(shared));
        }
        let shared = Arc::new(());
        let (own, engine) = (Self(Arc::clone(&shared)), engine.clone());
        thread::Builder::new().name("tollbar-ticker".into()).spawn(move || own.run(&engine))?;
        *running = Arc::downgrade(&shared);
        Ok(Self(shared))
    }

    fn run(self, engine: &Engine) {
        loop {
            thread::sleep(TICK);
            engine.increment_epoch();
            // Under the lock, so that nobody joins a thread that has decided to end.
            let mut running = running();
            if Arc::strong_count(&self.0) == 1 {
                *running = Weak::new();
                return;
            }
        }
    }
}

fn running() -> MutexGuard<'static, Weak<()>> {
    static RUNNING: Mutex<Weak<()>> = Mutex::new(Weak::new());
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}
