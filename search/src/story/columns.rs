//! The numbers under which a story shows the threads.
//!
//! They count from 0 with no gap, and two threads share one only if they never run at the same time.

use compiler::api::{Action, Api};
use machine::Region;

use super::access::access;
use crate::bug::Recording;
use crate::locator::Locator;

/// Whether the caller's main thread can be shown as the first of the others. It usually only prepares the structure for
/// them and looks at it afterwards, and a column of its own would make a race of two threads look like one of three.
pub(super) fn main_shares_a_column(
    api: &Api,
    recording: &Recording,
    locator: &Locator<'_>,
) -> bool {
    let calls = &recording.history.calls;
    let concurrent = calls.chunk_by(|a, b| a.phase == b.phase);
    let mut concurrent = concurrent
        .filter(|phase| phase.iter().any(|call| call.thread != phase[0].thread))
        .peekable();
    let mut mains = calls.iter().filter(|call| call.thread == 0);
    let only_builds = mains.all(|call| api[call.entry].action == Action::Construct);
    calls.iter().any(|call| call.thread != 0)
        && (only_builds || concurrent.peek().is_some() && !uses_thread_local(recording, locator))
        && concurrent.flatten().all(|call| call.thread != 0)
}

/// Whether the user's code touches a thread-local of its own crate, so that it matters which thread makes a call.
fn uses_thread_local(recording: &Recording, locator: &Locator<'_>) -> bool {
    fn crate_of(path: &str) -> Option<&str> {
        path.trim_start_matches('<').split("::").next()
    }
    recording.machine.events().iter().any(|event| {
        let allocation = access(event).and_then(|it| recording.machine.allocation(it.address));
        let Some(Region::ThreadLocal(symbol)) = allocation.map(|it| it.region) else {
            return false;
        };
        let owner = locator.program().path(symbol);
        let sites = locator.sites(&event.stack);
        (sites.iter()).any(|site| crate_of(&site.frame.path) == crate_of(owner))
    })
}
