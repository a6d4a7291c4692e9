//! What the benchmark's structures use of crossbeam-epoch and parking_lot, on loom or on shuttle.
//!
//! The stand-ins add no step to a schedule, so the peer does as little work as it can.

mod epoch;

pub use epoch::{Atomic, Guard, Owned, Shared, pin, unprotected};
pub use peer::sync::atomic;
pub use peer::thread::spawn;

#[cfg(feature = "loom")]
use loom as peer;
#[cfg(feature = "shuttle")]
use shuttle as peer;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

static EXECUTIONS: AtomicU64 = AtomicU64::new(0);

/// A lock without poisoning.
pub struct Mutex<T>(peer::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub fn new(value: T) -> Self {
        Mutex(peer::sync::Mutex::new(value))
    }

    pub fn lock(&self) -> peer::sync::MutexGuard<'_, T> {
        self.0.lock().unwrap()
    }
}

/// Runs `scenario` under every schedule on loom, and under `random` schedules on shuttle. It prints the
/// number of executions and their seconds.
pub fn explore(random: usize, scenario: fn()) {
    let execution = move || {
        EXECUTIONS.fetch_add(1, Relaxed);
        scenario();
        epoch::collect();
    };
    let start = Instant::now();
    #[cfg(feature = "loom")]
    {
        _ = random;
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = None;
        builder.check(execution);
    }
    #[cfg(feature = "shuttle")]
    {
        let scheduler = shuttle::scheduler::RandomScheduler::new_from_seed(1, random);
        shuttle::Runner::new(scheduler, Default::default()).run(execution);
    }
    let (executions, seconds) = (EXECUTIONS.load(Relaxed), start.elapsed().as_secs_f64());
    println!("\n{{\"executions\": {executions}, \"seconds\": {seconds}}}");
}
