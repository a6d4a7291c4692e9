//! The interleavings of a scenario, enumerated by loom.
//!
//! Loom only picks the order. The values live in the stand-ins, so no load is ever stale and each
//! execution is sequentially consistent. Threads contend on one loom atomic wherever they may be
//! preempted, which keeps loom from treating any two steps as independent.

use crate::rt::{self, Driver, Execution, Rules, Run, Scenario, Subject};
use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Each coroutine's stack, in words. Loom's default is too small to unwind on.
const STACK_WORDS: usize = 1 << 15;
/// Enough for a run that spins up to the runtime's limit on steps.
const MAX_BRANCHES: usize = 30_000;

/// How much to explore.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How often a thread that could go on may be switched out.
    pub preemptions: usize,
    /// Whether that may happen before any step, or only before a call, a write or a lock. The
    /// latter needs far fewer executions to reach the retry and helping paths.
    pub anywhere: bool,
    /// When to give up.
    pub executions: usize,
}

/// What loom found.
#[derive(Debug)]
pub struct Exploration {
    /// Each execution, in a fixed order.
    pub executions: Vec<Execution>,
    /// Whether [`Limits::executions`] was reached, so that some may be missing.
    pub cut_short: bool,
}

struct Loom {
    contended: AtomicBool,
    parked: Mutex<Vec<(usize, loom::thread::Thread)>>,
    anywhere: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Loom {
    fn wake(&self, run: &Run) {
        let movable = run.world().movable();
        let mut parked = lock(&self.parked);
        let woken = parked.extract_if(.., |(thread, _)| movable.contains(thread));
        woken.for_each(|(_, handle)| handle.unpark());
    }
}

impl Driver for Loom {
    fn wait(&self, run: &Run, thread: usize) -> bool {
        self.wake(run);
        let world = run.world();
        let (yields, contends) = (world.should_yield(thread), world.contends(thread));
        drop(world);
        if yields {
            loom::thread::yield_now();
        } else if self.anywhere || contends {
            // This always fails: loom sees a conflict, and has no older value to offer.
            let _ = self
                .contended
                .compare_exchange(true, true, Relaxed, Relaxed);
        }
        loop {
            self.wake(run);
            if run.world().can_move(thread) {
                return false;
            }
            lock(&self.parked).push((thread, loom::thread::current()));
            loom::thread::park();
        }
    }

    fn leave(&self, run: &Run, _: usize) {
        self.wake(run);
    }
}

/// Runs the scenario in each order within the limits. It may have up to four threads.
pub fn explore(
    subject: &Subject,
    scenario: &Scenario,
    limits: Limits,
    rules: impl Fn() -> Rules + Send + Sync + 'static,
) -> Exploration {
    rt::quiet_panics();
    // Every field is set, so that no `LOOM_` variable changes the result.
    let mut builder = loom::model::Builder::new();
    builder.max_threads = scenario.threads.len() + 1;
    builder.max_branches = MAX_BRANCHES;
    builder.preemption_bound = Some(limits.preemptions);
    builder.max_permutations = Some(limits.executions + 1);
    builder.max_duration = None;
    builder.checkpoint_interval = 1;
    builder.checkpoint_file = None;
    (builder.location, builder.log) = (false, false);

    let executions = Arc::new(Mutex::new(Vec::new()));
    let (subject, scenario, found) = (*subject, scenario.clone(), executions.clone());
    builder.check(move || {
        let run = Run::begin(&subject, &scenario, rules());
        let driver = Arc::new(Loom {
            contended: AtomicBool::new(false),
            parked: Mutex::default(),
            anywhere: limits.anywhere,
        });
        let spawn = |thread| {
            let (run, driver) = (run.clone(), driver.clone());
            let builder = loom::thread::Builder::new().stack_size(STACK_WORDS);
            builder
                .spawn(move || run.work(thread, driver))
                .expect("a coroutine needs no resources")
        };
        let threads: Vec<_> = (0..scenario.threads.len()).map(spawn).collect();
        for thread in threads {
            thread.join().expect("a run catches its threads' panics");
        }
        lock(&found).push(run.finish());
    });
    let executions = std::mem::take(&mut *lock(&executions));
    Exploration {
        cut_short: executions.len() >= limits.executions,
        executions,
    }
}
