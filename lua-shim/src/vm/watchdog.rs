//! The time limit.
//!
//! A call reads no clock. It publishes a serial number, and a shared thread notices when one
//! number has stood for too long. That thread first marks the call overdue, which the meter sees
//! at its next check.
//!
//! If the call goes on, the thread sends `SIGURG`, whose handler brings that check forward to the
//! next instruction. Some work in Lua's C code reaches none for minutes: collecting a chain of weak
//! keys, compiling a huge expression. So a later signal abandons the call wherever it is. The
//! handler is installed only when first needed.

use std::{
    cell::Cell,
    ffi::{c_int, c_void},
    io, mem, ptr,
    sync::{
        Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use super::Vm;

const TICK: Duration = Duration::from_millis(5);
/// The longest that an overdue call has to stop by itself, and so to report its line.
const GRACE: Duration = Duration::from_millis(30);
/// The thread ends after this many ticks without a call.
const IDLE_TICKS: u32 = 200;
/// Ignored by default, so one that comes late does no harm.
const SIGNAL: c_int = libc::SIGURG;

static WATCHED: Mutex<Vec<Watched>> = Mutex::new(Vec::new());
static PATROLLING: AtomicBool = AtomicBool::new(false);
static PREVIOUS_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

thread_local! {
    static REGISTRATION: Registration = Registration::new();
    /// What the signal handler abandons. It has no destructor, so a handler may read it.
    static RUNNING_VM: Cell<*const Vm> = const { Cell::new(ptr::null()) };
}

/// What one thread tells the watchdog, and hears back.
#[derive(Default)]
#[repr(align(128))] // Written on every call, so it shares no cache line with another thread's.
pub(super) struct Watch {
    calls: AtomicU64,
    /// The serial number of the call in progress, or 0.
    running: AtomicU64,
    timeout_nanos: AtomicU64,
    /// The serial number of the last call that ran out of time.
    overdue: AtomicU64,
    /// Likewise, of the last that also ran out of grace.
    condemned: AtomicU64,
    /// Whether the host's own code is running, whose system calls a signal would break off.
    in_host: AtomicBool,
}

impl Watch {
    #[inline]
    pub fn is_overdue(&self) -> bool {
        self.overdue.load(Relaxed) == self.running.load(Relaxed)
    }

    #[inline]
    pub fn leaving_alone<R>(&self, host_code: impl FnOnce() -> R) -> R {
        self.in_host.store(true, Relaxed);
        let outcome = host_code();
        self.in_host.store(false, Relaxed);
        outcome
    }

    pub fn is_condemned(&self) -> bool {
        self.condemned.load(Relaxed) == self.running.load(Relaxed)
    }
}

/// Runs `call` on `vm` under the watchdog's eye.
#[inline]
pub(super) fn watch<R>(
    vm: &Vm,
    timeout: Duration,
    call: impl FnOnce(&Watch) -> R,
) -> io::Result<R> {
    let watched = REGISTRATION.try_with(|own| {
        // A host call may run another policy. That gets a clock of its own, and this one runs on.
        let nested = (own.0.running.load(Relaxed) != 0).then(Registration::new);
        let Registration(watch) = nested.as_ref().unwrap_or(own);
        let serial = watch.calls.load(Relaxed) + 1;
        watch.calls.store(serial, Relaxed);
        if !PATROLLING.load(Relaxed) {
            start_patrol()?;
        }
        watch.timeout_nanos.store(timeout.as_nanos().try_into().unwrap_or(u64::MAX), Relaxed);
        watch.in_host.store(false, Relaxed);
        watch.running.store(serial, Relaxed);
        let outer_vm = RUNNING_VM.replace(vm);
        let outcome = call(watch);
        RUNNING_VM.set(outer_vm);
        watch.running.store(0, Relaxed);
        Ok(outcome)
    });
    watched.unwrap_or_else(|ending| Err(io::Error::other(ending)))
}

/// Daemons often block every signal: in their workers, or between loading and calling.
#[cold]
pub(crate) fn let_signal_through() {
    // SAFETY: the set is initialised before use.
    unsafe {
        let mut signals = mem::zeroed();
        libc::sigemptyset(&mut signals);
        libc::sigaddset(&mut signals, SIGNAL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, ptr::null_mut());
    }
}

/// Keeps a thread on the watchdog's list for as long as it lives.
struct Registration(Arc<Watch>);

struct Watched {
    watch: Arc<Watch>,
    /// A `pthread_t`, which is a pointer on some systems.
    thread: usize,
    seen_calls: u64,
    /// The call that was running at the last look, and when it was first seen.
    seen: (u64, Instant),
}

fn watched() -> MutexGuard<'static, Vec<Watched>> {
    WATCHED.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Registration {
    #[cold]
    fn new() -> Self {
        survive_forks();
        let_signal_through();
        // SAFETY: this call has no preconditions.
        let thread = unsafe { libc::pthread_self() } as usize;
        let watch = Arc::<Watch>::default();
        watched().push(Watched {
            watch: watch.clone(),
            thread,
            seen_calls: 0,
            seen: (0, Instant::now()),
        });
        Self(watch)
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        watched().retain(|other| !Arc::ptr_eq(&other.watch, &self.0));
    }
}

/// A daemon may fork after it has loaded its policies. The child has only the thread that forked,
/// so it needs a watchdog of its own, and a list that no other thread had locked.
fn survive_forks() {
    thread_local! {
        static HELD: Cell<Option<MutexGuard<'static, Vec<Watched>>>> = const { Cell::new(None) };
    }
    extern "C" fn before() {
        _ = HELD.try_with(|held| held.set(Some(watched())));
    }
    extern "C" fn in_parent() {
        _ = HELD.try_with(Cell::take);
    }
    extern "C" fn in_child() {
        PATROLLING.store(false, Relaxed);
        if let Ok(Some(mut list)) = HELD.try_with(Cell::take) {
            // SAFETY: this call has no preconditions.
            let survivor = unsafe { libc::pthread_self() } as usize;
            list.retain(|watched| watched.thread == survivor);
        }
    }
    static REGISTERED: Once = Once::new();
    // SAFETY: the handlers are functions of this library, which is never unloaded.
    REGISTERED.call_once(|| unsafe {
        libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child));
    });
}

