//! The oracle on the real libraries and real threads, with elements that know whether they are alive.
//!
//! It calls every public method and both constructors, and drops each structure. The seed fixes the
//! calls; where threads interleave is partly the system's choice.

mod element;
mod history;
mod poison;

pub use element::Element;
pub use history::{Answer, Call, Kind};
pub use poison::Allocator;

use crate::{STEPS, fail, watch};
use history::{Done, linearizable};
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

/// The fault of a run that never ends, which may be in a constructor or a destructor.
pub const HANG: &str = "hang";

/// A round that runs this many statements is in an endless loop.
const MAX_STEPS: usize = 200_000;
const SEQUENTIAL_ROUNDS: u64 = 60;
const CONCURRENT_ROUNDS: u64 = 300;

static CLOCK: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static HAS_COMPANY: Cell<bool> = const { Cell::new(false) };
}

/// A mutant's type.
pub trait Structure: Default + Sync {
    /// Its sequential type.
    const KIND: Kind;
    /// Its methods, and whether several threads may call each at once.
    const METHODS: &[(&str, bool)];

    /// Its own `new`.
    fn build() -> Self;
    /// Calls one of its methods.
    fn call(&self, call: Call) -> Answer;
}

/// Runs before each statement of the mutant, and now and then lets the other threads pass.
pub fn pause() {
    if STEPS.fetch_add(1, Relaxed) > MAX_STEPS {
        fail(HANG);
    }
    if HAS_COMPANY.get() && fastrand::u8(..5) == 0 {
        std::thread::sleep(Duration::from_micros(1 << fastrand::u32(..9)));
    }
}

/// Prints the first fault that a round shows.
pub fn judge<S: Structure>() {
    watch(HANG);
    std::panic::set_hook(Box::new(|_| fail("panic")));
    for seed in 0..SEQUENTIAL_ROUNDS {
        round::<S>(seed, seed as usize / 2, 0);
    }
    for seed in 0..CONCURRENT_ROUNDS {
        round::<S>(seed, seed as usize % 5, 2 + seed as usize % 2);
    }
}

/// One structure's life: `calls` on one thread, then some on each of `threads`, then a look at it.
fn round<S: Structure>(seed: u64, calls: usize, threads: usize) {
    STEPS.store(0, Relaxed);
    let (mut rng, mut value) = (fastrand::Rng::with_seed(seed), 100);
    let keys = if threads == 0 { 6 } else { 3 };
    let mut draw = |count: usize, allowed: &dyn Fn(&str, bool) -> bool| -> Vec<Call> {
        let methods = S::METHODS.iter().filter(|it| allowed(it.0, it.1));
        let methods: Vec<&str> = methods.map(|it| it.0).collect();
        let call = |_| {
            value += 1;
            let method = methods[rng.usize(..methods.len())];
            let key = if method == "push" {
                value
            } else {
                rng.i64(0..keys)
            };
            Call { method, key, value }
        };
        (0..count).map(call).collect()
    };
    let structure = if seed % 4 < 2 {
        S::build()
    } else {
        S::default()
    };
    let run = |calls: Vec<Call>| -> Vec<Done> {
        let timed = |call| {
            let begins = CLOCK.fetch_add(1, SeqCst);
            let answer = structure.call(call);
            let ends = CLOCK.fetch_add(1, SeqCst);
            reclaim();
            Done {
                call,
                answer,
                begins,
                ends,
            }
        };
        calls.into_iter().map(timed).collect()
    };

    let mut history = run(draw(calls, &|_, _| true));
    std::thread::scope(|scope| {
        let spawn = |thread| {
            // A count need only be right at rest.
            let calls = draw(3, &|name, shared| {
                (shared || thread == 0) && !["len", "is_empty"].contains(&name)
            });
            scope.spawn(|| {
                HAS_COMPANY.set(true);
                run(calls)
            })
        };
        for thread in Vec::from_iter((0..threads).map(spawn)) {
            history.extend(thread.join().expect("a panic ends the process"));
        }
    });
    // Every other structure is dropped with whatever it holds.
    if seed.is_multiple_of(2) || threads > 0 {
        history.extend(run(draw(10, &|name, _| {
            !["push", "add", "insert"].contains(&name)
        })));
    }
    if !linearizable(S::KIND, &history) {
        fail("wrong-answer");
    }
    drop(structure);
    reclaim();
}

/// Has the collectors free what they may, which by themselves they do only after many calls.
fn reclaim() {
    for _ in 0..3 {
        crossbeam_epoch::pin().flush();
    }
    haphazard::Domain::global().eager_reclaim();
}
