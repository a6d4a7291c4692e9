//! The oracles: they run a compiled mutant, and share no code with the machine, the search or the proof.
//!
//! Each mutant is linked with this library into programs of its own, which call [`native::judge`] and
//! [`stand_in::judge`]. A fault that they print has really happened.

pub mod native;
pub mod stand_in;

pub use tracer::rt;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

/// Begins the line that names a fault.
pub const FAULT: &str = "fault: ";

/// With no step for this many ticks, the code will never take another.
const PATIENCE: usize = 50;
const TICK: Duration = Duration::from_millis(100);

static STEPS: AtomicUsize = AtomicUsize::new(0);

fn fail(fault: &str) -> ! {
    println!("{FAULT}{fault}");
    std::process::exit(0)
}

/// Fails with `fault` once [`STEPS`] stands still.
fn watch(fault: &'static str) {
    std::thread::spawn(move || {
        let mut idle = 0;
        while idle < PATIENCE {
            let before = STEPS.load(Relaxed);
            std::thread::sleep(TICK);
            idle = if STEPS.load(Relaxed) == before {
                idle + 1
            } else {
                0
            };
        }
        fail(fault)
    });
}