#[cold]
fn start_patrol() -> io::Result<()> {
    if !PATROLLING.swap(true, Relaxed) {
        let spawned = thread::Builder::new().name("tollbar-watchdog".into()).spawn(patrol);
        spawned.inspect_err(|_| PATROLLING.store(false, Relaxed))?;
    }
    Ok(())
}

fn patrol() {
    // SAFETY: the set is initialised before use. The host's signals are for the host's threads.
    unsafe {
        let mut all = mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &all, ptr::null_mut());
    }
    let busy_next_tick = || {
        thread::sleep(TICK);
        watched().iter_mut().fold(false, |busy, watched| watched.inspect() | busy)
    };
    loop {
        while (0..IDLE_TICKS).any(|_| busy_next_tick()) {}
        PATROLLING.store(false, Relaxed);
        // A call may have started just before that store. One more look finds it.
        if !busy_next_tick() || PATROLLING.swap(true, Relaxed) {
            return;
        }
    }
}

impl Watched {
    /// Deals with an overdue call, and tells whether the thread has been making calls.
    fn inspect(&mut self) -> bool {
        let (calls, running) = (self.watch.calls.load(Relaxed), self.watch.running.load(Relaxed));
        let timeout = Duration::from_nanos(self.watch.timeout_nanos.load(Relaxed));
        if running != self.seen.0 {
            self.seen = (running, Instant::now());
        } else if let Some(late) =
            self.seen.1.elapsed().checked_sub(timeout).filter(|_| running != 0)
            // The first late look only marks the call.
            && self.watch.overdue.swap(running, Relaxed) == running
            && !self.watch.in_host.load(Relaxed)
        {
            if late >= GRACE.min(timeout / 2) {
                self.watch.condemned.store(running, Relaxed);
            }
            install_handler();
            // SAFETY: a thread leaves the list, under the lock that we hold, before it ends.
            unsafe { libc::pthread_kill(self.thread as libc::pthread_t, SIGNAL) };
        }
        mem::replace(&mut self.seen_calls, calls) != calls || running != 0
    }
}

fn install_handler() {
    // SAFETY: zeroes are a valid `sigaction`, and `on_signal` has the type that SA_SIGINFO needs.
    PREVIOUS_HANDLER.get_or_init(|| unsafe {
        let [mut ours, mut previous]: [libc::sigaction; 2] = mem::zeroed();
        ours.sa_sigaction = on_signal as *const () as usize;
        // The handler may never return, so the signal must not stay blocked behind it.
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_NODEFER;
        libc::sigaction(SIGNAL, &ours, &mut previous);
        previous
    });
}

extern "C-unwind" fn on_signal(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: `watch` clears the pointer before its borrow of the VM ends.
    if let Some(vm) = unsafe { RUNNING_VM.get().as_ref() } {
        vm.interrupt_if_overdue();
    }
    let Some(previous) = PREVIOUS_HANDLER.get() else { return };
    type Plain = extern "C" fn(c_int);
    type Detailed = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
    // SAFETY: the host's handler is called with the type that its flags declare.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {}
            handler if previous.sa_flags & libc::SA_SIGINFO == 0 => {
                mem::transmute::<usize, Plain>(handler)(signal)
            }
            handler => mem::transmute::<usize, Detailed>(handler)(signal, info, context),
        }
    }
}
